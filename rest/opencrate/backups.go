package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) backupRoutes() []rest.Route { return nil }

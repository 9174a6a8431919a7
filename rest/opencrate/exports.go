package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) exportRoutes() []rest.Route { return nil }

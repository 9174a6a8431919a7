package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) overrideRoutes() []rest.Route { return nil }

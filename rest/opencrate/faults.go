package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) faultRoutes() []rest.Route { return nil }

package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) reportRoutes() []rest.Route { return nil }

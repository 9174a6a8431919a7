package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) programRoutes() []rest.Route { return nil }

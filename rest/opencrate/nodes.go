package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) nodeRoutes() []rest.Route { return nil }

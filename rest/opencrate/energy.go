package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) energyRoutes() []rest.Route { return nil }

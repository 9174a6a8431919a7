package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) scheduleRoutes() []rest.Route { return nil }

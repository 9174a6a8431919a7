package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) discoveryRoutes() []rest.Route { return nil }

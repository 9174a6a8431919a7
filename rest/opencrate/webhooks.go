package opencrate

import "github.com/fieldgraph/fieldgraph/rest"

func (a *api) webhookRoutes() []rest.Route { return nil }

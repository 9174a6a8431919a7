package app

import "github.com/fieldgraph/fieldgraph/internal/reports/compose"

func (a *App) newComposer() *compose.Composer {
	return compose.New(a.Store.Client, a.Services.Telemetry, a.Services.Energy, a.env.Clock)
}

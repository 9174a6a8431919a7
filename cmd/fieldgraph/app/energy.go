package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/energy"
)

func (a *App) openEnergy(context.Context) error {
	a.Services.Energy = energy.New(a.Store, a.Services.Telemetry, a.env.Clock)
	return nil
}

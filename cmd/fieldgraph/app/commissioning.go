package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/commissioning"
)

func (a *App) openCommissioning(context.Context) error {
	a.Services.Commissioning = commissioning.New(a.Store, a.Services.Telemetry)
	return nil
}

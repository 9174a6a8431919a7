package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/faults"
)

func (a *App) openFaults(ctx context.Context) (err error) {
	s := &a.Services
	s.Faults, err = faults.Open(ctx, a.Store, a.Journal, s.Telemetry, s.Schedules, a.sandbox, a.env.Clock, a.component("faults", nil))
	a.workers = append(a.workers, s.Faults.Run)
	return err
}

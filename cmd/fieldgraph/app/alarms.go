package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/alarms"
)

func (a *App) openAlarms(ctx context.Context) (err error) {
	s := &a.Services
	s.Alarms, err = alarms.Open(ctx, a.Store, a.Journal, s.Telemetry, a.env.Clock, a.component("alarms", nil))
	a.workers = append(a.workers, s.Alarms.Run)
	return err
}

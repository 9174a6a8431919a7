package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/schedules"
)

func (a *App) openSchedules(context.Context) error {
	s := &a.Services
	s.Schedules = schedules.New(a.Store, a.Journal, s.Commands, a.env.Clock, a.component("schedules", nil))
	a.workers = append(a.workers, s.Schedules.Run)
	return nil
}

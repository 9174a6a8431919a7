package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/programs"
)

func (a *App) openPrograms(ctx context.Context) (err error) {
	s := &a.Services
	s.Programs, err = programs.Open(ctx, programs.Dependencies{
		Store: a.Store, Journal: a.Journal, Points: s.Telemetry, Commands: s.Commands, Alarms: s.Alarms,
		Sandbox: a.sandbox, Clock: a.env.Clock, Log: a.component("programs", nil),
	})
	a.workers = append(a.workers, s.Programs.Run)
	return err
}

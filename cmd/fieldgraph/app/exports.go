package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/exports"
	"github.com/fieldgraph/fieldgraph/internal/system"
)

func (a *App) openExports(ctx context.Context) (err error) {
	s := &a.Services
	log := a.component("exports", func(ctx context.Context) (system.Finding, error) { return s.Exports.Probe(ctx) })
	if s.Exports, err = exports.Open(ctx, a.Store, a.Journal, s.Telemetry, a.secrets, a.outbound, a.env.Clock, log); err != nil {
		return err
	}
	a.workers = append(a.workers, s.Exports.Run)
	return a.metrics.Register(s.Exports.Metrics())
}

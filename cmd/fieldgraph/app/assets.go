package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/assets"
)

func (a *App) openAssets(ctx context.Context) error {
	s := &a.Services
	s.Telemetry.OnRezone(s.Alarms.SetTimeZone)
	s.Assets = assets.New(a.Store, a.Journal, s.Telemetry)
	return s.Assets.EquipAll(ctx)
}

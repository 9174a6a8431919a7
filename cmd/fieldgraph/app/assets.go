package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/assets"
)

func (a *App) openAssets(context.Context) error {
	a.Services.Assets = assets.New(a.Store, a.Services.Alarms)
	return nil
}

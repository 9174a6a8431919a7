package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/backups"
)

// Backups is the flags for backups.
type Backups struct {
	BackupDir     string `placeholder:"FOLDER" help:"Where backups go; by default backups in the data folder. Prefer another disk."`
	NewSecretsKey bool   `help:"Start on restored data although its secrets key is lost. Stored secrets must then be entered again."`
}

func (a *App) checkData(ctx context.Context) error {
	return backups.Start{
		Data: a.cfg.Data, Keys: backups.Keys{Secrets: a.cfg.Security.SecretsKey, Signing: a.cfg.Security.SigningKey},
		NewSecretsKey: a.cfg.Backups.NewSecretsKey, Log: a.log,
	}.Run(ctx, a.Store)
}

func (a *App) openBackups(ctx context.Context) error {
	// Not the component's log, whose errors would show in every realm's health.
	service, err := backups.Open(ctx, backups.Config{Data: a.cfg.Data, Folder: a.cfg.Backups.BackupDir},
		a.Store, a.env.Clock, a.log.With("component", "backups"))
	if err != nil {
		return err
	}
	a.component("backups", service.Health)
	a.Services.Backups, a.workers = service, append(a.workers, service.Run)
	return nil
}

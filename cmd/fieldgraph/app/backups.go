package app

import "context"

func (a *App) openBackups(context.Context) error { return nil }

// Backups is the flags for backups.
type Backups struct{}

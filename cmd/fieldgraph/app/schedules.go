package app

import "context"

func (a *App) openSchedules(context.Context) error { return nil }

package app

import "context"

func (a *App) openReports(context.Context) error { return nil }

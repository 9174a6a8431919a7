package app

import "context"

func (a *App) openExports(context.Context) error { return nil }

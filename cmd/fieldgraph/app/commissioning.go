package app

import "context"

func (a *App) openCommissioning(context.Context) error { return nil }

package app

import "context"

func (a *App) openFaults(context.Context) error { return nil }

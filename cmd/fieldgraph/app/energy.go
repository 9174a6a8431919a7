package app

import "context"

func (a *App) openEnergy(context.Context) error { return nil }

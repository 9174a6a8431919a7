package app

import "context"

func (a *App) openDiscovery(context.Context) error { return nil }

package app

import "context"

func (a *App) openWebhooks(context.Context) error { return nil }

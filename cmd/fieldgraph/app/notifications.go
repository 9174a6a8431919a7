package app

import "context"

func (a *App) openNotifications(context.Context) error { return nil }

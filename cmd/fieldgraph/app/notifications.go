package app

import "context"

func (a *App) openNotifications(context.Context) error { return nil }

// Mail is the flags for sending mail.
type Mail struct{}

func (a *App) openMail(context.Context) error { return nil }

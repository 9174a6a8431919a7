package app

import "context"

func (a *App) openWebhooks(context.Context) error { return nil }

// Outbound is the flags for calls to addresses that users give.
type Outbound struct{}

func (a *App) openOutbound(context.Context) error { return nil }

package app

import "context"

// Scripts is the flags that bound users' scripts.
type Scripts struct{}

func (a *App) openSandbox(context.Context) error { return nil }

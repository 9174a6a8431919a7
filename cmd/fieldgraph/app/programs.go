package app

import "context"

func (a *App) openPrograms(context.Context) error { return nil }

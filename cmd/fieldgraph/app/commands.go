package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/commands"
)

func (a *App) openCommands(context.Context) error {
	s := &a.Services
	s.Commands = commands.New(a.Store, a.Journal, s.Telemetry, s.Devices, s.Mqtt, a.env.Clock, a.component("commands", nil))
	a.workers = append(a.workers, s.Commands.Run)
	return nil
}

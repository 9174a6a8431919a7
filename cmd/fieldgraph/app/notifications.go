package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/notifications"
	"github.com/fieldgraph/fieldgraph/internal/system"
)

func (a *App) openNotifications(ctx context.Context) (err error) {
	s := &a.Services
	log := a.component("notifications", func(ctx context.Context) (system.Finding, error) { return s.Notifications.Probe(ctx) })
	s.Notifications, err = notifications.Open(ctx, notifications.Config{PublicURL: a.URL, Mail: a.mail, Webhooks: s.Webhooks, Jobs: a.Jobs},
		a.Store, a.Journal, a.env.Clock, log)
	a.workers = append(a.workers, s.Notifications.Run)
	return err
}

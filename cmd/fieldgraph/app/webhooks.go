package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/webhooks"
)

func (a *App) openWebhooks(ctx context.Context) (err error) {
	s := &a.Services
	s.Webhooks, err = webhooks.Open(ctx, a.Store, a.Journal, a.Jobs, a.outbound, a.secrets, a.env.Clock, a.component("webhooks", nil))
	a.workers = append(a.workers, s.Webhooks.Run)
	return err
}

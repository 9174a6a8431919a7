package graph

import (
	"context"

	"entgo.io/contrib/entgql"
	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/webhook"
	"github.com/fieldgraph/fieldgraph/ent/webhookattempt"
	"github.com/fieldgraph/fieldgraph/ent/webhookdelivery"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/webhooks"
)

type (
	webhookResolver         struct{ *core }
	webhookDeliveryResolver struct{ *core }
	webhookAttemptResolver  struct{ *core }
)

// Webhook returns the resolvers of the type Webhook.
func (r *Resolver) Webhook() exec.WebhookResolver { return webhookResolver{r.core} }

// WebhookDelivery returns the resolvers of the type WebhookDelivery.
func (r *Resolver) WebhookDelivery() exec.WebhookDeliveryResolver {
	return webhookDeliveryResolver{r.core}
}

// WebhookAttempt returns the resolvers of the type WebhookAttempt.
func (r *Resolver) WebhookAttempt() exec.WebhookAttemptResolver {
	return webhookAttemptResolver{r.core}
}

func (r queryResolver) Webhooks(ctx context.Context) ([]*ent.Webhook, error) {
	return r.db.Webhook.Query().Order(webhook.ByID()).All(ctx)
}

func (r queryResolver) Webhook(ctx context.Context, id int64) (*ent.Webhook, error) {
	return orNull(r.db.Webhook.Get(ctx, id))
}

func (r queryResolver) WebhooksPaused(ctx context.Context) (bool, error) {
	return r.services.Webhooks.Paused(ctx)
}

func (r queryResolver) WebhookDeliveries(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor, webhookID *int64, status *model.WebhookDeliveryStatus,
) (*ent.WebhookDeliveryConnection, error) {
	query := r.db.WebhookDelivery.Query()
	if webhookID != nil {
		query.Where(webhookdelivery.WebhookID(*webhookID))
	}
	if status != nil {
		query.Where(webhookdelivery.StatusEQ(*status))
	}
	newestFirst := &ent.WebhookDeliveryOrder{Direction: entgql.OrderDirectionDesc}
	return paginate(ctx, r.core, query, page{first, last, after, before}, ent.WithWebhookDeliveryOrder(newestFirst))
}

func (r queryResolver) WebhookAttempts(ctx context.Context, first *int, webhookID *int64, outcome *model.WebhookOutcome) ([]*ent.WebhookAttempt, error) {
	size, err := r.pageSize("first", first)
	if err != nil {
		return nil, err
	}
	if size == 0 {
		return nil, errs.New(errs.Invalid, "first must be 1 or more")
	}
	query := r.db.WebhookAttempt.Query()
	if webhookID != nil {
		query.Where(webhookattempt.HasDeliveryWith(webhookdelivery.WebhookID(*webhookID)))
	}
	if outcome != nil {
		query.Where(webhookattempt.OutcomeEQ(*outcome))
	}
	return query.Order(webhookattempt.ByID(sql.OrderDesc())).Limit(size).All(ctx)
}

func (r mutationResolver) CreateWebhook(ctx context.Context, input model.WebhookInput) (*ent.Webhook, error) {
	return r.services.Webhooks.Create(ctx, input)
}

func (r mutationResolver) UpdateWebhook(ctx context.Context, id int64, input model.WebhookUpdate) (*ent.Webhook, error) {
	return r.services.Webhooks.Update(ctx, id, input)
}

func (r mutationResolver) DeleteWebhook(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Webhooks.Delete(ctx, id)
}

func (r mutationResolver) TestWebhook(ctx context.Context, id int64) (*ent.WebhookAttempt, error) {
	return r.services.Webhooks.Test(ctx, id)
}

func (r mutationResolver) RedeliverWebhook(ctx context.Context, deliveryID int64) (*ent.WebhookDelivery, error) {
	return r.services.Webhooks.Redeliver(ctx, deliveryID)
}

func (r mutationResolver) SetWebhooksPaused(ctx context.Context, paused bool) (bool, error) {
	return paused, r.services.Webhooks.SetPaused(ctx, paused)
}

func (r webhookResolver) PendingCount(ctx context.Context, w *ent.Webhook) (int, error) {
	return batch.Load(ctx, w, "pendingCount", func(w *ent.Webhook) int64 { return w.ID }, func(ids []int64) (map[int64]int, error) {
		var groups []struct {
			WebhookID int64 `sql:"webhook_id"`
			Count     int
		}
		err := r.db.WebhookDelivery.Query().Where(webhookdelivery.WebhookIDIn(ids...), webhookdelivery.StatusEQ(model.WebhookPending)).
			GroupBy(webhookdelivery.FieldWebhookID).Aggregate(ent.Count()).Scan(ctx, &groups)
		counts := map[int64]int{}
		for _, group := range groups {
			counts[group.WebhookID] = group.Count
		}
		return counts, err
	})
}

func (r webhookDeliveryResolver) Webhook(ctx context.Context, d *ent.WebhookDelivery) (*ent.Webhook, error) {
	webhookID := func(d *ent.WebhookDelivery) int64 { return d.WebhookID }
	return batch.Load(ctx, d, "webhook", webhookID, func(ids []int64) (map[int64]*ent.Webhook, error) {
		return batch.Index(ctx, r.db.Webhook.Query().Where(webhook.IDIn(ids...)), func(w *ent.Webhook) int64 { return w.ID })
	})
}

func (r webhookDeliveryResolver) Attempts(ctx context.Context, d *ent.WebhookDelivery) ([]*ent.WebhookAttempt, error) {
	return batch.Load(ctx, d, "attempts", idOfWebhookDelivery, func(ids []int64) (map[int64][]*ent.WebhookAttempt, error) {
		query := r.db.WebhookAttempt.Query().Where(webhookattempt.DeliveryIDIn(ids...)).Order(webhookattempt.ByID())
		return batch.Group(ctx, query, ids, deliveryOfWebhookAttempt)
	})
}

func (r webhookAttemptResolver) Delivery(ctx context.Context, a *ent.WebhookAttempt) (*ent.WebhookDelivery, error) {
	return batch.Load(ctx, a, "delivery", deliveryOfWebhookAttempt, func(ids []int64) (map[int64]*ent.WebhookDelivery, error) {
		return batch.Index(ctx, r.db.WebhookDelivery.Query().Where(webhookdelivery.IDIn(ids...)), idOfWebhookDelivery)
	})
}

func (r webhookAttemptResolver) PayloadPreview(ctx context.Context, a *ent.WebhookAttempt) (*string, error) {
	d, err := r.Delivery(ctx, a)
	if err != nil || d == nil {
		return nil, err
	}
	return webhooks.Preview(ctx, d, a), nil
}

func idOfWebhookDelivery(d *ent.WebhookDelivery) int64 { return d.ID }

func deliveryOfWebhookAttempt(a *ent.WebhookAttempt) int64 { return a.DeliveryID }

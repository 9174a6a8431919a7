package webhooks

import (
	"context"
	"time"

	"entgo.io/ent/dialect/sql"
	"github.com/google/uuid"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/webhookattempt"
	"github.com/fieldgraph/fieldgraph/ent/webhookdelivery"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/webhooks/payload"
)

const keptAttempts = 10

// logAttempt stores how an attempt ended. With a pause, its delivery stays pending for that long.
func (s *Service) logAttempt(ctx context.Context, tx *store.Tx, d *ent.WebhookDelivery, r result, pause time.Duration) (*ent.WebhookAttempt, error) {
	update, outcome := tx.WebhookDelivery.UpdateOneID(d.ID).SetInFlight(false).SetAttemptCount(r.Number), model.WebhookAttemptRetrying
	switch {
	case pause > 0:
		update.AddFailures(1).SetNextAttemptAt(tx.Now.Add(pause))
	case r.failure == nil:
		update, outcome = update.SetStatus(model.WebhookDelivered).ClearNextAttemptAt(), model.WebhookAttemptDelivered
	default:
		update, outcome = update.SetStatus(model.WebhookFailed).ClearNextAttemptAt(), model.WebhookAttemptFailed
	}
	if err := update.Exec(ctx); err != nil {
		return nil, err
	}
	attempt, err := tx.WebhookAttempt.Create().SetDeliveryID(d.ID).SetNumber(r.Number).SetTime(r.Time).SetOutcome(outcome).
		SetNillableHTTPStatus(r.status).SetNillableError(r.failure).SetPreview(r.preview).Save(ctx)
	if err != nil {
		return nil, err
	}
	if r.Number > keptAttempts {
		old := tx.WebhookAttempt.Delete().Where(webhookattempt.DeliveryID(d.ID), webhookattempt.NumberLTE(r.Number-keptAttempts))
		if _, err := old.Exec(ctx); err != nil {
			return nil, err
		}
	}
	if pause > 0 {
		return attempt, nil
	}
	return attempt, s.trimLog(ctx, tx, d.WebhookID)
}

// trimLog keeps a webhook's latest finished deliveries, and those whose end it is still owed.
func (s *Service) trimLog(ctx context.Context, tx *store.Tx, webhookID int64) error {
	finished := webhookdelivery.And(
		webhookdelivery.WebhookID(webhookID), webhookdelivery.AwaitsEnd(false), webhookdelivery.StatusNEQ(model.WebhookPending))
	newestOld, err := tx.WebhookDelivery.Query().Where(finished).Order(webhookdelivery.ByID(sql.OrderDesc())).Offset(s.bounds.log).FirstID(ctx)
	if err != nil {
		return ent.MaskNotFound(err)
	}
	_, err = tx.WebhookDelivery.Delete().Where(finished, webhookdelivery.IDLTE(newestOld)).Exec(ctx)
	return err
}

// Preview returns nil for a caller who may not read what the attempt's delivery tells of.
func Preview(ctx context.Context, d *ent.WebhookDelivery, attempt *ent.WebhookAttempt) *string {
	if _, err := access.Require(ctx, readPermission(d.Event)); err != nil && !d.Test {
		return nil
	}
	return &attempt.Preview
}

// Test posts a made-up alarm once, and returns how that went.
func (s *Service) Test(ctx context.Context, id int64) (*ent.WebhookAttempt, error) {
	ctx, caller, err := access.Authorize(ctx, access.WebhooksManage)
	if err != nil {
		return nil, err
	}
	w, err := find(ctx, s.store.Client, id)
	if err != nil {
		return nil, err
	}
	realm, err := s.store.Realm.Get(ctx, caller.RealmID)
	if err != nil {
		return nil, err
	}
	n := payload.Notice{
		Event: model.WebhookAlarmRaised, Time: s.clock.Now().UTC(), Severity: model.SeverityInfo, Realm: realm.Name, Key: "test/test",
		Message: "This is a test of the webhook " + w.Name + ". There is no alarm.", Alarm: payload.Alarm{Kind: model.HighLimit},
	}
	r := s.post(ctx, w, n, uuid.NewString(), 1)
	return store.Update(context.WithoutCancel(ctx), s.store, func(ctx context.Context, tx *store.Tx) (*ent.WebhookAttempt, error) {
		if _, err := find(ctx, tx.Client, id); err != nil {
			return nil, err
		}
		row, err := newDelivery(tx, id, r.DeliveryID, n)
		if err != nil {
			return nil, err
		}
		d, err := row.SetTest(true).Save(ctx)
		if err != nil {
			return nil, err
		}
		attempt, err := s.logAttempt(ctx, tx, d, r, 0)
		if err != nil {
			return nil, err
		}
		return attempt, record(ctx, tx, "test", w, audit.Fields{"outcome": attempt.Outcome, "httpStatus": r.status})
	})
}

// Redeliver queues a finished delivery again. The latest news of its subject follows it, so that
// a raise never is the last that a receiver hears of an alarm that has cleared.
func (s *Service) Redeliver(ctx context.Context, deliveryID int64) (*ent.WebhookDelivery, error) {
	ctx, caller, err := access.Authorize(ctx, access.WebhooksManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.WebhookDelivery, error) {
		d, err := tx.WebhookDelivery.Get(ctx, deliveryID)
		if err != nil {
			return nil, store.OrNotFound(err, "there is no delivery with the id %d", deliveryID)
		}
		if err := mayRead(caller, d.Event); err != nil {
			return nil, err
		}
		w, err := find(ctx, tx.Client, d.WebhookID)
		if err != nil {
			return nil, err
		}
		related, err := w.QueryDeliveries().Where(webhookdelivery.Subject(d.Subject)).Order(webhookdelivery.ByID()).All(ctx)
		if err != nil {
			return nil, err
		}
		for _, other := range related {
			if other.Status == model.WebhookPending {
				return nil, errs.New(errs.Conflict, "the delivery %d, which tells of the same thing, is still pending", other.ID)
			}
		}
		again := tx.WebhookDelivery.Update().Where(webhookdelivery.IDIn(d.ID, related[len(related)-1].ID))
		if err := again.SetStatus(model.WebhookPending).SetFailures(0).SetNextAttemptAt(tx.Now).Exec(ctx); err != nil {
			return nil, err
		}
		if err := s.dispatch(ctx, tx, w); err != nil {
			return nil, err
		}
		if err := record(ctx, tx, "redeliver", w, audit.Fields{"delivery": d.UUID}); err != nil {
			return nil, err
		}
		return tx.WebhookDelivery.Get(ctx, d.ID)
	})
}

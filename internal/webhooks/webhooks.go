package webhooks

import (
	"context"
	"net/url"

	"github.com/google/uuid"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/webhookdelivery"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/cratenames"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// readPermission returns what it takes to read what an event tells of.
func readPermission(event model.WebhookEvent) access.Permission {
	switch event {
	case model.WebhookDeviceDown, model.WebhookDeviceRecovered:
		return access.DevicesRead
	case model.WebhookFaultRaised, model.WebhookFaultCleared:
		return access.FaultsRead
	case model.WebhookReportReady:
		return access.ReportsRead
	default:
		return access.AlarmsRead
	}
}

// mayRead keeps a caller from having sent what they could not read.
func mayRead(caller *access.Principal, events ...model.WebhookEvent) error {
	for _, event := range events {
		if needed := readPermission(event); !caller.Can(needed) {
			return errs.New(errs.Forbidden, "a webhook that may be sent %s needs the permission %s", event, needed)
		}
	}
	return nil
}

// Create adds a webhook, which is sent what happens from now on.
func (s *Service) Create(ctx context.Context, input model.WebhookInput) (*ent.Webhook, error) {
	ctx, caller, err := access.Authorize(ctx, access.WebhooksManage)
	if err != nil {
		return nil, err
	}
	w, err := s.changed(&ent.Webhook{
		UUID: uuid.NewString(), Format: model.WebhookOpenCrate, Events: cratenames.DefaultEvents(), MinSeverity: model.SeverityInfo, Enabled: true,
	}, model.WebhookUpdate{
		Name: &input.Name, URL: &input.URL, Format: input.Format, Secret: input.Secret, Headers: input.Headers,
		Events: input.Events, MinSeverity: input.MinSeverity, TagFilter: input.TagFilter, Enabled: input.Enabled,
	})
	if err != nil {
		return nil, err
	}
	if err := mayRead(caller, w.Events...); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Webhook, error) {
		count, err := tx.Webhook.Query().Count(ctx)
		if err != nil {
			return nil, err
		}
		if count >= maxWebhooks {
			return nil, errs.New(errs.LimitExceeded, "the realm has its limit of %d webhooks", maxWebhooks)
		}
		create := tx.Webhook.Create().SetUUID(w.UUID).SetDroppedCount(0).SetSince(s.journal.Appended(tx)).SetUpdatedAt(tx.Now)
		apply(create.Mutation(), w)
		created, err := create.Save(ctx)
		if err != nil {
			return nil, err
		}
		return created, record(ctx, tx, "create", created, settingsOf(created))
	})
}

// Update changes a webhook, for its pending deliveries too.
func (s *Service) Update(ctx context.Context, id int64, input model.WebhookUpdate) (*ent.Webhook, error) {
	ctx, caller, err := access.Authorize(ctx, access.WebhooksManage)
	if err != nil {
		return nil, err
	}
	if err := s.Step(ctx); err != nil { // What has happened so far is judged by the old settings.
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Webhook, error) {
		old, err := find(ctx, tx.Client, id)
		if err != nil {
			return nil, err
		}
		w, err := s.changed(old, input)
		if err != nil {
			return nil, err
		}
		if err := mayRedirect(ctx, caller, old, w.Events); err != nil {
			return nil, err
		}
		update := old.Update().SetUpdatedAt(tx.Now)
		if apply(update.Mutation(), w); w.Enabled && !old.Enabled {
			update.SetSince(s.journal.Appended(tx))
		}
		if input.URL != nil && *input.URL != old.URL {
			update.ClearHeldUntil()
		}
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		if err := s.dispatch(ctx, tx, updated); err != nil {
			return nil, err
		}
		details := settingsOf(updated)
		details["secretGiven"], details["headersGiven"] = input.Secret != nil, input.Headers != nil
		return updated, record(ctx, tx, "update", updated, details)
	})
}

// mayRedirect checks all that a change could lead elsewhere: what the webhook subscribes to, what
// it is still owed, and the alarms that it may be handed as a recipient of notifications.
func mayRedirect(ctx context.Context, caller *access.Principal, w *ent.Webhook, subscribed []model.WebhookEvent) error {
	owed, err := w.QueryDeliveries().Where(webhookdelivery.Or(isPending, webhookdelivery.AwaitsEnd(true))).
		GroupBy(webhookdelivery.FieldEvent).Strings(ctx)
	if err != nil {
		return err
	}
	events := append([]model.WebhookEvent{model.WebhookAlarmRaised}, subscribed...)
	for _, event := range owed {
		events = append(events, model.WebhookEvent(event))
	}
	return mayRead(caller, events...)
}

// Delete deletes a webhook with its deliveries.
func (s *Service) Delete(ctx context.Context, id int64) error {
	ctx, _, err := access.Authorize(ctx, access.WebhooksManage)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		w, err := find(ctx, tx.Client, id)
		if err != nil {
			return err
		}
		if err := tx.Webhook.DeleteOne(w).Exec(ctx); err != nil {
			return err
		}
		return record(ctx, tx, "delete", w, audit.Fields{"name": w.Name})
	})
}

// Paused reports whether the webhooks of the caller's realm are paused.
func (s *Service) Paused(ctx context.Context) (bool, error) {
	ctx, caller, err := access.Authorize(ctx, access.WebhooksRead)
	if err != nil {
		return false, err
	}
	realm, err := s.store.Realm.Get(ctx, caller.RealmID)
	return err == nil && realm.WebhooksPaused, err
}

// SetPaused pauses or resumes the webhooks of the caller's realm.
func (s *Service) SetPaused(ctx context.Context, paused bool) error {
	ctx, caller, err := access.Authorize(ctx, access.WebhooksManage)
	if err != nil {
		return err
	}
	if err := s.Step(ctx); err != nil { // What has happened so far is judged by the old state.
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := tx.Realm.UpdateOneID(caller.RealmID).SetWebhooksPaused(paused).Exec(ctx); err != nil {
			return err
		}
		if paused {
			return audit.Record(ctx, tx, audit.Action{Verb: "pause", Type: "webhook", Plural: true})
		}
		all, err := tx.Webhook.Query().All(ctx)
		if err != nil {
			return err
		}
		for _, w := range all {
			if err := s.dispatch(ctx, tx, w); err != nil {
				return err
			}
		}
		return audit.Record(ctx, tx, audit.Action{Verb: "resume", Type: "webhook", Plural: true})
	})
}

func find(ctx context.Context, db *ent.Client, id int64) (*ent.Webhook, error) {
	w, err := db.Webhook.Get(ctx, id)
	return w, store.OrNotFound(err, "there is no webhook with the id %d", id)
}

func apply(m *ent.WebhookMutation, w *ent.Webhook) {
	m.SetName(w.Name)
	m.SetFormat(w.Format)
	m.SetURL(w.URL)
	m.SetSealedTarget(w.SealedTarget)
	m.SetHasSecret(w.HasSecret)
	m.SetHeaderNames(w.HeaderNames)
	m.SetEvents(w.Events)
	m.SetMinSeverity(w.MinSeverity)
	m.SetEnabled(w.Enabled)
	if w.TagFilter == nil {
		m.ClearTagFilter()
	} else {
		m.SetTagFilter(*w.TagFilter)
	}
}

// settingsOf has only the host of the URL, as any receiver's path or query may hold a token.
func settingsOf(w *ent.Webhook) audit.Fields {
	u, _ := url.Parse(w.URL) // It has been checked.
	return audit.Fields{
		"name": w.Name, "format": w.Format, "host": u.Host, "hasSecret": w.HasSecret, "headerNames": w.HeaderNames,
		"events": w.Events, "minSeverity": w.MinSeverity, "tagFilter": w.TagFilter, "enabled": w.Enabled,
	}
}

func record(ctx context.Context, tx *store.Tx, verb string, w *ent.Webhook, details audit.Fields) error {
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "webhook", Resource: w.UUID, Details: details})
}

package webhooks

import (
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/webhook"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/webhooks/payload"
)

// news is an event with what filters ask of it.
type news struct {
	payload.Notice
	// began is when its subject did.
	began time.Time
	// quiet news reaches only those who were told of the beginning.
	quiet bool
	// things are what it is about. A tag filter must match one of them.
	things []tagexpr.Facts
}

var outageEvents = map[model.WebhookEvent]model.WebhookEvent{
	model.WebhookAlarmRaised: model.WebhookDeviceDown, model.WebhookAlarmCleared: model.WebhookDeviceRecovered,
}

// worded returns the notice as a webhook is to get it. An outage is an alarm too, and is told
// once: as a device's event to those who subscribe to that, and else as an alarm's.
func (q *queue) worded(n payload.Notice) payload.Notice {
	if event, has := outageEvents[n.Event]; has && n.Alarm.Kind == model.DeviceDown && (q.subscribes(event) || q.subscribes(model.WebhookDeviceDown)) {
		n.Event = event
	}
	return n
}

// passes applies the filters on severity and tags.
func (q *queue) passes(n news, tags tagexpr.Expr) bool {
	switch n.Event {
	case model.WebhookReportReady:
		return true
	case model.WebhookDeviceDown, model.WebhookDeviceRecovered, model.WebhookSilenceOpened, model.WebhookSilenceClosed:
	default:
		if !n.Severity.AtLeast(q.MinSeverity) {
			return false
		}
	}
	return tags == nil || slices.ContainsFunc(n.things, tags.Matches)
}

// offer adds news if the webhook is to have it. One that is not open gets only what it is owed.
func (q *queue) offer(n news, tags tagexpr.Expr, open bool) {
	n.Notice = q.worded(n.Notice)
	t, beginning := q.told[n.Subject()], payload.BeginningOf(n.Event)
	wanted := open && !n.quiet && q.subscribes(n.Event) && q.passes(n, tags)
	// What it has not heard begin it hears no more of, unless it could not have.
	unaware := func(beginning model.WebhookEvent) bool {
		return !q.subscribes(beginning) || !n.began.After(q.CreatedAt)
	}
	switch {
	case beginning != "":
		wanted = !t.ended && ((t.begun && q.wantsEnd(n.Event)) || (wanted && unaware(beginning)))
		defer q.close(n.Subject())
	case n.Event == model.WebhookAlarmAcknowledged:
		wanted = !t.acknowledged && ((t.begun && open && q.subscribes(n.Event)) || (wanted && unaware(model.WebhookAlarmRaised)))
	default:
		wanted = wanted && !t.begun && !t.ended
	}
	if wanted {
		q.add(n.Notice)
	}
}

// audience is the webhooks of a realm, as of one journal entry.
type audience struct {
	realm    *ent.Realm
	webhooks []*ent.Webhook
	seq      int64
}

func audienceAt(ctx context.Context, tx *store.Tx, seq int64) (a audience, err error) {
	caller, err := access.Caller(ctx)
	if err != nil {
		return a, err
	}
	if a.webhooks, err = tx.Webhook.Query().Order(webhook.ByID()).All(ctx); err != nil || len(a.webhooks) == 0 {
		return a, err
	}
	a.seq = seq
	a.realm, err = tx.Realm.Get(ctx, caller.RealmID)
	return a, err
}

func (a audience) filtersByTags() bool {
	return slices.ContainsFunc(a.webhooks, func(w *ent.Webhook) bool { return w.TagFilter != nil })
}

// publish offers news to each webhook.
func (s *Service) publish(ctx context.Context, tx *store.Tx, to audience, all []news) error {
	if len(all) == 0 {
		return nil
	}
	subjects := make([]string, len(all))
	for i := range all {
		all[i].Realm, subjects[i] = to.realm.Name, all[i].Subject()
	}
	for _, w := range to.webhooks {
		q, err := s.queueOf(ctx, tx, w, subjects...)
		if err != nil {
			return err
		}
		var tags tagexpr.Expr
		if w.TagFilter != nil {
			if tags, err = tagexpr.Parse(*w.TagFilter); err != nil {
				return err
			}
		}
		for _, n := range all {
			q.offer(n, tags, w.Enabled && !to.realm.WebhooksPaused && to.seq > w.Since)
		}
		if err := q.save(ctx); err != nil {
			return err
		}
	}
	return nil
}

package webhooks

import (
	"context"
	"encoding/json"
	"slices"

	"entgo.io/ent/dialect/sql"
	"github.com/google/uuid"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/webhookdelivery"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/webhooks/payload"
)

// Few enough rows a statement that their arguments stay cheap to bind.
const createBatch = 20

var isPending = webhookdelivery.StatusEQ(model.WebhookPending)

// told is what a webhook has been queued of one subject.
type told struct{ begun, acknowledged, ended bool }

func (t *told) note(event model.WebhookEvent) {
	t.begun = t.begun || payload.EndOf(event) != ""
	t.acknowledged = t.acknowledged || event == model.WebhookAlarmAcknowledged
	t.ended = t.ended || payload.BeginningOf(event) != ""
}

// queue gathers what one transaction adds to a webhook's deliveries.
type queue struct {
	*ent.Webhook
	service *Service
	tx      *store.Tx

	told    map[string]told
	room    int
	added   []payload.Notice
	over    []string
	dropped int
}

// queueOf loads what is needed to judge notices of some subjects.
func (s *Service) queueOf(ctx context.Context, tx *store.Tx, w *ent.Webhook, subjects ...string) (*queue, error) {
	q := &queue{Webhook: w, service: s, tx: tx, told: map[string]told{}}
	pending, err := tx.WebhookDelivery.Query().Where(webhookdelivery.WebhookID(w.ID), isPending).Count(ctx)
	if err != nil {
		return nil, err
	}
	q.room = s.bounds.backlog - pending
	earlier, err := tx.WebhookDelivery.Query().Where(webhookdelivery.WebhookID(w.ID), webhookdelivery.SubjectIn(subjects...)).
		Select(webhookdelivery.FieldSubject, webhookdelivery.FieldEvent).All(ctx)
	for _, d := range earlier {
		q.note(d.Subject, d.Event)
	}
	return q, err
}

func (q *queue) note(subject string, event model.WebhookEvent) {
	t := q.told[subject]
	t.note(event)
	q.told[subject] = t
}

func (q *queue) subscribes(event model.WebhookEvent) bool { return slices.Contains(q.Events, event) }

// wantsEnd reports whether it is to hear the end of what it was told. PagerDuty always is.
func (q *queue) wantsEnd(end model.WebhookEvent) bool {
	return q.subscribes(end) || q.Format == model.WebhookPagerDuty
}

// add reports whether there was room. There always is for the end of what the webhook was told.
func (q *queue) add(n payload.Notice) bool {
	if owed := q.told[n.Subject()].begun && payload.BeginningOf(n.Event) != ""; q.room <= 0 && !owed {
		q.dropped++
		return false
	}
	q.room--
	q.added = append(q.added, n)
	q.note(n.Subject(), n.Event)
	return true
}

// close notes that a subject has ended, so that its deliveries may leave the log.
func (q *queue) close(subject string) {
	if q.told[subject].begun {
		q.over = append(q.over, subject)
	}
}

func (q *queue) save(ctx context.Context) error {
	for some := range slices.Chunk(q.added, createBatch) {
		rows := make([]*ent.WebhookDeliveryCreate, len(some))
		for i, n := range some {
			row, err := newDelivery(q.tx, q.ID, uuid.NewString(), n)
			if err != nil {
				return err
			}
			rows[i] = row.SetAwaitsEnd(payload.EndOf(n.Event) != "").SetNextAttemptAt(q.tx.Now)
		}
		if err := q.tx.WebhookDelivery.CreateBulk(rows...).Exec(ctx); err != nil {
			return err
		}
	}
	if len(q.over) > 0 {
		ended := q.tx.WebhookDelivery.Update().Where(webhookdelivery.WebhookID(q.ID), webhookdelivery.SubjectIn(q.over...))
		if err := ended.SetAwaitsEnd(false).Exec(ctx); err != nil {
			return err
		}
	}
	if q.dropped > 0 {
		q.service.log.Warn("a webhook's backlog is full, and events are dropped", "webhook", q.UUID, "events", q.dropped)
		if err := q.tx.Webhook.UpdateOneID(q.ID).AddDroppedCount(q.dropped).Exec(ctx); err != nil {
			return err
		}
	}
	if len(q.added) == 0 {
		return nil
	}
	return q.service.dispatch(ctx, q.tx, q.Webhook)
}

func newDelivery(tx *store.Tx, webhookID int64, deliveryID string, n payload.Notice) (*ent.WebhookDeliveryCreate, error) {
	notice, err := json.Marshal(n)
	subject := n.Subject()
	if subject == "" {
		subject = deliveryID
	}
	return tx.WebhookDelivery.Create().SetWebhookID(webhookID).SetUUID(deliveryID).SetEvent(n.Event).SetSubject(subject).SetNotice(notice).
		SetTest(false).SetAwaitsEnd(false).SetStatus(model.WebhookPending).SetInFlight(false).SetAttemptCount(0).SetFailures(0), err
}

// places returns how many attempts a webhook may have in flight. People read in order of arrival.
func places(format model.WebhookFormat) int {
	if format == model.WebhookSlack || format == model.WebhookTeams || format == model.WebhookNtfy {
		return 1
	}
	return 4
}

// maySend reports whether neither a user nor the receiver has asked for a pause.
func (s *Service) maySend(ctx context.Context, w *ent.Webhook) (bool, error) {
	if !w.Enabled || (w.HeldUntil != nil && w.HeldUntil.After(s.clock.Now())) {
		return false, nil
	}
	realm, err := s.store.Realm.Get(ctx, w.RealmID)
	return err == nil && !realm.WebhooksPaused, err
}

// dispatch gives a job to each delivery whose turn it is. Whatever may bring that about calls it.
func (s *Service) dispatch(ctx context.Context, tx *store.Tx, w *ent.Webhook) error {
	if may, err := s.maySend(ctx, w); !may {
		return err
	}
	pending := tx.WebhookDelivery.Query().Where(webhookdelivery.WebhookID(w.ID), isPending)
	flying, err := pending.Clone().Where(webhookdelivery.InFlight(true)).Count(ctx)
	if err != nil || flying >= places(w.Format) {
		return err
	}
	ids, err := pending.Where(webhookdelivery.InFlight(false), webhookdelivery.NextAttemptAtLTE(tx.Now), firstOfItsSubject).
		Order(webhookdelivery.ByID()).Limit(places(w.Format) - flying).IDs(ctx)
	if err != nil || len(ids) == 0 {
		return err
	}
	for _, id := range ids {
		if err := s.sends.Add(ctx, tx, jobArgs{id}); err != nil {
			return err
		}
	}
	return tx.WebhookDelivery.Update().Where(webhookdelivery.IDIn(ids...)).SetInFlight(true).Exec(ctx)
}

// firstOfItsSubject keeps a clear waiting for as long as its raise is retried. It knows what is
// pending by its next attempt and not by its status, so that the look-up takes the subject's index.
func firstOfItsSubject(outer *sql.Selector) {
	build := sql.Dialect(outer.Dialect())
	earlier := build.Table(webhookdelivery.Table).As("earlier")
	same := func(column string) *sql.Predicate { return sql.ColumnsEQ(earlier.C(column), outer.C(column)) }
	outer.Where(sql.NotExists(build.Select(earlier.C(webhookdelivery.FieldID)).From(earlier).Where(sql.And(
		same(webhookdelivery.FieldWebhookID), same(webhookdelivery.FieldSubject),
		sql.ColumnsLT(earlier.C(webhookdelivery.FieldID), outer.C(webhookdelivery.FieldID)),
		sql.NotNull(earlier.C(webhookdelivery.FieldNextAttemptAt)),
	))))
}

func (s *Service) wake(ctx context.Context, webhookID int64) error {
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		w, err := tx.Webhook.Get(ctx, webhookID)
		if err != nil {
			return ent.MaskNotFound(err)
		}
		return s.dispatch(ctx, tx, w)
	})
}

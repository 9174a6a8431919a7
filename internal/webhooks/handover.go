package webhooks

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/webhooks/payload"
)

// What other areas hand over inside their own transactions, with a principal of the webhook's realm.

const maxDigestBytes = 16 << 10

// ErrNotQueued says that a webhook does not take what it was handed. The transaction is still good.
var ErrNotQueued = errors.New("nothing was queued")

func notQueued(why string) error { return fmt.Errorf("%w: %s", ErrNotQueued, why) }

// SendAlarm queues a raise, an acknowledgement or a clear for one webhook, whatever its filters.
// A raise is sent each time, as an escalation needs; the others are sent once.
func (s *Service) SendAlarm(ctx context.Context, tx *store.Tx, webhookID int64, e alarms.Event) error {
	events := []alarms.Event{e}
	if e.Transition == model.Raised {
		// The journal's reader may be past the clear already.
		now, err := tx.Alarm.Get(ctx, e.Alarm.ID)
		if ent.MaskNotFound(err) != nil {
			return err
		}
		if now != nil && !now.Active {
			events = append(events, alarms.Event{Transition: model.Cleared, Time: model.Or(now.ClearedAt, tx.Now), Alarm: now})
		}
	}
	all, err := describeAlarms(ctx, tx, events, false)
	if err != nil {
		return err
	}
	if len(all) == 1 {
		return s.hand(ctx, tx, webhookID, all[0].Notice, nil)
	}
	return s.hand(ctx, tx, webhookID, all[0].Notice, &all[1].Notice)
}

// SendDigest queues a text about many alarms for one webhook.
func (s *Service) SendDigest(ctx context.Context, tx *store.Tx, webhookID int64, title, text string, severity model.Severity) error {
	if err := model.CheckEnum(severity); err != nil {
		return err
	}
	return s.hand(ctx, tx, webhookID, payload.Notice{
		Event: model.WebhookDigest, Time: tx.Now, Severity: severity, Title: model.Clip(title, maxNameBytes), Message: model.Clip(text, maxDigestBytes),
	}, nil)
}

// hand queues a notice, and behind it the end of its subject if that has come already.
func (s *Service) hand(ctx context.Context, tx *store.Tx, webhookID int64, n payload.Notice, end *payload.Notice) error {
	w, err := tx.Webhook.Get(ctx, webhookID)
	if ent.IsNotFound(err) {
		return notQueued("the webhook is deleted")
	} else if err != nil {
		return err
	}
	realm, err := tx.Realm.Get(ctx, w.RealmID)
	if err != nil {
		return err
	}
	q, err := s.queueOf(ctx, tx, w, n.Subject())
	if err != nil {
		return err
	}
	n.Realm = realm.Name
	t, isEnd := q.told[n.Subject()], payload.BeginningOf(n.Event) != ""
	switch owed := isEnd && t.begun; {
	case (isEnd && t.ended) || (n.Event == model.WebhookAlarmAcknowledged && t.acknowledged):
		return nil
	case t.ended && n.Event == model.WebhookAlarmRaised:
		return notQueued("the webhook has been told that the alarm has cleared")
	case !w.Enabled && !owed:
		return notQueued("the webhook is not enabled")
	case realm.WebhooksPaused && !owed:
		return notQueued("webhooks are paused")
	}
	added := q.add(q.worded(n))
	if added && end != nil {
		if end.Realm = realm.Name; q.wantsEnd(q.worded(*end).Event) {
			q.add(q.worded(*end))
		}
	}
	if isEnd || end != nil {
		q.close(n.Subject())
	}
	if err := q.save(ctx); err != nil || added {
		return err
	}
	return notQueued("the webhook's backlog is full")
}

// Report is a report that can be downloaded.
type Report struct {
	ID   int64
	Name string
	// SiteID is the id of its site, if it is about one.
	SiteID *int64
}

// AnnounceReport queues REPORT_READY for the webhooks that subscribe to it.
func (s *Service) AnnounceReport(ctx context.Context, tx *store.Tx, r Report) error {
	to, err := audienceAt(ctx, tx, math.MaxInt64)
	if err != nil || len(to.webhooks) == 0 {
		return err
	}
	return s.publish(ctx, tx, to, []news{{Notice: payload.Notice{
		Event: model.WebhookReportReady, Time: tx.Now, Severity: model.SeverityInfo, ID: r.ID, Message: r.Name, SiteID: r.SiteID,
	}}})
}

package notifications

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/notifications/letter"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/mail"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/webhooks"
)

// channel is a way to reach recipients. It has either send or handOver.
type channel struct {
	// digestInterval is that of a new recipient.
	digestInterval time.Duration
	// check refuses an address that cannot be reached, or not by this caller.
	check func(ctx context.Context, tx *store.Tx, caller *access.Principal, address string) error
	// send makes one attempt, in a job.
	send func(ctx context.Context, to *ent.NotificationRecipient, n *ent.Notification) error
	// handOver passes a message to an area with a queue of its own. The alarm is nil for a digest or a test.
	handOver func(ctx context.Context, tx *store.Tx, n *ent.Notification, a *ent.Alarm) error
	// refused reports whether an error of either says that the message will never be taken.
	refused func(error) bool
}

func (s *Service) openChannels() {
	s.channels = map[model.NotificationChannel]channel{
		model.NotifyByMail: {digestInterval: defaultDigestInterval, check: s.checkMailbox, send: s.sendMail, refused: mail.Permanent},
		model.NotifyByWebhook: {
			check: checkWebhook, handOver: s.handToWebhook, refused: func(err error) bool { return errors.Is(err, webhooks.ErrNotQueued) },
		},
	}
	s.ordinary, s.urgent = s.registerJob("notification"), s.registerJob("urgent_notification")
}

func (s *Service) checkMailbox(_ context.Context, _ *store.Tx, _ *access.Principal, address string) error {
	return cmp.Or(mail.CheckAddress(address), s.cfg.Mail.Ready())
}

func (s *Service) sendMail(ctx context.Context, to *ent.NotificationRecipient, n *ent.Notification) error {
	written := letter.Write(n.Reason, *n.Content, s.cfg.PublicURL)
	html, err := written.HTML()
	if err != nil {
		return err
	}
	return s.cfg.Mail.Send(ctx, mail.Message{
		ID: n.Content.Key, To: []mail.Address{{Name: to.Name, Email: to.Address}}, Subject: written.Subject, Text: written.Text(), HTML: html,
	})
}

func checkWebhook(ctx context.Context, tx *store.Tx, caller *access.Principal, address string) error {
	if _, err := access.Require(access.With(ctx, caller), access.WebhooksRead); err != nil {
		return err
	}
	id, err := strconv.ParseInt(address, 10, 64)
	if err != nil {
		return errs.New(errs.Invalid, "the address of a WEBHOOK recipient is the id of a webhook, which createWebhook makes")
	}
	_, err = tx.Webhook.Get(ctx, id)
	return store.OrNotFound(err, "there is no webhook with the id %d", id)
}

func (s *Service) handToWebhook(ctx context.Context, tx *store.Tx, n *ent.Notification, a *ent.Alarm) error {
	id, err := strconv.ParseInt(n.Address, 10, 64)
	switch {
	case err != nil:
		return err
	case a == nil:
		written := letter.Write(n.Reason, *n.Content, s.cfg.PublicURL)
		return s.cfg.Webhooks.SendDigest(ctx, tx, id, written.Subject, written.Body(), written.Severity)
	case n.Reason == model.NotifyCleared:
		return s.cfg.Webhooks.SendAlarm(ctx, tx, id, alarms.Event{Transition: model.Cleared, Time: *a.ClearedAt, Alarm: a})
	default:
		return s.cfg.Webhooks.SendAlarm(ctx, tx, id, alarms.Event{Transition: model.Raised, Time: a.RaisedAt, Alarm: a})
	}
}

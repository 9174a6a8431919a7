package notifications

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/notification"
	"github.com/fieldgraph/fieldgraph/ent/notificationrecipient"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/notifications/letter"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/system"
)

const (
	keepFor = 90 * 24 * time.Hour
	// For each realm. What has yet to be sent is kept whatever its place.
	keepNewest       = 20_000
	trimmedPerWrite  = 1000
	failureCountsFor = 24 * time.Hour
)

var unfinished = []model.NotificationStatus{model.NotificationHeld, model.NotificationPending}

// Subject returns what a notification says, in one line.
func Subject(ctx context.Context, n *ent.Notification) (string, error) {
	if _, err := access.Require(ctx, access.AlarmsRead); err != nil {
		return "", err
	}
	return letter.Subject(n.Reason, *n.Content), nil
}

// Retry queues a failed notification anew.
func (s *Service) Retry(ctx context.Context, id int64) (*ent.Notification, error) {
	ctx, caller, err := authorize(ctx)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Notification, error) {
		n, err := tx.Notification.Get(ctx, id)
		if err != nil {
			return nil, store.OrNotFound(err, "there is no notification with the id %d", id)
		}
		if n.Status != model.NotificationFailed {
			return nil, errs.New(errs.Conflict, "the notification is %s, and only one that has FAILED can be retried", n.Status)
		}
		to, err := s.reachable(ctx, tx, caller, n.RecipientID)
		if err != nil {
			return nil, err
		}
		var a *ent.Alarm
		if n.AlarmID != nil {
			if a, err = tx.Alarm.Get(ctx, *n.AlarmID); err != nil {
				return nil, err
			}
		}
		n, err = tx.Notification.UpdateOne(n).SetStatus(model.NotificationPending).SetAddress(to.Address).SetDueAt(tx.Now).ClearError().Save(ctx)
		if err != nil {
			return nil, err
		}
		if n, err = s.dispatch(ctx, tx, n, a); err != nil {
			return nil, err
		}
		return n, record(ctx, tx, "retry", "notification", id, nil)
	})
}

// trim drops the finished entries that are too old or too many.
func (s *Service) trim(ctx context.Context) error {
	s.trimmedAt = s.clock.Now()
	var realmIDs []int64
	if err := s.store.Notification.Query().GroupBy(notification.FieldRealmID).Scan(ctx, &realmIDs); err != nil {
		return err
	}
	for _, realmID := range realmIDs {
		if err := s.trimRealm(access.SystemIn(ctx, realmID)); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) trimRealm(ctx context.Context) error {
	lastSurplus, err := s.store.Notification.Query().Order(ent.Desc(notification.FieldID)).Offset(keepNewest).FirstID(ctx)
	surplus := notification.And(notification.StatusNotIn(unfinished...),
		notification.Or(notification.IDLTE(lastSurplus), notification.CreatedAtLT(s.clock.Now().UTC().Add(-keepFor))))
	for err = ent.MaskNotFound(err); err == nil; {
		var ids []int64
		if ids, err = s.store.Notification.Query().Where(surplus).Limit(trimmedPerWrite).IDs(ctx); len(ids) == 0 {
			break
		}
		err = s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			_, err := tx.Notification.Delete().Where(surplus, tree.Among(ids...)).Exec(ctx)
			return err
		})
	}
	return err
}

// Probe tells whether the realm's notifications get through.
func (s *Service) Probe(ctx context.Context) (system.Finding, error) {
	if s.cfg.Mail.Ready() != nil {
		stranded, err := s.store.NotificationRecipient.Query().
			Where(notificationrecipient.ChannelEQ(model.NotifyByMail), notificationrecipient.Enabled(true)).Exist(ctx)
		if stranded || err != nil {
			return system.Finding{Status: model.HealthDown, Reason: "there are mail recipients, and no mail server is set (--smtp-url)"}, err
		}
	}
	waiting, waitingErr := s.store.Notification.Query().
		Where(notification.StatusEQ(model.NotificationPending), notification.ErrorNotNil()).Count(ctx)
	failed, failedErr := s.store.Notification.Query().Where(notification.StatusEQ(model.NotificationFailed),
		notification.ReasonNEQ(model.NotifyTest), notification.CreatedAtGT(s.clock.Now().UTC().Add(-failureCountsFor))).Count(ctx)
	if err := errors.Join(waitingErr, failedErr); err != nil || waiting+failed == 0 {
		return system.Finding{}, err
	}
	return system.Finding{
		Status: model.HealthDegraded, Reason: fmt.Sprintf("%d await another attempt, and %d of the last 24 hours have failed", waiting, failed),
	}, nil
}

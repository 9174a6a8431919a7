package notifications

import (
	"context"
	"errors"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/notification"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	senders        = 4
	attemptTimeout = 2 * time.Minute
)

var backoff = []time.Duration{30 * time.Second, time.Minute, 2 * time.Minute, 5 * time.Minute, 15 * time.Minute, 30 * time.Minute, time.Hour}

// delivery is the arguments of a job, so its JSON tags are part of the stored format.
type delivery struct {
	NotificationID int64 `json:"notification"`
}

func (s *Service) registerJob(name string) *jobs.Kind[delivery] {
	return jobs.Register(s.cfg.Jobs, jobs.Spec{Name: name, Workers: senders, Timeout: attemptTimeout, Backoff: backoff}, s.deliver)
}

// post stores a draft, and sets it on its way. The alarm is nil for a digest or a test.
func (s *Service) post(ctx context.Context, tx *store.Tx, draft *ent.NotificationCreate, a *ent.Alarm) (*ent.Notification, error) {
	n, err := draft.Save(ctx)
	if err != nil {
		return nil, err
	}
	return s.dispatch(ctx, tx, n, a)
}

func (s *Service) dispatch(ctx context.Context, tx *store.Tx, n *ent.Notification, a *ent.Alarm) (*ent.Notification, error) {
	via := s.channels[n.Channel]
	if via.handOver == nil {
		queue := s.ordinary
		if a != nil && a.Severity == model.SeverityLifeSafety {
			queue = s.urgent
		}
		return n, queue.Add(ctx, tx, delivery{n.ID})
	}
	update := tx.Notification.UpdateOne(n).AddAttempts(1).ClearDueAt()
	switch err := via.handOver(ctx, tx, n, a); {
	case err == nil:
		update.SetStatus(model.NotificationSent).SetSentAt(tx.Now).ClearError()
	case via.refused(err):
		update.SetStatus(model.NotificationFailed).SetError(err.Error())
	default:
		return nil, err
	}
	return update.Save(ctx)
}

// deliver makes one attempt, and logs its outcome.
func (s *Service) deliver(ctx context.Context, job jobs.Job[delivery]) error {
	n, err := s.store.Notification.Get(ctx, job.Args.NotificationID)
	if ent.IsNotFound(err) || (err == nil && n.Status != model.NotificationPending) {
		return nil
	}
	var to *ent.NotificationRecipient
	if err == nil {
		to, err = s.store.NotificationRecipient.Get(ctx, n.RecipientID)
	}
	if err == nil {
		err = s.noteProgress(ctx, n)
	}
	if err != nil { // It must not cost an attempt, or the last would leave the row pending for ever.
		return s.postpone(ctx, err)
	}
	via := s.channels[n.Channel]
	failure := via.send(ctx, to, n)
	if failure != nil && errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err() // The server is stopping, and will repeat the attempt.
	}
	final := failure == nil || job.Last || n.Reason == model.NotifyTest || via.refused(failure)
	err = s.store.Write(context.WithoutCancel(ctx), func(ctx context.Context, tx *store.Tx) error {
		update := tx.Notification.Update().Where(notification.ID(n.ID)).AddAttempts(1).SetAddress(to.Address)
		if failure == nil {
			return update.SetStatus(model.NotificationSent).SetSentAt(tx.Now).ClearError().ClearDueAt().Exec(ctx)
		}
		update.Where(notification.StatusEQ(model.NotificationPending)).SetError(errs.Public(failure).Message)
		if final {
			return update.SetStatus(model.NotificationFailed).ClearDueAt().Exec(ctx)
		}
		return update.SetDueAt(tx.Now.Add(backoff[job.Attempt-1])).Exec(ctx)
	})
	switch {
	case err != nil:
		return s.postpone(ctx, err)
	case !final:
		return failure
	case failure != nil:
		s.log.Warn("a notification has failed for good", "notification", n.ID, "error", failure)
	}
	return nil
}

func (s *Service) postpone(ctx context.Context, err error) error {
	if !ent.IsNotFound(err) && ctx.Err() == nil {
		s.log.Error("cannot keep the log of notifications; trying again", "error", err)
	}
	return jobs.Postpone(backoff[0])
}

// noteProgress has a message that comes late say which of its alarms are over or acknowledged by now.
// It may arrive after the one that tells of the clear.
func (s *Service) noteProgress(ctx context.Context, n *ent.Notification) error {
	notices := n.Content.Notices
	if len(notices) == 0 {
		return nil
	}
	ids := make([]int64, len(notices))
	for i, notice := range notices {
		ids[i] = notice.AlarmID
	}
	found, err := s.store.Alarm.Query().Where(alarm.IDIn(ids...)).All(ctx)
	for _, a := range found {
		for i := range notices {
			if notices[i].AlarmID == a.ID {
				notices[i].ClearedAt, notices[i].AcknowledgedBy = a.ClearedAt, model.Or(a.AcknowledgedBy, "")
			}
		}
	}
	return err
}

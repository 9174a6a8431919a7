// Package notifications tells people of alarms.
//
// A durable reader gives each alarm that a route takes a watch: a row that says who has been told,
// and when to look again. Every message is a row of the log, written in the transaction that moves
// its watch on, so a restart neither loses nor repeats one.
package notifications

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/notification"
	"github.com/fieldgraph/fieldgraph/ent/notificationroute"
	"github.com/fieldgraph/fieldgraph/ent/notificationwatch"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/mail"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/schedules"
	"github.com/fieldgraph/fieldgraph/internal/webhooks"
)

const (
	readerName = "notifications"
	tickEvery  = time.Second
	trimEvery  = 10 * time.Minute
)

// settingChanges has the id of each route or recipient that is changed.
var settingChanges = journal.JSONTopic[int64]("notification-settings")

// Config is what the service sends with.
type Config struct {
	PublicURL string
	Mail      *mail.Sender
	Webhooks  *webhooks.Service
	Jobs      *jobs.Queue
}

// Service is the notifications of all realms.
type Service struct {
	cfg      Config
	store    *store.Store
	journal  *journal.Journal
	clock    clockwork.Clock
	log      *slog.Logger
	reader   *journal.Reader
	channels map[model.NotificationChannel]channel
	// LIFE_SAFETY has workers of its own, so that no backlog is ahead of it.
	ordinary, urgent *jobs.Kind[delivery]

	// routed has the ids of the realms that may have routes. The alarms of others cost no write.
	routed sync.Map
	// replan says that a watch or a digest may be due at another time than next.
	replan atomic.Bool

	mu              sync.Mutex
	next, trimmedAt time.Time
}

// Open returns a Service. Alarms are told while Run runs.
func Open(ctx context.Context, cfg Config, st *store.Store, j *journal.Journal, clock clockwork.Clock, log *slog.Logger) (*Service, error) {
	s := &Service{cfg: cfg, store: st, journal: j, clock: clock, log: log}
	s.openChannels()
	ctx = access.System(ctx)
	settingChanges.Observe(j, func(entry *journal.Entry, _ int64) { s.routed.Store(entry.RealmID, true) })
	routes, err := st.NotificationRoute.Query().Select(notificationroute.FieldRealmID).All(ctx)
	if err != nil {
		return nil, err
	}
	for _, route := range routes {
		s.routed.Store(route.RealmID, true)
	}
	s.reader, err = journal.OpenReader(ctx, j, readerName, alarms.HandleEvents(s.takeEvents), alarms.HandleSilenceEnds(s.takeSilenceEnd),
		settingChanges.Handle(s.reconsider), schedules.Changed.Handle(s.reconsider))
	if err != nil {
		return nil, err
	}
	s.reader.Idle = func(realmID int64) bool {
		_, routed := s.routed.Load(realmID)
		return !routed
	}
	s.replan.Store(true)
	return s, s.trim(ctx)
}

// Run follows the alarms and the clock until ctx ends.
func (s *Service) Run(ctx context.Context) {
	ticker := s.clock.NewTicker(tickEvery)
	defer ticker.Stop()
	for ctx.Err() == nil {
		wake := s.reader.Wake()
		if err := s.Step(ctx); err != nil && ctx.Err() == nil {
			s.log.Error("cannot route notifications; trying again", "error", err)
			wake = nil
		}
		select {
		case <-ctx.Done():
		case <-wake:
		case <-ticker.Chan():
		}
	}
}

// Step queues all that the journal and the present time call for. Jobs then send it.
func (s *Service) Step(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	ctx = store.Aside(access.System(ctx))
	// If the reader is stuck, escalations and digests must still go on.
	err := errors.Join(s.reader.Step(ctx), s.sendDue(ctx))
	if s.clock.Since(s.trimmedAt).Abs() >= trimEvery {
		err = errors.Join(err, s.trim(ctx))
	}
	return err
}

func (s *Service) sendDue(ctx context.Context) (err error) {
	for now := s.clock.Now(); ; {
		if s.replan.Swap(false) {
			if s.next, err = s.nextDue(ctx); err != nil {
				s.replan.Store(true)
				return err
			}
		}
		if s.next.IsZero() || s.next.After(now) {
			return nil
		}
		err := s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			if s.replanAfter(tx); tx.Now.Before(now) { // The clock has been set back.
				now = tx.Now
			}
			if err := s.reviewDue(ctx, tx); err != nil {
				return err
			}
			return s.sendDueDigest(ctx, tx)
		})
		if err != nil {
			return err
		}
	}
}

func (s *Service) replanAfter(tx *store.Tx) { tx.AfterCommit(func() { s.replan.Store(true) }) }

// nextDue returns zero if nothing awaits a time.
func (s *Service) nextDue(ctx context.Context) (next time.Time, err error) {
	// A range, since SQLite uses no index for IS NOT NULL.
	watch, watchErr := s.store.NotificationWatch.Query().Where(notificationwatch.DueAtGT(time.Unix(0, 0).UTC())).
		Order(notificationwatch.ByDueAt()).First(ctx)
	if watch != nil {
		next = *watch.DueAt
	}
	held, heldErr := s.store.Notification.Query().Where(isHeld).Order(notification.ByDueAt()).First(ctx)
	if held != nil && (next.IsZero() || held.DueAt.Before(next)) {
		next = *held.DueAt
	}
	return next, errors.Join(ent.MaskNotFound(watchErr), ent.MaskNotFound(heldErr))
}

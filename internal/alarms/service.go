// Package alarms watches points for their rules' conditions, and keeps the alarms that follow.
//
// The engine is a durable reader of the journal: it stores how far it has read in the same
// transaction as the alarms that it raised on the way, so a crash neither loses nor repeats one.
package alarms

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	readerName = "alarms"
	// Delays are checked at this interval. Unlike a timer, that stays right when the clock jumps.
	tickEvery = 100 * time.Millisecond
	// While nothing happens, the reader's position is stored this often.
	storeEvery = 10 * time.Second
	retryAfter = time.Second
)

// Service is the alarm rules and alarms of all realms.
type Service struct {
	store   *store.Store
	journal *journal.Journal
	points  *telemetry.Service
	clock   clockwork.Clock
	log     *slog.Logger
	wake    chan struct{}

	// mu guards the rest. It is taken before the store's write lock.
	mu     sync.Mutex
	engine engine
	// read is the last entry that the engine has seen, and stored the last that the database knows of.
	read, stored int64
	storedAt     time.Time
	// stale says that the engine may differ from the database, and must be loaded again.
	stale bool
}

// Open loads the rules and their state. Run then takes them through what happened since.
func Open(
	ctx context.Context, st *store.Store, j *journal.Journal, points *telemetry.Service, clock clockwork.Clock, log *slog.Logger,
) (*Service, error) {
	s := &Service{store: st, journal: j, points: points, clock: clock, log: log, wake: make(chan struct{}, 1)}
	if err := st.Write(access.System(ctx), s.load); err != nil {
		return nil, fmt.Errorf("cannot load the alarm rules: %w", err)
	}
	points.Changes.Observe(j, func(*journal.Entry, *telemetry.Batch) {
		select {
		case s.wake <- struct{}{}:
		default:
		}
	})
	return s, nil
}

// Crosses reports whether a change of value matters to one of a point's rules.
func (s *Service) Crosses(pointID int64, from, to model.Value) bool {
	return s.engine.crosses(pointID, from, to)
}

// Run raises and clears alarms until ctx ends.
func (s *Service) Run(ctx context.Context) {
	ticker := s.clock.NewTicker(tickEvery)
	defer ticker.Stop()
	for ctx.Err() == nil {
		if err := s.Step(ctx); err != nil && ctx.Err() == nil {
			s.log.Error("cannot process alarms; trying again", "error", err)
			select {
			case <-ctx.Done():
			case <-s.clock.After(retryAfter):
			}
			continue
		}
		select {
		case <-ctx.Done():
		case <-s.wake:
		case <-ticker.Chan():
		}
	}
}

// Step brings the alarms up to the end of the journal and the present time.
func (s *Service) Step(ctx context.Context) error {
	ctx = access.System(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stale {
		if err := s.store.Write(ctx, s.load); err != nil {
			s.stale = true
			return err
		}
	}
	now := s.clock.Now()
	if err := s.consume(ctx, now); err != nil {
		return err
	}
	if !s.engine.effects.any() && (s.read == s.stored || now.Sub(s.storedAt) < storeEvery) {
		return nil
	}
	return s.write(ctx, func(context.Context, *store.Tx) error { return nil })
}

func (s *Service) consume(ctx context.Context, now time.Time) error {
	head := s.journal.Head()
	if err := s.points.Changes.Replay(access.System(ctx), s.journal, s.read, head, s.engine.consume); err != nil {
		s.stale = true
		return err
	}
	s.read = max(s.read, head)
	s.engine.advance(now)
	return nil
}

// write runs fn with the engine up to date, and stores all that the engine has done. A change to a
// rule thus falls between two entries, and the same way after a restart. The caller holds mu.
func (s *Service) write(ctx context.Context, fn func(ctx context.Context, tx *store.Tx) error) error {
	err := s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		stored, err := s.journal.Position(ctx, tx, readerName)
		if err == nil && (s.stale || stored != s.stored) { // Another node has been at work.
			err = s.load(access.System(ctx), tx)
		}
		if err != nil {
			return err
		}
		if err := s.consume(ctx, tx.Now); err != nil {
			return err
		}
		if err := s.storeEffects(ctx, tx); err != nil {
			return err
		}
		if err := fn(ctx, tx); err != nil {
			return err
		}
		if err := s.storeEffects(ctx, tx); err != nil {
			return err
		}
		s.read = s.journal.Appended(tx)
		s.stored, s.storedAt = s.read, tx.Now
		return s.journal.SetPosition(ctx, tx, readerName, s.read)
	})
	s.stale = err != nil
	return err
}

func (s *Service) load(ctx context.Context, tx *store.Tx) error {
	position, positionErr := s.journal.Position(ctx, tx, readerName)
	rules, rulesErr := tx.AlarmRule.Query().Where(alarmrule.Enabled(true)).Order(alarmrule.ByID()).
		WithPoint(func(q *ent.PointQuery) { q.Select(point.FieldKey) }).All(ctx)
	active, activeErr := tx.Alarm.Query().Where(alarm.Active(true)).Select(alarm.FieldRuleID).All(ctx)
	if err := errors.Join(positionErr, rulesErr, activeErr); err != nil {
		return err
	}
	isActive := map[int64]bool{}
	for _, a := range active {
		isActive[model.Or(a.RuleID, 0)] = true
	}
	s.engine.reset()
	for _, rule := range rules {
		s.engine.add(newMonitor(rule, rule.Edges.Point.Key, isActive[rule.ID]))
	}
	s.engine.effects.orphans = isActive[0]
	s.read, s.stored, s.storedAt, s.stale = position, position, tx.Now, false
	return nil
}

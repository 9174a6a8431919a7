// Package alarms watches points for their rules' conditions, and keeps the alarms that follow.
//
// The engine is a durable reader of the journal: it stores how far it has read in the same
// transaction as the alarms that it raised on the way, so a crash neither loses nor repeats one.
package alarms

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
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
	// It waits this much longer for each rule whose memory goes with it, so that storing stays a small share of the time.
	waitPerMemory = time.Millisecond
	retryAfter    = time.Second
)

// Service is the alarm rules and alarms of all realms.
type Service struct {
	store   *store.Store
	journal *journal.Journal
	points  *telemetry.Service
	clock   clockwork.Clock
	log     *slog.Logger
	wake    <-chan struct{}
	// replaying lets one Recompute run at a time, which bounds their memory.
	replaying chan struct{}
	// rezoned says that rules have a new zone, and backlog what templates have yet to follow. The
	// journal's observers write both.
	rezoned atomic.Bool
	backlog backlog

	// mu guards the rest. It is taken before the store's write lock.
	mu     sync.Mutex
	engine engine
	// read is how far the engine has come, and stored how far the database knows that it has.
	read, stored journal.Position
	storedAt     time.Time
	// stale says that the engine may differ from the database, and must be loaded again.
	stale bool
	// silences begin and end on time, and shelvings and suppressions end.
	silences, expiries timetable
	sweptAt            time.Time
}

// Open loads the rules and their state. Run then takes them through what happened since.
func Open(
	ctx context.Context, st *store.Store, j *journal.Journal, points *telemetry.Service, clock clockwork.Clock, log *slog.Logger,
) (*Service, error) {
	s := &Service{store: st, journal: j, points: points, clock: clock, log: log, wake: points.Changes.Signal(j)}
	s.replaying = make(chan struct{}, 1)
	s.silences.next, s.silences.run = s.nextSilence, s.logDueSilences
	s.expiries.next, s.expiries.run = s.nextExpiry, s.expireDue
	newSilences.Observe(j, func(*journal.Entry, int64) { s.silences.known.Store(false) })
	events.Observe(j, func(_ *journal.Entry, happened []Event) {
		if slices.ContainsFunc(happened, mayMoveExpiry) {
			s.expiries.known.Store(false)
		}
	})
	zoneChanges.Observe(j, func(*journal.Entry, string) { s.rezoned.Store(true) })
	s.engine.startedAt = clock.Now().Truncate(time.Microsecond)
	err := st.Write(access.System(ctx), func(ctx context.Context, tx *store.Tx) error {
		return errors.Join(s.load(ctx, tx), s.watchTemplates(ctx, tx), s.raiseForDeadDevices(ctx, tx))
	})
	if err != nil {
		return nil, fmt.Errorf("cannot load the alarm rules: %w", err)
	}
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
		case <-s.backlog.wake:
		case <-ticker.Chan():
		}
	}
}

// Step brings the alarms, templates and silences up to the end of the journal and the present time.
func (s *Service) Step(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	ctx = store.Aside(access.System(ctx))
	if err := s.catchUp(ctx); err != nil {
		return err // What follows must not run ahead of the engine.
	}
	return errors.Join(s.followTemplates(ctx), s.sweep(ctx), s.expiries.step(ctx, s.store, s.clock), s.silences.step(ctx, s.store, s.clock))
}

// catchUp takes as many transactions as the effects need. The caller holds mu.
func (s *Service) catchUp(ctx context.Context) error {
	ctx = store.Aside(ctx)
	for head, now := s.journal.Head(), s.clock.Now(); ; {
		if s.stale || s.rezoned.Load() {
			if err := s.store.Write(ctx, s.load); err != nil {
				s.stale = true
				return err
			}
		}
		done, err := s.consume(ctx, head, now)
		overdue := now.Sub(s.storedAt) >= storeEvery+time.Duration(len(s.engine.effects.remembered))*waitPerMemory
		if err == nil && (s.engine.effects.urgent() || (overdue && (s.read != s.stored || s.engine.effects.any()))) {
			err = s.write(ctx, func(context.Context, *store.Tx) error { return nil })
		}
		if err != nil || (done && !s.stale) {
			return err
		}
	}
}

// consume reports whether the engine has got to head and now before it was full.
func (s *Service) consume(ctx context.Context, head int64, now time.Time) (done bool, err error) {
	done = true
	err = s.points.Changes.Replay(access.System(ctx), s.journal, s.read.Seq, head, func(entry *journal.Entry, batch *telemetry.Batch) bool {
		reached := s.engine.consume(entry.Time, batch.Changes, s.read.Items)
		if done = reached == len(batch.Changes); done {
			s.read = journal.Position{Seq: entry.Seq}
		} else {
			s.read = journal.Position{Seq: entry.Seq - 1, Items: reached}
		}
		return done
	})
	if err != nil || !done {
		return false, err
	}
	if s.read.Seq < head {
		s.read = journal.Position{Seq: head}
	}
	s.engine.advance(now)
	return !s.engine.effects.full(), nil
}

// write runs fn, and stores what the engine has done together with its position. The caller holds mu.
func (s *Service) write(ctx context.Context, fn func(ctx context.Context, tx *store.Tx) error) error {
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		stored, err := s.journal.Position(ctx, tx, readerName)
		if err != nil {
			return err
		}
		if stored != s.stored || s.rezoned.Load() { // Another node or area has been at work.
			s.stale = true
			return nil
		}
		upToDate := s.read.Seq == s.journal.Appended(tx)
		if err := fn(ctx, tx); err != nil {
			return err
		}
		if err := s.storeEffects(ctx, tx); err != nil {
			return err
		}
		position := s.read
		if upToDate { // Its own events need no reading.
			position.Seq = s.journal.Appended(tx)
		}
		tx.AfterCommit(func() { s.read, s.stored, s.storedAt, s.stale = position, position, tx.Now, false })
		return s.journal.SetPosition(ctx, tx, readerName, position)
	})
}

func (s *Service) load(ctx context.Context, tx *store.Tx) error {
	position, positionErr := s.journal.Position(ctx, tx, readerName)
	rules, rulesErr := withPoints(tx.AlarmRule.Query()).Where(alarmrule.Enabled(true)).Order(alarmrule.ByID()).All(ctx)
	active, activeErr := tx.Alarm.Query().Where(isActive, alarm.Latched(false)).Select(alarm.FieldRuleID).All(ctx)
	if err := errors.Join(positionErr, rulesErr, activeErr); err != nil {
		return err
	}
	raised := map[int64]bool{}
	for _, a := range active {
		raised[model.Or(a.RuleID, 0)] = true
	}
	s.engine.reset()
	var lost []*monitor
	for _, rule := range rules {
		var remembered memory
		if len(rule.Memory) > 0 {
			if err := json.Unmarshal(rule.Memory, &remembered); err != nil {
				return fmt.Errorf("the state of the alarm rule %d is damaged: %w", rule.ID, err)
			}
		}
		m := newMonitor(rule, raised[rule.ID], remembered)
		if s.engine.add(m); hasOtherPoint(rule.Kind) && rule.OtherPointID == nil {
			lost = append(lost, m)
		}
	}
	for _, m := range lost {
		s.engine.retire(m, tx.Now)
	}
	s.rezoned.Store(false)
	s.engine.orphans = true
	s.read, s.stored, s.storedAt, s.stale = position, position, tx.Now, false
	return nil
}

// Package faults binds fault rules to equipment by tags, runs them on its points, and keeps the
// faults that follow. The verdicts themselves are made in the package detect.
//
// A fault is about how equipment behaves over minutes, so the engine is no durable reader of the
// journal: a start goes on from each binding's stored memory and the points' present values.
package faults

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/schedules"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// Monitors are asked at this interval whether they are due. Unlike a timer, that stays right when the clock jumps.
const tickEvery = time.Second

// Service is the fault rules and faults of all realms.
type Service struct {
	store     *store.Store
	journal   *journal.Journal
	points    *telemetry.Service
	schedules *schedules.Service
	sandbox   *sandbox.Pool
	clock     clockwork.Clock
	log       *slog.Logger

	// samples and wake each tell Run that there is work.
	samples <-chan struct{}
	wake    chan struct{}
	// outdated has the ids of the realms that must be bound anew.
	outdated sync.Map
	edits    edits
	// trying lets one trial run at a time, which bounds their memory.
	trying chan struct{}
	// scripting ends at shutdown, and with it the scripts that run.
	scripting    context.Context
	endScripting context.CancelFunc

	// mu guards the rest. It is taken before the store's write lock.
	mu sync.Mutex
	// watches has each binding by its realm and id, and byPoint the running ones by their inputs.
	watches map[int64]map[int64]*watch
	byPoint map[int64][]*watch
	// read is the last journal entry that the monitors have had.
	read int64
	// unstored is the flips that are yet to become faults, in order.
	unstored []flip
	runners  map[int64]*runner // By rule.

	savedAt, reviewedAt, restsUntil time.Time
}

// ruleChanges has the id of each rule that is created, changed or deleted.
var ruleChanges = journal.JSONTopic[int64]("fault-rules")

// Open gives every realm the built-in rules. Run then binds them, so that a start does not wait for that.
func Open(
	ctx context.Context, st *store.Store, j *journal.Journal, points *telemetry.Service, scheduled *schedules.Service,
	scripts *sandbox.Pool, clock clockwork.Clock, log *slog.Logger,
) (*Service, error) {
	s := &Service{
		store: st, journal: j, points: points, schedules: scheduled, sandbox: scripts, clock: clock, log: log,
		samples: points.Changes.Signal(j), wake: make(chan struct{}, 1), trying: make(chan struct{}, 1),
		watches: map[int64]map[int64]*watch{}, byPoint: map[int64][]*watch{}, runners: map[int64]*runner{},
		read: j.Head(), savedAt: clock.Now(), reviewedAt: clock.Now(),
	}
	s.scripting, s.endScripting = context.WithCancel(context.WithoutCancel(ctx))
	ruleChanges.Observe(j, func(entry *journal.Entry, id int64) { s.noteEdit(entry.RealmID, aRule, id) })
	schedules.Changed.Observe(j, func(entry *journal.Entry, _ int64) { s.noteEdit(entry.RealmID, anySchedule, 0) })
	tree.Changes.Observe(j, func(entry *journal.Entry, change tree.Change) {
		s.noteEdit(entry.RealmID, anAsset, change.AssetIDs...)
		s.noteEdit(entry.RealmID, aPoint, change.PointIDs...)
	})
	telemetry.Definitions.Observe(j, func(entry *journal.Entry, defined []*telemetry.Definition) {
		for _, p := range defined {
			if p.AssetID != 0 {
				s.noteEdit(entry.RealmID, anAsset, p.AssetID)
			}
		}
	})
	st.Realm.Use(s.seedNewRealms)
	ctx = access.System(ctx)
	if err := errors.Join(st.Write(ctx, s.seedRealms), s.outdateRealmsInUse(ctx)); err != nil {
		return nil, fmt.Errorf("cannot load the fault rules: %w", err)
	}
	return s, nil
}

func (s *Service) outdate(realmID int64) {
	s.outdated.Store(realmID, struct{}{})
	s.ring()
}

func (s *Service) ring() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Run raises and clears faults until ctx ends, and then stores what the monitors remember.
func (s *Service) Run(ctx context.Context) {
	ticker := s.clock.NewTicker(tickEvery)
	defer ticker.Stop()
	samples, wake := s.samples, s.wake
	for ctx.Err() == nil {
		var work chores
		select {
		case <-ctx.Done():
		case <-samples:
		case <-wake:
		case <-ticker.Chan():
			work = tick
		}
		switch err := s.step(ctx, work); {
		case err == nil:
			samples, wake = s.samples, s.wake
		case samples != nil: // Until it works again, only the ticker tries, and quietly.
			s.log.Error("cannot process faults; trying again", "error", err)
			samples, wake = nil, nil
		}
	}
	s.endScripting()
	s.awaitScripts()
	if err := s.step(ctx, tick|shutDown); err != nil {
		s.log.Warn("cannot store the state of the fault rules", "error", err)
	}
}

// Step brings bindings and faults up to the end of the journal and the present time, scripts included.
func (s *Service) Step(ctx context.Context) error {
	if err := s.step(ctx, tick|bindNow); err != nil {
		return err
	}
	s.awaitScripts()
	return s.step(ctx, 0)
}

// Refresh lets a caller who may read faults see the bindings that follow from all writes so far.
func (s *Service) Refresh(ctx context.Context) error {
	if _, err := access.Require(ctx, access.FaultsRead); err != nil {
		return err
	}
	return s.step(ctx, bindNow)
}

// chores are what a step does beside taking new samples and storing their effects.
type chores uint8

const (
	// tick makes the checks that are due, and stores the memories that are.
	tick chores = 1 << iota
	// bindNow binds outdated realms even while the engine rests from doing so.
	bindNow
	// shutDown stores all memories.
	shutDown
)

func (s *Service) step(ctx context.Context, work chores) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	ctx = access.System(store.Aside(context.WithoutCancel(ctx)))
	now := s.now()
	if err := s.consume(ctx); err != nil {
		return err
	}
	if work&tick != 0 {
		s.advance(now, work&shutDown != 0)
	}
	if err := s.storeFlips(ctx); err != nil {
		return err
	}
	if work&shutDown != 0 {
		return s.saveMemories(ctx, now, true)
	}
	var bindErr, saveErr error
	if rest := s.clock.Until(s.restsUntil); work&bindNow != 0 || rest <= 0 || rest > maxRest {
		bindErr = s.bindOutdated(ctx, now)
	}
	if work&tick != 0 && now.Sub(s.savedAt).Abs() >= saveEvery {
		saveErr = s.saveMemories(ctx, now, false)
	}
	return errors.Join(bindErr, saveErr, s.storeFlips(ctx))
}

func (s *Service) now() time.Time { return s.clock.Now().UTC().Truncate(time.Microsecond) }

const (
	// After binding a large realm the engine rests, so that building its tree does not keep it busy.
	manyBindings = 300
	restFactor   = 4
	maxRest      = 10 * time.Second
	// No entry tells of a deleted realm, so all are bound anew this often.
	reviewEvery = time.Hour
)

func (s *Service) bindOutdated(ctx context.Context, now time.Time) (err error) {
	if now.Sub(s.reviewedAt).Abs() >= reviewEvery {
		s.reviewedAt = now
		for realmID := range s.watches {
			s.outdate(realmID)
		}
	}
	started := s.clock.Now()
	for key := range s.outdated.Range {
		s.outdated.Delete(key)
		realmID := key.(int64)
		if failure := s.bind(access.SystemIn(ctx, realmID), realmID, now); failure != nil {
			// If the realm has changed meanwhile, that is the likely cause, and the next try will do.
			if _, changed := s.outdated.LoadOrStore(key, struct{}{}); !changed {
				err = errors.Join(err, failure)
			}
		}
		if len(s.watches[realmID]) > manyBindings {
			s.restsUntil = s.clock.Now().Add(min(restFactor*s.clock.Since(started), maxRest))
		}
	}
	return err
}

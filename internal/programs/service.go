// Package programs keeps logic programs and runs them.
//
// A run has three steps: the script runs in the sandbox and says what it wants; the devices are
// written; and one commit stores the program's state, its alarms, its virtual points and the log
// entry. All that a program remembers is in its row, so a restart loses nothing.
package programs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/program"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/programs/script"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// Commands is the priority arrays, as a program uses them.
type Commands interface {
	Hold(ctx context.Context, claim commands.Claim) (commands.Held, error)
	ReleaseExpired(ctx context.Context, pointID int64) error
	ReleaseAll(ctx context.Context, tx *store.Tx, holder commands.Holder, keep ...commands.Level) error
}

// Alarms raises and clears a program's alarms.
type Alarms interface {
	Report(ctx context.Context, tx *store.Tx, reports ...alarms.Report) error
}

// Dependencies are what programs run on and act on.
type Dependencies struct {
	Store    *store.Store
	Journal  *journal.Journal
	Points   *telemetry.Service
	Commands Commands
	Alarms   Alarms
	Sandbox  script.Sandbox
	Clock    clockwork.Clock
	Log      *slog.Logger
}

// Service is the programs of all realms.
type Service struct {
	deps     Dependencies
	triggers *triggers
	// started counts the runs that triggers have begun.
	started atomic.Int64

	mu      sync.Mutex
	runners map[int64]*runner
	// start gives a runner its goroutine. It is nil while Run is not running.
	start func(*runner)
}

// Open loads the programs' triggers. They take effect while Run runs.
func Open(ctx context.Context, deps Dependencies) (*Service, error) {
	s := &Service{deps: deps, triggers: newTriggers(deps.Points), runners: map[int64]*runner{}}
	deps.Points.Changes.Observe(deps.Journal, s.triggers.observe)
	commands.Vacated.Observe(deps.Journal, func(_ *journal.Entry, level commands.Level) {
		for _, r := range s.allRunners() {
			r.vacated(level)
		}
	})
	enabled, err := deps.Store.Program.Query().Where(program.Enabled(true)).
		Select(program.FieldRealmID, program.FieldEnabled, program.FieldTrigger, program.FieldMemory).All(access.System(ctx))
	if err != nil {
		return nil, fmt.Errorf("cannot load the programs: %w", err)
	}
	for _, p := range enabled {
		s.arm(p)
	}
	return s, nil
}

// Run runs each program when it is due, until ctx ends. Each has a goroutine, so none waits for another.
func (s *Service) Run(ctx context.Context) {
	var running sync.WaitGroup
	s.mu.Lock()
	s.start = func(r *runner) { running.Go(func() { s.follow(ctx, r) }) }
	for _, r := range s.runners {
		s.start(r)
	}
	s.mu.Unlock()

	<-ctx.Done()
	s.mu.Lock()
	s.start = nil
	s.mu.Unlock()
	running.Wait()
}

func (s *Service) follow(ctx context.Context, r *runner) {
	for r.await(ctx, s.deps.Clock) {
		if err := s.step(ctx, r); err != nil && ctx.Err() == nil {
			s.deps.Log.Error("cannot run a program", "program", r.id, "error", err)
		}
	}
}

// Step returns once no program is due or running.
func (s *Service) Step(ctx context.Context) error {
	for {
		before := s.started.Load()
		for _, r := range s.allRunners() {
			if err := s.step(ctx, r); err != nil {
				return err
			}
		}
		// Any run may have made another program due.
		due := func(r *runner) bool { return r.isDue(s.deps.Clock.Now()) }
		if !slices.ContainsFunc(s.allRunners(), due) && s.started.Load() == before {
			return nil
		}
	}
}

// step runs a program if it is due.
func (s *Service) step(ctx context.Context, r *runner) error {
	unlock, err := r.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	if !r.isDue(s.deps.Clock.Now()) {
		return nil
	}
	s.started.Add(1)
	why := r.take(s.deps.Clock.Now())
	switch _, err = s.run(access.SystemIn(ctx, r.realmID), r, why); {
	case errors.Is(err, errGone): // With its realm.
		s.forget(r)
		return nil
	case err != nil:
		r.putBack(why)
		r.pause(s.deps.Clock.Now().Add(pauseAfterTrouble))
	}
	return err
}

func (s *Service) runnerOf(p *ent.Program) *runner {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.runners[p.ID]
	if r == nil {
		r = newRunner(p.ID, p.RealmID)
		if s.runners[p.ID] = r; s.start != nil {
			s.start(r)
		}
	}
	return r
}

func (s *Service) allRunners() []*runner {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.runners))
}

// arm makes a program's trigger take effect. A change that it has not run for yet still counts.
func (s *Service) arm(p *ent.Program) {
	r := s.runnerOf(p)
	r.plan(p, s.deps.Clock.Now())
	if !p.Enabled {
		s.triggers.watch(r, nil)
		return
	}
	s.triggers.watch(r, p.Trigger.PointKeys)
	if s.triggers.digest(p) != p.Memory.Seen {
		r.poke(0)
	}
}

func (s *Service) forget(r *runner) {
	s.triggers.watch(r, nil)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.runners[r.id] == r {
		delete(s.runners, r.id)
		r.retire()
	}
}

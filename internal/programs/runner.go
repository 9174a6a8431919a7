package programs

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	// leastGap is the shortest interval, and the least time between two runs of an on-change program.
	leastGap = 100 * time.Millisecond
	// pauseAfterTrouble follows a run that hit a limit of the sandbox, or that the server could not make.
	pauseAfterTrouble = 5 * time.Second
	// A wait is cut into pieces, so that it ends on time though the clock is set.
	longestWait = time.Minute
)

// reason is why a program runs.
type reason struct {
	cause model.ProgramRunCause
	// depth is how many runs, each triggered by the one before, have led to this one.
	depth int
}

// runner knows when one program is due, and lets one run or edit of it happen at a time.
type runner struct {
	id, realmID int64
	turn, bell  chan struct{}
	gone        chan struct{}

	// source is the script of the version saved at compiledAt. The turn guards both.
	source     string
	compiledAt time.Time

	mu sync.Mutex
	// trigger is empty while the program is not enabled.
	trigger          model.ProgramTriggerKind
	dueAt, notBefore time.Time
	holds            []model.ProgramHold
	// changed stands for all the changes since the last run, of which depth is the least.
	changed bool
	depth   int
}

func newRunner(id, realmID int64) *runner {
	return &runner{id: id, realmID: realmID, turn: make(chan struct{}, 1), bell: make(chan struct{}, 1), gone: make(chan struct{})}
}

func (r *runner) lock(ctx context.Context) (unlock func(), err error) {
	select {
	case r.turn <- struct{}{}:
		return func() { <-r.turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// change alters the runner under its lock, and has await look again.
func (r *runner) change(alter func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	alter()
	select {
	case r.bell <- struct{}{}:
	default:
	}
}

// plan takes over what a program's row says.
func (r *runner) plan(p *ent.Program, now time.Time) {
	r.change(func() {
		r.trigger, r.dueAt, r.holds = p.Trigger.Kind, p.Memory.DueAt, p.Memory.Holds
		if !p.Enabled {
			r.trigger = ""
		}
		r.changed = r.changed && r.trigger == model.ProgramOnChange
		if r.trigger == model.ProgramPeriodic && r.dueAt.Sub(now) > p.Trigger.Interval.Length() { // The clock has been set back.
			r.dueAt = now
		}
	})
}

// poke tells an on-change program of a change. One from outside outweighs those that programs have
// made, so that it is not dropped with a loop.
func (r *runner) poke(depth int) {
	r.change(func() {
		if !r.changed || depth < r.depth {
			r.changed, r.depth = r.trigger == model.ProgramOnChange, depth
		}
	})
}

// vacated has an on-change program take back a level that it has lost.
func (r *runner) vacated(level commands.Level) {
	r.mu.Lock()
	wanted := slices.ContainsFunc(r.holds, func(hold model.ProgramHold) bool { return levelOf(hold) == level })
	r.mu.Unlock()
	if wanted {
		r.poke(0)
	}
}

func (r *runner) pause(until time.Time) { r.change(func() { r.notBefore = until }) }

// wait returns how long it is until the program is due, and false if only a change can make it so.
func (r *runner) wait(now time.Time) (time.Duration, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.notBefore.Sub(now) > pauseAfterTrouble { // The clock has been set back.
		r.notBefore = now
	}
	if r.changed {
		return r.notBefore.Sub(now), true
	}
	return max(r.dueAt.Sub(now), r.notBefore.Sub(now)), r.trigger != "" && !r.dueAt.IsZero()
}

func (r *runner) isDue(now time.Time) bool {
	wait, planned := r.wait(now)
	return planned && wait <= 0
}

// await returns true once the program is due, and false once it is gone or ctx has ended.
func (r *runner) await(ctx context.Context, clock clockwork.Clock) bool {
	timer := clock.NewTimer(longestWait)
	defer timer.Stop()
	for ctx.Err() == nil {
		switch wait, planned := r.wait(clock.Now()); {
		case !planned:
			timer.Stop()
		case wait <= 0:
			return true
		default:
			timer.Reset(min(wait, longestWait))
		}
		select {
		case <-timer.Chan():
		case <-r.bell:
		case <-ctx.Done():
		case <-r.gone:
			return false
		}
	}
	return false
}

// take begins the run that is due.
func (r *runner) take(now time.Time) reason {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.trigger == model.ProgramPeriodic {
		return reason{cause: model.ProgramRunPeriod}
	}
	changed := r.changed
	if r.changed, r.notBefore = false, now.Add(leastGap); changed {
		return reason{cause: model.ProgramRunChange, depth: r.depth}
	}
	return reason{cause: model.ProgramRunTimer}
}

// putBack undoes take.
func (r *runner) putBack(why reason) {
	if why.cause == model.ProgramRunChange {
		r.poke(why.depth)
	}
}

// retire ends the runner for good.
func (r *runner) retire() {
	r.change(func() { r.trigger, r.changed = "", false })
	close(r.gone)
}

package alarms

import (
	"slices"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// engine runs the monitors of all enabled rules over the journal, and gathers what must be stored.
// It is a function of the stored state and the entries since, so it can always be rebuilt.
type engine struct {
	// index guards byPoint for crosses, which alone runs outside the service's lock.
	index   sync.RWMutex
	byPoint map[int64][]*monitor

	// delayed is the monitors whose delay runs, and none of those ends before nextDue.
	delayed map[*monitor]struct{}
	nextDue time.Time

	// startedAt is when this process began. Before that, nobody was reading the polled points.
	startedAt time.Time

	effects effects
}

// The engine pauses when it has this much to store, so that no flood makes one transaction long.
const maxEffects = 1000

func (e *engine) full() bool { return len(e.effects.transitions)+len(e.effects.delays) >= maxEffects }

// effects is what the engine has done since it was last stored.
type effects struct {
	transitions []transition
	// delays is the monitors whose delay has started or ended.
	delays map[*monitor]struct{}
	// orphans says that a point with rules was deleted.
	orphans bool
}

func (e effects) any() bool { return len(e.transitions) > 0 || len(e.delays) > 0 || e.orphans }

type transition struct {
	flip
	monitor *monitor
	raised  bool
	// pointInAlarm says whether any rule of the point is active just after.
	pointInAlarm bool
}

func (e *engine) reset() {
	e.index.Lock()
	defer e.index.Unlock()
	e.byPoint, e.delayed = map[int64][]*monitor{}, map[*monitor]struct{}{}
	e.takeEffects()
}

func (e *engine) takeEffects() effects {
	taken := e.effects
	e.effects = effects{delays: map[*monitor]struct{}{}}
	return taken
}

func (e *engine) add(m *monitor) {
	e.index.Lock()
	defer e.index.Unlock()
	e.byPoint[m.rule.PointID] = append(e.byPoint[m.rule.PointID], m)
	e.track(m)
}

// remove drops the monitor of a rule, and returns it if there is one.
func (e *engine) remove(pointID, ruleID int64) *monitor {
	e.index.Lock()
	defer e.index.Unlock()
	monitors := e.byPoint[pointID]
	i := slices.IndexFunc(monitors, func(m *monitor) bool { return m.rule.ID == ruleID })
	if i < 0 {
		return nil
	}
	removed := monitors[i]
	if e.byPoint[pointID] = slices.Delete(monitors, i, i+1); len(monitors) == 1 {
		delete(e.byPoint, pointID)
	}
	delete(e.delayed, removed)
	delete(e.effects.delays, removed)
	return removed
}

func (e *engine) track(m *monitor) {
	if m.pending == nil {
		delete(e.delayed, m)
		return
	}
	if due := m.dueAt(); len(e.delayed) == 0 || due.Before(e.nextDue) {
		e.nextDue = due
	}
	e.delayed[m] = struct{}{}
}

// consume takes an entry's changes from one index on, and returns the index at which it had to
// pause, or their number. Delays that ended before the entry was written end first, so an engine
// that lags comes to the same alarms as one that does not.
func (e *engine) consume(entry *journal.Entry, batch *telemetry.Batch, from int) (reached int) {
	e.advance(entry.Time)
	for i := from; i < len(batch.Changes); i++ {
		if e.full() {
			return i
		}
		change := &batch.Changes[i]
		if change.Point == nil || change.Class == telemetry.Late {
			continue
		}
		if change.Class == telemetry.Removed {
			e.forget(change.Point.ID)
			continue
		}
		for _, m := range e.byPoint[change.Point.ID] {
			e.observe(m, entry.Time, change.State, change.Class == telemetry.Live)
		}
	}
	return len(batch.Changes)
}

func (e *engine) forget(pointID int64) {
	for _, m := range slices.Clone(e.byPoint[pointID]) {
		e.remove(pointID, m.rule.ID)
		e.effects.orphans = true
	}
}

func (e *engine) observe(m *monitor, now time.Time, state telemetry.State, sampled bool) {
	before := m.pending
	if done, ok := m.catchUp(now, state); ok {
		e.flipped(m, done)
	}
	if done, ok := m.observe(now, state, sampled); ok {
		e.flipped(m, done)
	}
	if m.pending != before {
		e.effects.delays[m] = struct{}{}
		e.track(m)
	}
}

// advance ends the delays that are due by now, in the order in which they fell due, until the engine is full.
func (e *engine) advance(now time.Time) {
	if len(e.delayed) == 0 || now.Before(e.nextDue) {
		return
	}
	var due []*monitor
	running := e.delayed
	e.delayed = make(map[*monitor]struct{}, len(running))
	for m := range running {
		if m.dueAt().After(now) {
			e.track(m)
		} else {
			due = append(due, m)
		}
	}
	slices.SortFunc(due, func(a, b *monitor) int { return a.dueAt().Compare(b.dueAt()) })
	for _, m := range due {
		switch {
		case e.full():
			e.track(m)
			continue
		case m.active && m.polled && m.pending.since.Before(e.startedAt):
			m.pending = nil // The value was not seen to stay normal. Its next reading starts the delay anew.
		default:
			e.flipped(m, m.complete(m.dueAt()))
		}
		e.effects.delays[m] = struct{}{}
	}
}

// flipped notes that a monitor has become active or normal.
func (e *engine) flipped(m *monitor, done flip) {
	e.effects.transitions = append(e.effects.transitions, transition{
		flip: done, monitor: m, raised: m.active,
		pointInAlarm: slices.ContainsFunc(e.byPoint[m.rule.PointID], func(other *monitor) bool { return other.active }),
	})
}

func (e *engine) crosses(pointID int64, from, to model.Value) bool {
	e.index.RLock()
	defer e.index.RUnlock()
	return slices.ContainsFunc(e.byPoint[pointID], func(m *monitor) bool {
		return m.condition.zoneOf(from) != m.condition.zoneOf(to)
	})
}

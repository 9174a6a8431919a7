package alarms

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// engine runs the monitors of all enabled rules over the journal, and gathers what must be stored.
// It is a function of the stored state and the entries since, so it can always be rebuilt.
type engine struct {
	// index guards byPoint for crosses, which alone runs outside the service's lock.
	index sync.RWMutex
	// byPoint has each monitor under its point, and a comparison under its other point too.
	byPoint map[int64][]*monitor
	agenda  agenda

	// startedAt is when this process began. Before that, nobody was reading the polled points.
	startedAt time.Time

	effects effects
	// orphans says that a point has been deleted or disabled, which may leave alarms with nothing to clear them.
	orphans bool
}

func (e *engine) reset() {
	e.index.Lock()
	defer e.index.Unlock()
	e.byPoint, e.agenda = map[int64][]*monitor{}, nil
	e.takeEffects()
}

func (e *engine) takeEffects() effects {
	taken := e.effects
	e.effects = effects{delayed: map[*monitor]struct{}{}, freshness: map[int64]struct{}{}}
	return taken
}

func (m *monitor) pointIDs() []int64 {
	if other := m.otherID(); other != 0 {
		return []int64{m.rule.PointID, other}
	}
	return []int64{m.rule.PointID}
}

// stepOrder has the STALE rules first, as the others must know whether the value is stale.
func stepOrder(a, b *monitor) int {
	rank := func(m *monitor) int {
		if m.rule.Kind == model.Stale {
			return 0
		}
		return 1
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.rule.ID, b.rule.ID))
}

func (e *engine) add(m *monitor) {
	e.index.Lock()
	defer e.index.Unlock()
	for _, id := range m.pointIDs() {
		place, _ := slices.BinarySearchFunc(e.byPoint[id], m, stepOrder)
		e.byPoint[id] = slices.Insert(e.byPoint[id], place, m)
	}
	e.plan(m)
}

// remove drops the monitor of a rule, and returns it if there is one.
func (e *engine) remove(pointID, ruleID int64) *monitor {
	e.index.Lock()
	defer e.index.Unlock()
	i := slices.IndexFunc(e.byPoint[pointID], func(m *monitor) bool { return m.rule.ID == ruleID })
	if i < 0 {
		return nil
	}
	removed := e.byPoint[pointID][i]
	for _, id := range removed.pointIDs() {
		if e.byPoint[id] = slices.DeleteFunc(e.byPoint[id], func(m *monitor) bool { return m == removed }); len(e.byPoint[id]) == 0 {
			delete(e.byPoint, id)
		}
	}
	e.agenda.set(removed, time.Time{})
	delete(e.effects.delayed, removed)
	removed.unsaved = false
	return removed
}

// plan leaves a monitor where it is if its time has only moved on, as each sample does to a timeout.
// advance puts that right when it gets there.
func (e *engine) plan(m *monitor) {
	if due := m.nextDue(); m.slot == 0 || !due.After(m.due) {
		e.agenda.set(m, due)
	}
}

// consume takes the changes of an entry from one index on, and returns the index at which it had to
// pause, or their number. What fell due before the entry was written comes first, so an engine
// that lags comes to the same alarms as one that does not.
func (e *engine) consume(written time.Time, changes []telemetry.Change, from int) (reached int) {
	if from == 0 {
		e.advance(written)
	}
	together := instants{changes: changes}
	for i := from; i < len(changes); i++ {
		if e.effects.full() {
			return i
		}
		change := &changes[i]
		if change.Point == nil || change.Class == telemetry.Late {
			continue
		}
		if change.Class == telemetry.Removed || (change.StatusChanged && change.Status.HasAny(model.StatusDisabled)) {
			e.orphans = true
		}
		if change.Class == telemetry.Removed {
			e.forget(change.Point.ID, written)
			continue
		}
		for _, m := range e.byPoint[change.Point.ID] {
			switch {
			case m.ignores(change.Value):
			case hasOtherPoint(m.rule.Kind):
				e.compare(m, written, change, &together)
			default:
				e.observe(m, written, &change.State, nil, change.Class == telemetry.Live)
			}
		}
	}
	return len(changes)
}

func (e *engine) forget(pointID int64, now time.Time) {
	for _, m := range slices.Clone(e.byPoint[pointID]) {
		if m.rule.PointID == pointID {
			e.remove(pointID, m.rule.ID)
		} else {
			e.retire(m, now)
		}
	}
}

// retire disables a comparison that has lost its other point.
func (e *engine) retire(m *monitor, now time.Time) {
	e.remove(m.rule.PointID, m.rule.ID)
	e.stop(m, now)
	e.effects.retired = append(e.effects.retired, m.rule)
}

// stop clears and forgets all that a monitor has, once that is no longer among the engine's.
func (e *engine) stop(m *monitor, now time.Time) {
	if m.Overdue && !m.polled {
		e.effects.freshness[m.rule.PointID] = struct{}{}
	}
	m.active, m.pending, m.memory = false, nil, memory{}
	e.effects.delayed[m] = struct{}{}
	e.effects.remember(m)
	// Even if it was not active, as its alarm may be latched.
	e.effects.transitions = append(e.effects.transitions, transition{flip: flip{at: now, sampleAt: now}, monitor: m, stopped: true})
}

func (e *engine) crosses(pointID int64, from, to model.Value) bool {
	e.index.RLock()
	defer e.index.RUnlock()
	return slices.ContainsFunc(e.byPoint[pointID], func(m *monitor) bool { return m.crosses(from, to) })
}

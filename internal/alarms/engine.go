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
}

// The engine pauses when it has this much to store, so that no flood makes one transaction long.
const maxEffects = 1000

// effects is what the engine has done since it was last stored.
type effects struct {
	transitions []transition
	// changed is the monitors whose delay or memory differs from what is stored.
	changed map[*monitor]struct{}
	// freshness is the pushed points that have become overdue, or no longer are.
	freshness map[int64]struct{}
	// retired is the comparisons whose other point was deleted.
	retired []int64
	// delays says that a delay has started or ended, and orphans that a point with rules was deleted.
	delays, orphans bool
}

func (e *effects) full() bool { return len(e.transitions)+len(e.changed) >= maxEffects }

// urgent leaves out mere memory, which the journal can give again, and so may wait.
func (e *effects) urgent() bool {
	return len(e.transitions)+len(e.freshness)+len(e.retired) > 0 || e.delays || e.orphans || e.full()
}

func (e *effects) any() bool { return e.urgent() || len(e.changed) > 0 }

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
	e.byPoint, e.agenda = map[int64][]*monitor{}, nil
	e.takeEffects()
}

func (e *engine) takeEffects() effects {
	taken := e.effects
	e.effects = effects{changed: map[*monitor]struct{}{}, freshness: map[int64]struct{}{}}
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
	delete(e.effects.changed, removed)
	return removed
}

func (e *engine) plan(m *monitor) { e.agenda.set(m, earliest(m.delayEnds(), m.nextTick())) }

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
		if change.Class == telemetry.Removed {
			e.forget(change.Point.ID, written)
			continue
		}
		for _, m := range e.byPoint[change.Point.ID] {
			if m.rule.Kind == model.Comparison {
				e.compare(m, written, change, &together)
			} else {
				e.observe(m, written, &change.State, nil, change.Class == telemetry.Live)
			}
		}
	}
	return len(changes)
}

// instants finds the live samples of one entry by point and time. It is built when first needed.
type instants struct {
	changes []telemetry.Change
	states  map[[2]int64]*telemetry.State
}

func (s *instants) find(pointID, at int64) *telemetry.State {
	if s.states == nil {
		s.states = map[[2]int64]*telemetry.State{}
		for i := range s.changes {
			if change := &s.changes[i]; change.Point != nil && change.Class == telemetry.Live {
				s.states[[2]int64{change.Point.ID, change.At}] = &change.State
			}
		}
	}
	return s.states[[2]int64{pointID, at}]
}

// compare takes both points' samples of one instant together, so that two values that move in
// step are never seen apart.
func (e *engine) compare(m *monitor, now time.Time, change *telemetry.Change, together *instants) {
	isOwn, sampled := change.Point.ID == m.rule.PointID, change.Class == telemetry.Live
	last, counterpartID := m.Own, m.otherID()
	if !isOwn {
		last, counterpartID = m.Other, m.rule.PointID
	}
	if change.At < last.At {
		return // A later sample has been taken already, with its counterpart.
	}
	var counterpart *telemetry.State
	if sampled {
		counterpart = together.find(counterpartID, change.At)
	}
	if isOwn {
		e.observe(m, now, &change.State, counterpart, sampled)
	} else {
		e.observe(m, now, counterpart, &change.State, sampled)
	}
}

func (e *engine) forget(pointID int64, now time.Time) {
	for _, m := range slices.Clone(e.byPoint[pointID]) {
		if m.rule.PointID == pointID {
			e.remove(pointID, m.rule.ID)
			e.effects.orphans = true
		} else {
			e.retire(m, now)
		}
	}
}

// retire disables a comparison that has lost its other point.
func (e *engine) retire(m *monitor, now time.Time) {
	e.remove(m.rule.PointID, m.rule.ID)
	e.stop(m, now)
	e.effects.retired = append(e.effects.retired, m.rule.ID)
}

// stop clears and forgets all that a monitor has, once that is no longer among the engine's.
func (e *engine) stop(m *monitor, now time.Time) {
	m.pending, m.memory = nil, memory{}
	e.effects.changed[m] = struct{}{}
	if m.active {
		m.active = false
		e.flipped(m, flip{at: now, sampleAt: now})
	}
}

// observe gives a monitor the state of its point, of its other point, or of both. sampled says
// whether that came with a new sample.
func (e *engine) observe(m *monitor, now time.Time, own, other *telemetry.State, sampled bool) {
	before := m.progress()
	if done, ok := m.catchUp(now, cmp.Or(own, other).Time()); ok {
		e.flipped(m, done)
	}
	if own != nil {
		m.take(now, e.trusted(m.rule.PointID, *own))
	}
	if other != nil {
		m.Other, m.SeenAt = readingOf(e.trusted(m.otherID(), *other)), now
	}
	sampleAt := m.Own.time()
	if m.rule.Kind == model.Comparison {
		sampleAt = latest(sampleAt, m.Other.time())
	}
	if sampled {
		// A sample meets the bounds of its own time. If those have ended, a tick follows the entry.
		m.useBoundsOf(earliest(now, sampleAt))
	} else {
		sampleAt = latest(now, sampleAt) // The sample may be long past, and a delay starts only now.
	}
	if done, ok := m.judge(now, sampleAt); ok {
		e.flipped(m, done)
	}
	e.stepped(m, before, now)
}

// trusted replaces the STALE flag of a pushed point by the engine's own knowledge. The flag is only
// an echo of that, which comes later the more the engine lags.
func (e *engine) trusted(pointID int64, state telemetry.State) telemetry.State {
	if first := e.byPoint[pointID][0]; first.rule.Kind != model.Stale || first.polled {
		return state
	}
	if state.Status &^= model.StatusStale; e.overdue(pointID) != nil {
		state.Status |= model.StatusStale
	}
	return state
}

// overdue returns a STALE rule of the point whose timeout has passed, or nil.
func (e *engine) overdue(pointID int64) *monitor {
	for _, m := range e.byPoint[pointID] {
		if m.rule.Kind != model.Stale {
			break
		}
		if m.Overdue {
			return m
		}
	}
	return nil
}

// advance wakes the monitors that are due by now, in the order in which they fell due, until the engine is full.
func (e *engine) advance(now time.Time) {
	for len(e.agenda) > 0 && !e.agenda[0].due.After(now) && !e.effects.full() {
		e.wake(e.agenda[0], e.agenda[0].due)
	}
}

func (e *engine) wake(m *monitor, at time.Time) {
	before := m.progress()
	// While the server was down, a polled value was not seen to stay normal. Its next reading decides.
	unseen := func(since time.Time) bool { return m.active && m.polled && since.Before(e.startedAt) }
	switch {
	case !reached(at, m.delayEnds()):
		blind := unseen(m.SeenAt)
		if m.tick(at); blind {
			m.Own.Known = false
		}
		if done, ok := m.judge(at, at); ok {
			e.flipped(m, done)
		}
	case unseen(m.pending.since):
		m.pending = nil
	default:
		e.flipped(m, m.complete(at))
	}
	e.stepped(m, before, at)
}

// progress is what of a monitor must be stored as soon as it changes.
type progress struct {
	pending *delay
	overdue bool
}

func (m *monitor) progress() progress { return progress{m.pending, m.Overdue} }

// stepped notes what a step has changed, and when the next is due.
func (e *engine) stepped(m *monitor, before progress, now time.Time) {
	if m.pending != before.pending || m.remembers() {
		e.effects.changed[m] = struct{}{}
		e.effects.delays = e.effects.delays || m.pending != before.pending
		e.plan(m)
	}
	if m.Overdue == before.overdue || m.polled {
		return
	}
	e.effects.freshness[m.rule.PointID] = struct{}{}
	if m.Overdue {
		e.distrust(m.rule.PointID, now)
	}
}

// distrust tells the other rules that a point's value is stale.
func (e *engine) distrust(pointID int64, now time.Time) {
	for _, m := range e.byPoint[pointID] {
		if m.rule.Kind == model.Stale {
			continue
		}
		before := m.progress()
		if m.rule.PointID == pointID {
			m.Own.Known = false
		} else {
			m.Other.Known = false
		}
		m.judge(now, now) // An unknown value flips nothing.
		e.stepped(m, before, now)
	}
}

// flipped notes that a monitor has become active or normal.
func (e *engine) flipped(m *monitor, done flip) {
	pointID := m.rule.PointID
	e.effects.transitions = append(e.effects.transitions, transition{
		flip: done, monitor: m, raised: m.active,
		pointInAlarm: slices.ContainsFunc(e.byPoint[pointID], func(other *monitor) bool { return other.active && other.rule.PointID == pointID }),
	})
}

func (e *engine) crosses(pointID int64, from, to model.Value) bool {
	e.index.RLock()
	defer e.index.RUnlock()
	return slices.ContainsFunc(e.byPoint[pointID], func(m *monitor) bool { return m.crosses(from, to) })
}

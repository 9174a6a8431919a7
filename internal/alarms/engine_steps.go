package alarms

import (
	"cmp"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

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
		m.Other, m.SeenAt = readingOf(m.rule.Kind, e.trusted(m.otherID(), *other)), now
	}
	sampleAt := m.Own.time()
	if hasOtherPoint(m.rule.Kind) {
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
		m := e.agenda[0]
		if due := m.nextDue(); due.Equal(m.due) {
			e.wake(m, due)
		} else {
			e.agenda.set(m, due)
		}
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
	if m.pending != before.pending {
		e.effects.delayed[m] = struct{}{}
	}
	if m.pending != before.pending || m.remembers {
		e.effects.remember(m)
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
	e.effects.transitions = append(e.effects.transitions, transition{flip: done, monitor: m, raised: m.active})
}

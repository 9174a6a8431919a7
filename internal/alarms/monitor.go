package alarms

import (
	"math"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// delay is a running on delay or off delay.
type delay struct {
	since time.Time
	// sampleAt and value are those of the sample that started it.
	sampleAt time.Time
	value    model.Value
}

// monitor is the state machine of one rule. It has no clock: each step is given its time.
type monitor struct {
	// All that most samples need comes first, in one cache line. calmLow and calmHigh are a plain
	// limit's bounds, and hold no number between them for any other rule.
	calmLow, calmHigh float64
	active            bool
	pending           *delay

	rule     *ent.AlarmRule
	pointKey string
	// deviceID is nil for a point that belongs to no device.
	deviceID *int64
	polled   bool
	// remembers says that its memory must be stored. Without, it acts only on the sample at hand.
	remembers bool
	// unsaved says that it is among the effects' remembered.
	unsaved bool
	// conditions is all that the schedule has. It never changes, so it can be read without the lock.
	conditions []*condition

	schedule schedule
	// condition is the one in force, until conditionEnds if that is not zero.
	condition     *condition
	conditionEnds time.Time

	memory

	// due is when it must next be woken, and slot its place in the agenda, counted from 1.
	due  time.Time
	slot int
}

// flip is a monitor's change from normal to active, or back.
type flip struct {
	at time.Time
	// sampleAt and value are those of the sample that led to it.
	sampleAt   time.Time
	value      model.Value
	thresholds *model.AlarmThresholds
}

// newMonitor takes a rule that was loaded with withPoints.
func newMonitor(rule *ent.AlarmRule, active bool, remembered memory) *monitor {
	device := rule.Edges.Point.Edges.Device
	m := &monitor{
		rule: rule, pointKey: rule.Edges.Point.Key, polled: device != nil && !device.PollEvery.IsZero(), active: active, memory: remembered,
		deviceID: rule.Edges.Point.DeviceID, remembers: !judgesValue(rule.Kind) || len(rule.Windows) > 0,
	}
	if rule.PendingSince != nil && rule.PendingSampleAt != nil {
		m.pending = &delay{since: rule.PendingSince.UTC(), sampleAt: rule.PendingSampleAt.UTC(), value: rule.PendingValue}
	}
	if m.Zone == "" || rule.TimeZoneSince == nil || len(rule.Windows) == 0 {
		m.Zone = rule.TimeZone
	}
	m.schedule = scheduleOf(rule, m.Zone)
	m.conditions = m.schedule.conditions()
	m.useBoundsOf(m.WindowsAt)
	return m
}

// ignores reports whether a value can neither change its state nor is worth remembering. Most are so.
func (m *monitor) ignores(value model.Value) bool {
	if m.pending != nil {
		return false
	}
	if number, ok := value.AsFloat(); ok && !m.active && m.calmLow <= number && number <= m.calmHigh {
		return true
	}
	return !m.remembers && !m.wouldFlip(m.condition.zoneOfValue(m.rule.Kind, value))
}

func (m *monitor) otherID() int64 { return model.Or(m.rule.OtherPointID, 0) }

func (m *monitor) useBoundsOf(t time.Time) {
	m.WindowsAt = t
	m.condition, m.conditionEnds = m.schedule.at(t)
	if m.calmLow, m.calmHigh = math.Inf(1), math.Inf(-1); !m.remembers && measures(m.rule.Kind) {
		m.calmLow, m.calmHigh = m.condition.low, m.condition.high
	}
}

func (m *monitor) wait() model.Duration {
	if m.active {
		return m.rule.OffDelay
	}
	return m.rule.OnDelay
}

// delayEnds returns when the running delay ends, or zero if there is none.
func (m *monitor) delayEnds() time.Time {
	if m.pending == nil {
		return time.Time{}
	}
	return m.wait().After(m.pending.since)
}

// timeoutEnds returns when a STALE rule's point is overdue, or zero if its timeout does not run.
func (m *monitor) timeoutEnds() time.Time {
	if m.UnreadSince.IsZero() {
		return time.Time{}
	}
	return m.rule.Timeout.After(m.UnreadSince)
}

// jumpEnds returns when a polled point has held steady for its DELTA rule's interval, or zero.
// No sample tells of that.
func (m *monitor) jumpEnds() time.Time {
	if m.rule.Kind != model.Delta || !m.polled || !m.Own.Known || len(m.Trail) < 2 {
		return time.Time{}
	}
	return m.rule.Interval.After(m.Own.time())
}

// zoneChanges returns when the rule's new zone comes into force, or zero.
func (m *monitor) zoneChanges() time.Time {
	if m.Zone == m.rule.TimeZone {
		return time.Time{}
	}
	return m.rule.TimeZoneSince.UTC()
}

// nextTick returns when the time alone may next change its judgement, or zero.
func (m *monitor) nextTick() time.Time {
	next := earliest(m.conditionEnds, earliest(m.jumpEnds(), m.zoneChanges()))
	if !m.Overdue {
		next = earliest(next, m.timeoutEnds())
	}
	if next.IsZero() {
		return next
	}
	return latest(next, m.SeenAt)
}

// nextDue returns when it must next be woken, or zero.
func (m *monitor) nextDue() time.Time { return earliest(m.delayEnds(), m.nextTick()) }

// tick moves on to a time at which nothing has arrived.
func (m *monitor) tick(now time.Time) {
	if reached(now, m.zoneChanges()) {
		m.Zone, m.schedule = m.rule.TimeZone, scheduleOf(m.rule, m.rule.TimeZone)
	}
	if reached(now, m.jumpEnds()) {
		m.Trail = m.Trail[1:]
	}
	m.useBoundsOf(now)
	m.SeenAt, m.Overdue = now, reached(now, m.timeoutEnds())
}

func reached(now, deadline time.Time) bool { return !deadline.IsZero() && !now.Before(deadline) }

// take notes the state of the rule's own point at now.
func (m *monitor) take(now time.Time, state telemetry.State) {
	r := readingOf(m.rule.Kind, state)
	switch kind := m.rule.Kind; {
	case kind == model.Stale:
		m.noteFreshness(now, state, m.polled)
		m.Overdue = reached(now, m.timeoutEnds())
	case kind == model.Delta && r.Known:
		m.noteChange(r, m.polled && m.Own.Known)
	case kind == model.Derivative && r.Known:
		m.noteHour(r)
	}
	m.Own, m.SeenAt = r, now
}

// zone returns where the rule's measure lies. A new kind of rule has its case here.
func (m *monitor) zone() zone {
	switch kind := m.rule.Kind; {
	case kind == model.Stale && m.Overdue:
		return beyondLimit
	case kind == model.Stale:
		return normal
	case !m.Own.Known, hasOtherPoint(kind) && !m.Other.Known:
		return unknown
	case kind == model.CommandMismatch:
		return beyondIf(!same(m.Own.Value, m.Other.Value))
	case hasOtherPoint(kind):
		return m.condition.zoneOf(math.Abs(difference(m.Own.number(), m.Other.number())))
	case kind == model.Delta:
		return m.condition.zoneOf(m.change(m.rule.Interval.Length()))
	case kind == model.Derivative:
		change, whole := m.rate(m.polled)
		if !whole && ((change < m.condition.low && change >= 0) || (change > m.condition.high && change <= 0)) {
			return normal // Part of an hour can show too much of a change, but not too little.
		}
		return m.condition.zoneOf(change)
	default:
		return m.condition.zoneOfValue(kind, m.Own.Value)
	}
}

// complete ends the running delay.
func (m *monitor) complete(at time.Time) flip {
	done := flip{at: at, sampleAt: m.pending.sampleAt, value: m.pending.value, thresholds: m.condition.thresholds}
	m.active, m.pending = !m.active, nil
	return done
}

// catchUp ends the running delay if it has passed by the samples' own times. Without this, an
// excursion that a sensor buffered and sent in one go would raise nothing.
func (m *monitor) catchUp(now, sampleAt time.Time) (flip, bool) {
	if m.pending == nil || m.rule.Kind == model.Stale || sampleAt.Before(m.wait().After(m.pending.sampleAt)) {
		return flip{}, false
	}
	return m.complete(now), true
}

// wouldFlip reports whether a zone speaks for the other state.
func (m *monitor) wouldFlip(z zone) bool {
	if m.active {
		return z == normal
	}
	return z == beyondLimit
}

// judge acts on what it has taken. By the samples' times, a delay that begins does so at sampleAt.
func (m *monitor) judge(now, sampleAt time.Time) (flip, bool) {
	z := m.zone()
	if z == unknown {
		// Not knowing the value is no reason to clear an alarm, nor to drop one that is about to raise.
		if m.active {
			m.pending = nil
		}
		return flip{}, false
	}
	if !m.wouldFlip(z) {
		m.pending = nil
		return flip{}, false
	}
	if m.pending == nil {
		m.pending = &delay{since: now, sampleAt: sampleAt, value: m.Own.Value}
	}
	if m.wait().IsZero() {
		return m.complete(now), true
	}
	return flip{}, false
}

// crosses reports whether a change of one of its points could matter, however small it is.
func (m *monitor) crosses(from, to model.Value) bool {
	if !judgesValue(m.rule.Kind) {
		return m.rule.Kind != model.Stale
	}
	return slices.ContainsFunc(m.conditions, func(c *condition) bool {
		return c.zoneOfValue(m.rule.Kind, from) != c.zoneOfValue(m.rule.Kind, to)
	})
}

func (m *monitor) message(raised flip) string {
	if text := model.Or(m.rule.Message, ""); text != "" {
		return text
	}
	return describe(m.rule.Kind, m.pointKey, raised.value, raised.thresholds)
}

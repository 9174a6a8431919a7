package alarms

import (
	"fmt"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// zone is where a value lies for a rule.
type zone int

const (
	unknown zone = iota // Not a number.
	normal
	inDeadband
	beyondLimit
)

// condition is what a rule looks for in a value.
type condition struct {
	// A low limit is a high limit on the negated value.
	sign, limit, clearsBelow float64
}

func conditionOf(rule *ent.AlarmRule) condition {
	c := condition{sign: 1}
	if rule.Kind == model.LowLimit {
		c.sign = -1
	}
	c.limit = c.sign * model.Or(rule.Limit, 0)
	// Rounded, so that 8.3 less 0.1 is 8.2 and not a hair above it.
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(c.limit-rule.Deadband, 'g', 15, 64), 64)
	c.clearsBelow = min(rounded, c.limit)
	return c
}

func (c condition) zoneOf(value model.Value) zone {
	switch number, ok := value.AsFloat(); {
	case !ok:
		return unknown
	case c.sign*number >= c.limit:
		return beyondLimit
	case c.sign*number >= c.clearsBelow:
		return inDeadband
	default:
		return normal
	}
}

// delay is a running on delay or off delay.
type delay struct {
	since time.Time
	// sampleAt and value are those of the sample that started it.
	sampleAt time.Time
	value    model.Value
}

// monitor is the state machine of one rule. It has no clock: each step is given its time.
type monitor struct {
	rule      *ent.AlarmRule
	pointKey  string
	polled    bool
	condition condition

	active  bool
	pending *delay
}

// flip is a monitor's change from normal to active, or back.
type flip struct {
	at    time.Time
	value model.Value
}

func newMonitor(rule *ent.AlarmRule, point *ent.Point, active bool) *monitor {
	m := &monitor{rule: rule, pointKey: point.Key, polled: point.DeviceID != nil, condition: conditionOf(rule), active: active}
	if rule.PendingSince != nil && rule.PendingSampleAt != nil {
		m.pending = &delay{since: rule.PendingSince.UTC(), sampleAt: rule.PendingSampleAt.UTC(), value: rule.PendingValue}
	}
	return m
}

func (m *monitor) wait() model.Duration {
	if m.active {
		return m.rule.OffDelay
	}
	return m.rule.OnDelay
}

// dueAt returns when the running delay ends.
func (m *monitor) dueAt() time.Time { return m.wait().After(m.pending.since) }

// complete ends the running delay.
func (m *monitor) complete(at time.Time) flip {
	done := flip{at: at, value: m.pending.value}
	m.active, m.pending = !m.active, nil
	return done
}

// catchUp ends the running delay if it has passed by the samples' own times. Without this, an
// excursion that a sensor buffered and sent in one go would raise nothing.
func (m *monitor) catchUp(now time.Time, state telemetry.State) (flip, bool) {
	if m.pending == nil || state.Time().Before(m.wait().After(m.pending.sampleAt)) {
		return flip{}, false
	}
	return m.complete(now), true
}

const unknownValue = model.StatusDown | model.StatusFault | model.StatusStale | model.StatusDisabled | model.StatusRetained

// wouldFlip reports whether a value speaks for the other state.
func (m *monitor) wouldFlip(value model.Value) bool {
	if m.active {
		return m.condition.zoneOf(value) == normal
	}
	return m.condition.zoneOf(value) == beyondLimit
}

// observe takes a point's state at now. sampled says whether that came with a new sample.
func (m *monitor) observe(now time.Time, state telemetry.State, sampled bool) (flip, bool) {
	if state.Status.HasAny(unknownValue) || m.condition.zoneOf(state.Value) == unknown {
		// Not knowing the value is no reason to clear an alarm, nor to drop one that is about to raise.
		if m.active {
			m.pending = nil
		}
		return flip{}, false
	}
	if !m.wouldFlip(state.Value) {
		m.pending = nil
		return flip{}, false
	}
	if m.pending == nil {
		m.pending = &delay{since: now, sampleAt: state.Time(), value: state.Value}
		if !sampled && now.After(state.Time()) {
			m.pending.sampleAt = now // The sample may be long past, and the delay starts only now.
		}
	}
	if m.wait().IsZero() {
		return m.complete(now), true
	}
	return flip{}, false
}

func (m *monitor) message(value model.Value) string {
	if text := model.Or(m.rule.Message, ""); text != "" {
		return text
	}
	side := "above"
	if m.rule.Kind == model.LowLimit {
		side = "below"
	}
	return fmt.Sprintf("%s is %s, at or %s its limit of %s", m.pointKey, value, side, model.Float(model.Or(m.rule.Limit, 0)))
}

package alarms

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// zone is where a rule's measure lies.
type zone int

const (
	unknown zone = iota // There is nothing to measure.
	normal
	inDeadband
	beyondLimit
)

// condition is the bounds of a measure: a value, a change, a rate or a distance. It never changes.
type condition struct {
	thresholds *model.AlarmThresholds
	// From low to high nothing raises, and from clearLow to clearHigh an alarm clears.
	low, clearLow, clearHigh, high float64
}

func newCondition(rule *ent.AlarmRule, bounds model.AlarmBounds) *condition {
	below, above := math.Inf(-1), math.Inf(1)
	c := &condition{
		thresholds: &model.AlarmThresholds{
			AlarmBounds: bounds, Interval: rule.Interval, Timeout: rule.Timeout, AlarmValue: rule.AlarmValue, AlarmStates: rule.AlarmStates,
		},
		low:  model.Or(cmp.Or(bounds.OkMin, bounds.MinRate), below),
		high: model.Or(cmp.Or(bounds.OkMax, bounds.MaxRate, bounds.MaxDelta, bounds.Offset), above),
	}
	if other := rule.Edges.OtherPoint; other != nil {
		c.thresholds.OtherPointKey = &other.Key
	}
	if rule.Kind == model.HighLimit {
		c.high = model.Or(bounds.Limit, above)
	}
	if rule.Kind == model.LowLimit {
		c.low = model.Or(bounds.Limit, below)
	}
	c.clearLow, c.clearHigh = max(c.low, difference(c.low, -rule.Deadband)), min(c.high, difference(c.high, rule.Deadband))
	// A limit itself is out of order, unlike the other bounds.
	if rule.Kind == model.HighLimit {
		c.high, c.clearHigh = math.Nextafter(c.high, below), math.Nextafter(c.clearHigh, below)
	}
	if rule.Kind == model.Deviation {
		c.clearHigh = math.Nextafter(c.clearHigh, below)
	}
	if rule.Kind == model.LowLimit {
		c.low, c.clearLow = math.Nextafter(c.low, above), math.Nextafter(c.clearLow, above)
	}
	return c
}

// difference is a − b to 14 digits of the larger, so that 8.3 less 8.1 is 0.2 and not a hair above it.
func difference(a, b float64) float64 {
	size := max(math.Abs(a), math.Abs(b))
	if b == 0 || size < 1e-8 || size >= 1e14 {
		return a - b
	}
	scale := math.Pow10(14 - int(math.Ceil(math.Log10(size))))
	return math.Round((a-b)*scale) / scale
}

func (c *condition) zoneOf(measure float64) zone {
	switch {
	case measure < c.low || measure > c.high:
		return beyondLimit
	case measure < c.clearLow || measure > c.clearHigh:
		return inDeadband
	default:
		return normal
	}
}

// zoneOfValue serves the kinds that look at nothing but the present value.
func (c *condition) zoneOfValue(kind model.AlarmKind, value model.Value) zone {
	if value.IsNull() || !suits(kind, value.Type()) {
		return unknown
	}
	switch level, _ := value.Level(); kind {
	case model.StateFault:
		return beyondIf(same(value, *c.thresholds.AlarmValue))
	case model.StateChange:
		return beyondIf(model.Bool(level != 0) == *c.thresholds.AlarmValue)
	case model.MultiState:
		return beyondIf(slices.ContainsFunc(c.thresholds.AlarmStates, func(state int) bool { return float64(state) == math.Round(level) }))
	default:
		return c.zoneOf(level)
	}
}

func beyondIf(holds bool) zone {
	if holds {
		return beyondLimit
	}
	return normal
}

// same takes false for 0 and true for 1, as a command and its feedback often differ in type.
func same(a, b model.Value) bool {
	if a.Kind() == model.KindText || b.Kind() == model.KindText || (a.Kind() == b.Kind() && a.Kind() != model.KindFloat) {
		return a == b // Large integers keep every digit.
	}
	x, _ := a.Level()
	y, _ := b.Level()
	return x == y
}

// describe returns the default message of an alarm.
func describe(kind model.AlarmKind, key string, value model.Value, t *model.AlarmThresholds) string {
	switch kind {
	case model.HighLimit:
		return fmt.Sprintf("%s is %s, at or above its limit of %s", key, value, shown(t.Limit))
	case model.LowLimit:
		return fmt.Sprintf("%s is %s, at or below its limit of %s", key, value, shown(t.Limit))
	case model.Range:
		return fmt.Sprintf("%s is %s, and should be %s", key, value, between(t.OkMin, t.OkMax))
	case model.Delta:
		return fmt.Sprintf("%s has jumped to %s, by more than %s in %s", key, value, shown(t.MaxDelta), t.Interval)
	case model.Derivative:
		return fmt.Sprintf("%s is %s, and its change over one hour should be %s", key, value, between(t.MinRate, t.MaxRate))
	case model.StateFault, model.StateChange, model.MultiState:
		return fmt.Sprintf("%s is %.200s, which is an alarm state", key, value)
	case model.CommandMismatch:
		return fmt.Sprintf("%s is %.200s, and its feedback %s is not", key, value, model.Or(t.OtherPointKey, "point"))
	case model.Stale:
		return fmt.Sprintf("%s has had no reading for %s", key, t.Timeout)
	default:
		return fmt.Sprintf("%s is %s, more than %s away from %s", key, value, shown(t.Offset), model.Or(t.OtherPointKey, "its other point"))
	}
}

func shown(bound *float64) model.Value { return model.Float(model.Or(bound, 0)) }

func between(least, most *float64) string {
	switch {
	case least == nil:
		return "at most " + shown(most).String()
	case most == nil:
		return "at least " + shown(least).String()
	default:
		return fmt.Sprintf("from %s to %s", shown(least), shown(most))
	}
}

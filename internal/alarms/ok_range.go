package alarms

import (
	"math"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// LimitsValue reports whether rules of a kind hold the value itself to bounds.
func LimitsValue(kind model.AlarmKind) bool {
	return kind == model.Range || kind == model.HighLimit || kind == model.LowLimit
}

// OkRange returns the values, inclusive, that bounds of such a kind take to be in order. An open end is infinite.
func OkRange(kind model.AlarmKind, bounds model.AlarmBounds) (low, high float64) {
	c := newCondition(&ent.AlarmRule{Kind: kind}, bounds)
	return c.low, c.high
}

// OkRangeIn is OkRange for a rule within a window, or for nil outside its windows.
func OkRangeIn(rule *ent.AlarmRule, window *model.AlarmWindow) (low, high float64) {
	if window == nil {
		return OkRange(rule.Kind, boundsOf(rule))
	}
	return OkRange(rule.Kind, overlay(boundsOf(rule), window.AlarmBounds))
}

// OkRanges returns a function that tells which values all the rules take to be in order at a time,
// and the next time at which that may change, or zero. The function is not safe for concurrent use.
func OkRanges(rules []*ent.AlarmRule) func(time.Time) (low, high float64, changes time.Time) {
	schedules := make([]schedule, len(rules))
	for i, rule := range rules {
		schedules[i] = scheduleOf(rule, rule.TimeZone)
	}
	return func(t time.Time) (low, high float64, changes time.Time) {
		low, high = math.Inf(-1), math.Inf(1)
		for _, s := range schedules {
			inForce, next := s.at(t)
			low, high, changes = max(low, inForce.low), min(high, inForce.high), earliest(changes, next)
		}
		return low, high, changes
	}
}

package recur

import (
	"iter"
	"time"

	"github.com/teambition/rrule-go"
)

// At reports whether the window runs at t, and the next time at which that may change, or zero.
func (w *Window) At(t time.Time) (running bool, changes time.Time) {
	if w.from.IsZero() || t.Before(w.from) || (!w.changes.IsZero() && !t.Before(w.changes)) {
		w.from = t
		w.running, w.changes = w.lookUp(t)
	}
	return w.running, w.changes
}

func (w *Window) lookUp(t time.Time) (running bool, changes time.Time) {
	var ends, next time.Time
	// A day more covers any change of the zone's offset.
	for wall := range w.starts(wallClock(t.Add(-w.length - day).In(w.zone))) {
		start, exists := w.instant(wall)
		ended := !w.until.IsZero() && start.After(w.until)
		switch end := start.Add(w.length); {
		case ended:
		case start.After(t):
			if next.IsZero() || start.Before(next) {
				next = start
			}
		case end.After(t) && end.After(ends):
			ends = end
		}
		if exists && (ended || start.After(t)) { // One that the clocks skipped may lie after those that follow it.
			break
		}
	}
	if !ends.IsZero() {
		return true, ends
	}
	return false, next
}

// starts yields the wall-clock times at which the window begins, from one on.
func (w *Window) starts(from time.Time) iter.Seq[time.Time] {
	return func(yield func(time.Time) bool) {
		if from.Before(w.options.Dtstart) {
			from = w.options.Dtstart
		}
		options := w.options
		options.Dtstart = w.periodOf(from).AddDate(yearShift, 0, 0)
		rule, err := rrule.NewRRule(options)
		if err != nil { // Parse has checked the same options.
			return
		}
		for next := rule.Iterator(); ; {
			shifted, ok := next()
			if !ok {
				return
			}
			if wall := shifted.AddDate(-yearShift, 0, 0); !wall.Before(from) && !yield(wall) {
				return
			}
		}
	}
}

// periodOf returns the beginning of the last of the rule's periods that begins by a wall-clock time.
func (w *Window) periodOf(wall time.Time) time.Time {
	o := &w.options
	year, month, _ := o.Dtstart.Date()
	whole := func(units, each int) int { return units / each * each }
	switch o.Freq {
	case rrule.YEARLY:
		return time.Date(year+whole(wall.Year()-year, o.Interval), time.January, 1, 0, 0, 0, 0, time.UTC)
	case rrule.MONTHLY:
		months := 12*(wall.Year()-year) + int(wall.Month()-month)
		return time.Date(year, month+time.Month(whole(months, o.Interval)), 1, 0, 0, 0, 0, time.UTC)
	default:
		first, days := o.Dtstart.Truncate(day), o.Interval
		if o.Freq == rrule.WEEKLY {
			sinceMonday := int(first.Weekday()) + 6
			first, days = first.AddDate(0, 0, -(sinceMonday+7-o.Wkst.Day())%7), 7*days
		}
		return first.AddDate(0, 0, whole(int(wall.Sub(first)/day), days))
	}
}

func wallClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// instant reads a wall-clock time as RFC 5545 does: one that the clocks skip has the offset from
// before the change, and one that they repeat is the first.
func (w *Window) instant(wall time.Time) (t time.Time, exists bool) {
	withOffsetOf := func(near time.Time) time.Time {
		_, offset := near.In(w.zone).Zone()
		return wall.Add(-time.Duration(offset) * time.Second)
	}
	before, after := withOffsetOf(wall.Add(-day)), withOffsetOf(wall.Add(day))
	for _, candidate := range [...]time.Time{before, after} {
		if wallClock(candidate.In(w.zone)).Equal(wall) {
			return candidate, true
		}
	}
	return before, false
}

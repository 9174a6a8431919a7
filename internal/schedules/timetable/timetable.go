// Package timetable works out what a schedule gives at any moment. It does no I/O and reads no clock.
//
// A day is decided by the last exception that names it, or else by its weekday. Within the day the
// latest slot that has begun wins, and before the first the default value holds.
package timetable

import (
	"iter"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/zones"
)

// Timetable is a valid schedule in one time zone. It never changes.
type Timetable struct {
	zone *time.Location
	// weekly is by time.Weekday.
	weekly     [7]day
	exceptions []exception
	values     []model.Value
}

// day is the slots of one day, in order. The first begins at midnight.
type day struct {
	slots     []slot
	exception *string
}

type slot struct {
	sinceMidnight time.Duration
	value         model.Value
}

type exception struct {
	falls func(date date) bool
	day   day
}

// In returns the same schedule in another zone.
func (t *Timetable) In(zone *time.Location) *Timetable {
	moved := *t
	moved.zone = zone
	return &moved
}

// Zone returns the zone whose clocks the schedule follows.
func (t *Timetable) Zone() *time.Location { return t.zone }

// Values returns each value that the schedule names, once.
func (t *Timetable) Values() []model.Value { return slices.Clone(t.values) }

// At returns what the schedule gives at a moment.
func (t *Timetable) At(when time.Time) (value model.Value) {
	wall := furthestWall(when, t.zone)
	midnight := wall.Truncate(dayLength)
	for _, s := range t.dayOf(midnight).slots {
		if s.sinceMidnight <= wall.Sub(midnight) {
			value = s.value
		}
	}
	return value
}

// Changes yields, in order, the moments later than after and no later than until at which the value changes.
func (t *Timetable) Changes(after, until time.Time) iter.Seq[model.ScheduleChange] {
	return func(yield func(model.ScheduleChange) bool) {
		start, end := furthestWall(after, t.zone), furthestWall(until, t.zone)
		value := t.At(after)
		for midnight := start.Truncate(dayLength); !midnight.After(end); midnight = midnight.Add(dayLength) {
			for _, s := range t.dayOf(midnight).slots {
				wall := midnight.Add(s.sinceMidnight)
				if s.value == value || !wall.After(start) || wall.After(end) {
					continue
				}
				// Slots in a skipped hour all begin at its end, where only the last of them counts.
				moment := zones.FirstReached(wall, t.zone)
				if due := t.At(moment); due != value {
					value = due
					decided := t.dayOf(zones.Wall(moment, t.zone).Truncate(dayLength))
					if !yield(model.ScheduleChange{Time: moment, Value: value, Exception: decided.exception}) {
						return
					}
				}
			}
		}
	}
}

func (t *Timetable) dayOf(midnight time.Time) day {
	today := dateOf(midnight)
	for _, e := range slices.Backward(t.exceptions) {
		if e.falls(today) {
			return e.day
		}
	}
	return t.weekly[today.weekday]
}

// Package rollup condenses a point's samples: into calendar buckets, or into a series for a chart.
// It is given them in order of time, and does no I/O.
package rollup

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	microsPerSecond = 1_000_000
	microsPerDay    = 86_400 * microsPerSecond
	// Buckets of whole weeks start on Mondays, and 1970 began on a Thursday.
	firstMonday = 4 * microsPerDay
)

// Calendar cuts time into buckets by the wall clock of a zone. Times are microseconds since 1970.
type Calendar struct {
	zone   *time.Location
	months int
	// Other buckets last length by the wall clock, counted from anchor.
	length, anchor int64
}

// NewCalendar takes a number of months, of days, or a clock time, but no mixture.
func NewCalendar(every model.Duration, zone *time.Location) (Calendar, error) {
	c := Calendar{zone: zone, months: every.Months, length: every.Length().Microseconds()}
	switch every {
	case model.Duration{}:
	case model.Duration{Months: every.Months}:
		return c, nil
	case model.Duration{Days: every.Days}:
		if every.Days%7 == 0 {
			c.anchor = firstMonday
		}
		return c, nil
	case model.Span(every.Clock.Truncate(time.Millisecond)):
		return c, nil
	}
	return c, errs.New(errs.Invalid, "a bucket is a number of months, or of days, or of milliseconds up to hours, and %s is not", every)
}

// wallBucket returns the bucket of a reading of the wall clock, in such readings.
func (c Calendar) wallBucket(wall int64) (start, end int64) {
	if c.months == 0 {
		start = wall - floorMod(wall-c.anchor, c.length)
		return start, start + c.length
	}
	year, month, _ := time.UnixMicro(wall).UTC().Date()
	month -= time.Month(floorMod(int64(12*(year-1970)+int(month)-1), int64(c.months)))
	first := time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)
	return first.UnixMicro(), first.AddDate(0, c.months, 0).UnixMicro()
}

func floorMod(a, b int64) int64 { return (a%b + b) % b }

func (c Calendar) offset(at int64) int64 {
	_, seconds := time.UnixMicro(at).In(c.zone).Zone()
	return int64(seconds) * microsPerSecond
}

// Bucket returns the bucket that holds a time: from start up to, but not including, end.
func (c Calendar) Bucket(at int64) (start, end int64) { return c.start(at), c.end(at) }

func (c Calendar) start(at int64) int64 {
	wallStart, _ := c.wallBucket(at + c.offset(at))
	start := wallStart - c.offset(at)
	switch change, _ := time.UnixMicro(at).In(c.zone).ZoneBounds(); {
	case change.IsZero() || start > change.UnixMicro():
		return start
	case c.spans(change.UnixMicro()):
		return c.start(change.UnixMicro() - 1)
	default:
		return change.UnixMicro()
	}
}

func (c Calendar) end(at int64) int64 {
	_, wallEnd := c.wallBucket(at + c.offset(at))
	end := wallEnd - c.offset(at)
	switch change := c.nextChange(at); {
	case change.IsZero() || end < change.UnixMicro():
		return end
	case c.spans(change.UnixMicro()):
		return c.end(change.UnixMicro())
	default:
		return change.UnixMicro()
	}
}

// nextChange returns when the zone's offset may next change, or the zero time for never.
func (c Calendar) nextChange(at int64) time.Time {
	_, change := time.UnixMicro(at).In(c.zone).ZoneBounds()
	if !change.IsZero() && change.UnixMicro() <= at { // Go's rules for future years end a leap year a day early.
		return change.Add(24 * time.Hour)
	}
	return change
}

// spans reports whether one bucket goes on across a change of offset. An hour that the clock
// repeats is a bucket of its own, but a day is never split, even where the clock goes back to midnight.
func (c Calendar) spans(change int64) bool {
	wall := change + c.offset(change)
	before, _ := c.wallBucket(change - 1 + c.offset(change-1))
	after, _ := c.wallBucket(wall)
	return before == after && (after != wall || c.length >= microsPerDay)
}

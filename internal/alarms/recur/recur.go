// Package recur says when a recurring window runs. It takes the RFC 5545 rules whose cost can be
// bounded, and a look-up costs the same however long ago the rule began.
package recur

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/teambition/rrule-go"
)

const (
	maxTextBytes    = 512
	maxStartsPerDay = 96
	maxCount        = 1000
	maxInterval     = 1000
	maxPositions    = 8
	firstYear       = 1970
	lastYear        = 2299
	day             = 24 * time.Hour

	// The library looks for the next start until the year 9999. The calendar repeats every 400 years,
	// so it is given dates this much later, which ends a search in vain twenty times sooner.
	yearShift = 7600
)

// defaultStart is a Monday, and stands in for a missing DTSTART.
var defaultStart = time.Date(2024, time.January, 1, 0, 0, 0, 0, time.UTC)

// Window is a recurrence with a length, in a zone. It is not safe for concurrent use.
type Window struct {
	// The library sees only wall-clock times, written as UTC. options.Dtstart is one.
	options rrule.ROption
	zone    *time.Location
	length  time.Duration
	// until is the instant after which nothing starts, or zero.
	until time.Time

	// The last answer, and the time from which it holds.
	from, changes time.Time
	running       bool
}

// Parse reads a rule. Its times are those of zone, unless they name another.
func Parse(text string, length time.Duration, zone *time.Location) (*Window, error) {
	if len(text) > maxTextBytes {
		return nil, fmt.Errorf("it is longer than %d bytes", maxTextBytes)
	}
	options, err := rrule.StrToROptionInLocation(strings.ReplaceAll(text, "\r\n", "\n"), zone)
	if err != nil {
		return nil, err
	}
	if err := checkParts(options); err != nil {
		return nil, err
	}
	w := &Window{options: *options, zone: zone, length: length, until: options.Until}
	w.options.Dtstart, w.options.Until, w.options.Count = defaultStart, time.Time{}, 0
	if !options.Dtstart.IsZero() {
		w.options.Dtstart = wallClock(options.Dtstart.In(zone)).Truncate(time.Minute)
	}
	if err := w.spellOut(); err != nil {
		return nil, err
	}
	if options.Count > 0 {
		left := options.Count
		for wall := range w.starts(w.options.Dtstart) {
			w.until, _ = w.instant(wall)
			if left--; left == 0 {
				break
			}
		}
	}
	return w, nil
}

// Occurs reports whether the window ever runs.
func (w *Window) Occurs() bool {
	running, changes := w.At(w.options.Dtstart.Add(-2 * day))
	return running || !changes.IsZero()
}

func checkParts(o *rrule.ROption) error {
	weeksInPeriod := 53
	if o.Freq == rrule.MONTHLY || len(o.Bymonth) > 0 {
		weeksInPeriod = 5
	}
	switch year := o.Dtstart.Year(); {
	case o.Freq > rrule.HOURLY:
		return errors.New("FREQ must be HOURLY, DAILY, WEEKLY, MONTHLY or YEARLY")
	case len(o.Byeaster) > 0 || slices.ContainsFunc(o.Bysecond, func(second int) bool { return second != 0 }):
		return errors.New("BYEASTER is not supported, and BYSECOND only as 0")
	case o.Interval < 0 || o.Interval > maxInterval:
		return fmt.Errorf("INTERVAL must be from 1 to %d", maxInterval)
	case o.Freq == rrule.HOURLY && 24%max(o.Interval, 1) != 0:
		return errors.New("an HOURLY INTERVAL must divide 24")
	case o.Count < 0 || o.Count > maxCount:
		return fmt.Errorf("COUNT must be from 1 to %d", maxCount)
	case o.Count > 0 && (o.Dtstart.IsZero() || !o.Until.IsZero()):
		return errors.New("COUNT needs a DTSTART, and cannot go with UNTIL")
	case !o.Dtstart.IsZero() && (year < firstYear || year > lastYear):
		return fmt.Errorf("DTSTART must lie in the years %d to %d", firstYear, lastYear)
	case len(o.Bysetpos) > maxPositions || (len(o.Bysetpos) > 0 && o.Freq > rrule.WEEKLY):
		return fmt.Errorf("BYSETPOS takes at most %d positions, and needs a FREQ of WEEKLY or longer", maxPositions)
	case slices.ContainsFunc(o.Byweekday, func(d rrule.Weekday) bool { return max(d.N(), -d.N()) > min(weeksInPeriod, 52) }):
		return errors.New("BYDAY counts at most 5 weeks in a month, and 52 in a year")
	default:
		return nil
	}
}

// spellOut names all that the rule takes from its DTSTART, so that starts can move that.
func (w *Window) spellOut() error {
	o := &w.options
	o.Interval, o.Bysecond = max(o.Interval, 1), []int{0}
	checked, err := rrule.NewRRule(*o)
	if err != nil {
		return err
	}
	o.Bymonth, o.Bymonthday, o.Byweekday = checked.Options.Bymonth, checked.Options.Bymonthday, checked.Options.Byweekday
	if o.Freq == rrule.HOURLY { // As a daily rule, since the library never leaves an hourly one that cannot match.
		var hours []int
		for hour := o.Dtstart.Hour() % o.Interval; hour < 24; hour += o.Interval {
			if len(o.Byhour) == 0 || slices.Contains(o.Byhour, hour) {
				hours = append(hours, hour)
			}
		}
		if len(hours) == 0 {
			return errors.New("its INTERVAL never meets its BYHOUR")
		}
		o.Freq, o.Interval, o.Byhour = rrule.DAILY, 1, hours
	}
	o.Byhour, o.Byminute = distinctOr(o.Byhour, o.Dtstart.Hour()), distinctOr(o.Byminute, o.Dtstart.Minute())
	if len(o.Byhour)*len(o.Byminute) > maxStartsPerDay {
		return fmt.Errorf("it begins more than %d times a day", maxStartsPerDay)
	}
	return nil
}

func distinctOr(list []int, fallback int) []int {
	if len(list) == 0 {
		return []int{fallback}
	}
	return slices.Compact(slices.Sorted(slices.Values(list)))
}

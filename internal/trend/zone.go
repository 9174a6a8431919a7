package trend

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"
)

var (
	offsetText   = regexp.MustCompile(`(?i)^(?:z|utc|gmt|(?:utc|gmt)? ?([-+])(\d\d?)(?::?([0-5]\d))?(?: [a-z]+)?)$`)
	headerOffset = regexp.MustCompile(`(?i)(?:\b|_)((?:utc|gmt)(?: ?[-+][\d:]+)?)`)
)

// ParseZone reads an IANA name, or a fixed offset such as +01:00.
func ParseZone(text string) (*time.Location, error) {
	if zone := fixedZone(text); zone != nil {
		return zone, nil
	}
	zone, err := time.LoadLocation(text)
	if err != nil {
		return nil, fmt.Errorf("%q is not a time zone such as Europe/Berlin, nor an offset such as +01:00", text)
	}
	return zone, nil
}

func fixedZone(text string) *time.Location {
	parts := offsetText.FindStringSubmatch(text)
	if parts == nil || integer(parts[2]) > 14 {
		return nil
	}
	seconds := integer(parts[2])*3600 + integer(parts[3])*60
	if parts[1] == "-" {
		seconds = -seconds
	}
	return time.FixedZone(text, seconds)
}

func zoneInHeader(header string) *time.Location {
	if parts := headerOffset.FindStringSubmatch(header); parts != nil {
		return fixedZone(parts[1])
	}
	return nil
}

// unknownZone is an abbreviation such as CST, which stands for several zones.
type unknownZone string

func (z unknownZone) Error() string {
	return fmt.Sprintf("the time is marked %s; give a --time-zone that goes by that name on that day", string(z))
}

// instantsIn returns, in order, when a zone's clocks showed what wall shows in UTC.
func instantsIn(wall time.Time, zone *time.Location) (instants []time.Time) {
	for _, days := range []int{-1, 1} {
		_, offset := wall.AddDate(0, 0, days).In(zone).Zone()
		at := wall.Add(-time.Duration(offset) * time.Second)
		if _, actual := at.In(zone).Zone(); actual == offset && !slices.ContainsFunc(instants, at.Equal) {
			instants = append(instants, at)
		}
	}
	return instants
}

var errRepeatedHour = errors.New("the clocks showed this time twice, and the order of the rows does not tell which is meant")

// timeline follows the times of one series: with note in one reading of the file, and place in the next.
type timeline struct {
	least, greatest, lastClear time.Time
	forward, backward          int

	placed time.Time
	step   time.Duration
}

// note reports whether the series has been on both sides of this time, or at it.
func (l *timeline) note(instants []time.Time) (revisit bool) {
	at := instants[0]
	switch {
	case l.least.IsZero():
		l.least, l.greatest = at, at
	case at.Before(l.least):
		l.least = at
	case at.After(l.greatest):
		l.greatest = at
	default:
		revisit = true
	}
	if len(instants) == 1 {
		if !l.lastClear.IsZero() && at.After(l.lastClear) {
			l.forward++
		} else if at.Before(l.lastClear) {
			l.backward++
		}
		l.lastClear = at
	}
	return revisit
}

// place picks the instant that carries the series on in its direction.
func (l *timeline) place(instants []time.Time) (time.Time, error) {
	at := instants[0]
	if len(instants) > 1 {
		var ok bool
		if at, ok = l.choose(instants[0], instants[1]); !ok {
			return time.Time{}, errRepeatedHour
		}
	}
	if !l.placed.IsZero() && !at.Equal(l.placed) {
		l.step = at.Sub(l.placed).Abs()
	}
	l.placed = at
	return at, nil
}

func (l *timeline) choose(first, second time.Time) (time.Time, bool) {
	if min(l.forward, l.backward)*10 > max(l.forward, l.backward) {
		return time.Time{}, false
	}
	direction := 1
	if l.backward > l.forward {
		direction, first, second = -1, second, first
	}
	// The same time twice running is the next hour in hourly data, and a doubled row in denser data.
	doubled := first.Equal(l.placed) && l.step != 0 && l.step < second.Sub(first).Abs()*3/4
	if l.placed.IsZero() || first.Compare(l.placed) == direction || doubled {
		return first, true
	}
	return second, second.Compare(l.placed) != -direction
}

// Package zones names time zones, and converts between moments and what their clocks show.
package zones

import (
	"fmt"
	"regexp"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

var offsetName = regexp.MustCompile(`^([-+])(\d\d):([0-5]\d)$`)

// Load reads an IANA name, or a fixed offset such as +05:30.
func Load(name string) (*time.Location, error) {
	if parts := offsetName.FindStringSubmatch(name); parts != nil {
		hours, _ := strconv.Atoi(parts[1] + parts[2]) // The pattern has only digits there.
		minutes, _ := strconv.Atoi(parts[1] + parts[3])
		if offset := 60*hours + minutes; offset >= -12*60 && offset <= 14*60 {
			return time.FixedZone("UTC"+name, 60*offset), nil
		}
	} else if zone, err := model.LoadZone(name); err == nil {
		return zone, nil
	}
	return nil, errs.New(errs.Invalid, "%.64q is not a time zone such as Europe/Berlin, nor an offset from -12:00 to +14:00", name)
}

// OffsetName returns the name that Load knows a fixed offset by.
func OffsetName(minutes int) string {
	if minutes < 0 {
		return fmt.Sprintf("-%02d:%02d", -minutes/60, -minutes%60)
	}
	return fmt.Sprintf("+%02d:%02d", minutes/60, minutes%60)
}

func offsetAt(moment time.Time, zone *time.Location) time.Duration {
	_, seconds := moment.In(zone).Zone()
	return time.Duration(seconds) * time.Second
}

// Wall returns what the clocks of a zone show at a moment, as a time in UTC.
func Wall(moment time.Time, zone *time.Location) time.Time {
	return moment.UTC().Add(offsetAt(moment, zone))
}

// FirstReached returns the first moment at which the clocks show a wall time, or jump past it.
func FirstReached(wall time.Time, zone *time.Location) time.Time {
	byOldOffset := wall.Add(-offsetAt(wall.Add(-24*time.Hour), zone))
	byNewOffset := wall.Add(-offsetAt(wall.Add(24*time.Hour), zone))
	for _, moment := range []time.Time{byOldOffset, byNewOffset} {
		if Wall(moment, zone).Equal(wall) {
			return moment
		}
	}
	jump, _ := byOldOffset.In(zone).ZoneBounds()
	return jump.UTC()
}

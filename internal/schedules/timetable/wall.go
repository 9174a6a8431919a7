package timetable

import "time"

// A wall time is what a zone's clocks show, held as the UTC time that reads the same. So every day
// of wall time has this length.
const dayLength = 24 * time.Hour

func offsetAt(moment time.Time, zone *time.Location) time.Duration {
	_, seconds := moment.In(zone).Zone()
	return time.Duration(seconds) * time.Second
}

func wallOf(moment time.Time, zone *time.Location) time.Time {
	return moment.UTC().Add(offsetAt(moment, zone))
}

// furthestWall returns the latest wall time that has been shown up to a moment. It stands still
// while clocks that were put back catch up, so that nothing in a repeated hour happens twice.
func furthestWall(moment time.Time, zone *time.Location) time.Time {
	wall := wallOf(moment, zone)
	if changed, _ := moment.In(zone).ZoneBounds(); !changed.IsZero() {
		if before := wallOf(changed.Add(-time.Nanosecond), zone); before.After(wall) {
			return before
		}
	}
	return wall
}

// FirstReached returns the first moment at which the clocks show a wall time, or jump past it.
func FirstReached(wall time.Time, zone *time.Location) time.Time {
	byOldOffset := wall.Add(-offsetAt(wall.Add(-dayLength), zone))
	byNewOffset := wall.Add(-offsetAt(wall.Add(dayLength), zone))
	for _, moment := range []time.Time{byOldOffset, byNewOffset} {
		if wallOf(moment, zone).Equal(wall) {
			return moment
		}
	}
	jump, _ := byOldOffset.In(zone).ZoneBounds()
	return jump.UTC()
}

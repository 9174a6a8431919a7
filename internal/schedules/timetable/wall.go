package timetable

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model/zones"
)

// A wall time is what a zone's clocks show, held as the UTC time that reads the same. So every day
// of wall time has this length.
const dayLength = 24 * time.Hour

// furthestWall returns the latest wall time that has been shown up to a moment. It stands still
// while clocks that were put back catch up, so that nothing in a repeated hour happens twice.
func furthestWall(moment time.Time, zone *time.Location) time.Time {
	wall := zones.Wall(moment, zone)
	if changed, _ := moment.In(zone).ZoneBounds(); !changed.IsZero() {
		if before := zones.Wall(changed.Add(-time.Nanosecond), zone); before.After(wall) {
			return before
		}
	}
	return wall
}

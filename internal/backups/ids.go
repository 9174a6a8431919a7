package backups

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

const (
	// idsPerTable is the size of the range in which each table's ids lie.
	idsPerTable = 1 << 32
	minIDGap    = 1_000_000
)

// lastIDAfter returns the id behind which a table goes on, when a backup of that age is restored.
//
// PagerDuty and export targets know alarms and faults by their ids, and would take a new one for the
// one that had its id after the backup. If the old database is lost, nobody knows how many there were,
// so a gap is left. It grows with the age, which also keeps two restores of one backup apart.
func lastIDAfter(t table.Table, age time.Duration) int64 {
	if t.LastID == 0 || (t.Name != "alarms" && t.Name != "faults") {
		return t.LastID
	}
	room := idsPerTable - (t.LastID+1)%idsPerTable
	return t.LastID + min(minIDGap+int64(max(age, 0)/time.Second), room/16)
}

package backups_test

import (
	"io"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/backups"
	"github.com/fieldgraph/fieldgraph/internal/backups/archive"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestARestoreOnANewMachineSkipsTheIDsThatReceiversMayKnow(t *testing.T) {
	const lastAlarm, lastFault = 1<<32 + 5, 1<<40 - 1600 - 1
	tables, rows := oneRowEach()
	for i := range tables {
		tables[i].LastID = map[string]int64{"alarms": lastAlarm, "faults": lastFault, "points": lastID}[tables[i].Name]
	}
	made := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	file := writeArchive(t, archive.Origin{CreatedAt: made}, tables, rows)
	testdb.EachNew(t, func(t *testing.T, db store.Config) {
		console := backups.Console{Clock: clockwork.NewFakeClockAt(made.Add(time.Hour)), Out: io.Discard, Messages: io.Discard}
		require.NoError(t, backups.Restore{File: file, To: db}.Run(t.Context(), console))
		got := contentsOf(t, db).lastIDs
		assert.EqualValues(t, lastAlarm+1_003_600, got["alarms"])
		assert.EqualValues(t, lastFault+100, got["faults"], "most of a table's range is left")
		assert.EqualValues(t, lastID, got["points"])
	})
}

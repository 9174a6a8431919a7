package backups_test

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/backups"
	"github.com/fieldgraph/fieldgraph/internal/backups/archive"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// All ids are 1, so every foreign key holds, those in cycles too.
var awkward = map[table.Kind]any{
	table.Integer: int64(1), table.Float: math.Inf(1), table.Bool: true, table.Time: time.Time{}.UnixMicro() + 1,
	table.Text: "'\"\\N\t\r\n\\. =1+1 🙂", table.JSON: `{"a": ["é\\", 1.5]}`, table.Bytes: []byte{0, '\\', 0xff},
}

const lastID = 1 << 50

var pendingJob = jobs.Stored{Kind: "kind", Realm: 1, Args: []byte(`[7]`), Attempts: 2, MaxAttempts: 5, Due: time.Unix(4e9, 0).UTC()}

func oneRowEach() (tables []table.Table, rows map[string][]table.Row) {
	rows = map[string][]table.Row{}
	for _, t := range store.Catalogue() {
		var row table.Row
		for _, column := range t.Columns {
			row = append(row, awkward[column.Kind])
		}
		switch t.Name {
		case store.Settings:
			row = table.Row{"format", "1"}
		case "point_states":
			row[1] = []byte{} // Which must not become null.
		case "points":
			t.LastID = lastID
		}
		tables, rows[t.Name] = append(tables, t), []table.Row{row}
	}
	return tables, rows
}

func writeArchive(t *testing.T, origin archive.Origin, tables []table.Table, rows map[string][]table.Row) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "backup.zip"))
	require.NoError(t, err)
	defer file.Close()
	w := archive.NewWriter(file, origin)
	for _, each := range tables {
		require.NoError(t, w.Table(each, func(add func(table.Row) error) error {
			for _, row := range rows[each.Name] {
				require.NoError(t, add(row))
			}
			return nil
		}))
	}
	require.NoError(t, w.Close())
	return file.Name()
}

func TestEveryColumnOfEveryTableAndEachJobGoesThroughBothDatabases(t *testing.T) {
	t.Parallel()
	first, postgres, last := testdb.NewSQLite(t), testdb.Postgres(t), testdb.NewSQLite(t)
	tables, want := oneRowEach()
	must(t, backups.Restore{File: writeArchive(t, archive.Origin{}, tables, want), To: first})
	st := testdb.Open(t, first, clockwork.NewFakeClock())
	require.NoError(t, st.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
		return jobs.Import(ctx, st, tx.SQL, []jobs.Stored{pendingJob})
	}))
	move := backups.Move{Data: first.Dir, URL: postgres.URL}
	refused(t, "stop it first", move)
	require.NoError(t, st.Close())
	epoch := contentsOf(t, first).rows["journal_head"]

	file := must(t, backups.Direct{From: first})
	must(t, move)
	refused(t, "holds an installation already", move)
	assert.Equal(t, epoch, contentsOf(t, postgres).rows["journal_head"], "a move ends no cursor")
	must(t, backups.Restore{File: file, To: postgres, Replace: true})
	assert.Contains(t, must(t, backups.Restore{File: must(t, backups.Direct{From: postgres}), To: last}), "1 pending jobs")

	for _, db := range []store.Config{postgres, last} {
		got := contentsOf(t, db)
		got.rows["journal_head"][0][1] = int64(1) // The epoch.
		got.rows["settings"] = slices.DeleteFunc(got.rows["settings"], func(row table.Row) bool { return row[0] == "restored" })
		assert.Equal(t, want, got.rows)
		assert.EqualValues(t, lastID, got.lastIDs["points"])
		assert.GreaterOrEqual(t, got.lastIDs["users"], int64(10<<32-1), "ids stay in their table's range")
		assert.NoError(t, jobs.Export(t.Context(), testdb.Open(t, db, clockwork.NewFakeClock()), func(job jobs.Stored) error {
			assert.Equal(t, pendingJob, job)
			return nil
		}))
	}
}

func TestTheDataOfAnEarlierReleaseIsBackedUpAsItIsAndRestored(t *testing.T) {
	t.Parallel()
	old, fresh := testdb.NewSQLite(t), testdb.NewSQLite(t)
	tables, rows := oneRowEach()
	must(t, backups.Restore{File: writeArchive(t, archive.Origin{}, tables, rows), To: old})
	st := testdb.Open(t, old, clockwork.NewFakeClock())
	require.NoError(t, st.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
		_, err := tx.SQL.ExecContext(ctx, `DROP TABLE commands; DROP TABLE river_job; ALTER TABLE alarms DROP COLUMN latched;
			ALTER TABLE alarms ADD COLUMN obsolete; UPDATE settings SET value = 'older' WHERE name = 'layout'`)
		return err
	}))
	must(t, backups.Restore{File: must(t, backups.Direct{From: old}), To: fresh})

	got := contentsOf(t, fresh)
	alarms, _ := table.Find(tables, "alarms")
	rows["alarms"][0][slices.Index(alarms.Columns, table.Column{Name: "latched", Kind: table.Bool})] = false // Its default.
	assert.Equal(t, rows["alarms"], got.rows["alarms"])
	assert.Empty(t, got.rows["commands"])
	assert.NotContains(t, contentsOf(t, old).lastIDs, "commands", "a backup migrates nothing")
}

func TestTheBackupOfALaterReleaseIsRefused(t *testing.T) {
	t.Parallel()
	tables, _ := oneRowEach()
	added := []table.Column{{Name: `new"; --`, Kind: table.Text}}
	for cause, file := range map[string]string{
		`the data format 2, which this fieldgraph does not know: use the release "v9"`: writeArchive(t, archive.Origin{Release: "v9", DataFormat: 2}, tables, nil),
		`the table "new"`:          writeArchive(t, archive.Origin{}, []table.Table{{Name: "new", Columns: added}}, nil),
		`in users, which`:          writeArchive(t, archive.Origin{}, []table.Table{{Name: "users", Columns: added}}, nil),
		"lacks the table settings": writeArchive(t, archive.Origin{}, nil, nil),
		"not a folder":             t.TempDir(),
	} {
		db := testdb.NewSQLite(t)
		refused(t, cause, backups.Restore{File: file, To: db})
		assert.Empty(t, namesIn(t, db.Dir))
	}
}

type writerFunc func(text string)

func (f writerFunc) Write(p []byte) (int, error) {
	f(string(p))
	return len(p), nil
}

func TestARestoreThatFailsOrIsInterruptedChangesNothing(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		tables, rows := oneRowEach()
		large := make([]byte, 300<<10) // PostgreSQL empties a large table in another way.
		_, _ = rand.NewChaCha8([32]byte{}).Read(large)
		rows["point_states"][0][1] = large
		must(t, backups.Restore{File: writeArchive(t, archive.Origin{}, tables, rows), To: db, Replace: true})
		writeFile(t, "kept", db.Dir, "files", "f")
		before, names := contentsOf(t, db), namesIn(t, db.Dir)

		delete(rows, "realms")
		restore := backups.Restore{File: writeArchive(t, archive.Origin{}, tables, rows), To: db, Replace: true}
		refused(t, "foreign key", restore)
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		err := restore.Run(ctx, backups.Console{Clock: clockwork.NewFakeClock(), Messages: writerFunc(func(text string) {
			if strings.HasPrefix(text, "copied points") {
				_, err := store.Open(t.Context(), db, clockwork.NewFakeClock(), prometheus.NewRegistry())
				assert.Regexp(t, "restore or move-data is at work|is using the data folder", err, "no server can start meanwhile")
				interrupt()
			}
		})})
		require.ErrorContains(t, err, "nothing was restored")

		assert.Equal(t, before, contentsOf(t, db))
		assert.Equal(t, "kept", readFile(t, db.Dir, "files", "f"))
		assert.Equal(t, names, namesIn(t, db.Dir))
	})
}

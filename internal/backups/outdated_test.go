package backups_test

import (
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/backups"
	"github.com/fieldgraph/fieldgraph/internal/backups/archive"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestTheDatabaseThatAMoveLeftBehindIsNotTakenForTheInstallation(t *testing.T) {
	t.Parallel()
	old, postgres := testdb.NewSQLite(t), testdb.Postgres(t)
	postgres.Dir = old.Dir
	tables, rows := oneRowEach()
	file := writeArchive(t, archive.Origin{}, tables, rows)
	start := func(db store.Config) string {
		var log strings.Builder
		st := testdb.Open(t, db, clockwork.NewFakeClock())
		require.NoError(t, backups.Start{Data: db.Dir, Log: slog.New(slog.NewTextHandler(&log, nil))}.Run(t.Context(), st))
		require.NoError(t, st.Close())
		return log.String()
	}
	const moved = "has moved to PostgreSQL"
	must(t, backups.Restore{File: file, To: old})
	must(t, backups.Move{Data: old.Dir, URL: postgres.URL})
	refused(t, moved, backups.Direct{From: old})
	must(t, backups.Direct{From: postgres})

	assert.Contains(t, start(old), moved)
	must(t, backups.Direct{From: old})
	assert.Empty(t, start(postgres))
	refused(t, moved, backups.Direct{From: old})

	assert.Contains(t, must(t, backups.Restore{File: file, To: old, Replace: true}), "PostgreSQL was not touched")
	must(t, backups.Direct{From: old})
	must(t, backups.Restore{File: file, To: postgres, Replace: true})
	refused(t, moved, backups.Direct{From: old})
}

func TestAMissingOutputFolderIsNamed(t *testing.T) {
	t.Parallel()
	db, missing := testdb.SQLite(t), filepath.Join(t.TempDir(), "missing")
	for _, output := range []string{missing + string(filepath.Separator), filepath.Join(missing, "backup.zip")} {
		refused(t, "there is no folder "+missing, backups.Direct{From: db, Output: output})
	}
}

package store_test

import (
	"context"
	"database/sql"
	"errors"
	"strconv"
	"testing"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestAFailedWriteLeavesNothing(t *testing.T) {
	testdb.EachNew(t, func(t *testing.T, db store.Config) {
		s := testdb.Open(t, db, clockwork.NewFakeClock())
		ctx, _ := testdb.Realm(t, s, "realm")
		failure := errors.New("changed its mind")
		assert.ErrorIs(t, s.Write(ctx, func(inside context.Context, tx *store.Tx) error {
			newPoint(tx, "p").ExecX(inside)
			assert.Equal(t, []int{1, 0}, []int{s.Point.Query().CountX(inside), s.Point.Query().CountX(ctx)})
			tx.AfterCommit(func() { t.Error("there was no commit") })
			tx.BeforeCommit(func(context.Context) error { return failure })
			return nil
		}), failure)
		assert.Zero(t, s.Point.Query().CountX(ctx))
	})
}

func TestASnapshotDoesNotSeeLaterWrites(t *testing.T) {
	testdb.EachNew(t, func(t *testing.T, db store.Config) {
		s := testdb.Open(t, db, clockwork.NewFakeClock())
		ctx, _ := testdb.Realm(t, s, "realm")
		require.NoError(t, s.Snapshot(ctx, func(frozen context.Context) error {
			assert.Zero(t, s.Point.Query().CountX(frozen))
			addDevice(ctx, t, s, "later")
			assert.Equal(t, []int{0, 1}, []int{s.Point.Query().CountX(frozen), s.Point.Query().CountX(ctx)})
			return nil
		}))
	})
}

func TestAnEdgeLoadsForMoreRowsThanAStatementCanBind(t *testing.T) {
	testdb.EachNew(t, func(t *testing.T, db store.Config) {
		const rows = 70_000
		s := testdb.Open(t, db, clockwork.NewFakeClock())
		ctx, _ := testdb.Realm(t, s, "realm")
		addDevice(ctx, t, s, "it's ? $1")
		require.NoError(t, s.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			_, err := tx.SQL.ExecContext(ctx, `
				WITH RECURSIVE copies (n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM copies WHERE n < `+strconv.Itoa(rows)+`)
				INSERT INTO devices (created_at, key, name, protocol, poll_every, enabled, online, realm_id)
				SELECT created_at, key || n, name, protocol, poll_every, enabled, online, realm_id FROM devices, copies`)
			return err
		}))
		devices, err := s.Device.Query().WithPoints(func(q *ent.PointQuery) { q.Where(point.Name("it's ? $1")) }).Order(ent.Asc("id")).All(ctx)
		require.NoError(t, err)
		assert.Len(t, devices, rows)
		assert.Len(t, devices[0].Edges.Points, 1)
	})
}

func TestDataOfANewerFormatIsRefused(t *testing.T) {
	testdb.EachNew(t, func(t *testing.T, db store.Config) {
		s := testdb.Open(t, db, clockwork.NewFakeClock())
		format, err := s.Setting(t.Context(), "format", "unset")
		require.NoError(t, err)
		assert.Equal(t, "1", format)
		require.NoError(t, s.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
			_, err := tx.SQL.ExecContext(ctx, `UPDATE settings SET value = '2' WHERE name = 'format'`)
			return err
		}))
		require.NoError(t, s.Close())
		_, err = store.Open(t.Context(), db, clockwork.NewFakeClock(), prometheus.NewRegistry())
		assert.ErrorContains(t, err, "the data has format 2, and this fieldgraph reads formats up to 1")
	})
}

// A migration that saw a difference at each start would rewrite tables, and might reuse ids.
func TestOpeningAgainChangesNoTableAndReusesNoID(t *testing.T) {
	testdb.EachNew(t, func(t *testing.T, db store.Config) {
		layout := func(s *store.Store) (version string) {
			query := `PRAGMA schema_version`
			if s.Shared() {
				query = `SELECT string_agg(a.xmin::text, ',' ORDER BY attrelid, attnum) FROM pg_attribute a
					JOIN pg_class c ON c.oid = attrelid WHERE relnamespace = current_schema()::regnamespace`
			}
			require.NoError(t, s.Rows(t.Context(), query, nil, func(row *sql.Rows) error { return row.Scan(&version) }))
			return version
		}
		s := testdb.Open(t, db, clockwork.NewFakeClock())
		ctx, _ := testdb.Realm(t, s, "realm")
		first, _ := addDevice(ctx, t, s, "first")
		require.NoError(t, s.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.Device.DeleteOne(first).Exec(ctx) }))
		before := layout(s)
		require.NoError(t, s.Close())

		s = testdb.Open(t, db, clockwork.NewFakeClock())
		assert.Equal(t, before, layout(s))
		second, _ := addDevice(ctx, t, s, "second")
		assert.Equal(t, first.ID+1, second.ID)
	})
}

func TestPostgreSQLSortsTextByteForByteWhateverItsLocale(t *testing.T) {
	t.Parallel()
	s := testdb.Open(t, testdb.Postgres(t), clockwork.NewFakeClock())
	var collation string
	require.NoError(t, s.Rows(t.Context(), `SELECT collation_name FROM information_schema.columns
		WHERE table_schema = current_schema() AND table_name = 'points' AND column_name = 'key'`, nil,
		func(row *sql.Rows) error { return row.Scan(&collation) }))
	assert.Equal(t, "C", collation)
}

func TestTablesAreMigratedWhenTheirLayoutIsAnotherReleases(t *testing.T) {
	testdb.EachNew(t, func(t *testing.T, db store.Config) {
		run := func(statement string) error {
			s, err := store.Open(t.Context(), db, clockwork.NewFakeClock(), prometheus.NewRegistry())
			require.NoError(t, err)
			defer s.Close()
			return s.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
				_, err := tx.SQL.ExecContext(ctx, statement)
				return err
			})
		}
		const use = `DELETE FROM commands`
		require.NoError(t, run(`DROP TABLE commands`))
		require.ErrorContains(t, run(use), "commands", "a start with the same layout inspects nothing")
		require.NoError(t, run(`UPDATE settings SET value = 'older' WHERE name = 'layout'`))
		require.NoError(t, run(use))
	})
}

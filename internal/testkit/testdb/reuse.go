package testdb

import (
	"database/sql"
	"fmt"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// reuseLocks is an arbitrary number that names the advisory locks on the reused schemas.
const reuseLocks = 0x74657374

// emptySchema takes a schema's name and our layout. One statement empties all tables, as foreign keys
// are checked at its end.
const emptySchema = `DO $$
BEGIN
	IF to_regclass('%[1]s.settings') IS NOT NULL THEN
		IF EXISTS (SELECT FROM %[1]s.settings WHERE name = 'layout' AND value = '%[2]s') THEN
			EXECUTE (SELECT 'WITH ' || string_agg(format('%%I AS (DELETE FROM %[1]s.%%I)', 'all_' || tablename, tablename), ', ')
				FROM pg_tables WHERE schemaname = '%[1]s' AND tablename NOT IN ('settings', 'river_migration')) || ' SELECT';
			DELETE FROM %[1]s.settings WHERE name <> 'layout';
			PERFORM setval(seqrelid, seqstart, false) FROM pg_sequence JOIN pg_class ON oid = seqrelid WHERE relnamespace = '%[1]s'::regnamespace;
			RETURN;
		END IF;
	END IF;
	DROP SCHEMA IF EXISTS %[1]s CASCADE;
	CREATE SCHEMA %[1]s;
END $$`

// reusedPostgres returns a schema that no other test is using, in this process or another, and that
// has no rows. Creating the tables anew would take longer than most tests.
func reusedPostgres(t testing.TB) store.Config {
	t.Helper()
	address, err := url.Parse(peer.PostgresURL(t))
	require.NoError(t, err)
	db, err := sql.Open("postgres", address.String())
	require.NoError(t, err)
	db.SetMaxOpenConns(1) // Its session holds the lock.
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	slot := 0
	for claimed := false; !claimed; {
		slot++
		require.NoError(t, db.QueryRowContext(t.Context(), `SELECT pg_try_advisory_lock($1, $2)`, reuseLocks, slot).Scan(&claimed))
	}
	layout, err := store.Layout()
	require.NoError(t, err)
	schema := fmt.Sprint("fieldgraph_reused_", slot)
	_, err = db.ExecContext(t.Context(), fmt.Sprintf(emptySchema, schema, layout))
	require.NoError(t, err)
	return inSchema(t, address, schema)
}

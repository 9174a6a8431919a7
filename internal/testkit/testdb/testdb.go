// Package testdb gives tests an empty database of either kind. It also moves the process to a zone
// far from UTC, where any mix-up of local and universal time shows.
package testdb

import (
	"context"
	"crypto/rand"
	"database/sql"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// Zone is the name of a zone far from UTC, for the databases and child processes of tests.
const Zone = "Asia/Kathmandu"

func init() { time.Local = time.FixedZone(Zone, (5*60+45)*60) }

// Each runs a test on SQLite and on PostgreSQL, side by side with other tests.
func Each(t *testing.T, test func(t *testing.T, db store.Config)) {
	t.Helper()
	each(t, SQLite, reusedPostgres, test)
}

// EachNew is Each for a test that must find no tables, or that changes them.
func EachNew(t *testing.T, test func(t *testing.T, db store.Config)) {
	t.Helper()
	each(t, NewSQLite, Postgres, test)
}

func each(t *testing.T, sqlite, postgres func(testing.TB) store.Config, test func(t *testing.T, db store.Config)) {
	t.Helper()
	t.Parallel()
	for name, open := range map[string]func(testing.TB) store.Config{"sqlite": sqlite, "postgres": postgres} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, open(t))
		})
	}
}

// SQLite returns a database that has tables and no rows.
func SQLite(t testing.TB) store.Config {
	t.Helper()
	db := NewSQLite(t)
	content, err := emptySQLite()
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(db.Dir, sqliteFile), content, 0o600))
	return db
}

// NewSQLite returns an empty folder.
func NewSQLite(t testing.TB) store.Config { return store.Config{Dir: t.TempDir()} }

// Postgres returns a schema of the test's own, which is dropped afterwards.
func Postgres(t testing.TB) store.Config {
	t.Helper()
	address, err := url.Parse(peer.PostgresURL(t))
	require.NoError(t, err)
	db, err := sql.Open("postgres", address.String())
	require.NoError(t, err)
	schema := "fieldgraph_test_" + strings.ToLower(rand.Text())
	_, err = db.ExecContext(t.Context(), "CREATE SCHEMA "+schema)
	require.NoError(t, err)
	t.Cleanup(func() {
		_, err := db.ExecContext(context.Background(), "DROP SCHEMA "+schema+" CASCADE")
		require.NoError(t, err)
		require.NoError(t, db.Close())
	})
	return inSchema(t, address, schema)
}

func inSchema(t testing.TB, address *url.URL, schema string) store.Config {
	options := address.Query()
	options.Set("search_path", schema)
	options.Set("timezone", Zone)
	address.RawQuery = options.Encode()
	return store.Config{Dir: t.TempDir(), URL: address.String()}
}

// Args returns the flags that make a server use db.
func Args(db store.Config) []string { return []string{"--data", db.Dir, "--database-url", db.URL} }

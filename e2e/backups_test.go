package e2e

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestAnInstallationIsBackedUpRestoredAfterACrashAndMovedToPostgreSQL(t *testing.T) {
	t.Parallel()
	db, file := testdb.SQLite(t), filepath.Join(t.TempDir(), "copy.zip")
	server := process.Serve(t, db)
	run := func(exit int, says string, args ...string) *process.Process {
		t.Helper()
		// --replace has no variable.
		p := process.Run(t, args, "FIELDGRAPH_TOKEN="+server.Admin.Secret(), "FIELDGRAPH_DATA="+db.Dir, "FIELDGRAPH_REPLACE=true")
		require.Equal(t, exit, p.Wait())
		require.Contains(t, p.Output()+p.Log(), says)
		return p
	}
	const value = `{ point(key: "p") { value } }`
	record(server.Admin, "p", 1)
	assert.Equal(t, file+"\n", run(0, "downloading", "backup", "--server", server.URL, "--output", file).Output())
	record(server.Admin, "p", 2)
	direct := strings.TrimSpace(run(0, filepath.Join(db.Dir, "backups"), "backup", "--data", db.Dir).Output())
	run(0, "Verified", "restore", direct, "--verify-only")
	run(1, "another fieldgraph is using", "restore", file, "--replace")

	server.Kill()
	run(1, "give --replace", "restore", file)
	run(0, "Restored", "restore", file, "--replace")
	server.Restart()
	server.Admin.Expect(`{"point": {"value": 1}}`, value)
	server.Stop()

	postgres := testdb.Postgres(t)
	moved := run(0, "Copied", "move-data", "--database-url", postgres.URL)
	assert.Regexp(t, `(?s)copied points: 1 rows.*checksums are the same`, moved.Log())
	server.Restart("--database-url", postgres.URL)
	server.Admin.Expect(`{"point": {"value": 1}}`, value)
	record(server.Admin, "new", 3)
	run(1, "exists already", "backup", "--database-url", postgres.URL, "-o", file)
}

package backups_test

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/backups"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type (
	vars    = client.Vars
	options = testserver.Options
)

const createBackup = `mutation { createBackup { name path downloadPath } }`

func backUp(s *testserver.Server) (path string) {
	return s.Admin.Must(createBackup).Get("createBackup.path").Str
}

type command interface {
	Run(context.Context, backups.Console) error
}

// run returns a command's output.
func run(t *testing.T, c command) (string, error) {
	var out strings.Builder
	err := c.Run(t.Context(), backups.Console{Clock: clockwork.NewFakeClock(), Out: &out, Messages: io.Discard})
	return strings.TrimSpace(out.String()), err
}

func must(t *testing.T, c command) string {
	t.Helper()
	out, err := run(t, c)
	require.NoError(t, err)
	return out
}

func refused(t *testing.T, cause string, c command) {
	t.Helper()
	_, err := run(t, c)
	require.ErrorContains(t, err, cause)
}

func writeFile(t *testing.T, content string, path ...string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(path...)), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(path...), []byte(content), 0o600))
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(content)
}

func namesIn(t *testing.T, folder string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(folder)
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// contents is the rows of each table, and the last id of each.
type contents struct {
	rows    map[string][]table.Row
	lastIDs map[string]int64
}

func contentsOf(t *testing.T, db store.Config) contents {
	t.Helper()
	st, err := store.OpenToRead(t.Context(), db)
	require.NoError(t, err)
	defer st.Close()
	tables, err := st.Tables(t.Context())
	require.NoError(t, err)
	found := contents{map[string][]table.Row{}, map[string]int64{}}
	for _, each := range tables {
		found.lastIDs[each.Name] = each.LastID
		require.NoError(t, st.Dump(t.Context(), each, func(row table.Row) error {
			found.rows[each.Name] = append(found.rows[each.Name], row)
			return nil
		}))
	}
	return found
}

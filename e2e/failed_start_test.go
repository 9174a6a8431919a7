package e2e

import (
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// failedStart requires serve to fail with one line and no other output, and returns that line.
func failedStart(t *testing.T, dir string, args []string, env ...string) string {
	t.Helper()
	run := process.Run(t, slices.Concat([]string{"serve", "--data", dir}, args), env...)
	require.Positive(t, run.Wait(), "the exit code")
	assert.Empty(t, run.Output())
	assert.Regexp(t, `\Afieldgraph: error: .+\n\z`, run.Log())
	return strings.TrimSpace(run.Log())
}

func listenOnLoopback(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() }) // The test may have closed it.
	return listener
}

func TestABusyPortIsNamedAndNothingIsCreated(t *testing.T) {
	t.Parallel()
	dir, address := t.TempDir(), listenOnLoopback(t).Addr().String()
	line := failedStart(t, dir, []string{"--listen", address})
	assert.Contains(t, line, address)
	assert.Contains(t, line, "--listen")
	created, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, created)
}

func TestAWrongSettingIsNamed(t *testing.T) {
	t.Parallel()
	absent := filepath.Join(t.TempDir(), "absent.pem")
	for name, c := range map[string]struct {
		args, env []string
		want      string
	}{
		"unknown flag":         {args: []string{"--lisen", "127.0.0.1:0"}, want: `unknown flag --lisen, did you mean "--listen"`},
		"wrong choice":         {args: []string{"--rate-limit", "maybe"}, want: `--rate-limit must be one of "on","off"`},
		"wrong duration":       {args: []string{"--login-lifetime", "soon"}, want: `--login-lifetime: "soon" is not a duration`},
		"wrong variable":       {env: []string{"FIELDGRAPH_MAX_BODY=huge"}, want: "FIELDGRAPH_MAX_BODY"},
		"short password":       {env: []string{"FIELDGRAPH_ADMIN_PASSWORD=short"}, want: "FIELDGRAPH_ADMIN_PASSWORD"},
		"other database":       {args: []string{"--database-url", "mysql://127.0.0.1/test"}, want: "must look like postgres://"},
		"certificate only":     {args: []string{"--tls-cert", absent}, want: "--tls-key"},
		"no certificate there": {args: []string{"--tls-cert", absent, "--tls-key", absent}, want: absent},
	} {
		t.Run(name, func(t *testing.T) {
			assert.Contains(t, failedStart(t, t.TempDir(), c.args, c.env...), c.want)
		})
	}
}

func TestASecondServerOnTheSameFolderIsRefused(t *testing.T) {
	t.Parallel()
	db := testdb.NewSQLite(t)
	first := process.Serve(t, db)
	assert.Contains(t, failedStart(t, db.Dir, nil), "another fieldgraph is using the data folder "+db.Dir)
	record(first.Admin, "still-serving", 1)
}

func TestAnUnreachableDatabaseIsNamedWithoutItsPassword(t *testing.T) {
	t.Parallel()
	process.Binary(t) // Built first, so that the port has little time to be taken again.
	listener := listenOnLoopback(t)
	require.NoError(t, listener.Close())
	address := listener.Addr().String()
	line := failedStart(t, t.TempDir(), []string{"--database-url", "postgres://user:sesame@" + address + "/test?sslmode=disable"})
	assert.Contains(t, line, "cannot open the database")
	assert.Contains(t, line, address)
	assert.NotContains(t, line, "sesame")
}

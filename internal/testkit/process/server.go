package process

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// AdminPassword is the password that Serve gives to admin.
const AdminPassword = "correct horse battery"

var (
	buildDir string
	built    = sync.OnceValues(func() (string, error) {
		if buildDir == "" {
			return "", errors.New("call process.Main from TestMain")
		}
		if err := dependOnSources(context.Background()); err != nil {
			return "", err
		}
		return Build(context.Background(), buildDir)
	})
)

// Main is the TestMain of a package that runs the binary. It removes the binary afterwards.
func Main(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "fieldgraph-binary"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

// Binary returns the path of the binary, which the first call builds.
func Binary(t testing.TB) string {
	t.Helper()
	binary, err := built()
	require.NoError(t, err)
	return binary
}

// Run launches the binary, and kills it if it outlasts the test.
func Run(t testing.TB, args []string, env ...string) *Process {
	t.Helper()
	p, err := Launch(Binary(t), args, env)
	require.NoError(t, err)
	t.Cleanup(func() {
		p.Kill()
		assert.NotRegexp(t, `level=ERROR|"level":"ERROR"|(?m)^panic:`, p.Log())
		if t.Failed() {
			t.Logf("fieldgraph %q printed:\n%s%s", args, p.Output(), p.Log())
		}
	})
	return p
}

// Server is a process that serves. A restart gives it a new URL and new clients.
type Server struct {
	*Process
	URL       string
	Anonymous *client.Client
	// Admin is nil unless Serve started it.
	Admin *client.Client

	t         testing.TB
	args, env []string
}

// Start runs serve with just these flags and variables, and returns once it has printed its URL.
func Start(t testing.TB, args []string, env ...string) *Server {
	t.Helper()
	s := &Server{t: t, args: slices.Concat([]string{"serve"}, args), env: env}
	s.Restart()
	return s
}

// Serve is Start on a database, with rate limits off and the admin logged in.
func Serve(t testing.TB, db store.Config, args ...string) *Server {
	t.Helper()
	s := Start(t, slices.Concat(testdb.Args(db), args), "FIELDGRAPH_ADMIN_PASSWORD="+AdminPassword, "FIELDGRAPH_RATE_LIMIT=off")
	s.Admin = s.Anonymous.Login("master", "admin", AdminPassword)
	return s
}

// Restart runs a server that has ended again, with any further flags. Admin keeps its token.
func (s *Server) Restart(args ...string) {
	s.t.Helper()
	s.Process = Run(s.t, slices.Concat(s.args, args), s.env...)
	var err error
	s.URL, err = s.AwaitURL()
	require.NoError(s.t, err)
	s.Anonymous = client.New(s.t, s.URL)
	if s.Admin != nil {
		s.Admin = s.Anonymous.As(s.Admin.Secret())
	}
}

// Stop sends SIGTERM, and requires a clean exit.
func (s *Server) Stop() {
	s.t.Helper()
	s.Terminate()
	require.Zero(s.t, s.Wait(), "the exit code after SIGTERM")
}

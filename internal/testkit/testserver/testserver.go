// Package testserver runs the whole server inside a test, on loopback, with a clock that the test moves.
package testserver

import (
	"bytes"
	"context"
	"io"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/cmd/fieldgraph/app"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// AdminPassword is the password of admin, and of every user that a Server creates.
const AdminPassword = "correct horse battery"

// Epoch is where the clock stands at first.
var Epoch = time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC)

// Options differ from the defaults of serve. Rate limits are off, unless Args turn them on.
type Options struct {
	// DB is a new SQLite database unless given.
	DB   store.Config
	Args []string
	Demo bool
	// RealClock lets time pass by itself.
	RealClock bool
	// Uninitialized leaves the server behind the setup gate.
	Uninitialized bool
	// LogsErrors says that the test provokes errors. Any other fails if one is logged.
	LogsErrors bool
}

// Server is a running server. A restart gives it a new URL and new clients.
type Server struct {
	*app.App
	// Clock is nil with RealClock.
	Clock      *clockwork.FakeClock
	SetupToken string
	// Admin is nil while the server is uninitialized.
	Admin, Anonymous *client.Client

	t       testing.TB
	options Options
	log     lockedBuffer
	stop    func()
}

// Each runs a test against a server on each database.
func Each(t *testing.T, options Options, test func(t *testing.T, s *Server)) {
	t.Helper()
	testdb.Each(t, func(t *testing.T, db store.Config) {
		onDB := options
		onDB.DB = db
		test(t, Start(t, onDB))
	})
}

// Start runs a server until the test ends.
func Start(t testing.TB, options Options) *Server {
	t.Helper()
	if options.DB == (store.Config{}) {
		options.DB = testdb.SQLite(t)
	}
	s := &Server{t: t, options: options, stop: func() {}}
	if !options.RealClock {
		s.Clock = clockwork.NewFakeClockAt(Epoch.Local())
	}
	t.Cleanup(func() {
		s.Stop()
		if !options.LogsErrors {
			assert.NotContains(t, s.Log(), "level=ERROR")
		}
	})
	s.Resume()
	return s
}

// Resume starts a stopped server again, on the same data and clock.
func (s *Server) Resume() {
	s.t.Helper()
	env := app.Environment{Clock: clockwork.NewRealClock(), Out: io.Discard, Log: &s.log}
	if s.Clock != nil {
		env.Clock = s.Clock
	}
	var err error
	s.App, err = app.Open(s.t.Context(), s.config(), env)
	require.NoError(s.t, err)

	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func(running *app.App) { done <- running.Run(ctx) }(s.App)
	s.stop = sync.OnceFunc(func() {
		cancel()
		assert.NoError(s.t, <-done)
	})
	s.SetupToken, s.Anonymous = s.Services.Identity.SetupToken(), client.New(s.t, s.URL)
	if s.Admin != nil {
		s.Admin = s.Anonymous.As(s.Admin.Secret())
	} else if !s.options.Uninitialized && strings.HasPrefix(s.URL, "http://127.") {
		s.Admin = s.Anonymous.Login("master", "admin", AdminPassword)
	}
}

func (s *Server) config() (cfg app.Config) {
	args := append(testdb.Args(s.options.DB), "--listen", "127.0.0.1:0", "--rate-limit", "off")
	if s.Clock != nil { // So that a test can move the clock far without losing its sockets and its login.
		args = append(args, "--ping-every", "1000d", "--login-lifetime", "1000d")
	}
	if !s.options.Uninitialized {
		args = append(args, "--admin-password", AdminPassword)
	}
	if s.options.Demo {
		args = append(args, "--demo")
	}
	_, err := kong.Must(&cfg).Parse(append(args, s.options.Args...))
	require.NoError(s.t, err)
	return cfg
}

// Stop shuts the server down.
func (s *Server) Stop() { s.stop() }

// Restart is Stop and Resume.
func (s *Server) Restart() {
	s.t.Helper()
	s.Stop()
	s.Resume()
}

// Advance moves the clock, and returns once the alarms have followed.
func (s *Server) Advance(d time.Duration) {
	s.t.Helper()
	s.Clock.Advance(d)
	require.NoError(s.t, s.Services.Alarms.Step(s.t.Context()))
}

// Log returns all that the server has logged.
func (s *Server) Log() string {
	s.log.mu.Lock()
	defer s.log.mu.Unlock()
	return s.log.text.String()
}

type lockedBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

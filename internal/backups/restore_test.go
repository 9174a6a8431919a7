package backups_test

import (
	"archive/zip"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/backups"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	createRole = `mutation($name: String!) { createRole(input: {name: $name, permissions: ["points:read"]}) { id } }`
	followHot  = `subscription($after: Cursor) { pointChanged(keys: ["hot"], after: $after) { cursor value } }`
	// unchanging is what the load leaves alone.
	unchanging = `{
		me { name } users { edges { node { id username } } } alarms { edges { node { id active message } } }
		point(key: "hot") { id value history(from: "2000-01-01T00:00:00Z", to: "2100-01-01T00:00:00Z") { samples { time value } } }
	}`
	loaded = `query($key: String!) { point(key: $key) { history(from: "2000-01-01T00:00:00Z", to: "2100-01-01T00:00:00Z") { samples { value } } } }`
)

// load records 0, 1, 2 and so on for the points a and b at once, until it is stopped.
func load(t *testing.T, s *testserver.Server) (acknowledged *atomic.Int64, stop func()) {
	var stopped atomic.Bool
	var writer sync.WaitGroup
	acknowledged = new(atomic.Int64)
	writer.Go(func() {
		for n := 0; n < 5000 && !stopped.Load(); n++ {
			at := time.Duration(n) * time.Millisecond
			s.Record(testserver.SampleAt("a", n, at), testserver.SampleAt("b", n, at))
			acknowledged.Add(1)
		}
	})
	require.True(t, client.Until(func() bool { return acknowledged.Load() > 3 }))
	return acknowledged, func() {
		stopped.Store(true)
		writer.Wait()
	}
}

func TestABackupTakenUnderLoadRestoresToTheSameData(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		s := testserver.Start(t, options{DB: db})
		s.Record(testserver.SampleAt("hot", 1.5, -time.Hour))
		s.Admin.Must(`mutation { createAlarmRule(input: {pointKey: "hot", kind: HIGH_LIMIT, limit: 5, message: "too hot 🙂"}) { id }
			setRetention(input: {keep: "1000d"}) { id } }`) // That seals, so history lies in chunks and in the journal.
		s.Record(testserver.Sample("hot", 9))
		s.Advance(0)
		// The reply is stored as a sealed secret.
		sealedReply := func(s *testserver.Server) string {
			return s.Admin.With("Idempotency-Key", "once").Must(createRole, vars{"name": "sealed"}).Raw
		}
		writeFile(t, "a plan", db.Dir, "files", "plans", "ground floor.svg")
		reply, before, cursor := sealedReply(s), s.Admin.Must(unchanging).Raw, s.Admin.Subscribe(followHot).Next().Get("cursor").Str
		require.Contains(t, before, `"active":true`)

		acknowledged, stop := load(t, s)
		atLeast := int(acknowledged.Load())
		file := backUp(s)
		stop()
		laterID := s.Admin.Must(createRole, vars{"name": "later"}).Get("createRole.id").Int()
		writeFile(t, "later", db.Dir, "files", "later")
		refused(t, "another fieldgraph is using", backups.Restore{File: file, To: db, Replace: true})
		s.Stop()
		refused(t, "give --replace", backups.Restore{File: file, To: db})

		expectRestored := func(restored *testserver.Server, dir string) {
			assert.JSONEq(t, before, restored.Admin.Must(unchanging).Raw)
			assert.Equal(t, reply, sealedReply(restored))
			a, b := restored.Admin.Must(loaded, vars{"key": "a"}), restored.Admin.Must(loaded, vars{"key": "b"})
			assert.Equal(t, a.Raw, b.Raw, "no write is there in part")
			values := a.Get("point.history.samples.#.value").Array()
			assert.GreaterOrEqual(t, len(values), atLeast)
			for n, value := range values {
				require.Equal(t, strconv.Itoa(n), value.Raw)
			}
			assert.Equal(t, "CURSOR_EXPIRED", restored.Admin.Subscribe(followHot, vars{"after": cursor}).Failure())
			assert.Equal(t, []string{"plans"}, namesIn(t, filepath.Join(dir, "files")))
			assert.Equal(t, "a plan", readFile(t, dir, "files", "plans", "ground floor.svg"))

			// The alarm engine goes on from its stored position.
			restored.Advance(time.Second)
			restored.Record(testserver.Sample("hot", 1))
			restored.Advance(0)
			restored.Admin.Expect(`{"alarms": {"edges": [{"node": {"active": false}}]}}`, `{ alarms { edges { node { active } } } }`)
		}
		elsewhere := testdb.NewSQLite(t)
		must(t, backups.Restore{File: file, To: elsewhere})
		other := testserver.Start(t, options{DB: elsewhere})
		other.Admin = other.Anonymous.As(s.Admin.Secret()) // The login from before.
		expectRestored(other, elsewhere.Dir)

		out := must(t, backups.Restore{File: file, To: db, Replace: true})
		s.Resume()
		expectRestored(s, db.Dir)
		assert.Greater(t, s.Admin.Must(createRole, vars{"name": "later"}).Get("createRole.id").Int(), laterID, "no id is given twice")

		aside, err := filepath.Glob(filepath.Join(db.Dir, "replaced-*"))
		require.NoError(t, err)
		require.Len(t, aside, 1)
		assert.Contains(t, out, aside[0])
		assert.Equal(t, "later", readFile(t, aside[0], "files", "later"))
		if db.URL == "" {
			assert.Contains(t, fmt.Sprint(contentsOf(t, store.Config{Dir: aside[0]}).rows["roles"]), "later")
		}
	})
}

func TestADamagedDatabaseIsReplacedAndTheNextStartFinishesWhatAKillLeft(t *testing.T) {
	t.Parallel()
	db := testdb.SQLite(t)
	s := testserver.Start(t, options{DB: db})
	s.Record(testserver.Sample("p", 1))
	writeFile(t, "backed up", db.Dir, "files", "f")
	file := backUp(s)
	s.Stop()
	writeFile(t, "newer", db.Dir, "files", "f")
	for _, name := range []string{"fieldgraph.db", "fieldgraph.db-wal"} {
		writeFile(t, strings.Repeat("garbage ", 1000), db.Dir, name)
	}
	must(t, backups.Restore{File: file, To: db, Replace: true})

	// As if it had been killed just after its commit, and another before that.
	aside, err := filepath.Glob(filepath.Join(db.Dir, "replaced-*"))
	require.NoError(t, err)
	scratch := filepath.Join(db.Dir, strings.Replace(filepath.Base(aside[0]), "replaced", "restoring", 1))
	require.NoError(t, os.Mkdir(scratch, 0o700))
	require.NoError(t, os.Rename(filepath.Join(db.Dir, "files"), filepath.Join(scratch, "files")))
	require.NoError(t, os.Rename(filepath.Join(aside[0], "files"), filepath.Join(db.Dir, "files")))
	writeFile(t, "never committed", db.Dir, "restoring-20260101T000000Z-aaaaaa", "files", "f")
	refused(t, "start the server once", backups.Direct{From: db})

	s.Resume()
	s.Admin.Expect(`{"point": {"value": 1}}`, `{ point(key: "p") { value } }`)
	assert.Equal(t, []string{"backed up", "newer"}, []string{readFile(t, db.Dir, "files", "f"), readFile(t, aside[0], "files", "f")})
	assert.Contains(t, readFile(t, aside[0], "fieldgraph.db"), "garbage")
	assert.NotContains(t, strings.Join(namesIn(t, db.Dir), " "), "restoring")
}

func TestSuppliedKeysStayOutOfABackupAndTheWrongOnesAreNamed(t *testing.T) {
	t.Parallel()
	db, restored := testdb.SQLite(t), testdb.NewSQLite(t)
	keys, wrong := backups.Keys{Secrets: strings.Repeat("secrets", 5), Signing: strings.Repeat("signing", 5)}, strings.Repeat("wrong", 7)
	s := testserver.Start(t, options{DB: db, Args: []string{"--secrets-key", keys.Secrets, "--signing-key", keys.Signing}})
	file := must(t, backups.Direct{From: db}) // It is given no key, and needs none.
	s.Admin.Expect(`{"verifyBackup": {"suppliedKeys": ["--secrets-key", "--signing-key"]}}`,
		`mutation($name: String!) { verifyBackup(name: $name) { suppliedKeys } }`, vars{"name": filepath.Base(file)})
	zipped, err := zip.OpenReader(file)
	require.NoError(t, err)
	defer zipped.Close()
	var unpacked strings.Builder
	for _, entry := range zipped.File {
		content, err := entry.Open()
		require.NoError(t, err)
		_, err = io.Copy(&unpacked, content)
		require.NoError(t, err)
	}
	unused, err := s.Store.StoredSetting(t.Context(), "secrets-key")
	require.NoError(t, err)
	for _, key := range []string{keys.Secrets, keys.Signing, unused} {
		assert.False(t, strings.Contains(unpacked.String(), key))
	}

	refused(t, "--secrets-key is not the key", backups.Restore{File: file, To: restored, Keys: backups.Keys{Secrets: wrong}})
	refused(t, "--signing-key is not the key", backups.Restore{File: file, To: restored, Keys: backups.Keys{Signing: wrong}})
	must(t, backups.Restore{File: file, To: restored, Keys: keys, VerifyOnly: true})
	assert.Empty(t, namesIn(t, restored.Dir))
	assert.Contains(t, must(t, backups.Restore{File: file, To: restored}), "does not hold --secrets-key")

	var log strings.Builder
	st := testdb.Open(t, restored, clockwork.NewFakeClock())
	start := func(keys backups.Keys, lost bool) error {
		log.Reset()
		return backups.Start{Data: restored.Dir, Keys: keys, NewSecretsKey: lost, Log: slog.New(slog.NewTextHandler(&log, nil))}.Run(t.Context(), st)
	}
	assert.ErrorContains(t, start(backups.Keys{}, false), "give that as --secrets-key")
	assert.ErrorContains(t, start(backups.Keys{Secrets: wrong}, false), "--secrets-key is not the key")
	require.NoError(t, start(backups.Keys{Secrets: wrong}, true))
	assert.Contains(t, log.String(), "all logins have ended")
	require.NoError(t, start(keys, false), "an ordinary start may change keys")
	assert.Contains(t, log.String(), "the secrets stored under that cannot be read")
	require.NoError(t, start(keys, false))
	assert.Empty(t, log.String())
}

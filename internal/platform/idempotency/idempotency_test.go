package idempotency

import (
	"bytes"
	"context"
	"database/sql"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/secrets"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// fixture counts the commits of its operations.
type fixture struct {
	*Keys
	t       *testing.T
	clock   *clockwork.FakeClock
	commits int
}

func each(t *testing.T, test func(t *testing.T, f *fixture)) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		clock := clockwork.NewFakeClock()
		box, err := secrets.New(strings.Repeat("k", 32))
		require.NoError(t, err)
		test(t, &fixture{Keys: New(testdb.Open(t, db, clock), box, clock, slog.New(slog.DiscardHandler)), t: t, clock: clock})
	})
}

func (f *fixture) write(ctx context.Context) error {
	return f.store.Write(ctx, func(_ context.Context, tx *store.Tx) error {
		tx.AfterCommit(func() { f.commits++ })
		return nil
	})
}

func (f *fixture) succeed(ctx context.Context) Reply {
	require.NoError(f.t, f.write(ctx))
	return Reply{Status: http.StatusCreated, Body: []byte("a secret")}
}

func (f *fixture) do(key string, run func(context.Context) Reply) (Reply, error) {
	return f.Do(f.t.Context(), Key{key}, nil, run)
}

func (f *fixture) records() (all [][]byte) {
	require.NoError(f.t, f.store.Rows(f.t.Context(), `SELECT record FROM idempotency_keys`, nil, func(row *sql.Rows) error {
		all = append(all, nil)
		return row.Scan(&all[len(all)-1])
	}))
	return all
}

func TestOnlyWhatCommittedNothingRunsAgain(t *testing.T) {
	each(t, func(t *testing.T, f *fixture) {
		busy := Reply{Status: http.StatusServiceUnavailable, Passing: true}
		cases := map[string]struct {
			first  func(ctx context.Context) Reply
			status int
			code   errs.Code
		}{
			"cut short before its commit": {func(context.Context) Reply { panic("crash") }, http.StatusCreated, ""},
			"cut short after its commit":  {func(ctx context.Context) Reply { f.succeed(ctx); panic("crash") }, 0, errs.IdempotencyReplyLost},
			"busy":                        {func(context.Context) Reply { return busy }, http.StatusCreated, ""},
			"busy after a write aside":    {func(ctx context.Context) Reply { f.succeed(store.Aside(ctx)); return busy }, http.StatusCreated, ""},
			"busy after its commit":       {func(ctx context.Context) Reply { f.succeed(ctx); return busy }, busy.Status, ""},
			"refused for good":            {func(context.Context) Reply { return Reply{Status: http.StatusNotFound} }, http.StatusNotFound, ""},
			"rolled back": {func(ctx context.Context) Reply {
				require.Error(t, f.store.Write(ctx, func(_ context.Context, tx *store.Tx) error {
					tx.BeforeCommit(func(context.Context) error { return context.DeadlineExceeded })
					return nil
				}))
				return busy
			}, http.StatusCreated, ""},
			"too large": {func(ctx context.Context) Reply {
				f.succeed(ctx)
				return Reply{Body: make([]byte, maxReplyBytes+1)}
			}, 0, errs.IdempotencyReplyLost},
		}
		for name, c := range cases {
			func() {
				defer func() { require.Contains(t, []any{nil, "crash"}, recover()) }()
				_, err := f.do(name, c.first)
				require.NoError(t, err, name)
			}()
			before := f.commits
			reply, err := f.do(name, f.succeed)
			require.Equal(t, c.code, errs.CodeOf(err), name)
			require.Equal(t, c.status, reply.Status, name)
			require.Equal(t, c.status == http.StatusCreated, f.commits > before, name)
		}
	})
}

func TestACallerWhoHangsUpGetsTheReplyLater(t *testing.T) {
	each(t, func(t *testing.T, f *fixture) {
		ctx, hangUp := context.WithCancel(t.Context())
		_, err := f.Do(ctx, Key{"k"}, nil, func(ctx context.Context) Reply {
			hangUp()
			require.NoError(t, ctx.Err())
			return f.succeed(ctx)
		})
		require.NoError(t, err)
		reply, err := f.do("k", f.succeed)
		require.NoError(t, err)
		require.Equal(t, Reply{Status: http.StatusCreated, Body: []byte("a secret"), Replayed: true}, reply)
	})
}

func TestOfTwoServersOneCommits(t *testing.T) {
	each(t, func(t *testing.T, f *fixture) {
		_, err := f.do("k", func(ctx context.Context) Reply {
			_, err := New(f.store, f.box, f.clock, f.log).Do(t.Context(), Key{"k"}, nil, f.succeed)
			require.NoError(t, err)
			require.ErrorIs(t, f.write(ctx), errOvertaken)
			return Reply{Status: http.StatusServiceUnavailable}
		})
		require.NoError(t, err)
		reply, err := f.do("k", f.succeed)
		require.NoError(t, err)
		require.Equal(t, http.StatusCreated, reply.Status)
		require.Equal(t, 1, f.commits)
	})
}

func TestKeysAreEncryptedAndLastADay(t *testing.T) {
	each(t, func(t *testing.T, f *fixture) {
		replayed := func(key string) bool {
			reply, err := f.do(key, f.succeed)
			require.NoError(t, err)
			return reply.Replayed
		}
		require.False(t, replayed("old"))
		require.False(t, replayed("reused"))
		require.False(t, bytes.Contains(f.records()[0], []byte("fingerprint")))
		f.clock.Advance(keepFor - time.Second)
		require.NoError(t, f.trim(t.Context()))
		require.True(t, replayed("reused"))
		f.clock.Advance(time.Second)
		require.False(t, replayed("reused"))
		require.NoError(t, f.trim(t.Context()))
		require.Len(t, f.records(), 1)

		var err error
		f.box, err = secrets.New(strings.Repeat("x", 32))
		require.NoError(t, err)
		_, err = f.do("reused", f.succeed)
		require.Equal(t, errs.IdempotencyReplyLost, errs.CodeOf(err))
	})
}

package jobs_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// rig has one kind of job, which does what its argument says.
type rig struct {
	t       *testing.T
	ctx     context.Context
	realm   int64
	store   *store.Store
	clock   *clockwork.FakeClock
	queue   *jobs.Queue
	kind    *jobs.Kind[string]
	stop    func()
	hanging chan int

	mu       sync.Mutex
	attempts []string
}

func newRig(t *testing.T, db store.Config) *rig {
	r := &rig{t: t, clock: clockwork.NewFakeClockAt(time.Date(2026, 3, 2, 10, 0, 0, 0, time.Local)), hanging: make(chan int, 10)}
	r.store = testdb.Open(t, db, r.clock)
	r.ctx, r.realm = testdb.Realm(t, r.store, "acme")
	r.start()
	return r
}

func (r *rig) start() {
	var err error
	r.queue, err = jobs.New(r.store, r.clock, slog.New(slog.NewTextHandler(r.t.Output(), nil)))
	require.NoError(r.t, err)
	r.kind = jobs.Register(r.queue, jobs.Spec{Name: "some_work", Workers: 2, Timeout: time.Hour, Backoff: []time.Duration{time.Minute, time.Hour}}, r.work)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.queue.Run(ctx) })
	r.stop = func() {
		cancel()
		running.Wait()
	}
	r.t.Cleanup(r.stop)
}

func (r *rig) work(ctx context.Context, job jobs.Job[string]) error {
	caller, err := access.Caller(ctx)
	if assert.NoError(r.t, err) {
		assert.Equal(r.t, r.realm, caller.RealmID)
	}
	r.mu.Lock()
	r.attempts = append(r.attempts, fmt.Sprint(job.Args, " ", job.Attempt, " ", job.Last))
	r.mu.Unlock()
	failure := errors.New("no luck")
	switch job.Args {
	case "fail":
		return failure
	case "wait":
		return jobs.RetryAfter(10*time.Minute, failure)
	case "give up":
		return jobs.GiveUp(failure)
	case "postpone":
		return jobs.Postpone(time.Hour)
	case "hang":
		r.hanging <- job.Attempt
		<-ctx.Done()
		return ctx.Err()
	}
	return nil
}

func (r *rig) add(what ...string) {
	require.NoError(r.t, r.store.Write(r.ctx, func(ctx context.Context, tx *store.Tx) error {
		for _, one := range what {
			require.NoError(r.t, r.kind.Add(ctx, tx, one))
		}
		return nil
	}))
}

// expect moves the clock, and checks the attempts since the last call.
func (r *rig) expect(after time.Duration, attempts ...string) {
	r.t.Helper()
	r.clock.Advance(after)
	require.NoError(r.t, r.queue.Settle(r.ctx))
	r.mu.Lock()
	defer r.mu.Unlock()
	assert.ElementsMatch(r.t, attempts, r.attempts)
	r.attempts = nil
}

func (r *rig) stored() (all []jobs.Stored) {
	require.NoError(r.t, jobs.Export(r.ctx, r.store, func(job jobs.Stored) error {
		all = append(all, job)
		return nil
	}))
	return all
}

func TestJobsRunAndAreRetriedByTheInjectedClock(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		r := newRig(t, db)
		require.Error(t, r.store.Write(r.ctx, func(ctx context.Context, tx *store.Tx) error {
			return errors.Join(r.kind.Add(ctx, tx, "rolled back"), errors.New("no"))
		}))
		require.NoError(t, r.store.Write(r.ctx, func(ctx context.Context, tx *store.Tx) error {
			return r.kind.AddAt(ctx, tx, r.clock.Now().Add(time.Minute), "later")
		}))
		r.add("succeed", "fail", "wait", "give up", "postpone")
		r.expect(0, "succeed 1 false", "fail 1 false", "wait 1 false", "give up 1 false", "postpone 1 false")
		r.expect(59 * time.Second)
		r.expect(time.Second, "fail 2 false", "later 1 false")
		r.expect(9*time.Minute, "wait 2 false")
		r.expect(51*time.Minute, "fail 3 true", "wait 3 true", "postpone 1 false")
		r.expect(24*time.Hour, "postpone 1 false")
		assert.Len(t, r.stored(), 1)
	})
}

func TestAnAttemptThatIsCutShortIsRepeatedUnderItsNumber(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		r := newRig(t, db)
		r.add("hang")
		assert.Equal(t, 1, <-r.hanging)
		r.stop()
		r.start()
		assert.Equal(t, 1, <-r.hanging)
		r.stop()

		require.NoError(t, r.store.Write(r.ctx, func(ctx context.Context, tx *store.Tx) error {
			_, err := tx.SQL.ExecContext(ctx, `UPDATE river_job SET state = 'running', attempt = 1`) // As a crash leaves it.
			return err
		}))
		r.start()
		assert.Equal(t, 1, <-r.hanging)
	})
}

func TestExportedJobsGoOnInAnotherDatabase(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		from, to := newRig(t, testdb.SQLite(t)), newRig(t, db)
		to.realm = from.realm
		from.add("fail", "succeed")
		from.expect(0, "fail 1 false", "succeed 1 false")
		require.NoError(t, to.store.Write(to.ctx, func(ctx context.Context, tx *store.Tx) error {
			return errors.Join(jobs.Clear(ctx, tx.SQL), jobs.Import(ctx, to.store, tx.SQL, from.stored()))
		}))
		assert.Equal(t, from.stored(), to.stored())
		to.expect(59 * time.Second)
		to.expect(time.Second, "fail 2 false")
	})
}

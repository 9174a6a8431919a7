// Package jobs runs work in the background, from a queue in the database (River). A job is added in
// the transaction of the change that calls for it, and runs at least once, across restarts.
package jobs

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/riverqueue/river"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Queue holds the jobs of all kinds.
type Queue struct {
	table    table
	clock    clockwork.Clock
	log      *slog.Logger
	inserter *river.Client[*sql.Tx]
	lanes    []*lane
}

// New returns a queue that knows no kind yet.
func New(s *store.Store, clock clockwork.Clock, log *slog.Logger) (*Queue, error) {
	q := &Queue{table: table{store: s, JobTables: s.JobTables()}, clock: clock, log: log}
	var err error
	q.inserter, err = river.NewClient(q.table.Driver, q.riverConfig())
	return q, err
}

// Spec describes a kind of job.
type Spec struct {
	// Name is stored with each job, and never changes. Lower-case letters and underscores.
	Name string
	// Workers is how many run at once. Each kind has its own, so a slow kind holds up no other.
	Workers int
	// Timeout bounds one attempt.
	Timeout time.Duration
	// Backoff has the pause after each failed attempt; there is one attempt more than pauses.
	Backoff []time.Duration
}

// Job is one attempt. Its context has the system principal of the realm that added it.
type Job[A any] struct {
	Args A
	// Attempt counts from 1. One that a stop or a crash cut short is repeated under its number.
	Attempt int
	// Last says that a failure will not be retried.
	Last bool
}

// Kind adds jobs of one kind. A is stored as JSON, in the clear.
type Kind[A any] struct{ lane *lane }

// Register declares a kind. It must be called before the queue runs.
func Register[A any](q *Queue, spec Spec, work func(context.Context, Job[A]) error) *Kind[A] {
	l := newLane(q, spec, func(ctx context.Context, stored *river.Job[envelope]) error {
		job := Job[A]{Attempt: stored.Attempt, Last: stored.Attempt >= stored.MaxAttempts}
		if err := json.Unmarshal(stored.Args.Args, &job.Args); err != nil {
			return GiveUp(err)
		}
		return work(access.SystemIn(ctx, stored.Args.Realm), job)
	})
	q.lanes = append(q.lanes, l)
	return &Kind[A]{l}
}

// envelope is what River stores. Our kinds are its queues.
type envelope struct {
	Realm int64           `json:"realm"`
	Args  json.RawMessage `json:"args"`
}

func (envelope) Kind() string { return "fieldgraph" }

// Add queues a job, which starts as soon as tx has committed.
func (k *Kind[A]) Add(ctx context.Context, tx *store.Tx, args A) error {
	return k.AddAt(ctx, tx, time.Time{}, args)
}

// AddAt queues a job that starts once the injected clock reaches at.
func (k *Kind[A]) AddAt(ctx context.Context, tx *store.Tx, at time.Time, args A) error {
	caller, err := access.Caller(ctx)
	if err != nil {
		return err
	}
	encoded, err := json.Marshal(args)
	if err != nil {
		return err
	}
	spec := k.lane.spec
	_, err = k.lane.queue.inserter.InsertTx(ctx, tx.SQL, envelope{Realm: caller.RealmID, Args: encoded},
		&river.InsertOpts{Queue: spec.Name, MaxAttempts: len(spec.Backoff) + 1, ScheduledAt: at.UTC()})
	if err != nil {
		return fmt.Errorf("cannot queue a job for %s: %w", spec.Name, err)
	}
	tx.AfterCommit(k.lane.wake)
	return nil
}

type retryAfter struct {
	error
	pause time.Duration
}

func (r retryAfter) Unwrap() error { return r.error }

// RetryAfter fails an attempt, and sets the pause before the next in place of the back-off.
func RetryAfter(pause time.Duration, err error) error { return retryAfter{err, pause} }

// GiveUp fails a job for good.
func GiveUp(err error) error { return river.JobCancel(err) }

// Postpone puts a job back for a while, and does not count the attempt.
func Postpone(pause time.Duration) error { return river.JobSnooze(max(pause, 0)) }

// Run works until ctx ends. It then cuts short the jobs under way, which the next start repeats.
func (q *Queue) Run(ctx context.Context) {
	var lanes sync.WaitGroup
	for _, l := range q.lanes {
		lanes.Go(func() { l.run(ctx) })
	}
	lanes.Wait()
}

// Settle returns once no job is running or due. Tests call it after moving the clock.
func (q *Queue) Settle(ctx context.Context) error {
	for {
		busy, err := q.table.busy(ctx, q.clock.Now())
		if err != nil || len(busy) == 0 {
			return err
		}
		for _, l := range q.lanes {
			if busy[l.spec.Name] {
				l.wake()
			}
		}
		select {
		case <-time.After(busyPoll):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

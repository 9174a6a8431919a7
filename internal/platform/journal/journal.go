// Package journal is the one ordered log of all that happens. An entry is written in the same
// transaction as the change that it describes, and is numbered in commit order with no gaps.
// Live values, history, alarms and subscriptions all read from it.
package journal

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Config bounds the journal.
type Config struct {
	MaxAge   time.Duration
	MaxBytes int64
	// TailBytes is how much of the newest payload stays in memory.
	TailBytes int
	// MaxOpening bounds the events of opening states that one user's streams have yet to send.
	MaxOpening int
}

// Journal appends entries, keeps the recent ones in memory, and wakes those who follow them.
type Journal struct {
	cfg   Config
	store *store.Store
	clock clockwork.Clock
	log   *slog.Logger
	epoch int64

	// appended is the newest number given out by the running write, whose lock guards it.
	appended int64

	// publishing keeps observers in order. It is taken before any other lock.
	publishing sync.Mutex
	observers  []func(*Entry)
	observed   atomic.Int64
	signals    map[string][]chan struct{}

	tail      tail
	followers followers
	opening   *limits.Seats

	beforeTrim []func(ctx context.Context, through int64) error
	readers    []*Reader
}

// head is the row that every write locks.
type head struct{ epoch, seq, trimmed, bytes int64 }

// Open starts to follow the journal from its present end, and makes every write take its lock.
func Open(
	ctx context.Context, cfg Config, s *store.Store, clock clockwork.Clock, log *slog.Logger, metrics prometheus.Registerer,
) (*Journal, error) {
	j := &Journal{cfg: cfg, store: s, clock: clock, log: log, signals: map[string][]chan struct{}{}}
	j.opening = &limits.Seats{Name: "events of opening states waiting to be read", Max: cfg.MaxOpening}
	err := s.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		_, err := tx.SQL.ExecContext(ctx,
			`INSERT INTO journal_head (id, epoch, seq, trimmed, bytes) VALUES (1, $1, 0, 0, 0) ON CONFLICT DO NOTHING`, rand.Int32())
		if err != nil {
			return err
		}
		stored, err := j.readHead(ctx, "")
		j.epoch, j.tail.head = stored.epoch, stored.seq
		j.observed.Store(stored.seq)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("cannot open the journal: %w", err)
	}
	s.OnBegin(j.lockAndCatchUp)
	promauto.With(metrics).NewCounterFunc(prometheus.CounterOpts{
		Name: "fieldgraph_journal_entries_total",
		Help: "The number of the newest journal entry.",
	}, func() float64 { return float64(j.Head()) })
	return j, nil
}

// Head returns the number of the newest entry that this node's observers have all seen.
func (j *Journal) Head() int64 { return j.observed.Load() }

// Appended returns the number of the newest entry, counting those that tx has written so far.
func (j *Journal) Appended(*store.Tx) int64 { return j.appended }

// StoredHead returns the number of the newest entry as the transaction or snapshot of ctx sees it.
func (j *Journal) StoredHead(ctx context.Context) (int64, error) {
	stored, err := j.readHead(ctx, "")
	return stored.seq, err
}

func (j *Journal) readHead(ctx context.Context, locking string) (h head, err error) {
	err = j.store.Rows(ctx, `SELECT epoch, seq, trimmed, bytes FROM journal_head`+locking, nil, func(row *sql.Rows) error {
		return row.Scan(&h.epoch, &h.seq, &h.trimmed, &h.bytes)
	})
	return h, err
}

// lockAndCatchUp starts every write. After it, what observers hold is what the database holds.
func (j *Journal) lockAndCatchUp(ctx context.Context, _ *store.Tx) error {
	locking := "" // SQLite has locked the whole database already.
	if j.store.Shared() {
		locking = " FOR UPDATE"
	}
	stored, err := j.readHead(ctx, locking)
	if err != nil {
		return err
	}
	j.appended = stored.seq
	return j.catchUp(ctx, stored.seq)
}

// catchUp publishes what other nodes wrote, and what a commit wrote whose answer was lost.
func (j *Journal) catchUp(ctx context.Context, through int64) error {
	for j.Head() < through {
		entries, _, err := j.readTable(ctx, filter{}, j.Head(), through)
		if errors.Is(err, errTrimmed) {
			return errors.New("this node has fallen behind the start of the journal, and must be restarted")
		}
		if err != nil {
			return err
		}
		for _, entry := range entries {
			j.publish(entry)
		}
	}
	return nil
}

func (j *Journal) append(ctx context.Context, tx *store.Tx, entry *Entry) error {
	j.appended++
	entry.Seq, entry.Time = j.appended, tx.Now
	_, err := tx.SQL.ExecContext(ctx, `INSERT INTO journal (seq, realm_id, topic, written_at, payload) VALUES ($1, $2, $3, $4, $5)`,
		entry.Seq, entry.RealmID, entry.topic, entry.Time.UnixMicro(), entry.payload)
	if err != nil {
		return fmt.Errorf("append to the journal: %w", err)
	}
	_, err = tx.SQL.ExecContext(ctx, `UPDATE journal_head SET seq = $1, bytes = bytes + $2`, entry.Seq, len(entry.payload)+rowOverhead)
	tx.AfterCommit(func() { j.publish(entry) })
	return err
}

func (j *Journal) publish(entry *Entry) {
	j.publishing.Lock()
	defer j.publishing.Unlock()
	if !j.tail.add(entry, j.cfg.TailBytes) {
		return
	}
	for _, observe := range j.observers {
		observe(entry)
	}
	j.observed.Store(entry.Seq)
	j.followers.wake(entry)
	for _, signal := range j.signals[entry.topic] {
		notify(signal)
	}
}

const (
	trimEvery = time.Minute
	pollEvery = 250 * time.Millisecond
)

// Run trims the journal, and follows what other nodes write, until ctx ends.
func (j *Journal) Run(ctx context.Context) {
	trim := j.clock.NewTicker(trimEvery)
	defer trim.Stop()
	var polls <-chan time.Time
	if j.store.Shared() {
		poll := j.clock.NewTicker(pollEvery)
		defer poll.Stop()
		polls = poll.Chan()
	}
	failing := false
	for {
		var err error
		select {
		case <-ctx.Done():
			return
		case <-trim.Chan():
			err = j.Trim(ctx)
		case <-polls:
			err = j.Refresh(ctx)
		}
		if err != nil && !failing && ctx.Err() == nil {
			j.log.Error("cannot maintain the journal", "error", err)
		}
		failing = err != nil
	}
}

// Refresh brings this node up to the end of the stored journal.
func (j *Journal) Refresh(ctx context.Context) error {
	seq, err := j.StoredHead(ctx)
	if err != nil {
		return err
	}
	return j.catchUp(ctx, seq)
}

package store

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
)

// A write that takes longer than this is stuck, and would hold up every other.
const writeTimeout = 2 * time.Minute

// Tx is a write transaction. Its client acts within it when given the context that came with it.
type Tx struct {
	*ent.Client
	SQL *sql.Tx
	// Now is when the transaction took the write lock, in UTC, to the microsecond.
	Now time.Time

	beforeCommit []func(context.Context) error
	afterCommit  []func()
	realms       map[[2]any]int64
}

// BeforeCommit runs fn once the transaction's function has succeeded.
func (tx *Tx) BeforeCommit(fn func(context.Context) error) {
	tx.beforeCommit = append(tx.beforeCommit, fn)
}

// AfterCommit runs fn once the commit is on disk, before the next write starts. It must be quick.
func (tx *Tx) AfterCommit(fn func()) { tx.afterCommit = append(tx.afterCommit, fn) }

// OnBegin sets what every write does first. The journal uses it to take its lock and catch up.
func (s *Store) OnBegin(fn func(context.Context, *Tx) error) { s.onBegin = fn }

type (
	writeKey    struct{}
	snapshotKey struct{}
)

// Write runs fn in a transaction, and returns once that is on disk. Writes run one at a time across
// all nodes, so what fn has read stays true until it commits; for the same reason fn must make no
// network call, hash no password and run no user code.
//
// Once fn has started, cancelling ctx no longer stops it: the caller would not know the outcome.
func (s *Store) Write(ctx context.Context, fn func(ctx context.Context, tx *Tx) error) error {
	if ctx.Value(writeKey{}) != nil {
		return errors.New("store: Write inside Write")
	}
	select {
	case s.writing <- struct{}{}:
		defer func() { <-s.writing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	started := time.Now()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()

	sqlTx, err := s.writes.BeginTx(ctx, nil)
	if err != nil {
		return classify(err)
	}
	defer func() { _ = sqlTx.Rollback() }() // Does nothing after a commit.
	tx := &Tx{Client: s.Client, SQL: sqlTx, realms: map[[2]any]int64{}}
	if err := s.run(context.WithValue(ctx, writeKey{}, tx), tx, fn); err != nil {
		if transient(err) {
			s.failedAt.Store(new(s.clock.Now()))
		}
		return classify(err)
	}
	s.commits.Observe(time.Since(started).Seconds())
	for _, fn := range tx.afterCommit {
		fn()
	}
	return nil
}

func (s *Store) run(ctx context.Context, tx *Tx, fn func(context.Context, *Tx) error) error {
	if err := s.onBegin(ctx, tx); err != nil {
		return err
	}
	tx.Now = s.clock.Now().UTC().Truncate(time.Microsecond)
	if err := fn(ctx, tx); err != nil {
		return err
	}
	if err := WitnessOf(ctx)(ctx, tx); err != nil {
		return err
	}
	for _, fn := range tx.beforeCommit {
		if err := fn(ctx); err != nil {
			return err
		}
	}
	return tx.SQL.Commit()
}

// Update is Write for a function that has a result.
func Update[T any](ctx context.Context, s *Store, fn func(ctx context.Context, tx *Tx) (T, error)) (T, error) {
	var result, none T
	err := s.Write(ctx, func(ctx context.Context, tx *Tx) (err error) {
		result, err = fn(ctx, tx)
		return err
	})
	if err != nil {
		return none, err
	}
	return result, nil
}

// Snapshot runs fn with a context in which all reads see the database as of one moment.
func (s *Store) Snapshot(ctx context.Context, fn func(ctx context.Context) error) error {
	if ctx.Value(writeKey{}) != nil || ctx.Value(snapshotKey{}) != nil {
		return fn(ctx)
	}
	options := &sql.TxOptions{ReadOnly: true}
	if s.Shared() {
		options.Isolation = sql.LevelRepeatableRead
	}
	tx, err := s.reads.BeginTx(ctx, options)
	if err != nil {
		return classify(err)
	}
	defer func() { _ = tx.Rollback() }() // There is nothing to commit.
	return fn(context.WithValue(ctx, snapshotKey{}, tx))
}

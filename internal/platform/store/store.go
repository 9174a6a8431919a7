// Package store is the database: ent on SQLite or PostgreSQL, scoped to the caller's realm, with
// one way to write.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"entgo.io/ent/dialect"
	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/fieldgraph/fieldgraph/ent"
)

// Config says where the data lies.
type Config struct {
	// Dir holds the SQLite database. It is used only when URL is empty.
	Dir string
	// URL names a PostgreSQL database.
	URL string

	// excluded says that the caller has kept all servers off, and readOnly that it changes nothing.
	excluded, readOnly bool
}

// Store reads through its ent client, and writes only inside Write.
type Store struct {
	*ent.Client
	database
	clock clockwork.Clock

	// writing is held for the length of a Write. It is a channel so that waiting can be cancelled.
	writing    chan struct{}
	onBegin    func(context.Context, *Tx) error
	statements prometheus.Counter
	commits    prometheus.Histogram
	// failedAt is when the database last could not take a write.
	failedAt atomic.Pointer[time.Time]
}

// Open connects, and brings the database to this release's format.
func Open(ctx context.Context, cfg Config, clock clockwork.Clock, metrics prometheus.Registerer) (*Store, error) {
	db, err := connect(ctx, cfg)
	if err != nil {
		return nil, err
	}
	if !cfg.readOnly {
		if err := db.migrate(ctx); err != nil {
			return nil, errors.Join(err, db.close())
		}
	}
	return newStore(db, clock, metrics), nil
}

func newStore(db database, clock clockwork.Clock, metrics prometheus.Registerer) *Store {
	s := &Store{
		database: db,
		clock:    clock,
		writing:  make(chan struct{}, 1),
		onBegin:  func(context.Context, *Tx) error { return nil },
		statements: promauto.With(metrics).NewCounter(prometheus.CounterOpts{
			Name: "fieldgraph_db_reads_total",
			Help: "SQL statements run outside write transactions.",
		}),
		commits: promauto.With(metrics).NewHistogram(prometheus.HistogramOpts{
			Name:    "fieldgraph_db_write_seconds",
			Help:    "Time from the start of a write transaction to its commit.",
			Buckets: prometheus.ExponentialBuckets(0.0005, 4, 8),
		}),
	}
	s.Client = ent.NewClient(ent.Driver(entDriver{s}))
	s.Intercept(scopeQueries())
	s.Use(scopeMutations)
	return s
}

// Shared reports whether other processes may write to the same database.
func (s *Store) Shared() bool { return s.dialect == dialect.Postgres }

// A full disk still takes some writes, so one that succeeds proves nothing.
const unhealthyFor = 15 * time.Second

// Ping reports whether the database answers, and has taken the recent writes.
func (s *Store) Ping(ctx context.Context) error {
	if failedAt := s.failedAt.Load(); failedAt != nil && s.clock.Since(*failedAt) < unhealthyFor {
		return unavailable(errors.New("a recent write has failed"))
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	if err := s.reads.PingContext(ctx); err != nil {
		return unavailable(err)
	}
	return nil
}

// Close waits for the running write, and disconnects.
func (s *Store) Close() error {
	s.writing <- struct{}{}
	defer func() { <-s.writing }()
	return s.close()
}

// Setting returns a value that belongs to the whole installation. The first caller's becomes it.
func (s *Store) Setting(ctx context.Context, name, initial string) (value string, err error) {
	err = s.Write(ctx, func(ctx context.Context, tx *Tx) error {
		_, err := tx.SQL.ExecContext(ctx, `INSERT INTO settings (name, value) VALUES ($1, $2) ON CONFLICT DO NOTHING`, name, initial)
		if err != nil {
			return fmt.Errorf("setting %s: %w", name, err)
		}
		return tx.SQL.QueryRowContext(ctx, `SELECT value FROM settings WHERE name = $1`, name).Scan(&value)
	})
	return value, err
}

// Rows runs a query of our own on one of the tables that ent does not know, in the transaction of
// ctx if it has one, and calls scan for each row. The query must name its realm itself.
func (s *Store) Rows(ctx context.Context, query string, args []any, scan func(*sql.Rows) error) error {
	query, args = inlineIntegers(query, args)
	rows, err := s.connection(ctx).QueryContext(ctx, query, args...)
	if err != nil {
		return classify(err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return classify(rows.Err())
}

package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fieldgraph/fieldgraph/internal/platform/store/table"
)

// ErrUnconfirmed is the only failure of Replace after which the new rows may be in place.
var ErrUnconfirmed = errors.New("PostgreSQL has not confirmed the commit, so it holds either all of the new data or none")

// Loader fills emptied tables in one transaction, in any order: foreign keys are checked at its end.
// Under the context that comes with it, Store reads what has been loaded.
type Loader struct {
	Store *Store
	SQL   *sql.Tx

	// lastIDs has the last id that each table has given out, and laterIDs those that must be raised.
	lastIDs, laterIDs map[string]int64
}

// load replaces the rows of a database. Its ids go on from no lower than lastIDs.
func load(ctx context.Context, cfg Config, lastIDs map[string]int64, fill func(context.Context, *Loader) error) error {
	s, err := Open(ctx, cfg, clockwork.NewRealClock(), prometheus.NewRegistry())
	if err != nil {
		return err
	}
	defer func() { _ = s.Close() }() // The commit settles the outcome, and Replace looks at what SQLite leaves.
	if !s.Shared() {                 // The pool has one connection, and a transaction cannot change this.
		if _, err := s.writes.ExecContext(ctx, `PRAGMA foreign_keys = OFF`); err != nil {
			return err
		}
	}
	tx, err := s.writes.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // Does nothing after a commit.
	ctx = context.WithValue(ctx, snapshotKey{}, tx)
	l := &Loader{Store: s, SQL: tx, laterIDs: map[string]int64{}}
	if l.lastIDs, err = s.lastIDs(ctx); err != nil {
		return err
	}
	for name, id := range lastIDs {
		l.keepID(name, id)
	}
	checkKeys, err := l.empty(ctx)
	if err != nil {
		return fmt.Errorf("cannot empty the database: %w", err)
	}
	if err := fill(ctx, l); err != nil {
		return err
	}
	if err := checkKeys(); err != nil {
		return fmt.Errorf("the rows do not fit together: %w", err)
	}
	if err := l.continueIDs(ctx); err != nil {
		return fmt.Errorf("cannot set the next ids: %w", err)
	}
	if err = tx.Commit(); err != nil && s.Shared() {
		return fmt.Errorf("%w: %w", ErrUnconfirmed, err)
	}
	return err
}

func (l *Loader) keepID(name string, id int64) {
	if _, ours := table.Find(Catalogue(), name); ours && id > max(l.lastIDs[name], l.laterIDs[name]) {
		l.laterIDs[name] = id
	}
}

// empty deletes all rows and lifts the foreign keys, which may form cycles. checkKeys enforces them again.
func (l *Loader) empty(ctx context.Context) (checkKeys func() error, err error) {
	if _, err := l.SQL.ExecContext(ctx, `DELETE FROM settings WHERE name <> 'layout'`); err != nil {
		return nil, err
	}
	if !l.Store.Shared() { // The file is new.
		return func() error {
			return l.Store.Rows(ctx, `SELECT "table", parent FROM pragma_foreign_key_check`, nil, func(row *sql.Rows) error {
				var child, parent string
				if err := row.Scan(&child, &parent); err != nil {
					return err
				}
				return fmt.Errorf("a row of %s breaks its foreign key to %s", child, parent)
			})
		}, nil
	}
	var names []string
	for _, t := range Catalogue() {
		if t.Name != Settings {
			names = append(names, `"`+t.Name+`"`)
		}
	}
	var drop, add, deleteRows string
	err = l.SQL.QueryRowContext(ctx, `SELECT
			COALESCE(string_agg(format('ALTER TABLE %s DROP CONSTRAINT %I;', conrelid::regclass, conname), ''), ''),
			COALESCE(string_agg(format('ALTER TABLE %s ADD CONSTRAINT %I %s;', conrelid::regclass, conname, pg_get_constraintdef(oid)), ''), '')
		FROM pg_constraint WHERE contype = 'f' AND conrelid = ANY (string_to_array($1, ',')::regclass[])`,
		strings.Join(names, ",")).Scan(&drop, &add)
	if err == nil {
		// TRUNCATE makes new files for a table and its indexes, which pays only for a large one.
		err = l.SQL.QueryRowContext(ctx, `SELECT string_agg(
				format(CASE WHEN pg_table_size(t) > 256 * 1024 THEN 'TRUNCATE %s;' ELSE 'DELETE FROM %s;' END, t), '')
			FROM unnest(string_to_array($1, ',')::regclass[]) t`, strings.Join(names, ",")).Scan(&deleteRows)
	}
	if err == nil {
		_, err = l.SQL.ExecContext(ctx, drop+deleteRows)
	}
	return func() error {
		_, err := l.SQL.ExecContext(ctx, add)
		return err
	}, err
}

func (l *Loader) continueIDs(ctx context.Context) error {
	var statements strings.Builder
	if l.Store.Shared() {
		sequences, err := l.Store.sequences(ctx)
		if err != nil {
			return err
		}
		for name, sequence := range sequences {
			if id, later := l.laterIDs[name]; later { // Unlike setval, this is undone with its transaction.
				fmt.Fprintf(&statements, `ALTER SEQUENCE %s RESTART WITH %d;`, sequence, id+1)
			}
		}
	} else {
		for name, id := range l.laterIDs {
			fmt.Fprintf(&statements, `DELETE FROM sqlite_sequence WHERE name = '%[1]s';
				INSERT INTO sqlite_sequence (name, seq) VALUES ('%[1]s', %[2]d);`, name, id)
		}
	}
	if statements.Len() == 0 {
		return nil
	}
	_, err := l.SQL.ExecContext(ctx, statements.String())
	return err
}

// Load adds the rows that read gives to a table of the Catalogue. Columns that t lacks get their defaults.
func (l *Loader) Load(ctx context.Context, t table.Table, read func(add func(table.Row) error) error) error {
	l.keepID(t.Name, t.LastID)
	copying := l.Store.Shared()
	query := fmt.Sprintf(`INSERT INTO "%s" (%s) VALUES (?%s)`, t.Name, columnList(t), strings.Repeat(", ?", len(t.Columns)-1))
	if copying {
		query = fmt.Sprintf(`COPY "%s" (%s) FROM STDIN`, t.Name, columnList(t))
	}
	statement, err := l.SQL.PrepareContext(ctx, query)
	if err != nil {
		return err
	}
	defer statement.Close()
	args := make([]any, len(t.Columns))
	err = read(func(row table.Row) error {
		for i, value := range row {
			args[i] = l.argument(t.Columns[i].Kind, value)
		}
		_, err := statement.ExecContext(ctx, args...)
		return err
	})
	if err == nil && copying {
		_, err = statement.ExecContext(ctx) // Ends the copy.
	}
	return err
}

// argument returns a value as ent would store it.
func (l *Loader) argument(kind table.Kind, value any) any {
	switch value := value.(type) {
	case int64:
		if kind == table.Time {
			return time.UnixMicro(value).UTC()
		}
	case string:
		if kind == table.JSON && !l.Store.Shared() {
			return []byte(value)
		}
	case []byte:
		if value == nil { // Empty, which a driver would take for null.
			return []byte{}
		}
	}
	return value
}

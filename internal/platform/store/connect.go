package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"entgo.io/ent/dialect"
	"github.com/gofrs/flock"
	"github.com/lib/pq"
	"modernc.org/sqlite"
)

// SQLite's own lower knows only ASCII, while ent lowers what it is compared with by Unicode's rules.
func init() {
	sqlite.MustRegisterDeterministicScalarFunction("lower", 1, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		if text, ok := args[0].(string); ok {
			return strings.ToLower(text), nil
		}
		return args[0], nil
	})
}

const (
	connectTimeout = 10 * time.Second
	sqliteFile     = "fieldgraph.db"
)

// database is the open connections. Writes have a pool of their own, so readers cannot starve them.
type database struct {
	dialect       string
	reads, writes *sql.DB
	unlock        func() error
}

func connect(ctx context.Context, cfg Config) (database, error) {
	open := openPostgres
	if cfg.URL == "" {
		open = openSQLite
	}
	db, err := open(cfg)
	if err != nil {
		return database{}, err
	}
	db.writes.SetMaxOpenConns(1)
	readers := max(8, 2*runtime.GOMAXPROCS(0))
	db.reads.SetMaxOpenConns(readers)
	db.reads.SetMaxIdleConns(readers)

	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	if err := db.writes.PingContext(ctx); err != nil {
		return database{}, errors.Join(fmt.Errorf("cannot open the database: %w", err), db.close())
	}
	return db, nil
}

func (db database) close() error {
	return errors.Join(db.reads.Close(), db.writes.Close(), db.unlock())
}

func openPostgres(cfg Config) (db database, err error) {
	// The errors of url.Parse quote the URL, which may hold a password.
	if parsed, err := url.Parse(cfg.URL); err != nil || (parsed.Scheme != "postgres" && parsed.Scheme != "postgresql") {
		return db, errors.New("the database URL must look like postgres://user:password@host/name")
	}
	var connector driver.Connector
	if connector, err = pq.NewConnector(cfg.URL); err != nil {
		return db, fmt.Errorf("cannot open the database: %w", err)
	}
	if !cfg.excluded {
		connector = sharingConnector{connector}
	}
	return database{dialect: dialect.Postgres, reads: sql.OpenDB(connector), writes: sql.OpenDB(connector), unlock: noLock}, nil
}

func noLock() error { return nil }

func openSQLite(cfg Config) (db database, err error) {
	path, err := filepath.Abs(filepath.Join(cfg.Dir, sqliteFile))
	if err != nil {
		return db, err
	}
	db = database{dialect: dialect.SQLite, unlock: noLock}
	if !cfg.excluded && !cfg.readOnly {
		lock, err := claim(path)
		if err != nil {
			return db, err
		}
		db.unlock = lock.Unlock
	}
	options := url.Values{
		// Times are integers, so that they compare rightly whatever zone they were given in.
		"_time_integer_format": {"unix_micro"},
		"_inttotime":           {"true"},
		"_pragma": {
			"busy_timeout(10000)", "foreign_keys(1)", "journal_mode(WAL)", "synchronous(FULL)",
			"journal_size_limit(67108864)",
			"case_sensitive_like(1)", // As in PostgreSQL.
		},
	}
	file := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: options.Encode()}
	if db.writes, err = sql.Open("sqlite", file.String()+"&_txlock=immediate"); err != nil {
		return db, err
	}
	db.reads, err = sql.Open("sqlite", file.String()+"&_query_only=1")
	return db, err
}

// claim creates the database file, private to its owner, and keeps a second server off it: two
// would poll and command the same devices.
func claim(path string) (*flock.Flock, error) {
	lock, err := lockFolder(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, errors.Join(err, lock.Unlock())
	}
	return lock, file.Close()
}

func lockFolder(dir string) (*flock.Flock, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot create the data folder: %w", err)
	}
	lock := flock.New(filepath.Join(dir, "fieldgraph.lock"))
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("cannot lock the data folder: %w", err)
	case !locked:
		return nil, fmt.Errorf("another fieldgraph is using the data folder %s", dir)
	}
	return lock, nil
}

// HasSQLite tells whether a data folder holds an embedded database.
func HasSQLite(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, sqliteFile))
	return err == nil
}

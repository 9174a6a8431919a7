package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
)

const (
	// schemaID is the id of the PostgreSQL schema that holds the installation.
	schemaID = `(SELECT oid FROM pg_namespace WHERE nspname = current_schema())`
	// useLock names an advisory lock for each schema. Servers share it, and a restore takes it alone.
	useLock = `1718054245, COALESCE(` + schemaID + `::int, 0)`

	// PostgreSQL frees a lock a moment after its server has hung up.
	lockAttempts = 20
	lockPause    = 100 * time.Millisecond
)

// sharingConnector has every connection take the shared lock, so that it is held again after an outage.
type sharingConnector struct{ driver.Connector }

func (c sharingConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	locked := make([]driver.Value, 1)
	rows, err := conn.(driver.QueryerContext).QueryContext(ctx, `SELECT pg_try_advisory_lock_shared(`+useLock+`)`, nil)
	if err == nil {
		err = errors.Join(rows.Next(locked), rows.Close())
	}
	if err == nil && locked[0] != true {
		err = errors.New("fieldgraph restore or move-data is at work on this database")
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// OpenToRead opens an installation as it is, even beside its running server: it neither locks nor migrates.
func OpenToRead(ctx context.Context, cfg Config) (*Store, error) {
	if cfg.URL == "" && !hasSQLiteFile(cfg.Dir) {
		return nil, fmt.Errorf("%s holds no fieldgraph database; is --data right?", cfg.Dir)
	}
	cfg.readOnly = true
	s, err := Open(ctx, cfg, clockwork.NewRealClock(), prometheus.NewRegistry())
	if err != nil {
		return nil, err
	}
	if err := s.checkReadable(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Store) checkReadable(ctx context.Context) error {
	columns, err := s.Columns(ctx)
	if err != nil {
		return err
	}
	if columns[Settings] == nil || columns["journal_head"] == nil {
		return errors.New("the database holds no fieldgraph installation")
	}
	stored, err := s.StoredSetting(ctx, "format")
	if format, _ := strconv.Atoi(stored); format > FormatVersion {
		return fmt.Errorf("the data has format %d, and this fieldgraph reads formats up to %d: use a newer release", format, FormatVersion)
	}
	return err
}

func hasSQLiteFile(dir string) bool {
	info, err := os.Stat(filepath.Join(dir, sqliteFile))
	return err == nil && info.Size() > 0
}

// Exclusive is a database that no server uses, and on which none can start.
type Exclusive struct {
	cfg Config
	// session holds the lock in PostgreSQL.
	session *sql.Conn
	release func() error
}

// Exclude keeps servers off a database until Release. It fails if one is running.
func Exclude(ctx context.Context, cfg Config) (*Exclusive, error) {
	cfg.excluded = true
	if cfg.URL == "" {
		lock, err := lockFolder(cfg.Dir)
		if err != nil {
			return nil, err
		}
		return &Exclusive{cfg: cfg, release: lock.Unlock}, nil
	}
	db, err := connect(ctx, cfg)
	if err != nil {
		return nil, err
	}
	session, err := db.writes.Conn(ctx)
	if err != nil {
		return nil, errors.Join(err, db.close())
	}
	e := &Exclusive{cfg: cfg, session: session, release: func() error {
		// A server may start at once. If this fails, the session is gone, and its lock too.
		_, _ = session.ExecContext(context.WithoutCancel(ctx), `SELECT pg_advisory_unlock_all()`)
		_ = session.Close()
		return db.close()
	}}
	for range lockAttempts {
		var locked bool
		if err := session.QueryRowContext(ctx, `SELECT pg_try_advisory_lock(`+useLock+`)`).Scan(&locked); err != nil {
			return nil, errors.Join(err, e.Release())
		}
		if locked {
			return e, nil
		}
		time.Sleep(lockPause)
	}
	return nil, errors.Join(errors.New("another fieldgraph is using the PostgreSQL database"), e.Release())
}

// Release lets servers start again.
func (e *Exclusive) Release() error { return e.release() }

// HasData reports whether there is an installation to lose. A damaged SQLite file counts as one.
func (e *Exclusive) HasData(ctx context.Context) (has bool, err error) {
	if e.session == nil {
		return hasSQLiteFile(e.cfg.Dir), nil
	}
	err = e.session.QueryRowContext(ctx, `SELECT count(*) > 0 FROM pg_class WHERE relnamespace = `+schemaID+` AND relname = 'realms'`).Scan(&has)
	if err == nil && has {
		err = e.session.QueryRowContext(ctx, `SELECT count(*) > 0 FROM realms`).Scan(&has)
	}
	return has, err
}

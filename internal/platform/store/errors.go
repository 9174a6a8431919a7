package store

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"entgo.io/ent/dialect/sql/sqlgraph"
	"github.com/lib/pq"
	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// OrNotFound turns ent's error for a missing row into one that names what was asked for.
func OrNotFound(err error, format string, args ...any) error {
	if ent.IsNotFound(err) {
		return errs.New(errs.NotFound, format, args...)
	}
	return err
}

// OrConflict turns the error for a broken unique index into one that names what is taken.
func OrConflict(err error, format string, args ...any) error {
	if sqlgraph.IsUniqueConstraintError(err) {
		return errs.New(errs.Conflict, format, args...)
	}
	return err
}

// classify marks the failures that are the database's state and not our fault, so that callers
// know to try again.
func classify(err error) error {
	if _, coded := errors.AsType[*errs.Error](err); err == nil || coded || !transient(err) {
		return err
	}
	return unavailable(err)
}

func unavailable(cause error) error {
	refusal := errs.New(errs.Unavailable, "the database is unavailable or full; try again")
	refusal.RetryAfter = time.Second
	return fmt.Errorf("%w: %w", refusal, cause)
}

func transient(err error) bool {
	if failure, ok := errors.AsType[*pq.Error](err); ok {
		class := failure.Code.Class()
		return class == "08" || class == "53" || class == "57" // Connection, resources, shutdown.
	}
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		primary := failure.Code() & 0xff
		return primary == sqlitelib.SQLITE_FULL || primary == sqlitelib.SQLITE_BUSY || primary == sqlitelib.SQLITE_IOERR
	}
	_, network := errors.AsType[*net.OpError](err)
	return network || errors.Is(err, driver.ErrBadConn) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

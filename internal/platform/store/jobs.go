package store

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"

	"entgo.io/ent/dialect"
	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	"github.com/riverqueue/river/rivermigrate"
)

// jobTablesVersion is the last of River's migrations that we run. It is part of the layout.
const jobTablesVersion = 8

// JobTables is the job queue's way to River's tables.
type JobTables struct {
	// Driver shares the write connection, so its statements fall between our transactions.
	Driver riverdriver.Driver[*sql.Tx]
	Reads  *sql.DB
}

// JobTables is for package jobs alone.
func (s *Store) JobTables() JobTables { return JobTables{Driver: s.jobDriver(), Reads: s.reads} }

func (db database) jobDriver() riverdriver.Driver[*sql.Tx] {
	if db.dialect == dialect.Postgres {
		return riverdatabasesql.New(db.writes)
	}
	return riversqlite.New(db.writes)
}

func (db database) migrateJobs(ctx context.Context) error {
	migrator, err := rivermigrate.New(db.jobDriver(), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err == nil {
		_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, &rivermigrate.MigrateOpts{TargetVersion: jobTablesVersion})
	}
	if err != nil {
		return fmt.Errorf("cannot create the tables of the job queue: %w", err)
	}
	return nil
}

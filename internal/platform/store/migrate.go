package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	_ "embed"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"entgo.io/ent/dialect"
	entsql "entgo.io/ent/dialect/sql"
	"entgo.io/ent/dialect/sql/schema"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/ent/migrate"
)

// FormatVersion is the version of the stored data. Adding tables, nullable columns and indexes
// keeps it. Any other change raises it, and brings a tested step from the version before.
const FormatVersion = 1

// migrationLock is an arbitrary number that names our advisory lock in PostgreSQL.
const migrationLock = 0x6669656c64

//go:embed tables.sql
var ownTables string

func (db database) migrate(ctx context.Context) error {
	if db.dialect == dialect.Postgres {
		lock, err := db.reads.BeginTx(ctx, nil)
		if err != nil {
			return err
		}
		defer func() { _ = lock.Rollback() }() // Releases the lock.
		if _, err := lock.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, int64(migrationLock)); err != nil {
			return fmt.Errorf("cannot lock the database for migration: %w", err)
		}
	}
	if err := db.checkFormat(ctx); err != nil {
		return err
	}
	layout, err := Layout()
	if err != nil {
		return err
	}
	var current bool
	err = db.writes.QueryRowContext(ctx, `SELECT count(*) > 0 FROM settings WHERE name = 'layout' AND value = $1`, layout).Scan(&current)
	if err != nil || current {
		return err
	}
	// Gone first, so that a migration that is cut short is run again, whichever release starts next.
	if _, err := db.writes.ExecContext(ctx, `DELETE FROM settings WHERE name = 'layout'`); err != nil {
		return err
	}
	if err := db.migrateTables(ctx); err != nil {
		return err
	}
	_, err = db.writes.ExecContext(ctx, `INSERT INTO settings (name, value) VALUES ('layout', $1)`, layout)
	return err
}

// Layout returns a hash of this release's tables. A database that has it stored needs no migration,
// which spares a start the inspection of every table.
var Layout = sync.OnceValues(func() (string, error) {
	tables, err := schema.CopyTables(migrate.Tables)
	if err != nil {
		return "", err
	}
	entities, err := schema.DDL(context.Background(), schema.DDLArgs{Dialect: dialect.Postgres, Tables: tables})
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, entities, ownTables, jobTablesVersion))), err
})

func (db database) migrateTables(ctx context.Context) error {
	if err := db.keepingIDs(ctx, db.migrateEntities); err != nil {
		return fmt.Errorf("cannot migrate the database: %w", err)
	}
	tables := ownTables
	if db.dialect == dialect.Postgres {
		tables = strings.NewReplacer("BLOB", "BYTEA", "INTEGER", "BIGINT").Replace(tables)
	}
	if _, err := db.writes.ExecContext(ctx, tables); err != nil {
		return fmt.Errorf("cannot create the journal and history tables: %w", err)
	}
	return db.migrateJobs(ctx)
}

func (db database) migrateEntities(ctx context.Context) error {
	tables, err := schema.CopyTables(migrate.Tables)
	if err != nil {
		return err
	}
	for _, table := range tables {
		for _, column := range table.Columns {
			if column.Type == field.TypeString && db.dialect == dialect.Postgres {
				column.Collation = "C" // Sorts byte for byte, as SQLite does, whatever the server's locale.
			}
		}
	}
	return migrate.Create(ctx, migrate.NewSchema(entsql.OpenDB(db.dialect, db.writes)), tables)
}

// checkFormat marks a new database with our version, and refuses one that a later release wrote.
func (db database) checkFormat(ctx context.Context) error {
	_, err := db.writes.ExecContext(ctx, `CREATE TABLE IF NOT EXISTS settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)`)
	if err != nil {
		return fmt.Errorf("cannot create tables in the database: %w", err)
	}
	var stored int
	err = db.writes.QueryRowContext(ctx, `SELECT value FROM settings WHERE name = 'format'`).Scan(&stored)
	if errors.Is(err, sql.ErrNoRows) {
		_, err = db.writes.ExecContext(ctx, `INSERT INTO settings (name, value) VALUES ('format', $1)`, strconv.Itoa(FormatVersion))
	}
	if err != nil {
		return fmt.Errorf("cannot read the format version of the database: %w", err)
	}
	if stored > FormatVersion {
		return fmt.Errorf("the data has format %d, and this fieldgraph reads formats up to %d: use a newer release", stored, FormatVersion)
	}
	return nil
}

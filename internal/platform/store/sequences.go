package store

import (
	"context"
	"errors"

	"entgo.io/ent/dialect"
)

// SQLite's migration copies a table that gains an indexed column, and so forgets the ids of its last
// deleted rows. Given out again, such an id would inherit what the journal says of the old row: for a
// point, that it is deleted. The last ids wait in the settings, so that a crash in between loses none.
const (
	noteLastIDs = `
		INSERT INTO settings (name, value) SELECT 'last-id:' || name, seq FROM sqlite_sequence WHERE true
		ON CONFLICT (name) DO UPDATE SET value = max(CAST(value AS INTEGER), CAST(excluded.value AS INTEGER))`
	restoreLastIDs = `
		INSERT INTO sqlite_sequence (name, seq) SELECT substr(name, 9), 0 FROM settings
			WHERE name LIKE 'last-id:%' AND substr(name, 9) NOT IN (SELECT name FROM sqlite_sequence);
		UPDATE sqlite_sequence SET seq = max(seq, CAST(settings.value AS INTEGER))
			FROM settings WHERE settings.name = 'last-id:' || sqlite_sequence.name;
		DELETE FROM settings WHERE name LIKE 'last-id:%'`
)

// keepingIDs runs a migration, after which no table gives out an id that it has given before.
func (db database) keepingIDs(ctx context.Context, migrate func(context.Context) error) error {
	var hasIDs bool
	if db.dialect == dialect.SQLite {
		err := db.writes.QueryRowContext(ctx, `SELECT count(*) > 0 FROM sqlite_master WHERE name = 'sqlite_sequence'`).Scan(&hasIDs)
		if err != nil {
			return err
		}
	}
	if !hasIDs {
		return migrate(ctx)
	}
	if _, err := db.writes.ExecContext(ctx, noteLastIDs); err != nil {
		return err
	}
	migrateErr := migrate(ctx)
	_, err := db.writes.ExecContext(ctx, restoreLastIDs)
	return errors.Join(migrateErr, err)
}

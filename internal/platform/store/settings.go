package store

import (
	"context"
	"database/sql"
)

// StoredSetting returns a setting, or the empty string if there is none.
func (s *Store) StoredSetting(ctx context.Context, name string) (value string, err error) {
	err = s.Rows(ctx, `SELECT value FROM settings WHERE name = $1`, []any{name}, func(row *sql.Rows) error { return row.Scan(&value) })
	return value, err
}

// PutSetting sets a setting. The empty string removes it.
func PutSetting(ctx context.Context, tx *sql.Tx, name, value string) (err error) {
	if value == "" {
		_, err = tx.ExecContext(ctx, `DELETE FROM settings WHERE name = $1`, name)
		return err
	}
	_, err = tx.ExecContext(ctx, `INSERT INTO settings (name, value) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET value = excluded.value`, name, value)
	return err
}

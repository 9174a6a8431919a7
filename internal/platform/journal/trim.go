package journal

import (
	"context"
	"database/sql"
	"errors"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Each transaction of a trim drops at most this much, so that other writes get their turn.
const (
	trimRows  = 2000
	trimBytes = 16 << 20
)

// Trim drops the entries that are too old or too many, but none that a durable reader still needs.
func (j *Journal) Trim(ctx context.Context) error {
	for {
		dropped, err := store.Update(ctx, j.store, j.trimSome)
		if err != nil || !dropped {
			return err
		}
	}
}

func (j *Journal) trimSome(ctx context.Context, tx *store.Tx) (dropped bool, err error) {
	stored, err := j.readHead(ctx, "")
	if err != nil {
		return false, err
	}
	oldest := tx.Now.Add(-j.cfg.MaxAge).UnixMicro()
	cut, freed := stored.trimmed, int64(0)
	err = j.store.Rows(ctx, `
		SELECT seq, written_at, length(payload) FROM journal
		WHERE seq <= (SELECT COALESCE(MIN(seq), $1) FROM journal_readers)
		ORDER BY seq LIMIT $2`, []any{stored.seq, trimRows},
		func(row *sql.Rows) error {
			var seq, writtenAt, size int64
			if err := row.Scan(&seq, &writtenAt, &size); err != nil {
				return err
			}
			if freed >= trimBytes || (writtenAt >= oldest && stored.bytes-freed <= j.cfg.MaxBytes) {
				return errEnough
			}
			cut, freed = seq, freed+size+rowOverhead
			return nil
		})
	if err != nil && !errors.Is(err, errEnough) {
		return false, err
	}
	if cut == stored.trimmed {
		return false, nil
	}
	if _, err := tx.SQL.ExecContext(ctx, `DELETE FROM journal WHERE seq <= $1`, cut); err != nil {
		return false, err
	}
	_, err = tx.SQL.ExecContext(ctx, `UPDATE journal_head SET trimmed = $1, bytes = bytes - $2`, cut, freed)
	return true, err
}

// Trimmed returns the number of the newest entry that is gone. A reader can go on from behind it.
func (j *Journal) Trimmed(ctx context.Context) (int64, error) {
	stored, err := j.readHead(ctx, "")
	return stored.trimmed, err
}

package journal

import (
	"context"
	"database/sql"
	"errors"
	"math"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Each transaction of a trim drops at most this much, so that other writes get their turn.
const (
	trimRows  = 2000
	trimBytes = 16 << 20
)

// BeforeTrim has fn called, outside any transaction, before the entries up to through are dropped.
// It serves readers who must not hold the journal back, but must know what they miss. It must be
// called before the journal runs.
func (j *Journal) BeforeTrim(fn func(ctx context.Context, through int64) error) {
	j.beforeTrim = append(j.beforeTrim, fn)
}

// Trim drops the entries that are too old or too many, but none that a durable reader still needs.
func (j *Journal) Trim(ctx context.Context) error {
	for _, r := range j.readers {
		if err := r.release(ctx); err != nil {
			return err
		}
	}
	for {
		through, _, err := j.nextCut(ctx, math.MaxInt64)
		if err != nil || through == 0 {
			return err
		}
		for _, warn := range j.beforeTrim {
			if err := warn(ctx, through); err != nil {
				return err
			}
		}
		if err := j.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return j.trimSome(ctx, tx, through) }); err != nil {
			return err
		}
	}
}

// nextCut returns the last entry that one transaction should drop, or 0, and the bytes that this frees.
func (j *Journal) nextCut(ctx context.Context, atMost int64) (cut, freed int64, err error) {
	stored, err := j.readHead(ctx, "")
	if err != nil {
		return 0, 0, err
	}
	oldest := j.clock.Now().Add(-j.cfg.MaxAge).UnixMicro()
	err = j.store.Rows(ctx, `
		SELECT seq, written_at, length(payload) FROM journal
		WHERE seq <= (SELECT COALESCE(MIN(seq), $1) FROM journal_readers)
		ORDER BY seq LIMIT $2`, []any{stored.seq, trimRows},
		func(row *sql.Rows) error {
			var seq, writtenAt, size int64
			if err := row.Scan(&seq, &writtenAt, &size); err != nil {
				return err
			}
			if seq > atMost || freed >= trimBytes || (writtenAt >= oldest && stored.bytes-freed <= j.cfg.MaxBytes) {
				return errEnough
			}
			cut, freed = seq, freed+size+rowOverhead
			return nil
		})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return cut, freed, err
}

func (j *Journal) trimSome(ctx context.Context, tx *store.Tx, atMost int64) error {
	cut, freed, err := j.nextCut(ctx, atMost) // Again, now that nothing can change.
	if err != nil || cut == 0 {
		return err
	}
	if _, err := tx.SQL.ExecContext(ctx, `DELETE FROM journal WHERE seq <= $1`, cut); err != nil {
		return err
	}
	_, err = tx.SQL.ExecContext(ctx, `UPDATE journal_head SET trimmed = $1, bytes = bytes - $2`, cut, freed)
	return err
}

// Trimmed returns the number of the newest entry that is gone. A reader can go on from behind it.
func (j *Journal) Trimmed(ctx context.Context) (int64, error) {
	stored, err := j.readHead(ctx, "")
	return stored.trimmed, err
}

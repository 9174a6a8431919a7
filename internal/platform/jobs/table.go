package jobs

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// River's states, by what they mean to us.
const (
	waiting  = `('available', 'scheduled', 'retryable')`
	deferred = `('scheduled', 'retryable')`
	finished = `('completed', 'cancelled', 'discarded')`
)

// table is our own statements on River's table of jobs.
type table struct {
	store.JobTables
	store *store.Store
}

// moment returns a time as River stores it.
func (t table) moment(at time.Time) any {
	if t.store.Shared() {
		return at.UTC()
	}
	return at.UTC().Round(time.Millisecond).Format("2006-01-02 15:04:05.000")
}

// findings is the state of one kind's jobs.
type findings struct {
	due, untidy bool
	running     map[int64]bool
}

func (t table) survey(ctx context.Context, kind string, now, lostBefore time.Time) (findings, error) {
	found := findings{running: map[int64]bool{}}
	// One statement, so that a job which starts meanwhile is seen as either due or running.
	rows, err := t.Reads.QueryContext(ctx, `
		SELECT 'due', 0 WHERE EXISTS (SELECT 1 FROM river_job WHERE state = 'available' AND queue = $1 AND scheduled_at <= $2)
		UNION ALL SELECT 'untidy', 0 WHERE EXISTS (SELECT 1 FROM river_job WHERE state IN `+deferred+` AND queue = $1 AND scheduled_at <= $2)
			OR EXISTS (SELECT 1 FROM river_job WHERE state IN `+finished+` AND queue = $1)
			OR EXISTS (SELECT 1 FROM river_job WHERE state = 'running' AND queue = $1 AND attempted_at < $3)
		UNION ALL SELECT 'running', id FROM river_job WHERE state = 'running' AND queue = $1`,
		kind, t.moment(now), t.moment(lostBefore))
	if err != nil {
		return found, err
	}
	defer rows.Close()
	for rows.Next() {
		var fact string
		var id int64
		if err := rows.Scan(&fact, &id); err != nil {
			return found, err
		}
		switch fact {
		case "due":
			found.due = true
		case "untidy":
			found.untidy = true
		default:
			found.running[id] = true
		}
	}
	return found, rows.Err()
}

// tidy offers River the jobs that have fallen due or lost their worker, and deletes those that are finished.
func (t table) tidy(ctx context.Context, kind string, now, lostBefore time.Time) error {
	return t.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		_, err := tx.SQL.ExecContext(ctx, `UPDATE river_job SET state = 'available'
			WHERE state IN `+deferred+` AND queue = $1 AND scheduled_at <= $2`, kind, t.moment(now))
		if err != nil {
			return err
		}
		_, err = tx.SQL.ExecContext(ctx, `UPDATE river_job SET state = 'available', attempt = attempt - 1
			WHERE state = 'running' AND queue = $1 AND attempted_at < $2`, kind, t.moment(lostBefore))
		if err != nil {
			return err
		}
		_, err = tx.SQL.ExecContext(ctx, `DELETE FROM river_job WHERE state IN `+finished+` AND queue = $1`, kind)
		return err
	})
}

// busy returns the kinds that have a job running or due.
func (t table) busy(ctx context.Context, now time.Time) (map[string]bool, error) {
	rows, err := t.Reads.QueryContext(ctx, `SELECT DISTINCT queue FROM river_job
		WHERE state = 'running' OR (state IN `+waiting+` AND scheduled_at <= $1)`, t.moment(now))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	kinds := map[string]bool{}
	for rows.Next() {
		var kind string
		if err := rows.Scan(&kind); err != nil {
			return nil, err
		}
		kinds[kind] = true
	}
	return kinds, rows.Err()
}

package jobs

import (
	"context"
	"database/sql"
	"encoding/json"
	"log/slog"
	"time"

	"github.com/riverqueue/river"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Stored is an unfinished job, in a form that suits either database. Backups hold it as JSON.
type Stored struct {
	Kind  string          `json:"kind"`
	Realm int64           `json:"realm"`
	Args  json.RawMessage `json:"args"`
	// Attempts is how many have failed.
	Attempts    int       `json:"attempts"`
	MaxAttempts int       `json:"maxAttempts"`
	Due         time.Time `json:"due"`
}

// Export gives each unfinished job, oldest first, as of the snapshot of ctx if it has one.
func Export(ctx context.Context, s *store.Store, each func(Stored) error) error {
	args := "json(args)"
	if s.Shared() {
		args = "args"
	}
	return s.Rows(ctx, `SELECT queue, `+args+`, attempt - CASE WHEN state = 'running' THEN 1 ELSE 0 END, max_attempts, scheduled_at
		FROM river_job WHERE state NOT IN `+finished+` ORDER BY id`, nil, func(rows *sql.Rows) error {
		var job Stored
		var encoded []byte
		if err := rows.Scan(&job.Kind, &encoded, &job.Attempts, &job.MaxAttempts, &job.Due); err != nil {
			return err
		}
		var content envelope
		if err := json.Unmarshal(encoded, &content); err != nil {
			return err
		}
		job.Realm, job.Args, job.Due = content.Realm, content.Args, job.Due.UTC().Round(time.Millisecond)
		return each(job)
	})
}

// Import adds exported jobs in a transaction on the database of s.
func Import(ctx context.Context, s *store.Store, tx *sql.Tx, jobs []Stored) error {
	client, err := river.NewClient(s.JobTables().Driver, &river.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	for _, job := range jobs {
		added, err := client.InsertTx(ctx, tx, envelope{Realm: job.Realm, Args: job.Args},
			&river.InsertOpts{Queue: job.Kind, MaxAttempts: job.MaxAttempts, ScheduledAt: job.Due})
		if err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, `UPDATE river_job SET attempt = $1 WHERE id = $2`, job.Attempts, added.Job.ID); err != nil {
			return err
		}
	}
	return nil
}

// Clear deletes all jobs, before an Import that is to replace them.
func Clear(ctx context.Context, tx *sql.Tx) error {
	_, err := tx.ExecContext(ctx, `DELETE FROM river_job`)
	return err
}

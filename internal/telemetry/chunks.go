package telemetry

import (
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

const (
	maxChunkSamples = 1000
	// A point's last chunk takes more samples until it has this many, so slow points get few rows.
	smallChunkSamples = 240
)

// chunkReaching returns the samples of the first chunk that ends at or after a time, if there is one.
func chunkReaching(ctx context.Context, tx *store.Tx, pointID, at int64) ([]chunk.Sample, error) {
	return oneChunk(tx.SQL.QueryRowContext(ctx,
		`SELECT data FROM chunks WHERE point_id = $1 AND last_at >= $2 ORDER BY last_at LIMIT 1`, pointID, at))
}

func smallLastChunk(ctx context.Context, tx *store.Tx, pointID int64) ([]chunk.Sample, error) {
	return oneChunk(tx.SQL.QueryRowContext(ctx, `
		SELECT data FROM chunks
		WHERE point_id = $1 AND samples < $2 AND last_at = (SELECT MAX(last_at) FROM chunks WHERE point_id = $1)`,
		pointID, smallChunkSamples))
}

func oneChunk(row *sql.Row) ([]chunk.Sample, error) {
	var data []byte
	if err := row.Scan(&data); errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return chunk.Decode(nil, data)
}

// storeSamples merges settled samples into a point's chunks, rewriting only those that they fall in.
func storeSamples(ctx context.Context, tx *store.Tx, point *Definition, samples []chunk.Sample) error {
	for len(samples) > 0 {
		taken := len(samples)
		old, err := chunkReaching(ctx, tx, point.ID, samples[0].At)
		if len(old) > 0 {
			taken, _ = chunk.Search(samples, old[len(old)-1].At+1)
		} else if err == nil {
			old, err = smallLastChunk(ctx, tx, point.ID)
		}
		if err != nil {
			return err
		}
		if err := replaceChunk(ctx, tx, point, old, samples[:taken]); err != nil {
			return err
		}
		samples = samples[taken:]
	}
	return nil
}

func replaceChunk(ctx context.Context, tx *store.Tx, point *Definition, old, added []chunk.Sample) error {
	if len(old) > 0 {
		_, err := tx.SQL.ExecContext(ctx, `DELETE FROM chunks WHERE point_id = $1 AND last_at = $2`, point.ID, old[len(old)-1].At)
		if err != nil {
			return err
		}
	}
	for run := range slices.Chunk(chunk.Settle(append(old, added...)), maxChunkSamples) {
		_, err := tx.SQL.ExecContext(ctx,
			`INSERT INTO chunks (point_id, realm_id, first_at, last_at, samples, data) VALUES ($1, $2, $3, $4, $5, $6)`,
			point.ID, point.RealmID, run[0].At, run[len(run)-1].At, len(run), chunk.Encode(run))
		if err != nil {
			return err
		}
	}
	return nil
}

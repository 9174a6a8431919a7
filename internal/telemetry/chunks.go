package telemetry

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// A point's last chunk is merged with later samples until it has this many, so that slow points
// get few rows.
const smallChunkSamples = 1000

// chunkReaching returns the samples of the first chunk that ends at or after a time, if there is one.
func chunkReaching(ctx context.Context, tx *store.Tx, pointID, at int64) ([]chunk.Sample, error) {
	var data []byte
	err := tx.SQL.QueryRowContext(ctx, `SELECT data FROM chunks WHERE point_id = $1 AND last_at >= $2 ORDER BY last_at LIMIT 1`, pointID, at).Scan(&data)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return chunk.Decode(nil, data)
}

// idList writes ids for an IN list, which may not be empty.
func idList(ids []int64) string {
	list := []byte("0")
	for _, id := range ids {
		list = strconv.AppendInt(append(list, ','), id, 10)
	}
	return string(list)
}

// lastChunk is the newest chunk of a point. It has its data only if it is small.
type lastChunk struct {
	lastAt int64
	data   []byte
}

func (s *Service) lastChunks(ctx context.Context, ids []int64) (map[int64]lastChunk, error) {
	found := make(map[int64]lastChunk, len(ids))
	err := s.store.Rows(ctx, `
		SELECT points.id, chunks.last_at, CASE WHEN samples < $1 AND downsampled = 0 THEN data END
		FROM points JOIN chunks ON chunks.point_id = points.id
			AND chunks.last_at = (SELECT MAX(last_at) FROM chunks AS own WHERE own.point_id = points.id)
		WHERE points.id IN (`+idList(ids)+`)`, []any{smallChunkSamples},
		func(row *sql.Rows) error {
			var id int64
			var last lastChunk
			err := row.Scan(&id, &last.lastAt, &last.data)
			found[id] = last
			return err
		})
	return found, err
}

// chunkWriter gathers changes to chunks, to make them in a few statements.
type chunkWriter struct {
	tx *store.Tx
	// dropped has a condition for each chunk to delete, and added a row for each to insert.
	dropped []string
	added   [][]any
}

// merge puts settled samples into a point's chunks, and rewrites only those that they fall in.
func (w *chunkWriter) merge(ctx context.Context, point *Definition, last lastChunk, hasChunks bool, samples []chunk.Sample) error {
	for len(samples) > 0 {
		var old []chunk.Sample
		var err error
		if hasChunks && samples[0].At <= last.lastAt {
			old, err = chunkReaching(ctx, w.tx, point.ID, samples[0].At)
		} else if last.data != nil {
			old, err = chunk.Decode(make([]chunk.Sample, 0, smallChunkSamples+len(samples)), last.data)
		}
		if err != nil {
			return err
		}
		taken := len(samples)
		if len(old) > 0 {
			lastAt := old[len(old)-1].At
			if w.drop(point.ID, lastAt); lastAt != last.lastAt {
				taken, _ = chunk.Search(samples, lastAt+1)
			}
		}
		w.add(point, chunk.Settle(append(old, samples[:taken]...)), false)
		samples = samples[taken:]
	}
	return nil
}

func (w *chunkWriter) drop(pointID, lastAt int64) {
	w.dropped = append(w.dropped, "(point_id = "+strconv.FormatInt(pointID, 10)+" AND last_at = "+strconv.FormatInt(lastAt, 10)+")")
}

// add cuts samples into chunks of even length, so that a late sample leaves no tiny one behind.
func (w *chunkWriter) add(point *Definition, samples []chunk.Sample, downsampled bool) {
	if len(samples) == 0 {
		return
	}
	parts := (len(samples) + chunk.MaxSamples - 1) / chunk.MaxSamples
	for run := range slices.Chunk(samples, (len(samples)+parts-1)/parts) {
		s := chunk.Summarize(run)
		row := []any{point.ID, point.RealmID, s.FirstAt, s.LastAt, int64(s.Count), int64(0), nil, nil, nil, chunk.Encode(run)}
		if downsampled {
			row[5] = int64(1)
		}
		if s.Numeric {
			row[6], row[7], row[8] = s.Min, s.Max, s.Sum
		}
		w.added = append(w.added, row)
	}
}

const dropsPerStatement = 50

func (w *chunkWriter) flush(ctx context.Context) error {
	for conditions := range slices.Chunk(w.dropped, dropsPerStatement) {
		if _, err := w.tx.SQL.ExecContext(ctx, `DELETE FROM chunks WHERE `+strings.Join(conditions, " OR ")); err != nil {
			return err
		}
	}
	return w.tx.Insert(ctx, `chunks (point_id, realm_id, first_at, last_at, samples, downsampled, least, most, total, data)`, w.added, "")
}

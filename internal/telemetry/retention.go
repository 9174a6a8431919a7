package telemetry

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/retention"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/rollup"
)

const (
	retainEvery = time.Hour
	// A transaction takes about this many steps, of a chunk or so each.
	retainSteps = 100
)

func (s *Service) retainAll(ctx context.Context) error {
	realmIDs, err := s.store.Retention.Query().Unique(true).Select(retention.FieldRealmID).Ints(access.System(ctx))
	for _, id := range realmIDs {
		err = errors.Join(err, s.retain(access.SystemIn(ctx, int64(id)), int64(id)))
	}
	return err
}

// retain seals a realm, and applies its policies to every point.
func (s *Service) retain(ctx context.Context, realmID int64) error {
	inRealm := func(point *series) bool { return point.RealmID == realmID }
	if err := s.whileSealing(func() error { return s.sealPoints(ctx, s.live.toSeal(inRealm)) }); err != nil {
		return err
	}
	for ids := s.live.idsIn(realmID); len(ids) > 0; {
		// The lock is let go between transactions, so that a long pass holds up no seal.
		err := s.whileSealing(func() error {
			return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
				done, err := s.retainSome(ctx, tx, ids[:min(len(ids), retainSteps)])
				ids = ids[done:]
				return err
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) whileSealing(fn func() error) error {
	s.sealing.Lock()
	defer s.sealing.Unlock()
	return fn()
}

func (l *live) idsIn(realmID int64) (ids []int64) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	for point := range maps.Values(l.byKey[realmID]) {
		ids = append(ids, point.ID)
	}
	return ids
}

// retainSome returns how many of the points it has finished. It reads their policies itself, so
// that nothing is deleted under one that has been changed meanwhile.
func (s *Service) retainSome(ctx context.Context, tx *store.Tx, ids []int64) (done int, err error) {
	found, err := tx.Retention.Query().Where(retention.Or(retention.PointIDIsNil(), retention.PointIDIn(ids...))).All(ctx)
	if err != nil {
		return 0, err
	}
	policies := map[int64]*ent.Retention{}
	for _, policy := range found {
		policies[model.Or(policy.PointID, 0)] = policy
	}
	for steps := 0; done < len(ids) && steps < retainSteps; steps++ {
		policy, point, more := cmp.Or(policies[ids[done]], policies[0]), s.live.definition(ids[done]), false
		if policy != nil && policy.Keep != nil && point != nil {
			if more, err = s.retainStep(ctx, tx, point, policy); err != nil {
				return 0, err
			}
		}
		if !more {
			done++
		}
	}
	return done, nil
}

// retainStep reports whether there may be more to do for the point.
func (s *Service) retainStep(ctx context.Context, tx *store.Tx, point *Definition, policy *ent.Retention) (more bool, err error) {
	deleteAfter := policy.Keep
	if policy.DownsampleTo != nil {
		deleteAfter = policy.KeepDownsampled
	}
	if deleteAfter != nil {
		if err := s.deleteBefore(ctx, tx, point, deleteAfter.Before(tx.Now).UnixMicro()); err != nil {
			return false, err
		}
	}
	if policy.DownsampleTo == nil {
		return false, nil
	}
	calendar, err := rollup.NewCalendar(*policy.DownsampleTo, time.UTC)
	if err != nil {
		return false, err
	}
	cutoff, _ := calendar.Bucket(policy.Keep.Before(tx.Now).UnixMicro())
	return s.downsampleOldest(ctx, tx, point, calendar, cutoff)
}

func (s *Service) deleteBefore(ctx context.Context, tx *store.Tx, point *Definition, cutoff int64) error {
	if _, err := tx.SQL.ExecContext(ctx, `DELETE FROM chunks WHERE point_id = $1 AND last_at < $2`, point.ID, cutoff); err != nil {
		return err
	}
	writer := &chunkWriter{tx: tx}
	if _, err := s.cutOut(ctx, writer, point, math.MinInt64, cutoff); err != nil {
		return err
	}
	return writer.flush(ctx)
}

// cutOut takes a range out of a point's chunks, and returns its samples.
func (s *Service) cutOut(ctx context.Context, writer *chunkWriter, point *Definition, from, to int64) (cut []chunk.Sample, err error) {
	err = s.store.Rows(ctx, `
		SELECT last_at, downsampled, data FROM chunks
		WHERE point_id = $1 AND last_at >= $2 AND first_at < $3
			AND last_at <= COALESCE((SELECT MIN(last_at) FROM chunks WHERE point_id = $1 AND last_at >= $3), $3)
		ORDER BY last_at`, []any{point.ID, from, to},
		func(row *sql.Rows) error {
			var lastAt int64
			var downsampled bool
			var data sql.RawBytes
			if err := row.Scan(&lastAt, &downsampled, &data); err != nil {
				return err
			}
			samples, err := chunk.Decode(nil, data)
			writer.drop(point.ID, lastAt)
			writer.add(point, chunk.Between(samples, math.MinInt64, from), downsampled)
			writer.add(point, chunk.Between(samples, to, math.MaxInt64), downsampled)
			cut = append(cut, chunk.Between(samples, from, to)...)
			return err
		})
	return cut, err
}

// downsampleOldest replaces the buckets of the oldest raw chunk before cutoff, if there is one.
func (s *Service) downsampleOldest(ctx context.Context, tx *store.Tx, point *Definition, calendar rollup.Calendar, cutoff int64) (bool, error) {
	var firstAt, lastAt int64
	err := tx.SQL.QueryRowContext(ctx,
		`SELECT first_at, last_at FROM chunks WHERE point_id = $1 AND downsampled = 0 ORDER BY last_at LIMIT 1`, point.ID).Scan(&firstAt, &lastAt)
	if errors.Is(err, sql.ErrNoRows) || (err == nil && firstAt >= cutoff) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	from, _ := calendar.Bucket(firstAt)
	_, to := calendar.Bucket(min(lastAt, cutoff-1))

	// A small chunk of earlier means is taken along, so that each pass does not add a row.
	var earlierFrom, earlierSamples, earlierDownsampled int64
	err = tx.SQL.QueryRowContext(ctx,
		`SELECT first_at, samples, downsampled FROM chunks WHERE point_id = $1 AND last_at < $2 ORDER BY last_at DESC LIMIT 1`, point.ID, from).
		Scan(&earlierFrom, &earlierSamples, &earlierDownsampled)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return false, err
	}
	start := from
	if earlierDownsampled != 0 && earlierSamples < smallChunkSamples {
		start = earlierFrom
	}

	writer := &chunkWriter{tx: tx}
	samples, err := s.cutOut(ctx, writer, point, start, to)
	if err != nil {
		return false, err
	}
	means, err := meansOf(chunk.Between(samples, from, to), calendar, point.Type)
	if err != nil {
		return false, err
	}
	writer.add(point, slices.Concat(chunk.Between(samples, start, from), means), true)
	return true, writer.flush(ctx)
}

// meansOf returns a sample at the start of each bucket: the mean of numbers, or else the last value.
func meansOf(samples []chunk.Sample, calendar rollup.Calendar, valueType model.ValueType) ([]chunk.Sample, error) {
	buckets := rollup.NewBuckets(&rollup.Plan{
		Calendar: calendar, From: math.MinInt64, To: math.MaxInt64, Detail: rollup.Course, MaxBuckets: math.MaxInt,
	})
	if err := buckets.Add(samples); err != nil {
		return nil, err
	}
	result, err := buckets.Result()
	means := make([]chunk.Sample, len(result))
	for i, bucket := range result {
		means[i] = chunk.Sample{At: bucket.Start.UnixMicro(), Value: *bucket.Last}
		if valueType == model.TypeNumber && bucket.Count > 1 && bucket.Mean != nil {
			means[i].Value = model.Float(*bucket.Mean)
		}
	}
	return means, err
}

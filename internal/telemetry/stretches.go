package telemetry

import (
	"cmp"
	"context"
	"database/sql"
	"iter"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// Samples yields the changes that go to history, late ones too, of the points that still exist.
func (b *Batch) Samples() iter.Seq[*Change] {
	return func(yield func(*Change) bool) {
		for i := range b.Changes {
			if change := &b.Changes[i]; change.Point != nil && isSample(change.Class) && !yield(change) {
				return
			}
		}
	}
}

// Select returns the caller's points that match, or all for nil, in the order of their ids.
func (s *Service) Select(ctx context.Context, wanted tagexpr.Expr) ([]*Definition, error) {
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return nil, err
	}
	var points []*Definition
	s.live.mu.RLock()
	for point := range s.live.candidates(caller.RealmID, wanted) {
		points = append(points, point.Definition)
	}
	s.live.mu.RUnlock() // Before matching, so that a costly expression holds up no write.
	points = slices.DeleteFunc(points, func(d *Definition) bool { return wanted != nil && !wanted.Matches(d.Facts()) })
	slices.SortFunc(points, func(a, b *Definition) int { return cmp.Compare(a.ID, b.ID) })
	return points, nil
}

// Stretch returns a point's samples from one time up to, but not including, the time that it has
// reached. It reads one chunk, so whoever goes on from there walks any history in little memory.
func (s *Service) Stretch(ctx context.Context, pointID, from, to int64) (samples []chunk.Sample, reached int64, err error) {
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return nil, 0, err
	}
	unsealed := s.unsealedOf(caller.RealmID, []int64{pointID})[pointID]
	reached = to
	err = s.store.Rows(ctx, `SELECT last_at, data FROM chunks WHERE point_id = $1 AND realm_id = $2 AND last_at >= $3 ORDER BY last_at LIMIT 1`,
		[]any{pointID, caller.RealmID, from}, func(row *sql.Rows) (err error) {
			var lastAt int64
			var data sql.RawBytes
			if err := row.Scan(&lastAt, &data); err != nil {
				return err
			}
			reached = min(to, lastAt+1)
			samples, err = chunk.Decode(nil, data)
			return err
		})
	if err != nil {
		return nil, 0, err
	}
	return chunk.Settle(append(chunk.Between(samples, from, reached), chunk.Between(unsealed.Samples(), from, reached)...)), reached, nil
}

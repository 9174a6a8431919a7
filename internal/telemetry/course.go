package telemetry

import (
	"context"
	"database/sql"
	"math"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// Extent is what is known of a point's history without reading it. Times are microseconds since 1970.
type Extent struct {
	// First is after Last if there are no samples.
	First, Last int64
	// Up to CoarseUntil, a retention policy has left one sample for each CoarseSpan. That is 0 if none has.
	CoarseUntil, CoarseSpan int64
}

// Empty reports whether the point has no samples.
func (e Extent) Empty() bool { return e.First > e.Last }

// Extent returns how far a point's history reaches.
func (s *Service) Extent(ctx context.Context, pointID int64) (Extent, error) {
	e := Extent{First: math.MaxInt64, Last: math.MinInt64}
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return e, err
	}
	if recent := s.unsealedOf(caller.RealmID, []int64{pointID})[pointID].Samples(); len(recent) > 0 {
		e.First, e.Last = recent[0].At, recent[len(recent)-1].At
	}
	err = s.store.Rows(ctx, `
		SELECT downsampled, MIN(first_at), MAX(last_at) FROM chunks WHERE point_id = $1 AND realm_id = $2
		GROUP BY downsampled ORDER BY MAX(last_at)`, []any{pointID, caller.RealmID},
		func(row *sql.Rows) error {
			var span, first, last int64
			err := row.Scan(&span, &first, &last)
			if e.First, e.Last = min(e.First, first), max(e.Last, last); span > 0 {
				e.CoarseUntil, e.CoarseSpan = last, max(e.CoarseSpan, span)
			}
			return err
		})
	return e, err
}

// Course gives visit a point's samples from one time to another in order, a chunk at a time. It adds
// at least the nearest sample on either side, so the caller can tell what happens at both ends.
// visit must not keep the slice, nor query the store.
func (s *Service) Course(ctx context.Context, pointID, from, to int64, visit func([]chunk.Sample) error) error {
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return err
	}
	var next sql.NullInt64
	err = s.store.Rows(ctx, `SELECT MIN(last_at) FROM chunks WHERE point_id = $1 AND realm_id = $2 AND last_at >= $3`,
		[]any{pointID, caller.RealmID, to}, func(row *sql.Rows) error { return row.Scan(&next) })
	if err != nil {
		return err
	}
	if next.Valid {
		to = next.Int64
	}
	_, err = scan(ctx, s, caller.RealmID, []int64{pointID}, from, to+1, func(int64) courseVisitor { return visit })
	return err
}

type courseVisitor func([]chunk.Sample) error

func (courseVisitor) AddSummary(chunk.Summary) (bool, error) { return false, nil }

func (v courseVisitor) Add(samples []chunk.Sample) error { return v(samples) }

package telemetry

import (
	"context"
	"database/sql"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// Replayer is given one point's samples in order of time, a run at a time. It must not keep the slice.
type Replayer func([]chunk.Sample)

// Add implements condenser.
func (r Replayer) Add(samples []chunk.Sample) error {
	r(samples)
	return nil
}

// AddSummary implements condenser. A Replayer takes no summary in place of samples.
func (Replayer) AddSummary(chunk.Summary) (bool, error) { return false, nil }

// Replay gives each point's Replayer all its samples in a range, the last one before that, and maybe
// more on either side. It holds one chunk at a time.
func (s *Service) Replay(ctx context.Context, pointIDs []int64, start, end time.Time, open func(pointID int64) Replayer) error {
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return err
	}
	from, to, err := rangeOf(start, end)
	if err == nil {
		_, err = scan(ctx, s, caller.RealmID, pointIDs, from, to, open)
	}
	return err
}

// Thinning says that a point's samples up to a time have been downsampled, to spans of at most a length.
type Thinning struct {
	Until time.Time
	Span  time.Duration
}

// Thinnings has an entry for each of the points whose history from a time on is partly downsampled.
func (s *Service) Thinnings(ctx context.Context, pointIDs []int64, from time.Time) (map[int64]Thinning, error) {
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return nil, err
	}
	found := map[int64]Thinning{}
	return found, s.store.Rows(ctx, `
		SELECT point_id, MAX(last_at), MAX(downsampled) FROM chunks
		WHERE point_id IN (`+idList(pointIDs)+`) AND realm_id = $1 AND last_at >= $2 AND downsampled > 0
		GROUP BY point_id`, []any{caller.RealmID, from.UnixMicro()},
		func(row *sql.Rows) error {
			var id, until, span int64
			err := row.Scan(&id, &until, &span)
			found[id] = Thinning{time.UnixMicro(until).UTC(), time.Duration(span) * time.Microsecond}
			return err
		})
}

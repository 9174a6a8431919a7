package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/retention"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/rollup"
)

const defaultHistoryPage = 1000

// MaxSamples returns the most samples that a page of history may hold.
func (r *Resolver) MaxSamples() int { return r.core.services.Telemetry.MaxSamples() }

func (r pointResolver) History(
	ctx context.Context, p *ent.Point, from, to time.Time, first *int, after *model.Cursor,
) (*model.SamplePage, error) {
	query := telemetry.HistoryQuery{From: from, To: to, First: model.Or(first, defaultHistoryPage), After: after}
	key := [...]any{"history", from, to, query.First, model.Or(after, "")}
	return batch.Load(ctx, p, key, pointID, func(ids []int64) (map[int64]*model.SamplePage, error) {
		return r.services.Telemetry.History(ctx, ids, query)
	})
}

func (r pointResolver) Rollup(
	ctx context.Context, p *ent.Point, from, to time.Time, every model.Duration, timeZone *string,
) ([]*model.Bucket, error) {
	query := telemetry.RollupQuery{From: from, To: to, Every: every, TimeZone: model.Or(timeZone, "UTC")}
	switch {
	case ent.Selects(ctx, "percentile"):
		query.Detail = rollup.Percentiles
	case ent.Selects(ctx, "timeWeightedMean"), ent.Selects(ctx, "first"), ent.Selects(ctx, "last"):
		query.Detail = rollup.Course
	}
	return batch.Load(ctx, p, query, pointID, func(ids []int64) (map[int64][]*model.Bucket, error) {
		return r.services.Telemetry.Rollup(ctx, ids, query)
	})
}

func (r pointResolver) Trend(ctx context.Context, p *ent.Point, from, to time.Time, maxSamples *int) ([]*model.Sample, error) {
	limit := model.Or(maxSamples, defaultHistoryPage)
	return batch.Load(ctx, p, [...]any{"trend", from, to, limit}, pointID, func(ids []int64) (map[int64][]*model.Sample, error) {
		return r.services.Telemetry.Trend(ctx, ids, from, to, limit)
	})
}

func (r pointResolver) Retention(ctx context.Context, p *ent.Point) (*ent.Retention, error) {
	return batch.Load(ctx, p, "retention", pointID, func(ids []int64) (map[int64]*ent.Retention, error) {
		return batch.Index(ctx, r.db.Retention.Query().Where(retention.PointIDIn(ids...)), func(policy *ent.Retention) int64 { return *policy.PointID })
	})
}

func (r queryResolver) Retention(ctx context.Context) (*ent.Retention, error) {
	return orNull(r.db.Retention.Query().Where(retention.PointIDIsNil()).Only(ctx))
}

func (r queryResolver) HistorySize(ctx context.Context) (*model.HistorySize, error) {
	return r.services.Telemetry.Size(ctx)
}

func (r mutationResolver) SetRetention(ctx context.Context, pointKey *string, input *model.RetentionInput) (*ent.Retention, error) {
	return r.services.Telemetry.SetRetention(ctx, pointKey, input)
}

func (r mutationResolver) CompactHistory(ctx context.Context) (*model.HistorySize, error) {
	return r.services.Telemetry.Compact(ctx)
}

func (r mutationResolver) RecordLines(ctx context.Context, lines string, precision *model.Duration) (*model.RecordResult, error) {
	return r.services.Telemetry.RecordLines(ctx, lines, model.Or(precision, model.Span(time.Nanosecond)).Length())
}

// Rollup is Point.rollup in UTC for callers from Go who want no more than the counts, extremes, sums
// and means. The resolver itself would work out every field for them.
func (r *Resolver) Rollup(ctx context.Context, p *ent.Point, from, to time.Time, every time.Duration) ([]*model.Bucket, error) {
	query := telemetry.RollupQuery{From: from, To: to, Every: model.Span(every), TimeZone: "UTC"}
	buckets, err := r.core.services.Telemetry.Rollup(ctx, []int64{p.ID}, query)
	return buckets[p.ID], err
}

package telemetry

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/rollup"
)

// Percentiles need every value in memory, at 8 bytes each.
const maxPercentileValues = 5_000_000

// RollupQuery asks for the buckets from one time up to, but not including, another.
type RollupQuery struct {
	From, To time.Time
	Every    model.Duration
	TimeZone string
	Detail   rollup.Detail
}

// Rollup returns the buckets of each of the points, with one statement for all of them.
func (s *Service) Rollup(ctx context.Context, pointIDs []int64, query RollupQuery) (map[int64][]*model.Bucket, error) {
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return nil, err
	}
	zone, err := model.LoadZone(query.TimeZone)
	if err != nil {
		return nil, err
	}
	calendar, err := rollup.NewCalendar(query.Every, zone)
	if err != nil {
		return nil, errs.In(err, "every")
	}
	from, to, err := rangeOf(query.From, query.To)
	if err != nil {
		return nil, err
	}
	plan := &rollup.Plan{
		Calendar: calendar, From: from, To: to, Now: s.clock.Now().UnixMicro(),
		Detail: query.Detail, MaxBuckets: s.cfg.MaxSamples, MaxValues: maxPercentileValues,
	}
	rollups, err := scan(ctx, s, caller.RealmID, pointIDs, from, to, func() *rollup.Buckets { return rollup.NewBuckets(plan) })
	if err != nil {
		return nil, err
	}
	buckets := make(map[int64][]*model.Bucket, len(rollups))
	for id, r := range rollups {
		if buckets[id], err = r.Result(); err != nil {
			return nil, err
		}
	}
	return buckets, nil
}

// Trend returns at most limit samples of each of the points, among them every peak that a chart
// of that resolution can show.
func (s *Service) Trend(ctx context.Context, pointIDs []int64, start, end time.Time, limit int) (map[int64][]*model.Sample, error) {
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return nil, err
	}
	from, to, err := rangeOf(start, end)
	switch {
	case err != nil:
		return nil, err
	case limit < rollup.SamplesPerSlot:
		return nil, errs.New(errs.Invalid, "a trend has at least %d samples", rollup.SamplesPerSlot)
	case limit > s.cfg.MaxSamples:
		return nil, errs.New(errs.LimitExceeded, "a trend of %d samples is asked for, and the limit is %d", limit, s.cfg.MaxSamples)
	}
	trends, err := scan(ctx, s, caller.RealmID, pointIDs, from, to, func() *rollup.Trend { return rollup.NewTrend(from, to, limit) })
	series := make(map[int64][]*model.Sample, len(trends))
	for id, trend := range trends {
		for _, sample := range trend.Result() {
			series[id] = append(series[id], &model.Sample{Time: time.UnixMicro(sample.At).UTC(), Value: sample.Value})
		}
	}
	return series, err
}

func rangeOf(from, to time.Time) (int64, int64, error) {
	if to.Before(from) {
		return 0, 0, errs.New(errs.Invalid, "to lies before from")
	}
	return from.UnixMicro(), to.UnixMicro(), nil
}

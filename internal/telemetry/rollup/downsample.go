package rollup

import (
	"math"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// Downsample condenses whole buckets so that means over time stay much as they were. Numbers become
// their time-weighted mean; other values have none, and keep their changes. nextAt is the time of
// the sample after these, or math.MaxInt64.
func Downsample(samples []chunk.Sample, nextAt int64, calendar Calendar, valueType model.ValueType) (kept []chunk.Sample, err error) {
	for len(samples) > 0 {
		start, end := calendar.Bucket(samples[0].At)
		count, _ := chunk.Search(samples, end)
		within := samples[:count]
		if samples = samples[count:]; valueType != model.TypeNumber {
			kept = append(kept, slices.CompactFunc(slices.Clone(within), func(a, b chunk.Sample) bool { return a.Value == b.Value })...)
			continue
		}
		mean, err := meanOf(within, calendar)
		if err != nil {
			return nil, err
		}
		kept = append(kept, chunk.Sample{At: start, Value: mean})

		following := nextAt
		if len(samples) > 0 {
			following = samples[0].At
		}
		// Through a gap it is the last value that holds, and not the mean.
		if _, nextEnd := calendar.Bucket(end); following >= nextEnd && within[count-1].Value != mean {
			kept = append(kept, chunk.Sample{At: end - 1, Value: within[count-1].Value})
		}
	}
	return kept, nil
}

// meanOf weighs the samples of one bucket by time, from the first of them to its end.
func meanOf(samples []chunk.Sample, calendar Calendar) (model.Value, error) {
	buckets := NewBuckets(&Plan{Calendar: calendar, From: samples[0].At, To: math.MaxInt64, Now: math.MaxInt64, Detail: Course, MaxBuckets: 1})
	if err := buckets.Add(samples); err != nil {
		return model.Value{}, err
	}
	result, err := buckets.Result()
	if err != nil || len(result) == 0 {
		return model.Value{}, err
	}
	bucket := result[0]
	if bucket.TimeWeightedMean == nil || *bucket.Min == *bucket.Max { // The last has every digit of an integer.
		return *bucket.Last, nil
	}
	return model.Float(*bucket.TimeWeightedMean), nil
}

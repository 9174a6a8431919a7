package rollup

import (
	"math"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// Detail is how much a rollup works out. Each level costs more, and includes those before.
type Detail int

// The levels of detail.
const (
	// Totals are the count, min, max, sum and mean, for which a chunk's summary may serve.
	Totals Detail = iota
	// Course adds first, last and the time-weighted mean, which need every sample.
	Course
	// Percentiles keep every value in memory.
	Percentiles
)

// Plan describes a rollup. The rollups of several points may share one, and then share MaxValues.
type Plan struct {
	Calendar Calendar
	From, To int64
	// Now is as far as a last value counts as held.
	Now        int64
	Detail     Detail
	MaxBuckets int
	// MaxValues bounds what is kept for percentiles.
	MaxValues int

	values int
}

// Buckets is the rollup of one point.
type Buckets struct {
	plan *Plan
	done []*model.Bucket
	open *bucket
	// held is the newest sample so far, which may lie before the range.
	held chunk.Sample
}

type bucket struct {
	start, end     int64
	count, numbers int
	min, max, sum  float64
	first, last    model.Value
	// area is level × time, and covered the time for which there was a level, up to reached.
	area             float64
	covered, reached int64
	levels           []float64
}

// NewBuckets returns an empty rollup.
func NewBuckets(plan *Plan) *Buckets { return &Buckets{plan: plan} }

// AddSummary takes a chunk by its summary, or reports that it needs the samples.
func (b *Buckets) AddSummary(s chunk.Summary) (bool, error) {
	if b.plan.Detail > Totals {
		return false, nil
	}
	if s.LastAt < b.plan.From {
		return true, nil
	}
	if !s.Numeric || s.FirstAt < b.plan.From || s.LastAt >= b.plan.To {
		return false, nil
	}
	if err := b.moveTo(s.FirstAt); err != nil || s.LastAt >= b.open.end {
		return false, err
	}
	o := b.open
	o.count, o.numbers, o.min, o.max, o.sum = o.count+s.Count, o.numbers+s.Count, min(o.min, s.Min), max(o.max, s.Max), o.sum+s.Sum
	return true, nil
}

// Add takes the next samples. Of those before the range, the last is carried in.
func (b *Buckets) Add(samples []chunk.Sample) error {
	for i := range samples {
		sample := &samples[i]
		if sample.At >= b.plan.To {
			break
		}
		if sample.At >= b.plan.From {
			if err := b.moveTo(sample.At); err != nil {
				return err
			}
			b.hold(sample.At)
			b.count(sample.Value)
		}
		b.held = *sample
	}
	if b.plan.values > b.plan.MaxValues {
		return errs.New(errs.LimitExceeded, "percentiles take at most %d samples at a time; ask for a shorter range", b.plan.MaxValues)
	}
	return nil
}

func (b *Buckets) moveTo(at int64) error {
	if b.open != nil && at < b.open.end {
		return nil
	}
	if err := b.close(); err != nil {
		return err
	}
	b.open = &bucket{min: math.Inf(1), max: math.Inf(-1)}
	b.open.start, b.open.end = b.plan.Calendar.Bucket(at)
	b.open.reached = max(b.open.start, b.plan.From)
	return nil
}

// hold counts the held value for the time up to until. No value counts for no time.
func (b *Buckets) hold(until int64) {
	o := b.open
	if level, ok := b.held.Value.Level(); ok && until > o.reached {
		o.area, o.covered = o.area+level*float64(until-o.reached), o.covered+until-o.reached
	}
	o.reached = until
}

func (b *Buckets) count(value model.Value) {
	o := b.open
	if value.IsNull() {
		return
	}
	if o.count++; o.count == 1 {
		o.first = value
	}
	o.last = value
	if level, ok := value.Level(); ok {
		o.numbers, o.min, o.max, o.sum = o.numbers+1, min(o.min, level), max(o.max, level), o.sum+level
		if b.plan.Detail == Percentiles {
			o.levels = append(o.levels, level)
			b.plan.values++
		}
	}
}

func (b *Buckets) close() error {
	o := b.open
	if o == nil || o.count == 0 {
		return nil
	}
	if len(b.done) == b.plan.MaxBuckets {
		return errs.New(errs.LimitExceeded, "the rollup has more than the limit of %d buckets; ask for longer ones or a shorter range", b.plan.MaxBuckets)
	}
	b.hold(min(o.end, b.plan.To, b.plan.Now))
	slices.Sort(o.levels)
	closed := &model.Bucket{Start: time.UnixMicro(o.start).UTC(), End: time.UnixMicro(o.end).UTC(), Count: o.count, Levels: o.levels}
	if o.numbers > 0 {
		closed.Min, closed.Max, closed.Sum, closed.Mean = finite(o.min), finite(o.max), finite(o.sum), finite(o.sum/float64(o.numbers))
	}
	if b.plan.Detail > Totals {
		closed.First, closed.Last, closed.TimeWeightedMean = o.first.OrNil(), o.last.OrNil(), closed.Mean
		if o.covered > 0 {
			closed.TimeWeightedMean = finite(o.area / float64(o.covered))
		}
	}
	b.done, b.open = append(b.done, closed), nil
	return nil
}

func finite(f float64) *float64 {
	if model.Float(f).IsNull() {
		return nil
	}
	return &f
}

// Result returns the buckets that hold a value.
func (b *Buckets) Result() ([]*model.Bucket, error) {
	err := b.close()
	return b.done, err
}

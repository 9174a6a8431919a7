package compose

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

const (
	// A polled value that holds steady is stored this often.
	heartbeat = 15 * minute
	// The pace of a point with no device is told from its first samples, and taken to be no slower than this.
	paceSamples = 64
	slowestPace = hour
	// One statement reads so many points, so that none holds a snapshot of the database for long.
	pointsPerRead = 25
)

func utc(at int64) time.Time { return time.UnixMicro(at).UTC() }

// anyMeasured reports whether one of the sensors has a sample in the period, at a time when it counts.
func (r *report) anyMeasured(ctx context.Context, sensors []*sensor) (bool, error) {
	bySpan := map[measure.Span][]int64{}
	for _, s := range sensors {
		for _, span := range s.stays.within(r.period) {
			bySpan[span] = append(bySpan[span], s.ID)
		}
	}
	for span, all := range bySpan {
		for ids := range slices.Chunk(all, pointsPerRead) {
			pages, err := r.points.History(ctx, ids, telemetry.HistoryQuery{From: utc(span.From), To: utc(span.To), First: 1})
			if err != nil {
				return false, err
			}
			if slices.ContainsFunc(ids, func(id int64) bool { return len(pages[id].Samples) > 0 }) {
				return true, nil
			}
		}
	}
	return false, nil
}

// measure gives each sensor its Result: those that are detailed in the fine buckets, the others in the coarse.
func (r *report) measure(ctx context.Context, sensors []*sensor, fine, coarse []int64) error {
	slots, whole := r.slots(), []int64{r.period.From, r.period.To}
	for some := range slices.Chunk(sensors, pointsPerRead) {
		if err := r.setMaxGaps(ctx, some); err != nil {
			return err
		}
		thinnings, err := r.points.Thinnings(ctx, idsOf(some), utc(r.period.From))
		if err != nil {
			return err
		}
		meters, beyond := make(map[int64]*measure.Meter, len(some)), int64(0)
		for _, s := range some {
			plan := r.planFor(s, thinnings[s.ID])
			if plan.Buckets, plan.Slots = coarse, whole; s.detailed {
				plan.Buckets, plan.Slots = fine, slots
			}
			if meters[s.ID], s.thinnedTo = measure.New(plan), plan.ThinnedTo; s.maxGap < measure.Forever {
				beyond = max(beyond, s.maxGap+plan.ThinnedTo)
			}
		}
		err = r.points.Replay(ctx, idsOf(some), utc(r.period.From), utc(r.period.To+beyond+1), func(id int64) telemetry.Replayer {
			meter := meters[id]
			return func(samples []chunk.Sample) {
				for i := range samples {
					level, known := samples[i].Value.Level()
					meter.Add(samples[i].At, level, known)
				}
			}
		})
		if err != nil {
			return err
		}
		for _, s := range some {
			s.Result = meters[s.ID].Result()
			s.decimals = decimalsFor(s.Result)
		}
	}
	return nil
}

func (r *report) planFor(s *sensor, thinning telemetry.Thinning) measure.Plan {
	plan := measure.Plan{
		Period: r.period, Now: r.horizon(), Stays: s.stays, Born: s.CreatedAt.UnixMicro(), MaxGap: s.maxGap, Grace: s.grace(), Cuts: s.cuts,
		ThinnedUntil: thinning.Until.UnixMicro(), ThinnedTo: thinning.Span.Microseconds(),
	}
	ranges := alarms.OkRanges(s.rules)
	plan.Limits = func(at int64) (measure.Band, int64) {
		low, high, changes := ranges(utc(at))
		if changes.IsZero() && len(s.rules) == 0 {
			return s.limits(), measure.Forever
		} else if changes.IsZero() {
			return measure.Band{Low: low, High: high}, measure.Forever
		}
		return measure.Band{Low: low, High: high}, changes.UnixMicro()
	}
	return plan
}

// setMaxGaps allows each sensor two of its intervals.
func (r *report) setMaxGaps(ctx context.Context, sensors []*sensor) error {
	var unpaced []*sensor
	for _, s := range sensors {
		switch {
		case s.device != nil && s.device.Cadence != nil:
			s.maxGap = 2 * s.device.Cadence.Length().Microseconds()
		case s.device != nil:
			s.maxGap = 2 * max(heartbeat, s.device.PollEvery.Length().Microseconds())
		case s.timeout > 0:
			s.maxGap = s.timeout
		default:
			unpaced = append(unpaced, s)
		}
	}
	if len(unpaced) == 0 {
		return nil
	}
	pages, err := r.points.History(ctx, idsOf(unpaced), telemetry.HistoryQuery{
		From: utc(r.period.From), To: utc(r.period.To), First: min(paceSamples, r.points.PageLimit()),
	})
	if err != nil {
		return err
	}
	for _, s := range unpaced {
		s.maxGap = maxGapOf(pages[s.ID].Samples, model.Or(s.ValueType, "") == model.TypeBoolean)
	}
	return nil
}

// maxGapOf goes by the usual distance of samples. A state that is only ever sent when it changes has none.
func maxGapOf(samples []model.Sample, boolean bool) int64 {
	var distances []int64
	onChange := boolean || len(samples) > 1
	for i, sample := range samples {
		if level, _ := sample.Value.Level(); level != 0 && level != 1 {
			onChange = false
		}
		if i > 0 {
			onChange = onChange && sample.Value != samples[i-1].Value
			distances = append(distances, sample.Time.Sub(samples[i-1].Time).Microseconds())
		}
	}
	if onChange {
		return measure.Forever
	}
	pace := heartbeat
	if slices.Sort(distances); len(distances) > 1 {
		pace = min(max(pace, distances[(len(distances)-1)/2]), slowestPace)
	}
	return 2 * pace
}

// decimalsFor shows the extremes as they were read, within reason, so that one just past a limit does not look to be at it.
func decimalsFor(result *measure.Result) int {
	size := max(math.Abs(result.Total.Min), math.Abs(result.Total.Max))
	least, most := 1, 2
	switch {
	case size >= 200:
		least, most = 0, 1
	case size > 0 && size < 1:
		most = min(2-int(math.Floor(math.Log10(size))), 9)
	}
	for decimals := least; decimals < most; decimals++ {
		loses := func(value float64) bool {
			scaled := value * math.Pow10(decimals)
			return math.Abs(scaled-math.Round(scaled)) > 1e-3
		}
		if !slices.ContainsFunc(result.Buckets, func(b measure.Stats) bool { return loses(b.Min) || loses(b.Max) }) {
			return decimals
		}
	}
	return most
}

package rollup

import (
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// SamplesPerSlot is what a thinned series keeps of each slot of time: its lowest, highest and last.
const SamplesPerSlot = 3

// Trend thins a series for a chart, and loses no peak on the way.
type Trend struct {
	from, to, slotLength int64
	limit                int

	// all is dropped once it is longer than the limit.
	all, thinned []chunk.Sample
	seen         int

	slot            int64
	low, high, last *chunk.Sample
	picked          [SamplesPerSlot]chunk.Sample
}

// NewTrend returns a Trend that gives at most limit samples, which must be SamplesPerSlot or more.
func NewTrend(from, to int64, limit int) *Trend {
	slots := int64(limit / SamplesPerSlot)
	return &Trend{from: from, to: to, limit: limit, slotLength: max(1, (to-from+slots-1)/slots)}
}

// AddSummary can pass over a chunk before the range, and needs the samples of any other.
func (t *Trend) AddSummary(s chunk.Summary) (bool, error) { return s.LastAt < t.from, nil }

// Add takes the next samples.
func (t *Trend) Add(samples []chunk.Sample) error {
	samples = chunk.Between(samples, t.from, t.to)
	if t.seen += len(samples); t.seen <= t.limit {
		t.all = append(t.all, samples...)
	} else {
		t.all = nil
	}
	for _, sample := range samples {
		if slot := (sample.At - t.from) / t.slotLength; slot != t.slot {
			t.closeSlot()
			t.slot = slot
		}
		if level, ok := sample.Value.Level(); ok {
			if t.low == nil || level < levelOf(t.low) {
				t.picked[0], t.low = sample, &t.picked[0]
			}
			if t.high == nil || level > levelOf(t.high) {
				t.picked[1], t.high = sample, &t.picked[1]
			}
		}
		t.picked[2], t.last = sample, &t.picked[2]
	}
	return nil
}

func levelOf(sample *chunk.Sample) float64 {
	level, _ := sample.Value.Level()
	return level
}

func (t *Trend) closeSlot() {
	var kept []chunk.Sample
	for _, sample := range []*chunk.Sample{t.low, t.high, t.last} {
		if sample != nil {
			kept = append(kept, *sample)
		}
	}
	t.thinned, t.low, t.high, t.last = append(t.thinned, chunk.Settle(kept)...), nil, nil, nil
}

// Result returns every sample if they are few enough, and else the thinned series.
func (t *Trend) Result() []chunk.Sample {
	if t.seen <= t.limit {
		return t.all
	}
	t.closeSlot()
	return slices.Clip(t.thinned)
}

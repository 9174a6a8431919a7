package measure_test

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

type sample struct {
	at    int64
	value float64
	null  bool
}

// plan judges the time from 100 to 200 by the limits 0 to 5, and by 0 to 10 from 150 to 160.
func plan() measure.Plan {
	return measure.Plan{
		Period: measure.Span{From: 100, To: 200}, Now: 1000, Buckets: []int64{100, 150, 200}, Slots: []int64{100, 125, 125, 170, 200},
		Stays: []measure.Span{measure.Always()}, MaxGap: 20, Grace: 8, Cuts: []float64{4},
		Limits: func(at int64) (measure.Band, int64) {
			switch {
			case at < 150:
				return measure.Band{High: 5}, 150
			case at < 160:
				return measure.Band{High: 10}, 160
			default:
				return measure.Band{High: 5}, measure.Forever
			}
		},
	}
}

func run(p measure.Plan, samples ...sample) *measure.Result {
	m := measure.New(p)
	for _, s := range samples {
		m.Add(s.at, s.value, !s.null)
	}
	return m.Result()
}

func TestWorkedExample(t *testing.T) {
	got := run(plan(), sample{at: 95, value: 7}, sample{at: 105, value: 2}, sample{at: 110, value: 6}, sample{at: 115, value: 3},
		sample{at: 120, value: 1}, sample{at: 145, value: 8}, sample{at: 165, value: 4}, sample{at: 185, value: -1}, sample{at: 204, value: 99})

	first, second := got.Buckets[0], got.Buckets[1]
	assert.Equal(t, []float64{1, 8}, []float64{first.Min, first.Max})
	assert.InDelta(t, (7+2+6+3+8)/5.0, first.Mean(), 1e-12)
	assert.Equal(t, []int64{25, 25, 15}, []int64{first.Recorded, first.Missing, first.Outside})
	assert.InDelta(t, (8*15+4*20-15)/50.0, second.Mean(), 1e-12)
	assert.Equal(t, []int64{50, 0, 20}, []int64{second.Recorded, second.Missing, second.Outside}, "the window allows 8 for its time")
	assert.Equal(t, 7, got.Total.Readings)
	assert.Equal(t, []measure.Span{{From: 120, To: 145}}, got.Gaps.Items())
	limits := measure.Band{High: 5}
	assert.Equal(t, []measure.Excursion{
		{Span: measure.Span{From: 185, To: 200}, Peak: -1, Limits: limits, Ending: measure.Ongoing},
		{Span: measure.Span{From: 100, To: 105}, Peak: 7, Limits: limits, Earlier: true},
	}, got.Excursions.Items())
	assert.Equal(t, 3, got.Brief)
	assert.Equal(t, []measure.Class{{Time: 25, Longest: 15}, {Time: 50, Longest: 40}}, got.Classes)
}

func TestABadReadingBeforeAGapIsListed(t *testing.T) {
	got := run(plan(), sample{at: 100, value: 3}, sample{at: 110, value: 9})
	assert.Equal(t, []measure.Excursion{{Span: measure.Span{From: 110, To: 110}, Peak: 9, Limits: measure.Band{High: 5}, Ending: measure.Lost}},
		got.Excursions.Items())
	assert.Equal(t, []measure.Span{{From: 110, To: 200}}, got.Gaps.Items())
}

func TestAnExcursionAtTheStartMayHaveBegunEarlier(t *testing.T) {
	for before, earlier := range map[float64]bool{3: false, 9: true} {
		got := run(plan(), sample{at: 90, value: before}, sample{at: 100, value: 9}, sample{at: 110, value: 3})
		assert.Equal(t, earlier, got.Excursions.Items()[0].Earlier)
	}
}

func TestNothingIsExpectedBeforeASensorCameOrAfterItLeft(t *testing.T) {
	p := plan()
	p.Born, p.Stays = 120, []measure.Span{{From: 0, To: 140}, {From: 170, To: 190}}
	got := run(p, sample{at: 120, value: 1}, sample{at: 135, value: 2}, sample{at: 150, value: 50}, sample{at: 165, value: 50}, sample{at: 175, value: 3})
	assert.Equal(t, []int64{35, 0}, []int64{got.Total.Recorded, got.Total.Missing})
	assert.Equal(t, 3.0, got.Total.Max, "what it read elsewhere does not hold on here")
}

func TestThinnedReadingsLieFurtherApart(t *testing.T) {
	p := plan()
	p.ThinnedUntil, p.ThinnedTo = 100, 30
	got := run(p, sample{at: 100, value: 1}, sample{at: 140, value: 1}, sample{at: 180, value: 1}, sample{at: 200, value: 1})
	assert.Equal(t, []measure.Span{{From: 140, To: 180}}, got.Gaps.Items())
}

// The meter must agree with looking at every instant by itself.
func TestAgainstEveryInstant(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var samples []sample
		for at := random.Int64N(150); at < 260; at += 1 + random.Int64N(30) {
			samples = append(samples, sample{at, float64(random.IntN(14) - 2), random.IntN(10) == 0})
		}
		var want [2]struct{ recorded, missing, outside, on int64 }
		var area [2]float64
		for at := int64(100); at < 200; at++ {
			next := slices.IndexFunc(samples, func(s sample) bool { return s.at > at })
			w := &want[(at-100)/50]
			if next == 0 || samples[next-1].null || samples[next].at-samples[next-1].at > 20 {
				w.missing++
				continue
			}
			value := samples[next-1].value
			w.recorded, area[(at-100)/50] = w.recorded+1, area[(at-100)/50]+value
			if limits, _ := plan().Limits(at); limits.Excess(value) > 0 {
				w.outside++
			}
			if value != 0 {
				w.on++
			}
		}
		p := plan()
		p.Grace = 0
		got := run(p, samples...)
		for i, b := range got.Buckets {
			require.Equal(t, []int64{want[i].recorded, want[i].missing, want[i].outside, want[i].on}, []int64{b.Recorded, b.Missing, b.Outside, b.On}, samples)
			if b.Recorded > 0 {
				require.InDelta(t, area[i]/float64(b.Recorded), b.Mean(), 1e-9, samples)
			}
		}
		var gaps, outside int64
		var slots measure.Stats
		for _, gap := range got.Gaps.Items() {
			gaps += gap.Length()
		}
		for _, x := range got.Excursions.Items() {
			outside += x.Length()
		}
		for i := range got.Slots {
			slots.Merge(&got.Slots[i])
		}
		require.Equal(t, []int64{got.Total.Missing, got.Total.Outside}, []int64{gaps, outside}, samples)
		require.Equal(t, got.Total, slots, samples)
	}
}

func TestShortlistKeepsTheFirstAndCountsAll(t *testing.T) {
	list := measure.NewShortlist(3, cmp.Compare[int])
	for _, n := range rand.New(rand.NewPCG(1, 2)).Perm(100) {
		list.Add(n)
	}
	assert.Equal(t, []int{0, 1, 2}, list.Items())
	assert.Equal(t, 100, list.Count)
}

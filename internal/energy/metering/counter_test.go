package metering_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/energy/metering"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	minute = metering.Minute
	hour   = metering.Hour
	day    = metering.Day
)

var (
	// t0 is a midnight in UTC.
	t0      = time.Date(2025, time.June, 2, 0, 0, 0, 0, time.UTC).UnixMicro()
	spacing = metering.Spacing{MaxGap: 30 * minute}
	null    = math.NaN()
)

// ledger is for a range that starts at t0, and lies in the past.
func ledger(length int64, period model.EnergyPeriod) *metering.Ledger {
	return metering.NewLedger(metering.Plan{Zone: time.UTC, Period: period, From: t0, To: t0 + length, Since: t0, First: t0, Now: t0 + 1000*day})
}

func both(l *metering.Ledger) func(metering.Segment) {
	return func(s metering.Segment) {
		l.AddConsumption(s)
		l.AddDemand(s)
	}
}

func feed(r metering.Reader, every int64, values ...float64) {
	for i, value := range values {
		r.Add(t0+int64(i)*every, value, !math.IsNaN(value))
	}
	r.Close()
}

func counted(modulus float64, every int64, readings ...float64) *model.EnergyUsage {
	l := ledger(int64(len(readings)-1)*every+1, model.EnergyHour)
	feed(&metering.Counter{Spacing: spacing, Modulus: modulus, Scale: 1, Emit: both(l), Report: l.AddEvent}, every, readings...)
	return l.Usage(false)
}

func TestACounterCountsOnlyWhatWasDrawn(t *testing.T) {
	type readings = []float64
	for name, c := range map[string]struct {
		modulus  float64
		readings readings
		want     float64
		events   string
	}{
		"a lone drop keeps the baseline":  {0, readings{40482.83, 0, 40484.52}, 1.69, "GLITCH 40482.83→0"},
		"a wrap at the modulus":           {838860.8, readings{838857.6, 10}, 13.2, "WRAP 838857.6→10"},
		"a reset that is confirmed":       {0, readings{1200, 0, 0.4, 0.9}, 0.9, "RESET 1200→0"},
		"a reset not confirmed yet":       {0, readings{1199, 1200, 0}, 1, "GLITCH 1200→0"},
		"a reset, and a wait":             {0, readings{1200, 0, 0, 0, 0.4}, 0.4, "RESET 1200→0"},
		"a used meter in a new place":     {0, readings{1200, 500, 501, 502}, 2, "RESET 1200→500"},
		"a drop that lasts":               {0, readings{100, 0, 0, 0, 0, 0, 101}, 1, "GLITCH 100→0"},
		"a drop that seems to count":      {0, readings{1200, 0, 0.4, 1201}, 1, "GLITCH 1200→0 GLITCH 1200→0.4"},
		"a spike":                         {0, readings{100, 65535, 65535, 101, 102}, 2, "GLITCH 100→65535"},
		"a spike while nothing is drawn":  {0, readings{100, 65535, 100}, 0, "GLITCH 100→65535"},
		"a spike, and a drop":             {0, readings{100, 65535, 0, 101}, 1, "GLITCH 100→65535 GLITCH 100→0"},
		"a first zero that is no reading": {0, readings{0, 40482.83, 40484.52}, 1.69, "GLITCH 0→0"},
		"a first zero that is one":        {0, readings{0, 40, 41}, 41, ""},
		"a drop where a wrap could be":    {1000, readings{990, 0, 995}, 5, "GLITCH 990→0"},
		"a reset where a wrap could be":   {1000, readings{799, 800, 0, 1, 2}, 3, "RESET 800→0"},
		"a reading beyond the modulus":    {1000, readings{10, 11, 65535}, 1, "GLITCH 11→65535"},
		"a wrap with no modulus":          {0, readings{998, 999, 1, 2, 3}, 3, "RESET 999→1"},
		"laps in long strides":            {100, readings{0, 30, 60, 90, 20, 50, 80, 10, 40}, 240, "WRAP 90→20 WRAP 80→10"},
		"a counter that starts each day":  {0, readings{0, 1, 2, 3, 0, 1, 2, 3}, 6, "RESET 3→0"},
		"samples with no number are moot": {0, readings{5, null, 7, null}, 2, ""},
	} {
		usage := counted(c.modulus, 10*minute, c.readings...)
		var events []string
		for _, e := range usage.CounterEvents {
			events = append(events, fmt.Sprintf("%s %v→%v", e.Kind, e.Before, e.Reading))
		}
		assert.InDelta(t, c.want, usage.Total.Consumption, 1e-9, name)
		assert.Equal(t, c.events, strings.Join(events, " "), name)
	}
}

func TestACounterTellsTheTotalOfAGapButNoPeak(t *testing.T) {
	usage := counted(0, 30*minute, 0, 1, 2, null, null, null, 102)
	assert.Equal(t, []float64{102, 100, 2}, []float64{usage.Total.Consumption, usage.Total.Estimated, *usage.Total.PeakDemand})
	assert.Equal(t, []float64{50, 50, 0}, []float64{usage.Buckets[1].Consumption, usage.Buckets[1].Estimated, usage.Buckets[1].Coverage})
	assert.Nil(t, usage.Buckets[1].PeakDemand)
	assert.Equal(t, t0+hour, usage.Gaps[0].Start.UnixMicro())
}

func TestGlitchesAndWrapsNeverChangeATotal(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		const modulus = 65536
		start := float64(1 + random.IntN(modulus-1))
		total, readings := 0.0, []float64{start}
		for i := range 200 {
			total += float64(100 + random.IntN(400))
			reading := math.Mod(start+total, modulus)
			if readings = append(readings, reading); i%5 == 2 && random.IntN(2) == 0 {
				readings = append(readings, []float64{0, null, 1 << 32, -1}[random.IntN(4)])
			}
		}
		require.InDelta(t, total, counted(modulus, minute, readings...).Total.Consumption, 1e-6, "%v", readings)
	}
}

func FuzzCounter(f *testing.F) {
	f.Add([]byte{200, 0, 201, 255, 3, 4, 4, 5}, byte(0))
	f.Add([]byte{90, 99, 2, 200, 7}, byte(100))
	f.Fuzz(func(t *testing.T, readings []byte, modulus byte) {
		reached := t0
		c := &metering.Counter{Spacing: spacing, Modulus: float64(modulus), Scale: 1, Report: func(model.EnergyCounterEvent) {}}
		c.Emit = func(s metering.Segment) {
			require.True(t, s.Start >= reached && s.End > s.Start && s.From >= 0, "%+v", s)
			reached = s.End
		}
		for i, reading := range readings {
			c.Add(t0+int64(i)*minute, float64(reading), true)
		}
		c.Close()
	})
}

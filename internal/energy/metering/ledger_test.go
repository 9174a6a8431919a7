package metering_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/energy/metering"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func gauged(step bool, every int64, values ...float64) *model.EnergyUsage {
	l := ledger(int64(len(values)-1)*every, model.EnergyHour)
	feed(&metering.Gauge{Spacing: spacing, Step: step, Scale: 1, Emit: both(l)}, every, values...)
	return l.Usage(false)
}

func TestPowerIsIntegratedAndGapsAreLeftOut(t *testing.T) {
	type want struct {
		drawn, exported, coverage float64
		gaps                      int
	}
	for name, c := range map[string]struct {
		usage *model.EnergyUsage
		want  want
	}{
		"trapezoids":             {gauged(false, 30*minute, 0, 10, 30), want{12.5, 0, 1, 0}},
		"steps":                  {gauged(true, 30*minute, 0, 10, 30), want{5, 0, 1, 0}},
		"beyond two heartbeats":  {gauged(true, 31*minute, 10, 10, 10), want{0, 0, 0, 1}},
		"trapezoids with a null": {gauged(false, 15*minute, 8, 8, null, 8, 8), want{4, 0, 0.5, 1}},
		"steps with a null":      {gauged(true, 15*minute, 8, 8, null, 8, 8), want{6, 0, 0.75, 1}},
		"through zero":           {gauged(false, 30*minute, 12, -4), want{2.25, 0.25, 1, 0}},
	} {
		total := c.usage.Total
		assert.Equal(t, c.want, want{total.Consumption, total.Exported, total.Coverage, c.usage.GapCount}, name)
	}
}

func TestThePeakSlidesAndBelongsOnlyToSpansThatHoldIt(t *testing.T) {
	values := slices.Repeat([]float64{10}, 121)
	copy(values[55:], slices.Repeat([]float64{100}, 15))
	usage := gauged(true, minute, values...)
	assert.Equal(t, []float64{100, 21.25, 0.2125}, []float64{*usage.Total.PeakDemand, *usage.Total.AverageDemand, *usage.Total.LoadFactor})
	assert.Equal(t, t0+55*minute, usage.Total.PeakAt.UnixMicro())
	assert.Equal(t, []float64{40, 70}, []float64{*usage.Buckets[0].PeakDemand, *usage.Buckets[1].PeakDemand})

	assert.Nil(t, gauged(true, 7*minute, 5, 5, null, 5, 5, 5).Total.PeakDemand, "no 15 minutes are free of gaps")
}

func TestFiguresAgreeWithAddingUpEverySecond(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 30 {
		const second, seconds = minute / 60, 6 * 3600
		l, power := ledger(seconds*second, model.EnergyHour), make([]float64, 0, seconds)
		gauge := &metering.Gauge{Spacing: spacing, Step: true, Scale: 1, Emit: both(l)}
		for len(power) < seconds+1800 {
			value := 100 * random.Float64()
			gauge.Add(t0+int64(len(power))*second, value, true)
			power = append(power, slices.Repeat([]float64{value}, 1+random.IntN(900))...)
		}
		sum := func(values []float64) (total float64) {
			for _, value := range values {
				total += value
			}
			return total
		}
		var peak float64
		for start := 0; start+900 <= seconds; start += 60 {
			peak = max(peak, sum(power[start:start+900])/900)
		}
		usage := l.Usage(false)
		require.InDelta(t, peak, *usage.Total.PeakDemand, 1e-6)
		require.Len(t, usage.Buckets, 6)
		for i, bucket := range usage.Buckets {
			require.InDelta(t, sum(power[i*3600:][:3600])/3600, bucket.Consumption, 1e-6)
		}
	}
}

func TestBucketsFollowTheClockOfAnyZone(t *testing.T) {
	for _, c := range []struct {
		zone, date string
		hours      float64
	}{
		{"Europe/Berlin", "2025-03-30", 23}, {"Europe/Berlin", "2025-10-26", 25}, {"Asia/Kathmandu", "2025-10-26", 24},
		{"Australia/Lord_Howe", "2025-04-06", 24.5}, {"America/Santiago", "2025-09-07", 23}, {"America/Havana", "2025-11-02", 25},
	} {
		zone, err := model.LoadZone(c.zone)
		require.NoError(t, err)
		noon, err := time.ParseInLocation("2006-01-02 15", c.date+" 12", zone)
		require.NoError(t, err)
		from, to := noon.UnixMicro()-day, noon.UnixMicro()+day
		l := metering.NewLedger(metering.Plan{Zone: zone, Period: model.EnergyDay, From: from, To: to, Since: from, First: from, Now: to})
		l.AddConsumption(metering.Segment{Start: from - day, End: to + day, From: 1, To: 1})
		usage := l.Usage(false)
		require.Len(t, usage.Buckets, 3, c.zone)
		assert.Equal(t, []float64{c.hours, 48}, []float64{usage.Buckets[1].Consumption, usage.Total.Consumption}, c.zone)
	}
}

func TestDegreeDaysComeFromEachDaysMean(t *testing.T) {
	l := ledger(4*day, model.EnergyDay)
	outdoor := &metering.Gauge{Spacing: metering.Spacing{MaxGap: day}, Step: true, Scale: 1, Emit: l.AddOutdoor}
	feed(outdoor, 12*hour, -4, 20, 16, 26, 8, null)
	l.CountDegreeDays(18)
	usage := l.Usage(false)
	for i, want := range [][]float64{{10, 0}, {0, 3}, {5, 0}} { // Only half of the third is known.
		assert.Equal(t, want, []float64{*usage.Buckets[i].HeatingDegreeDays, *usage.Buckets[i].CoolingDegreeDays})
	}
	assert.Nil(t, usage.Buckets[3].HeatingDegreeDays)
	assert.Equal(t, 15.0, *usage.Total.HeatingDegreeDays)
}

func TestUnitsAreReadAsDevicesWriteThem(t *testing.T) {
	for name, want := range map[string]float64{
		"W": 0.001, "KW": 1, "MW": 1000, "mW": 1e-6, "Wh": 0.001, "kW·h": 1, "MWh": 1000, "GJ": 277.777778, "therm": 29.307107,
		"kBTU/h": 0.29307107, "TR": 3.516853, "m³": 1, "L/s": 3.6, "ft³/min": 1.699011, "gpm": 0.2271247, "m3/d": 1.0 / 24,
	} {
		unit, known := metering.UnitNamed(name)
		assert.True(t, known, name)
		assert.InEpsilon(t, want, unit.Scale(), 1e-6, name)
	}
	for _, name := range []string{"", "kVA", "kvarh", "°C", "kW/h", "kWh/m²", "L/", "/h"} {
		_, known := metering.UnitNamed(name)
		assert.False(t, known, name)
	}
}

func BenchmarkAYearOfMinutes(b *testing.B) {
	values := slices.Repeat([]float64{10, 20, 15}, 365*480)
	for b.Loop() {
		gauged(false, minute, values...)
	}
}

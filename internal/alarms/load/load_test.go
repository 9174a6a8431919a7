package load_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/alarms/load"
)

var start = time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC)

// measure takes the time that passes before each alarm.
func measure(gaps ...[]time.Duration) (m load.Meter) {
	t := start
	for _, gap := range slices.Concat(gaps...) {
		t = t.Add(gap)
		m.Add(t)
	}
	m.Finish()
	return m
}

func every(gap time.Duration, times int) []time.Duration {
	return slices.Repeat([]time.Duration{gap}, times)
}

func TestAFloodIsMoreThanTenInTenMinutes(t *testing.T) {
	assert.Zero(t, measure(every(time.Second, 10)).FloodCount)
	assert.Zero(t, measure(every(time.Minute, 100)).FloodCount)

	acrossPeriods := measure(every(9*time.Minute, 1), every(12*time.Second, 10))
	assert.Equal(t, []load.Flood{{From: start.Add(9 * time.Minute), To: start.Add(11 * time.Minute), Count: 11}}, acrossPeriods.Floods)
	assert.Equal(t, 6, acrossPeriods.Peak)

	lasting := measure(every(0, 11), every(2*time.Minute, 30), every(time.Hour, 1))
	assert.Equal(t, []load.Flood{{From: start, To: start.Add(time.Hour), Count: 41}}, lasting.Floods)
}

func TestFloodsNeverOverlapAndTheLargestAreKept(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var gaps []time.Duration
	for range 1000 {
		gaps = append(gaps, every(time.Duration(random.IntN(200))*time.Second, random.IntN(20))...)
	}
	m := measure(every(0, 5000), every(time.Hour, 1), gaps)
	require.Len(t, m.Floods, load.MaxFloods)
	assert.Greater(t, m.FloodCount, load.MaxFloods)
	assert.Equal(t, 5000, m.Floods[0].Count)
	for i, flood := range m.Floods[1:] {
		assert.True(t, flood.From.After(m.Floods[i].To))
		assert.Greater(t, flood.Count, 10)
	}
}

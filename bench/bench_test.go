package main

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
)

func TestMain(m *testing.M) { process.Main(m) }

func TestSmallWorkloadsGiveEveryFigure(t *testing.T) {
	small := []workload{
		idle{}, ingest{connections: 2, calls: 3, samplesPerCall: 5}, fanOut{subscribers: 3, points: 2, rounds: 2},
		lines{connections: 2, seriesPerRequest: 3, tenth: 1}, rollup{days: 2, queries: 1},
		rules{connections: 2, requestsPerRound: 1, seriesPerRequest: 3, turns: 2, roundsPerTurn: 1, lookups: 1},
		polling{devices: 5, registers: 3, dead: 2, gateways: 1, unitsPerGateway: 3, every: 100 * time.Millisecond, gatewayTimeout: time.Second, cycles: 3},
		export{series: 3, samplesEach: 2},
	}
	require.Len(t, small, len(workloads), "each workload needs a small form here")
	for name, databaseURL := range map[string]func(testing.TB) string{
		"sqlite": func(testing.TB) string { return "" }, "postgres": peer.PostgresURL,
	} {
		t.Run(name, func(t *testing.T) {
			results, err := options{Runs: 1, DatabaseURL: databaseURL(t)}.measure(t.Context(), process.Binary(t), small, io.Discard)
			require.NoError(t, err)
			assert.Len(t, results.rows, 26)
			for _, r := range results.rows {
				if r.unit != "cycles" && r.unit != "% of a core" && !strings.Contains(r.name, "extra memory") { // These may well be 0.
					assert.Positive(t, r.value, r.name)
				}
			}
		})
	}
}

func TestWrongAnswersAreNoticed(t *testing.T) {
	ctx, l := t.Context(), &lab{binary: process.Binary(t)}
	t.Cleanup(func() { assert.NoError(t, l.clear()) })
	s, err := l.startEmpty(ctx)
	require.NoError(t, err)
	calls := recordingsOf([]series{{"a", []float64{1, 2}}})
	for _, call := range calls {
		require.NoError(t, s.record(ctx, call))
	}
	assert.ErrorContains(t, s.record(ctx, calls[0]), `"accepted":0`)
	assert.NoError(t, checkStored(ctx, s, []series{{"a", []float64{1, 2}}}))
	assert.ErrorContains(t, checkStored(ctx, s, []series{{"a", []float64{1}}}), "has 2 samples")
	assert.ErrorContains(t, checkStored(ctx, s, []series{{"a", []float64{1, 2, 3}}}), "has 2 samples")
	assert.ErrorContains(t, checkStored(ctx, s, []series{{"a", []float64{1.1, 2}}}), "sample 0 of a")

	sub, err := s.subscribe(ctx, []string{"a"})
	require.NoError(t, err)
	assert.ErrorContains(t, sub.expect(sample{Key: "a", Value: 1}), "want a = 1")
}

func TestMissedCyclesAreCountedFromGapsAndFromDrift(t *testing.T) {
	for name, c := range map[string]struct {
		polls           []int
		missed, longest int
	}{
		"on time":       {[]int{-5, 5, 15, 25, 35, 45, 55, 65}, 0, 10},
		"late, made up": {[]int{-5, 5, 24, 25, 35, 45, 55}, 0, 19},
		"one left out":  {[]int{-5, 5, 25, 35, 45, 55}, 1, 20},
		"always slow":   {[]int{-5, 10, 25, 40, 55}, 1, 15},
		"stopped":       {[]int{-5, 5, 15}, 3, 45},
	} {
		at := func(second int) time.Time { return time.Unix(int64(second), 0) }
		var polls []time.Time
		for _, second := range c.polls {
			polls = append(polls, at(second))
		}
		missed, longest := missedCycles(polls, at(0), at(60), 10*time.Second)
		assert.Equal(t, []int{c.missed, c.longest}, []int{missed, int(longest.Seconds())}, name)
	}
}

func TestTheMedianDecidesWhetherATargetIsMet(t *testing.T) {
	var results table
	for _, run := range [][2]float64{{90_000, 250}, {120_000, 10}, {100_000, 300}} {
		results.add([]figure{{"rate", run[0], "/s", atLeast(100_000)}, {"delay", run[1], "ms", under(250)}, {"size", 1.25, "MB", target{}}})
	}
	var printed strings.Builder
	assert.EqualError(t, results.report(&printed), "missed: delay")
	assert.Equal(t, `
| Measure | Median     | Range             | Target           | Met |
| ---     | ---        | ---               | ---              | --- |
| rate    | 100,000 /s | 90,000 to 120,000 | at least 100,000 | yes |
| delay   | 250 ms     | 10 to 300         | under 250        | NO  |
| size    | 1.25 MB    | 1.25 to 1.25      |                  |     |
`, "\n"+printed.String())
}

func TestAPercentileIsTakenByRank(t *testing.T) {
	var sorted []time.Duration
	for i := range time.Duration(200) {
		sorted = append(sorted, i+1)
	}
	assert.EqualValues(t, 100, percentile(sorted, 50))
	assert.EqualValues(t, 198, percentile(sorted, 99))
	assert.EqualValues(t, 10, percentile(sorted[:10], 99))
}

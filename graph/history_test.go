package graph_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	day         = 24 * time.Hour
	recordLines = `mutation($lines: String!) { recordLines(lines: $lines, precision: "1s") { accepted } }`
	compact     = `mutation { compactHistory { samples chunks } }`
)

// recordEvery gives the point m/v a sample at each step from one time up to another.
func recordEvery(s *server, from, to time.Time, step time.Duration, value func(i int) any) {
	var lines strings.Builder
	for i, t := 0, from; t.Before(to); i, t = i+1, t.Add(step) {
		fmt.Fprintf(&lines, "m v=%v %d\n", value(i), t.Unix())
	}
	s.Admin.Must(recordLines, vars{"lines": lines.String()})
}

func TestDaysAndMonthsFollowTheZonesCalendar(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		start := time.Date(2024, time.December, 31, 0, 0, 0, 0, time.UTC)
		recordEvery(s, start, start.Add(370*day), time.Hour, func(int) any { return 1 })
		buckets := func(from, to, every string) string {
			return s.Admin.Must(`query($from: Time!, $to: Time!, $every: Duration!) {
				point(key: "m/v") { rollup(from: $from, to: $to, every: $every, timeZone: "Europe/Berlin") { start sum } }
			}`, vars{"from": from, "to": to, "every": every}).Get("point.rollup.#.[start,sum]").Raw
		}
		assert.Equal(t, `[["2025-03-28T23:00:00Z",24],["2025-03-29T23:00:00Z",23],["2025-03-30T22:00:00Z",24]]`,
			buckets("2025-03-29T00:00:00+01:00", "2025-04-01T00:00:00+02:00", "1d"))
		assert.Equal(t, `[["2025-10-25T22:00:00Z",25],["2025-10-26T23:00:00Z",24]]`,
			buckets("2025-10-26T00:00:00+02:00", "2025-10-28T00:00:00+01:00", "1d"))
		assert.Equal(t, `[["2024-12-31T23:00:00Z",744],["2025-01-31T23:00:00Z",672],["2025-02-28T23:00:00Z",743]]`,
			buckets("2025-01-01T00:00:00+01:00", "2025-04-01T00:00:00+02:00", "1mo"))
		assert.Equal(t, `[["2025-01-05T23:00:00Z",24]]`, buckets("2025-01-08T00:00:00Z", "2025-01-09T00:00:00Z", "1w"))
	})
}

func TestATimeWeightedMeanCarriesInTheValueFromBefore(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Advance(2*time.Hour + 30*time.Minute)
		s.Record(sampleAt("p", 10, -10*time.Minute))
		s.Admin.Must(compact)
		s.Record(sampleAt("p", 20, 45*time.Minute), sampleAt("p", nil, 2*time.Hour+10*time.Minute), sampleAt("p", 50, 2*time.Hour+20*time.Minute))
		// The second hour has no sample. In the third, 20 holds for ten minutes, nothing for ten, and 50 until now.
		s.Admin.Expect(`{"point": {"rollup": [
			{"start": "2026-03-02T10:00:00Z", "end": "2026-03-02T11:00:00Z", "count": 1, "mean": 20, "timeWeightedMean": 12.5},
			{"start": "2026-03-02T12:00:00Z", "end": "2026-03-02T13:00:00Z", "count": 1, "mean": 50, "timeWeightedMean": 35}
		]}}`, `{ point(key: "p") { rollup(from: "2026-03-02T10:00:00Z", to: "2026-03-03T00:00:00Z", every: "1h") { start end count mean timeWeightedMean } } }`)
	})
}

func TestBooleansAndTextsRollUp(t *testing.T) {
	s := start(t)
	s.Record(sampleAt("on", true, -4*time.Minute), sampleAt("on", false, -time.Minute), sampleAt("mode", "heat", -4*time.Minute), sampleAt("mode", "off", -time.Minute))
	s.Admin.Expect(`{"points": {"edges": [
		{"node": {"rollup": [{"count": 2, "max": 1, "mean": 0.5, "timeWeightedMean": 0.75, "first": true, "last": false, "percentile": 0.5}]}},
		{"node": {"rollup": [{"count": 2, "max": null, "mean": null, "timeWeightedMean": null, "first": "heat", "last": "off", "percentile": null}]}}
	]}}`, `{ points(first: 2) { edges { node { rollup(`+allTime+`, every: "12mo") { count max mean timeWeightedMean first last percentile(p: 50) } } } } }`)
}

func TestBadRollupsAreRefused(t *testing.T) {
	s := start(t, "--max-samples=3")
	s.Record(sampleAt("p", 1, -3*time.Second), sampleAt("p", 1, -2*time.Second))
	s.Record(sampleAt("p", 1, -time.Second), sampleAt("p", 1, 0))
	refused := func(code, cause, field string) { s.Admin.Refused(code, cause, `{ point(key: "p") { `+field+` } }`) }
	refused("INVALID", `"Mars/Olympus" is not a time zone`, `rollup(`+allTime+`, every: "1d", timeZone: "Mars/Olympus") { count }`)
	refused("INVALID", `"Local" is not a time zone`, `rollup(`+allTime+`, every: "1d", timeZone: "Local") { count }`)
	refused("INVALID", "every: ", `rollup(`+allTime+`, every: "0s") { count }`)
	refused("INVALID", "every: ", `rollup(`+allTime+`, every: "1d1h") { count }`)
	refused("INVALID", "p must be", `rollup(`+allTime+`, every: "1d") { percentile(p: 101) }`)
	refused("LIMIT_EXCEEDED", "limit of 3 buckets", `rollup(`+allTime+`, every: "1s") { count }`)
	refused("LIMIT_EXCEEDED", "the limit is 3", `trend(`+allTime+`, maxSamples: 4) { value }`)
}

// naiveBucket works a bucket out second by second. A NaN stands for no value.
func naiveBucket(samples map[int]float64, from, to int) map[string]float64 {
	var values []float64
	held, area, covered := math.NaN(), 0.0, 0.0
	for second := range to {
		if value, ok := samples[second]; ok {
			if held = value; second >= from && !math.IsNaN(value) {
				values = append(values, value)
			}
		}
		if second >= from && !math.IsNaN(held) {
			area, covered = area+held, covered+1
		}
	}
	if len(values) == 0 {
		return nil
	}
	want := map[string]float64{"count": float64(len(values)), "first": values[0], "last": values[len(values)-1], "timeWeightedMean": area / covered}
	for _, value := range values {
		want["sum"] += value
	}
	slices.Sort(values)
	n := len(values)
	want["min"], want["max"], want["mean"], want["percentile"] = values[0], values[n-1], want["sum"]/float64(n), (values[(n-1)/2]+values[n/2])/2
	return want
}

func TestRollupsAgreeWithANaiveComputation(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const span = 36_000
		random, samples := rand.New(rand.NewPCG(3, 4)), map[int]float64{}
		offset := func(second int) time.Duration { return time.Duration(second-span) * time.Second } // The span starts at midnight.
		for round := range 9 {
			var batch []vars
			for range 2500 {
				// Most are new, and some are late or corrections. The first rounds have no nulls, so that summaries serve.
				second, value := round*span/9+random.IntN(span/9), float64(random.IntN(2000)-1000)/10
				if round%3 == 2 && random.IntN(200) == 0 {
					second = random.IntN(second)
				}
				samples[second], batch = value, append(batch, sampleAt("p", value, offset(second)))
				if round > 6 && random.IntN(50) == 0 {
					samples[second], batch = math.NaN(), append(batch, sampleAt("p", nil, offset(second)))
				}
			}
			if s.Record(batch...); round%4 != 2 {
				s.Admin.Must(compact)
			}

			from, to, every := random.IntN(span/10), span-random.IntN(span/10), []int{900, 7200, 21_600}[round%3]
			arguments := fmt.Sprintf(`from: %q, to: %q, every: "%ds"`, at(offset(from)), at(offset(to)), every)
			got := s.Admin.Must(`{ point(key: "p") {
				totals: rollup(` + arguments + `) { start count min max sum mean }
				all: rollup(` + arguments + `) { start count min max sum mean timeWeightedMean first last percentile(p: 50) }
			} }`).Get("point")
			buckets := 0
			for start := from - from%every; start < to; start += every {
				want := naiveBucket(samples, max(start, from), min(start+every, to))
				if want == nil {
					continue
				}
				for _, name := range []string{"totals", "all"} {
					bucket := got.Get(fmt.Sprint(name, ".", buckets)).Map()
					require.Equal(t, at(offset(start)), bucket["start"].Str)
					delete(bucket, "start")
					for field, value := range bucket {
						require.InDelta(t, want[field], value.Num, 1e-6, "round %d, %s.%s at %d", round, name, field, start)
					}
				}
				buckets++
			}
			require.Equal(t, fmt.Sprintf("[%d,%[1]d]", buckets), got.Get("[totals.#,all.#]").Raw)
		}
		assert.EqualValues(t, len(samples), s.Admin.Must(compact).Get("compactHistory.samples").Int())
	})
}

func TestATrendIsThinnedButKeepsItsPeaks(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		recordEvery(s, testserver.Epoch.Add(-7*day), testserver.Epoch, time.Minute, func(i int) any {
			return map[bool]int{true: map[int]int{1234: 99, 8000: -99}[i], false: i % 5}[i == 1234 || i == 8000]
		})
		s.Admin.Must(compact)
		trend := func(from time.Duration) []float64 {
			var values []float64
			found := s.Admin.Must(fmt.Sprintf(`{ point(key: "m/v") { trend(from: %q, to: %q, maxSamples: 60) { time value } } }`, at(from), at(0))).Get("point.trend")
			assert.True(t, slices.IsSorted(strings.Split(strings.Trim(found.Get("#.time").Raw, "[]"), ",")))
			for _, value := range found.Get("#.value").Array() {
				values = append(values, value.Num)
			}
			return values
		}
		week := trend(-7 * day)
		assert.InDelta(t, 50, len(week), 10)
		assert.Equal(t, []float64{-99, 99}, []float64{slices.Min(week), slices.Max(week)})
		assert.Equal(t, []float64{0, 1, 2, 3, 4, 0, 1, 2, 3, 4}, trend(-10*time.Minute))
	})
}

func TestNothingIsDeletedUntilARetentionSaysSo(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		tenant := s.Realm("tenant")
		var samples []vars
		for _, key := range []string{"plain", "short", "kept"} {
			samples = append(samples, sampleAt(key, 1, -400*day), sampleAt(key, 2, -3*day), sampleAt(key, 3, -2*day), sampleAt(key, 4, -2*time.Hour))
		}
		s.Record(samples...)
		tenant.Must(testserver.RecordSamples, vars{"samples": samples})
		histories := func() string {
			return historyOf(s.Admin, "plain") + historyOf(s.Admin, "short") + historyOf(s.Admin, "kept")
		}
		s.Admin.Must(compact)
		assert.Equal(t, `[1,2,3,4][1,2,3,4][1,2,3,4]`, histories())

		s.Admin.Must(`mutation {
			kept: setRetention(pointKey: "kept", input: {}) { id }
			short: setRetention(pointKey: "short", input: {keep: "1h"}) { id }
			realm: setRetention(input: {keep: "2d"}) { id }
		}`)
		await := func(want string) {
			t.Helper()
			require.True(t, client.Until(func() bool { return histories() == want }), histories())
		}
		await(`[3,4][][1,2,3,4]`)
		s.Admin.Expect(`{"retention": {"keep": "2d"}, "point": {"value": 4, "retention": {"keep": "1h"}}}`,
			`{ retention { keep } point(key: "short") { value retention { keep } } }`)
		s.Advance(time.Hour)
		await(`[4][][1,2,3,4]`)

		s.Admin.Must(`mutation { setRetention(pointKey: "kept") { id } }`)
		s.Restart()
		await(`[4][][4]`)
		tenant = s.Anonymous.As(tenant.Secret())
		tenant.Must(compact)
		assert.Equal(t, `[1,2,3,4]`, historyOf(tenant, "plain"))

		for input, cause := range map[string]string{
			`keep: "1m"`: "a month is 1mo", `downsampleTo: "1h"`: "needs keep", `keep: "1d", keepDownsampled: "2d"`: "needs downsampleTo",
			`keep: "1d", downsampleTo: "1w"`: "at most a day", `keep: "2d", downsampleTo: "1h", keepDownsampled: "1d"`: "must be longer",
		} {
			s.Admin.Refused("INVALID", cause, `mutation { setRetention(input: {`+input+`}) { id } }`)
		}
	})
}

func TestOldSamplesAreDownsampledBeforeTheyAreDeleted(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		recordEvery(s, testserver.Epoch.Add(-10*day), testserver.Epoch, time.Minute, func(i int) any { return i })
		s.Record(sampleAt("mode", "heat", -50*time.Hour), sampleAt("mode", "off", -50*time.Hour+time.Minute))
		s.Admin.Must(`mutation { setRetention(input: {keep: "1d", downsampleTo: "1h", keepDownsampled: "9d"}) { id } }`)
		for hours := range 4 {
			s.Advance(min(time.Duration(hours), 1) * time.Hour)
			s.Admin.Must(compact)
			size := s.Admin.Must(compact).Get("compactHistory") // A second pass changes nothing.
			var want []string
			for hour := 24 + hours; hour < 216+hours; hour++ {
				want = append(want, fmt.Sprintf(`[%q,%s]`, at(time.Duration(hour-240)*time.Hour), model.Float(float64(60*hour)+29.5)))
			}
			for minute := 60 * (216 + hours); minute < 14_400; minute++ {
				want = append(want, fmt.Sprintf(`[%q,%d]`, at(time.Duration(minute-14_400)*time.Minute), minute))
			}
			got := s.Admin.Must(`{ point(key: "m/v") { history(` + allTime + `, first: 10000) { samples { time value } } } }`)
			require.Equal(t, "["+strings.Join(want, ",")+"]", got.Get("point.history.samples.#.[time,value]").Raw)
			assert.EqualValues(t, 3, size.Get("chunks").Int()) // Means, raw samples, and the text.
		}
		assert.Equal(t, `["off"]`, historyOf(s.Admin, "mode"))
	})
}

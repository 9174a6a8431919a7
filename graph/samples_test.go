package graph_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestAnUnknownKeyCreatesItsPoint(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sample("store/temp", 4.5), sample("store/door", true), sample("store/batch", "000012300007"), sample("store/spare", nil))
		s.Admin.Expect(`{"points": {"edges": [
			{"node": {"key": "store/batch", "valueType": "TEXT",    "value": "000012300007", "time": "2026-03-02T10:00:00Z", "status": [], "writable": false}},
			{"node": {"key": "store/door",  "valueType": "BOOLEAN", "value": true,           "time": "2026-03-02T10:00:00Z", "status": [], "writable": false}},
			{"node": {"key": "store/spare", "valueType": null,      "value": null,           "time": "2026-03-02T10:00:00Z", "status": [], "writable": false}},
			{"node": {"key": "store/temp",  "valueType": "NUMBER",  "value": 4.5,            "time": "2026-03-02T10:00:00Z", "status": [], "writable": false}}
		]}, "point": null}`, `{
			points(orderBy: {field: KEY}) { edges { node { key valueType value time status writable } } }
			point(key: "unknown") { id }
		}`)

		s.Record(sample("store/spare", 1))
		s.Admin.Refused("INVALID", "holds NUMBER values", testserver.RecordSamples, vars{"samples": []vars{sample("store/spare", "ERR")}})
	})
}

func TestAPointHasOneSampleAnInstant(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		counts := func(samples ...vars) []int {
			accepted, duplicates := s.Record(samples...)
			return []int{accepted, duplicates}
		}
		assert.Equal(t, []int{3, 1}, counts(
			sampleAt("p", 1, -3*time.Second), sampleAt("p", 3, -time.Second), sampleAt("p", 2, -2*time.Second), sampleAt("p", 2, -2*time.Second)))

		for _, move := range []func(){func() {}, s.Restart, func() { require.NoError(t, s.Services.Telemetry.Seal(t.Context())) }, s.Restart} {
			move()
			assert.Equal(t, []int{0, 2}, counts(sampleAt("p", 1.0, -3*time.Second), sampleAt("p", 3, -time.Second)))
			assert.Equal(t, []int{2, 0}, counts(sampleAt("p", 10, -3*time.Second), sampleAt("p", 30, -time.Second)))
			assert.Equal(t, `[10,2,30]`, historyOf(s.Admin, "p"))
			s.Admin.Expect(`{"point": {"value": 30}}`, `{ point(key: "p") { value } }`)
			assert.Equal(t, []int{2, 0}, counts(sampleAt("p", 1, -3*time.Second), sampleAt("p", 3, -time.Second)))
		}
	})
}

func TestMissingTimesNeverRunBackwards(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sampleAt("p", 1, time.Minute))
		s.Record(sample("p", 2), sample("p", 2))
		s.Admin.Expect(`{"point": {"history": {"samples": [
			{"time": "2026-03-02T10:01:00Z", "value": 1},
			{"time": "2026-03-02T10:01:00.000001Z", "value": 2},
			{"time": "2026-03-02T10:01:00.000002Z", "value": 2}
		]}}}`, `{ point(key: "p") { history(`+allTime+`) { samples { time value } } } }`)
	})
}

func TestALateSampleEntersHistoryButNotTheLiveValue(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		sub := s.Admin.Subscribe(`subscription { pointChanged { value time } }`)
		s.Record(sampleAt("p", 56, -4*time.Minute))
		s.Record(sampleAt("p", 55, -5*time.Minute))
		s.Admin.Expect(`{"point": {"value": 56, "time": "2026-03-02T09:56:00Z"}}`, `{ point(key: "p") { value time } }`)
		assert.Equal(t, `[55,56]`, historyOf(s.Admin, "p"))

		s.Record(sampleAt("p", 57, -3*time.Minute))
		sub.Expect(`{"value": 56, "time": "2026-03-02T09:56:00Z"}`, `{"value": 57, "time": "2026-03-02T09:57:00Z"}`)
	})
}

func TestOneBadSampleRefusesTheWholeCall(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sample("known", 1))
		for cause, bad := range map[string]vars{
			"ahead of the server's clock":  sampleAt("known", 1, 5*time.Minute+time.Microsecond),
			"before the year 1900":         {"key": "known", "value": 1, "time": "0001-01-01T00:00:00Z"},
			"is not an RFC 3339 time":      {"key": "known", "value": 1, "time": "2026-03-02 10:00:00"},
			`"NaN" is a TEXT`:              sample("known", "NaN"),
			"holds BOOLEAN values":         sample("new", 1),
			"a boolean, a number or a":     sample("known", []int{1}),
			"must not be empty":            sample("", 1),
			"control characters":           sample("a\x00b", 1),
			"the limit is 512":             sample(strings.Repeat("k", 513), 1),
			"the limit is 4096":            sample("text", strings.Repeat("x", 4097)),
			"no NUL character":             sample("text", "a\x00"),
			"1e999 is not a finite number": sample("known", jsonNumber("1e999")),
		} {
			response := s.Admin.Do(testserver.RecordSamples, vars{"samples": []vars{sample("known", 2), sample("new", true), bad}})
			assert.Equal(t, "INVALID", response.Code(), cause)
			assert.Contains(t, response.Get("errors.0.message").Str, "samples[2]")
			assert.Contains(t, response.Get("errors.0.message").Str, cause)
		}
		for _, literal := range []string{"NaN", "Infinity", "1e999", "99999999999999999999"} {
			s.Admin.Refused("INVALID", "samples[1].value: "+literal,
				`mutation { recordSamples(samples: [{key: "new", value: 1}, {key: "known", value: `+literal+`}]) { accepted } }`)
		}
		assert.Equal(t, `[1]`, historyOf(s.Admin, "known"))
		s.Admin.Expect(`{"points": {"totalCount": 1}}`, `{ points { totalCount } }`)
	})
}

type jsonNumber string

func (n jsonNumber) MarshalJSON() ([]byte, error) { return []byte(n), nil }

func TestLargeIntegersKeepEveryDigit(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		numbers := []string{"1772445600000", "9007199254740993", "-9223372036854775808", "18446744073709551615", "1e+300", "0.1"}
		sub := s.Admin.Subscribe(`subscription { pointChanged { value } }`)
		for _, number := range numbers {
			s.Record(sample("p", jsonNumber(number)))
			assert.Equal(t, number, sub.Next().Get("value").Raw)
		}
		sub.Close()
		require.NoError(t, s.Services.Telemetry.Seal(t.Context()))
		s.Restart()
		assert.Equal(t, "["+strings.Join(numbers, ",")+"]", historyOf(s.Admin, "p"))
	})
}

func TestSampleLimitsAreSettings(t *testing.T) {
	s := start(t, "--max-samples=3", "--max-points=2", "--max-clock-ahead=1h")
	s.Record(sample("a", 1), sample("a", 2), sampleAt("b", 1, time.Hour))
	s.Admin.Refused("LIMIT_EXCEEDED", "the limit is 3 a call", testserver.RecordSamples, vars{"samples": slices.Repeat([]vars{sample("a", 1)}, 4)})
	s.Admin.Refused("LIMIT_EXCEEDED", "limit of 2 points", testserver.RecordSamples, vars{"samples": []vars{sample("a", 9), sample("c", 1)}})
	s.Admin.Refused("LIMIT_EXCEEDED", "limit of 2 points", `mutation { createPoint(input: {key: "c"}) { id } }`)
	s.Admin.Refused("LIMIT_EXCEEDED", "3 samples a page", `{ point(key: "a") { history(`+allTime+`, first: 4) { next } } }`)
	s.Admin.Expect(`{"point": {"value": 2}}`, `{ point(key: "a") { value } }`)
}

func TestDozensOfWritersAtOnceMeetNoLockAndOneBadCallFailsAlone(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const writers, calls = 40, 5
		var all sync.WaitGroup
		for w := range writers {
			all.Go(func() {
				for call := range calls {
					samples := []vars{sample("shared", w*calls+call), sample(fmt.Sprint("own/", w), call)}
					assert.Equal(t, http.StatusOK, s.Admin.Do(testserver.RecordSamples, vars{"samples": samples}).Status)
					bad := s.Admin.Do(testserver.RecordSamples, vars{"samples": []vars{sample("shared", -1), sample("shared", "text")}})
					assert.Equal(t, "INVALID", bad.Code())
				}
			})
		}
		all.Wait()
		stored := s.Admin.Must(`{ points { totalCount } point(key: "shared") { history(` + allTime + `) { samples { value } } } }`)
		assert.EqualValues(t, writers+1, stored.Get("points.totalCount").Int())
		var got, want []int64
		for i, value := range stored.Get("point.history.samples.#.value").Array() {
			got, want = append(got, value.Int()), append(want, int64(i))
		}
		assert.Len(t, got, writers*calls)
		assert.ElementsMatch(t, want, got)
	})
}

// A map is the naive model of history. Samples come in any order, with seals and restarts between.
func TestHistoryAgreesWithAMapOfTheSameSamples(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const span = 6000
		random, model := rand.New(rand.NewPCG(1, 2)), map[int]int{}
		offset := func(second int) time.Duration { return time.Duration(second-span) * time.Second }
		for round := range 16 {
			var samples []vars
			changes := 0
			for range 400 {
				second, value := random.IntN(span*(round+1)/16), random.IntN(3)
				if old, ok := model[second]; !ok || old != value {
					changes++
				}
				model[second], samples = value, append(samples, sampleAt("p", value, offset(second)))
			}
			accepted, _ := s.Record(samples...)
			require.Equal(t, changes, accepted)
			if round%3 == 1 {
				require.NoError(t, s.Services.Telemetry.Seal(t.Context()))
			}
			if round%7 == 6 {
				s.Restart()
			}

			from := random.IntN(span / 4)
			to, want, got := from+random.IntN(span), []string{}, []string{}
			for second := from; second < to; second++ {
				if value, ok := model[second]; ok {
					want = append(want, fmt.Sprintf(`{"time":%q,"value":%d}`, at(offset(second)), value))
				}
			}
			query := vars{"from": at(offset(from)), "to": at(offset(to)), "first": 100 + random.IntN(1200)}
			for more := true; more; more = query["after"] != "" {
				page := s.Admin.Must(`query($from: Time!, $to: Time!, $first: Int, $after: Cursor) {
					point(key: "p") { history(from: $from, to: $to, first: $first, after: $after) { samples { time value } next } }
				}`, query).Get("point.history")
				for _, found := range page.Get("samples").Array() {
					got = append(got, found.Raw)
				}
				query["after"] = page.Get("next").Str
			}
			require.Equal(t, want, got, "round %d", round)
		}
	})
}

func TestTimesCompareByInstantWhateverTheirZone(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(vars{"key": "p", "value": 1, "time": "2026-03-02T09:00:00+08:00"})
		s.Admin.Expect(`{"point": {"later": {"samples": []}, "exact": {"samples": [{"time": "2026-03-02T01:00:00Z"}]}, "before": {"samples": []}}}`,
			`{ point(key: "p") {
				later:  history(from: "2026-03-02T08:00:00Z", to: "2026-03-03T00:00:00Z") { samples { time } }
				exact:  history(from: "2026-03-01T20:00:00-05:00", to: "2026-03-02T01:00:00.000001Z") { samples { time } }
				before: history(from: "2026-03-01T00:00:00Z", to: "2026-03-02T01:00:00Z") { samples { time } }
			} }`)
		// The point was created at 10:00 UTC, which the server's clock gave as 15:45+05:45.
		s.Admin.Expect(`{"later": {"totalCount": 0}, "exact": {"totalCount": 1, "edges": [{"node": {"createdAt": "2026-03-02T10:00:00Z"}}]}}`, `{
			later: points(where: {createdAtGTE: "2026-03-02T12:00:00Z"}) { totalCount }
			exact: points(where: {createdAt: "2026-03-02T18:00:00+08:00"}) { totalCount edges { node { createdAt } } }
		}`)
	})
}

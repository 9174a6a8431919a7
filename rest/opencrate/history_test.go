package opencrate_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestHistoryIsServedRawAsMeansAndAsRollups(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const tenOClock = 1772445600000
		var samples []vars
		for minute := range 120 {
			samples = append(samples, testserver.SampleAt("7/t", minute, time.Duration(minute-120)*time.Minute))
		}
		s.Record(append(samples, testserver.SampleAt("7/fan", false, -25*time.Hour), testserver.SampleAt("7/fan", nil, -time.Hour), sample("7/fan", true))...)
		viewer, _ := s.User("viewer", "viewer")
		history := func(path string) client.Response { return viewer.Request(get, "/api/history/"+path, nil) }

		assert.JSONEq(t, `{"device_id": "7", "point_id": "fan", "samples": [{"timestamp_ms": 1772445600000, "value": 1}], "next_cursor": 1772445600001}`,
			history("7/fan").Text)
		assert.JSONEq(t, `{"device_id": "7", "point_id": "fan", "samples": []}`, history("7%2Ffan?cursor=1772445600001").Text)
		for query, want := range map[string]string{
			fmt.Sprint("start=", tenOClock-120_000):                               `[118,119]`,
			"from=2026-03-02T08:00:00Z&end_ms=" + fmt.Sprint(tenOClock-7_080_000): `[0,1]`,
			"interval=1h":   `[29.5,89.5]`,
			"interval=1800": `[14.5,44.5,74.5,104.5]`,
			"limit=3":       `[0,119]`,
		} {
			assert.Equal(t, want, history("7/t?"+query).Get("samples.#.value").Raw, query)
		}
		assert.InDelta(t, 7, history("7/t?interval=1m&limit=10&start=2026-03-02T08:00:00Z").Get("samples.#").Int(), 3)
		assert.JSONEq(t, `{"device_id": "7", "point_id": "t", "interval_ms": 3600000, "buckets": [
			{"timestamp_ms": 1772438400000, "min": 0, "max": 59, "avg": 29.5, "sum": 1770, "count": 60},
			{"timestamp_ms": 1772442000000, "min": 60, "max": 119, "avg": 89.5, "sum": 5370, "count": 60}
		]}`, history("7/t/rollup").Text)

		expectRefusal(t, history("7/nope/rollup"), 404, "not_found", "7/nope")
		expectRefusal(t, history("7/t?start=yesterday"), 400, "bad_request", "start")
		expectRefusal(t, history("7/t?interval=0"), 422, "validation_failed", "interval")
		alarmsOnly, _ := s.Key("alarms:read")
		expectRefusal(t, alarmsOnly.Request(get, "/api/history/7/t", nil), 403, "forbidden", "points:read")
	})
}

package opensense_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/tidwall/gjson"
)

// pages follows a route's cursor, and returns what a path finds on each page.
func (a *account) pages(route, query, path string) (found []string) {
	for page := a.get(route + query); ; page = a.get(route + "&cursor=" + page.Get("next_cursor").Str) {
		if found = append(found, page.Get(path).Raw); !page.Get("has_more").Bool() {
			return found
		}
	}
}

func TestMeasurements(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		const day = 24 * time.Hour
		channel := a.send(temperature(7, -20*day), temperature(1, -3*time.Hour), temperature(4, -170*time.Minute), temperature(2.5, -130*time.Minute), temperature(3))
		path := "/v1/channels/" + channel + "/measurements?"
		assert.JSONEq(t, fmt.Sprintf(`{"channel_id": %q, "agg": "1h", "fn": "max", "next_cursor": null, "has_more": false,
			"data": [["2026-03-02T07:00:00Z", 4], ["2026-03-02T10:00:00Z", 3]]}`, channel), a.get(path+"agg=1h&fn=max").Text)
		for fn, want := range map[string]float64{"mean": 2.5, "min": 1, "count": 3, "last": 2.5, "p50": 2.5, "p95": 3.85} {
			assert.InDelta(t, want, a.get(path+"agg=1h&fn="+fn).Get("data.0.1").Num, 1e-9, fn)
		}
		assert.Equal(t, `[["2026-03-02T00:00:00Z",3]]`, a.get(path+"agg=1d&fn=count&from="+at(-170*time.Minute)).Get("data").Raw)
		assert.Equal(t, `[1,4]`, a.get(path+"from="+at(-3*time.Hour)+"&to="+at(-130*time.Minute)).Get("data.#.1").Raw)
		assert.Equal(t, `[]`, a.get(path+"agg=5m&to="+at(-5*day)).Get("data").Raw)

		const always = "&from=2000-01-01T00:00:00Z"
		assert.Equal(t, []string{`[7,1]`, `[4,2.5]`, `[3]`}, a.pages(path+"limit=2", always, "data.#.1"))
		assert.Equal(t, []string{`[7,4]`, `[3]`}, a.pages(path+"limit=2", always+"&agg=1h&fn=max", "data.#.1"))
		assert.Equal(t, []string{`[7,1,4,2.5,3]`}, a.pages(path, always+"&agg=5m", "data.#.1"))

		csv := a.get(path + "format=csv&limit=3")
		assert.Equal(t, "ts,value\n2026-03-02T07:00:00Z,1\n2026-03-02T07:10:00Z,4\n2026-03-02T07:50:00Z,2.5\n", csv.Text)
		assert.Equal(t, "text/csv; charset=utf-8", csv.Header.Get("Content-Type"))
		assert.Equal(t, "ts,value\n2026-03-02T10:00:00Z,3\n", a.get(path+"format=csv&cursor="+csv.Header.Get("X-Next-Cursor")).Text)
		for _, query := range []string{"agg=2h", "fn=mode", "limit=5001", "format=xml", "from=today", "cursor=e30", "from=" + at(day)} {
			refused(t, a.user.Request(get, path+query, nil), 400, "bad_query", "")
		}

		other := a.send(`{"type": "co2", "value": 702, "ts": "` + at(-time.Hour) + `"}`)
		many := "/v1/measurements?channel_ids=" + other + "," + channel
		assert.JSONEq(t, fmt.Sprintf(`{"data": {%q: [["2026-03-02T00:00:00Z", 4]], %q: [["2026-03-02T00:00:00Z", 702]]}}`, channel, other),
			a.get(many+"&agg=1d&fn=max").Text)
		var values []string
		for _, page := range a.pages(many+"&limit=2", "", "data") {
			values = append(values, gjson.Get(page, "["+channel+".#.1,"+other+".#.1]").Raw)
		}
		assert.Equal(t, []string{`[[1,4],[]]`, `[[2.5,3],[702]]`}, values)
		assert.Equal(t, "channel_id,ts,value\n"+other+",2026-03-02T09:00:00Z,702\n", a.get("/v1/measurements?format=csv&channel_ids="+other).Text)
		refused(t, a.user.Request(get, many+",chn_1", nil), 404, "channel_not_found", "chn_1")
		refused(t, a.user.Request(get, many+strings.Repeat(",chn_1", 31), nil), 400, "bad_query", "32")
	}, "--max-samples=3") // So that a page takes several calls of the resolvers.
}

package influx_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/exports/influx"
	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/timeseries"
)

func open(settings model.ExportInflux, secret string) *influx.Sink {
	settings.Measurement = new("m")
	return influx.New(outbound.New([]netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}), clockwork.NewFakeClock(), settings, secret)
}

func write(t *testing.T, to sink.Sink, samples ...sink.Sample) sink.Rejections {
	t.Helper()
	rejected, err := to.Write(t.Context(), sink.Batch{Samples: samples})
	require.NoError(t, err)
	return rejected
}

const awkwardKey, awkwardText = `a b,c=d"e\f🌡️`, "=1+1, \"x\" \\ 🌡️\nm,point=forged value=1\n"

func TestInfluxDB1(t *testing.T) {
	t.Parallel()
	db := timeseries.StartInflux(t)
	settings := model.ExportInflux{URL: db.URL + "/", Database: new(timeseries.Database), Username: new(timeseries.Username)}
	to := open(settings, timeseries.Password)

	t.Run("all types share a measurement, a microsecond apart, and a repeat adds nothing", func(t *testing.T) {
		for range 2 {
			assert.Zero(t, write(t, to,
				sink.Sample{Key: "7/t", At: 1, Value: model.Int(20)}, sink.Sample{Key: "7/t", At: 2, Value: model.Float(1)},
				sink.Sample{Key: "7/t", At: 2, Value: model.Float(20.5)}, sink.Sample{Key: "7/t", At: 3},
				sink.Sample{Key: `on\`, At: 4, Value: model.Bool(false)}, sink.Sample{Key: awkwardKey, At: 5, Value: model.Text(awkwardText)}))
		}
		assert.JSONEq(t, fmt.Sprintf(`[[1, "7", "t", 20, null, null, null], [2, "7", "t", 20.5, null, null, null],
			[3, "7", "t", null, null, true, null], [4, null, "on%%5C", null, false, null, null], [5, null, %q, null, null, null, %q]]`,
			awkwardKey, strings.ReplaceAll(awkwardText, "\n", `\n`)), db.Query(`SELECT * FROM m`).Raw)
		write(t, to, sink.Sample{Key: "7/t", At: 3, Value: model.Int(7), MayReplace: true})
		assert.JSONEq(t, `[[3, 7, false]]`, db.Query(`SELECT value, value_null FROM m WHERE time = 3u`).Raw)
	})

	t.Run("conflicts are counted in every shard, and the rest is stored", func(t *testing.T) {
		const month = 30 * 24 * 3600 * 1_000_000
		var samples []sink.Sample
		for _, at := range []int64{month, 2 * month} {
			db.Write(fmt.Sprintf(`m,point=foreign value_bool="a text" %d`, at*1000))
			for i := range int64(3) {
				samples = append(samples, sink.Sample{Key: "bad", At: at + i, Value: model.Bool(true)}, sink.Sample{Key: "good", At: at + i, Value: model.Int(i)})
			}
		}
		rejected := write(t, to, samples...)
		assert.Equal(t, 6, rejected.Count)
		assert.Contains(t, rejected.Reason, "field type conflict")
		assert.EqualValues(t, 6, db.Query(`SELECT count(value) FROM m WHERE point = 'good'`).Get("0.1").Int())
	})

	t.Run("what lies beyond the retention is counted", func(t *testing.T) {
		db.Query(`CREATE RETENTION POLICY short ON plant DURATION 1d REPLICATION 1`)
		short := settings
		short.RetentionPolicy = new("short")
		rejected := write(t, open(short, timeseries.Password), sink.Sample{Key: "r", At: 1, Value: model.Int(1)},
			sink.Sample{Key: "r", At: time.Now().UnixMicro(), Value: model.Int(2)}, sink.Sample{Key: "r", At: 2, Value: model.Int(3)})
		assert.Equal(t, 2, rejected.Count)
		assert.Contains(t, rejected.Reason, "beyond retention")
		assert.Equal(t, "[2]", db.Query(`SELECT value FROM short.m`).Get("#.1").Raw)
	})

	t.Run("a wrong login or database fails the test and the write", func(t *testing.T) {
		said, err := to.Test(t.Context())
		require.NoError(t, err)
		assert.Regexp(t, `^InfluxDB 1\S+ takes writes$`, said)
		elsewhere := settings
		elsewhere.Database = new("nope")
		for want, wrong := range map[string]sink.Sink{"401": open(settings, "wrong"), "database not found": open(elsewhere, timeseries.Password)} {
			_, err := wrong.Test(t.Context())
			assert.ErrorContains(t, err, want)
			_, err = wrong.Write(t.Context(), sink.Batch{Samples: []sink.Sample{{Key: "a"}}})
			assert.ErrorContains(t, err, want)
		}
	})
}

func TestVictoriaMetricsTakesTheWritesOfVersion2(t *testing.T) {
	t.Parallel()
	db, now := timeseries.StartVictoria(t), time.Now().UnixMicro()
	to := open(model.ExportInflux{URL: db.URL, Org: new("o"), Bucket: new("b")}, "token")
	_, err := to.Test(t.Context())
	require.NoError(t, err)
	assert.Zero(t, write(t, to,
		sink.Sample{Key: "text", At: now, Value: model.Text(awkwardText)}, sink.Sample{Key: awkwardKey, At: now, Value: model.Float(20.5)},
		sink.Sample{Key: `x\,y`, At: now, Value: model.Bool(true)}))
	got := map[string]string{}
	client.Until(func() bool {
		for _, series := range db.Series(`{point!=""}`) {
			got[series.Get("metric.point").Str] = series.Get("metric.__name__").Str + series.Get("values").Raw + series.Get("timestamps").Raw
		}
		return len(got) >= 3
	})
	at := fmt.Sprintf("[%d]", now/1000)
	assert.Equal(t, map[string]string{"text": "m_value_text[0]" + at, awkwardKey: "m_value[20.5]" + at, "x%5C,y": "m_value_bool[1]" + at}, got)
}

// These answers are those that InfluxDB 2 documents, and those of proxies.
func TestOnlyAnAnswerAboutTheLinesCostsData(t *testing.T) {
	t.Parallel()
	samples := []sink.Sample{{Key: "a"}, {Key: "bad"}, {Key: "c"}}
	writeTo := func(answer func(w http.ResponseWriter, body string)) (sink.Rejections, error) {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			assert.Equal(t, "/api/v2/write?bucket=b+1&org=o&precision=ns", r.RequestURI)
			assert.Equal(t, "Token hush", r.Header.Get("Authorization"))
			body, _ := io.ReadAll(r.Body)
			answer(w, string(body))
		}))
		defer server.Close()
		return open(model.ExportInflux{URL: server.URL, Org: new("o"), Bucket: new("b 1")}, "hush").Write(t.Context(), sink.Batch{Samples: samples})
	}

	var stored atomic.Int64
	rejected, err := writeTo(func(w http.ResponseWriter, body string) {
		switch lines := strings.Count(body, "\n"); {
		case lines == 0:
			http.Error(w, `{"code": "invalid", "message": "writing requires points"}`, http.StatusBadRequest)
		case lines > 2:
			w.WriteHeader(http.StatusRequestEntityTooLarge)
		case strings.Contains(body, "bad"):
			http.Error(w, `{"code": "invalid", "message": "unable to parse"}`, http.StatusBadRequest)
		default:
			stored.Add(int64(lines))
		}
	})
	require.NoError(t, err)
	assert.Equal(t, sink.Rejections{Count: 1, Reason: "the server answered 400: unable to parse"}, rejected)
	assert.EqualValues(t, 2, stored.Load())

	_, err = writeTo(func(w http.ResponseWriter, _ string) {
		http.Error(w, "plain HTTP was sent to an HTTPS port", http.StatusBadRequest)
	})
	assert.ErrorContains(t, err, "HTTPS port")
	_, err = writeTo(func(w http.ResponseWriter, _ string) { fmt.Fprint(w, "<html>Please log in</html>") })
	assert.ErrorContains(t, err, "not InfluxDB's write API")
	_, err = writeTo(func(w http.ResponseWriter, _ string) {
		w.Header().Set("Retry-After", "90")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	var busy *sink.Busy
	require.ErrorAs(t, err, &busy)
	assert.Equal(t, 90*time.Second, busy.Pause)
}

package exports_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
	"github.com/fieldgraph/fieldgraph/internal/testkit/timeseries"
)

type vars = client.Vars

var (
	sample, sampleAt = testserver.Sample, testserver.SampleAt
	allowLoopback    = testserver.Options{Args: []string{"--allow-outbound", "127.0.0.0/8,::1/128"}}
)

const (
	create = `mutation($input: ExportTargetInput!) { createExportTarget(input: $input) { key } }`
	update = `mutation($key: String!, $input: ExportTargetUpdate!) { updateExportTarget(key: $key, input: $input) { key } }`
	try    = `mutation($key: String!) { testExportTarget(key: $key) { ok message } }`
	fill   = `mutation($input: ExportBackfillInput!) { startExportBackfill(input: $input) { id } }`
	cancel = `mutation($id: ID!) { cancelExportBackfill(id: $id) { state } }`
)

type site struct {
	*testserver.Server
	t *testing.T
}

func start(t *testing.T) site {
	t.Parallel()
	return site{testserver.Start(t, allowLoopback), t}
}

func (s site) create(input vars) string {
	s.t.Helper()
	return s.Admin.Must(create, vars{"input": input}).Get("createExportTarget.key").Str
}

// step returns once alarms, faults and then exports have followed.
func (s site) step() {
	s.t.Helper()
	require.NoError(s.t, s.Services.Alarms.Step(s.t.Context()))
	require.NoError(s.t, s.Services.Faults.Step(s.t.Context()))
	require.NoError(s.t, s.Services.Exports.Step(s.t.Context()))
}

func (s site) target(key, fields string) gjson.Result {
	s.t.Helper()
	return s.Admin.Must(`query($key: String!) { exportTarget(key: $key) { `+fields+` } }`, vars{"key": key}).Get("exportTarget")
}

func (s site) health(c *client.Client) string {
	s.t.Helper()
	found := c.Must(`{ systemHealth { components { name status reason } } }`).Get(`systemHealth.components.#(name=="exports")`)
	return strings.TrimSpace(found.Get("status").Str + " " + found.Get("reason").Str)
}

// watchBoiler makes boiler/temp raise an alarm and a fault above 90.
func (s site) watchBoiler() {
	s.t.Helper()
	s.Admin.Must(`mutation {
		createAsset(input: {kind: EQUIPMENT, key: "boiler", name: "Boiler", tags: ["unit"]}) { id }
		createPoint(input: {key: "boiler/temp", tags: ["hot"]}) { id }
		createAlarmRule(input: {pointKey: "boiler/temp", kind: HIGH_LIMIT, limit: 90, severity: CRITICAL, message: "Too \"hot\" 🔥"}) { id }
		createFaultRule(input: {name: "Runs, hot", equipmentTags: ["unit"], confirmationCount: 1,
			condition: {kind: ALL_TRUE, predicates: [{point: {tags: ["hot"]}, op: GT, value: 90}]}}) { id }
	}`)
	s.step()
}

// forgetJournal moves the clock on by two days, and requires that all before is trimmed.
func (s site) forgetJournal() {
	s.t.Helper()
	ctx, head := s.t.Context(), s.Journal.Head()
	require.True(s.t, client.Until(func() bool { // Until every durable reader has stored its position.
		if s.Clock.Since(testserver.Epoch) < 48*time.Hour {
			s.Advance(48 * time.Hour)
		}
		s.Advance(time.Minute)
		require.NoError(s.t, s.Services.Telemetry.Seal(ctx))
		require.NoError(s.t, s.Journal.Trim(ctx))
		trimmed, err := s.Journal.Trimmed(ctx)
		require.NoError(s.t, err)
		return trimmed >= head
	}), "the journal is held back")
}

// gate stands before a database, or else stores nothing, and fails when it is told to.
type gate struct {
	URL string

	mu sync.Mutex
	// passes is how many requests get through before all fail; negative for all.
	passes, failures int
	retryAfter       string
	lines            []string
}

func newGate(t *testing.T, behind string) *gate {
	g := &gate{passes: -1}
	address, err := url.Parse(behind)
	require.NoError(t, err)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.passes == 0 || err != nil {
			g.failures++
			w.Header().Set("Retry-After", g.retryAfter)
			http.Error(w, "down for "+r.Header.Get("Authorization"), http.StatusServiceUnavailable)
			return
		}
		g.passes--
		for line := range strings.Lines(string(body)) {
			g.lines = append(g.lines, strings.TrimSpace(line))
		}
		if r.Body = io.NopCloser(bytes.NewReader(body)); behind != "" {
			httputil.NewSingleHostReverseProxy(address).ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	g.URL = server.URL
	return g
}

func (g *gate) locked(fn func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	fn()
}

func (g *gate) pass(requests int) { g.locked(func() { g.passes = requests }) }

// take returns the lines that have come through since it was last called.
func (g *gate) take() (lines []string) {
	g.locked(func() { lines, g.lines = g.lines, nil })
	return lines
}

func (g *gate) failed() (count int) {
	g.locked(func() { count = g.failures })
	return count
}

func influx1(url string) vars {
	return vars{
		"name": "one", "kind": "INFLUXDB_V1", "secret": timeseries.Password,
		"influx": vars{"url": url, "database": timeseries.Database, "username": timeseries.Username},
	}
}

func influx2(url string) vars {
	return vars{"name": "two", "kind": "INFLUXDB_V2", "secret": "hush-hush", "influx": vars{"url": url, "bucket": "b", "measurement": "m"}}
}

func postgres(db *timeseries.Postgres) vars {
	return vars{"name": "tables", "kind": "POSTGRESQL", "secret": db.Password, "postgres": db.Settings}
}

func micros(sinceEpoch time.Duration) int64 { return testserver.Epoch.Add(sinceEpoch).UnixMicro() }

// line is what influx2 is sent.
func line(point, fields string) string {
	return fmt.Sprintf("m,point=%s %s %d000", point, fields, micros(0))
}

package exports_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
	"github.com/fieldgraph/fieldgraph/internal/testkit/timeseries"
)

func TestValuesAlarmsAndFaultsReachBothKindsOfDatabase(t *testing.T) {
	influx, tables := timeseries.StartInflux(t), timeseries.UsePostgres(t)
	s := start(t)
	s.watchBoiler()
	s.Record(sample("before", 1))
	toInflux, toTables := s.create(influx1(influx.URL)), s.create(postgres(tables))
	for _, key := range []string{toInflux, toTables} {
		tried := s.Admin.Must(try, vars{"key": key})
		assert.True(t, tried.Get("testExportTarget.ok").Bool(), tried.Raw)
	}
	s.Realm("other").Must(testserver.RecordSamples, vars{"samples": []vars{sample("foreign", 1)}})
	s.Record(sampleAt("boiler/temp", 95, 0))
	s.step()
	assert.JSONEq(t, `[[true, false, 95]]`, influx.Query(`SELECT active, acknowledged, value FROM alarm`).Get("#.[1,2,3]").Raw)

	s.Advance(time.Minute)
	s.Admin.Must(`mutation($id: ID!) { acknowledgeAlarm(id: $id, note: "<b>seen</b>") { id } }`,
		vars{"id": s.Admin.Must(`{ alarms { edges { node { id } } } }`).Get("alarms.edges.0.node.id").Str})
	s.Record(sampleAt("boiler/temp", nil, -time.Hour), sampleAt("boiler/temp", 70, time.Minute))
	s.step()
	s.Record(sampleAt("boiler/temp", 60, -time.Hour), sampleAt("boiler/temp", 71, time.Minute)) // Both replace a sample.
	s.step()

	assert.JSONEq(t, fmt.Sprintf(`[[%d, "temp", 60, false], [%d, "temp", 95, null], [%d, "temp", 71, null]]`, micros(-time.Hour), micros(0), micros(time.Minute)),
		influx.Query(`SELECT point, value, value_null FROM point_value`).Raw)
	assert.JSONEq(t, fmt.Sprintf(`[[%d, "CRITICAL", "Too \"hot\" 🔥", false, "admin", "<b>seen</b>", %d]]`, micros(0), micros(time.Minute)/1000),
		influx.Query(`SELECT severity, message, active, acknowledged_by, note, cleared_ms FROM alarm`).Raw)
	assert.JSONEq(t, fmt.Sprintf(`[[%d, "boiler", "Runs, hot"]]`, micros(0)), influx.Query(`SELECT equipment, rule_name FROM fault`).Raw)

	assert.JSONEq(t, `[{"value": 60}, {"value": 95}, {"value": 71}]`, tables.Query(`SELECT value FROM oc_samples ORDER BY time`))
	assert.JSONEq(t, `[{"point_key": "boiler/temp", "kind": "HIGH_LIMIT", "trigger_value": 95, "note": "<b>seen</b>", "lasted": "00:01:00"}]`,
		tables.Query(`SELECT point_key, kind, trigger_value, note, cleared_at - raised_at AS lasted FROM oc_alarms`))
	assert.JSONEq(t, `[{"equipment_key": "boiler", "value": 95}]`, tables.Query(`SELECT equipment_key, readings->0->'value' AS value FROM oc_faults`))

	tables.Exec(`ALTER TABLE oc_samples ADD CONSTRAINT no_frost CHECK (value >= 0)`)
	s.Record(sample("outside", -5), sample("inside", 5))
	s.step()
	shown := s.target(toTables, "failing lagSeconds rejectedCount lastRejection")
	assert.Equal(t, "[false,0,1]", shown.Get("[failing,lagSeconds,rejectedCount]").Raw)
	assert.Contains(t, shown.Get("lastRejection").Str, "no_frost")
	assert.JSONEq(t, `[{"point_key": "inside"}]`, tables.Query(`SELECT point_key FROM oc_samples WHERE point_key LIKE '%side'`))
}

func TestATargetTakesOnlyWhatItSelectsAndCatchesUpAfterAPause(t *testing.T) {
	s, g := start(t), newGate(t, "")
	s.watchBoiler()
	s.Admin.Must(`mutation { createPoint(input: {key: "a", tags: ["cold"]}) { id } }`)
	input := influx2(g.URL)
	input["selection"], input["onAlarms"], input["onFaults"] = "cold", false, false
	key := s.create(input)
	s.Record(sample("a", nil), sample("boiler/temp", 95))
	var got []string
	require.True(t, client.Until(func() bool { got = g.take(); return got != nil }), "it is sent with no step")
	assert.Equal(t, []string{line("a", "value_null=true")}, got)
	s.step()

	s.Admin.Must(update, vars{"key": key, "input": vars{"enabled": false}})
	s.Record(sampleAt("a", 1, 0))
	s.Advance(time.Minute)
	s.step()
	assert.Empty(t, g.take())
	assert.Equal(t, "HEALTHY", s.health(s.Admin))
	assert.EqualValues(t, 60, s.target(key, "lagSeconds").Get("lagSeconds").Float())
	s.Admin.Must(update, vars{"key": key, "input": vars{"enabled": true}})
	s.step()
	assert.Equal(t, []string{line("a", "value=1,value_null=false")}, g.take())

	s.Admin.Must(`mutation($key: String!) { deleteExportTarget(key: $key) }`, vars{"key": key})
	s.Record(sample("a", 2))
	s.step()
	assert.Empty(t, g.take())
}

func TestAFailureIsShownAndRetriedWithBackOffAndSurvivesARestart(t *testing.T) {
	s, g := start(t), newGate(t, "")
	key := s.create(influx2(g.URL))
	g.pass(0)
	s.Record(sample("a", 1))
	s.Admin.Await(`{"exportTargets":[{"failing":true}]}`, `{ exportTargets { failing } }`)
	s.step() // The second failure, after which it pauses for two seconds.
	s.Record(sample("b", 2))
	s.Clock.Advance(time.Second)
	assert.JSONEq(t, `{"lagSeconds": 1, "lastError": "the server answered 503: down for Token [secret]"}`, s.target(key, "lagSeconds lastError").Raw)
	assert.Equal(t, "DOWN 1 of 1 targets fail or lag; "+key+" is 1s behind: the server answered 503: down for Token [secret]", s.health(s.Admin))
	viewer, _ := s.User("vera", "viewer")
	assert.Equal(t, "DOWN 1 of 1 targets fail or lag; "+key+" is 1s behind", s.health(viewer))
	metrics := s.Admin.Request(http.MethodGet, "/metrics", nil).Text
	for _, name := range []string{"lag_seconds", "failing"} {
		assert.Contains(t, metrics, fmt.Sprintf(`fieldgraph_export_%s{realm="master",target=%q} 1`, name, key))
	}
	assert.Equal(t, 2, g.failed(), "news does not end the pause")
	require.True(t, client.Until(func() bool { s.Clock.Advance(time.Second); return g.failed() > 2 }))

	s.Stop()
	g.pass(-1)
	s.Resume()
	s.step()
	assert.Equal(t, []string{line("a", "value=1"), line("b", "value=2")}, g.take())
	assert.JSONEq(t, `{"failing": false, "lagSeconds": 0, "sentCount": 2}`, s.target(key, "failing lagSeconds sentCount").Raw)
	assert.Equal(t, "HEALTHY", s.health(s.Admin))
	s.Restart()
	s.step()
	assert.Empty(t, g.take(), "its position is stored")

	g.locked(func() { g.passes, g.failures, g.retryAfter = 0, 0, "600" })
	asked := s.Clock.Now()
	s.Record(sample("a", 3))
	require.True(t, client.Until(func() bool { s.Clock.Advance(20 * time.Second); return g.failed() > 1 }))
	assert.GreaterOrEqual(t, s.Clock.Since(asked), 600*time.Second)
	assert.NotContains(t, s.Log()+s.Admin.Must(`{ auditEntries { edges { node { details } } } }`).Raw, "hush")
}

func TestATargetThatHangsHoldsUpNothing(t *testing.T) {
	s, g, reached := start(t), newGate(t, ""), make(chan struct{}, 100)
	hanging := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		reached <- struct{}{}
		<-t.Context().Done()
	}))
	t.Cleanup(hanging.Close)
	stuck, working := s.create(influx2(hanging.URL)), s.create(influx2(g.URL))
	s.Record(sample("a", 1))
	<-reached
	s.Advance(time.Second)
	require.True(t, client.Until(func() bool { return s.target(working, "lagSeconds").Get("lagSeconds").Float() == 0 }))
	assert.Len(t, g.take(), 1)
	s.forgetJournal()

	s.Admin.Must(update, vars{"key": stuck, "input": influx2(g.URL)})
	s.step()
	assert.Equal(t, []string{line("a", "value=1,value_null=false")}, g.take())
}

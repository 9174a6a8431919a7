package exports_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
	"github.com/fieldgraph/fieldgraph/internal/testkit/timeseries"
)

const year = 365 * 24 * time.Hour

func TestAnOutageLongerThanTheJournalIsCaughtUpFromTheTables(t *testing.T) {
	testserver.Each(t, allowLoopback, func(t *testing.T, server *testserver.Server) {
		s, db := site{server, t}, timeseries.StartInflux(t)
		g := newGate(t, db.URL)
		s.watchBoiler()
		s.Record(sampleAt("old", 1, -3*year), sampleAt("untouched", 1, -2*year), sampleAt("old", 3, -year))
		key := s.create(influx1(g.URL))
		s.Record(sampleAt("boiler/temp", 95, 0))
		s.step()

		g.pass(0)
		s.Advance(time.Hour)
		s.Record(sample("boiler/temp", 70), sampleAt("old", 2, -2*year), sampleAt("imported", 9, -5*year), sample("old", 4))
		s.step()
		s.Advance(time.Minute)
		s.Record(sample("boiler/temp", 96))
		s.step()
		s.forgetJournal()
		s.Restart()
		s.step()
		assert.Equal(t, (s.Clock.Since(testserver.Epoch) - time.Hour).Seconds(), s.target(key, "lagSeconds").Get("lagSeconds").Float())
		s.Record(sample("boiler/temp", 97))

		g.pass(-1)
		s.step()
		assert.JSONEq(t, `[["imported", 9], ["old", 2], ["temp", 95], ["old", 4], ["temp", 70], ["temp", 96], ["temp", 97]]`,
			db.Query(`SELECT point, value FROM point_value`).Get("#.[1,2]").Raw)
		assert.JSONEq(t, `[[95, false], [96, true]]`, db.Query(`SELECT value, active FROM alarm`).Get("#.[1,2]").Raw)
		assert.JSONEq(t, `[false, true]`, db.Query(`SELECT active FROM fault`).Get("#.1").Raw)
		shown := s.target(key, "failing lagSeconds backfills { catchUp state }")
		assert.JSONEq(t, `[false, 0, {"catchUp": true, "state": "DONE"}]`, shown.Get("[failing,lagSeconds,backfills.0]").Raw)
	})
}

func TestABackfillGoesOnWhereItWasAndCanBeCancelled(t *testing.T) {
	s, g := start(t), newGate(t, "")
	const each = 9000
	var lines strings.Builder
	for i := range 2 * each {
		fmt.Fprintf(&lines, "p%d v=%d %d\n", i/each, i, testserver.Epoch.Add(time.Duration(i%each-each)*time.Second).UnixNano())
	}
	require.Equal(t, http.StatusNoContent, s.Admin.Request(http.MethodPost, "/write", lines.String()).Status)
	require.NoError(t, s.Services.Telemetry.Seal(t.Context()))
	s.watchBoiler()
	s.Record(sampleAt("p0/v", -1, -time.Hour), sampleAt("boiler/temp", 95, 0)) // Not sealed, and the first replaces one that is.
	s.step()
	key := s.create(influx2(g.URL))
	const progress = "backfills { state pointsDone pointsTotal sentCount }"

	g.pass(3) // The alarm, the fault, and one batch.
	s.Admin.Must(fill, vars{"input": vars{"targetKey": key}})
	s.step()
	stuck := s.target(key, progress).Get("backfills.0")
	assert.Equal(t, `["RUNNING",3]`, stuck.Get("[state,pointsTotal]").Raw)
	g.pass(4)
	s.step()
	first := g.take()
	sent := int(s.target(key, progress).Get("backfills.0.sentCount").Int())
	require.Greater(t, sent, 5000)
	s.Restart()
	g.pass(-1)
	s.step()
	rest := g.take()
	const all = 2*each + 3
	assert.Len(t, rest, all-sent, "what was done is not sent again")
	distinct := map[string]bool{}
	for _, l := range append(first, rest...) {
		distinct[l] = true
	}
	assert.Equal(t, all, len(distinct))
	assert.True(t, distinct[fmt.Sprintf("m,device=p0,point=v value=-1 %d000", micros(-time.Hour))])
	assert.JSONEq(t, fmt.Sprintf(`{"backfills": [{"state": "DONE", "pointsDone": 3, "pointsTotal": 3, "sentCount": %d}]}`, all), s.target(key, progress).Raw)

	s.Admin.Must(fill, vars{"input": vars{"targetKey": key, "from": testserver.At(-2 * time.Second), "to": testserver.At(0)}})
	s.step()
	assert.Len(t, g.take(), 4, "two seconds of two points, and not the alarm at the end")

	g.pass(0)
	var ids []string
	for range 5 {
		ids = append(ids, s.Admin.Must(fill, vars{"input": vars{"targetKey": key}}).Get("startExportBackfill.id").Str)
	}
	s.Admin.Refused("LIMIT_EXCEEDED", "5 unfinished", fill, vars{"input": vars{"targetKey": key}})
	s.step()
	for _, id := range ids {
		s.Admin.Expect(`{"cancelExportBackfill": {"state": "CANCELLED"}}`, cancel, vars{"id": id})
	}
	s.Admin.Refused("CONFLICT", "ended already", cancel, vars{"id": ids[0]})
	s.step()
	g.pass(-1)
	s.step()
	assert.Empty(t, g.take())

	s.Admin.Refused("INVALID", "after from", fill, vars{"input": vars{"targetKey": key, "from": testserver.At(0), "to": testserver.At(0)}})
	for range 15 {
		s.Admin.Must(fill, vars{"input": vars{"targetKey": key, "to": testserver.At(-year)}})
		s.step()
	}
	assert.Len(t, s.target(key, progress).Get("backfills").Array(), 20)
}

package demo_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// runUntil lets the building's time pass until a query's answer at a path is good enough.
func runUntil(t *testing.T, s *testserver.Server, query string, holds func(client.Response) bool) {
	t.Helper()
	var last client.Response
	require.True(t, client.Until(func() bool {
		s.Advance(250 * time.Millisecond)
		last = s.Admin.Do(query)
		return holds(last)
	}), last.Text)
}

func TestTheDemoIsATaggedBuildingThatRunsItselfAndLeaks(t *testing.T) {
	s := testserver.Start(t, testserver.Options{Demo: true})
	s.Admin.Expect(`{"assets": {"totalCount": 2}, "tree": {"totalCount": 4}, "point": {"timeZone": "Europe/Berlin", "scheduledValue": true}}`, `{
		assets(filter: "vav and airRef == @ahu", under: "first-floor") { totalCount }
		tree(under: "office", filter: "co2") { totalCount }
		point(key: "office/occupied") { timeZone scheduledValue }
	}`)

	tankAt := func(setpoint float64) {
		runUntil(t, s, `{ point(key: "tank/temp") { value } }`, func(r client.Response) bool {
			return math.Abs(r.Get("data.point.value").Num-setpoint) < 1
		})
	}
	tankAt(60)
	s.Admin.Must(`mutation { writePoint(key: "office/occupied", value: false) { id } }`)
	tankAt(50)

	faultsAre := func(want string) {
		runUntil(t, s, `{ faults { edges { node { ruleName equipmentKey state } } } }`, func(r client.Response) bool {
			return r.Get("data.faults.edges.#.node.@values").Raw == want
		})
	}
	faultsAre(`[["The heating valve leaks","ahu","ACTIVE"]]`)
	s.Admin.Must(`mutation { writePoint(key: "ahu/isolation-valve", value: false) { id } }`)
	faultsAre(`[["The heating valve leaks","ahu","CLEARED"]]`)

	assert.Positive(t, s.Admin.Request("GET", "/api/energy/summary", nil).Get("total_cost").Num)

	s.Admin.Must(`mutation { updateAsset(key: "zone-1", input: {parentKey: "ground-floor"}) { id } }`)
	const all = `{ tree { totalCount } schedules { totalCount } programs { totalCount } faultRules { totalCount } asset(key: "zone-1") { path }
		energyMeters { totalCount } energyTariffs { totalCount } }`
	before := s.Admin.Must(all).Raw
	s.Restart()
	assert.JSONEq(t, before, s.Admin.Must(all).Raw)
}

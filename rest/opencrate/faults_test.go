package opencrate_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const stuffyCondition = `{"AllTrue": {"delay_secs": 0, "applicable_states": null, "predicates": [
	{"point_ref": {"tags": ["co2"], "role": "CO2"}, "op": "Gt", "value": {"Literal": 900}, "tolerance": 0}]}}`

func faultRuleBody(name, condition, more string) string {
	return fmt.Sprintf(`{"name": %q, "description": "d", "category": "chiller_plant", "equip_tags": ["room"], "severity": "critical",
		"guidance": "Air it.", "condition": %s%s}`, name, condition, more)
}

// stuffyRoom creates equipment and a rule for it, and returns the rule's id.
func stuffyRoom(t *testing.T, s *server) string {
	t.Helper()
	s.Admin.Must(`mutation {
		createAsset(input: {kind: EQUIPMENT, key: "r1", name: "Room", tags: ["room"]}) { id }
		createPoint(input: {key: "r1/co2", tags: ["co2"]}) { id }
	}`)
	made := s.Admin.Request(post, "/api/fdd/rules", faultRuleBody("Stuffy", stuffyCondition, `, "confirmation_count": 1`))
	require.JSONEq(t, fmt.Sprintf(`{"ok": true, "id": %d}`, made.Get("id").Int()), made.Text)
	return made.Get("id").Raw
}

func recordCO2(t *testing.T, s *server, ppm int) {
	t.Helper()
	s.Record(sample("r1/co2", ppm))
	require.NoError(t, s.Services.Faults.Step(t.Context()))
}

func TestFaultRulesKeepTheirDocumentedShape(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	id, now := stuffyRoom(t, s), testserver.Epoch.UnixMilli()
	rules := func() client.Response { return s.Admin.Request(get, "/api/fdd/rules", nil) }
	assert.JSONEq(t, fmt.Sprintf(`{"id": %s, "name": "Stuffy", "description": "d", "category": "ChillerPlant", "equip_tags": ["room"],
		"severity": "Critical", "condition": %s, "guidance": "Air it.", "confirmation_count": 1, "builtin": false, "builtin_id": null,
		"units": ["fraction"], "enabled": true, "created_ms": %d, "updated_ms": %[3]d}`, id, stuffyCondition, now), rules().Get("18").Raw)

	const ref = `"point_ref": {"tags": ["temp"], "role": "T"}`
	for _, condition := range []string{
		`{"AnyTrue": {"delay_secs": 60, "applicable_states": ["EconPlusMech"], "predicates": [
			{` + ref + `, "op": "Neq", "value": {"PointValue": {"tags": ["sp"], "role": "SP"}}, "tolerance": 2}]}}`,
		`{"SensorBounds": {` + ref + `, "low": 0, "high": 50}}`,
		`{"StuckValue": {` + ref + `, "duration_secs": 600, "tolerance": 0.1}}`,
		`{"CountInWindow": {` + ref + `, "threshold_count": 4, "window_secs": 900}}`,
		`{"ScheduleDeviation": {` + ref + `}}`,
		`{"Custom": {"script": "false"}}`,
	} {
		reply := s.Admin.Request(http.MethodPut, "/api/fdd/rules/"+id, faultRuleBody("Other", condition, `, "enabled": false`))
		assert.JSONEq(t, `{"ok": true}`, reply.Text)
		assert.JSONEq(t, `[false, 3, `+condition+`]`, rules().Get("18.[enabled,confirmation_count,condition]").Raw)
	}

	const settings = `{ faultRules(first: 18) { edges { node { units category condition { kind states low duration window count predicates { op value tolerance } } } } } }`
	before := s.Admin.Must(settings).Raw
	for _, builtin := range rules().Get("#(builtin==true)#").Array() {
		path := "/api/fdd/rules/" + builtin.Get("id").Raw
		assert.Equal(t, 200, s.Admin.Request(http.MethodPut, path, builtin.Raw).Status, builtin.Raw)
		expectRefusal(t, s.Admin.Request(http.MethodPut, path, builtin.Raw), 409, "conflict", "after you read it")
		expectRefusal(t, s.Admin.Request(http.MethodDelete, path, nil), 400, "bad_request", builtin.Get("builtin_id").Str)
	}
	assert.Equal(t, before, s.Admin.Must(settings).Raw, "a rule that is sent back as it was read means the same")

	for condition, cause := range map[string]string{
		`{"Sometimes": {}}`: "must have one key",
		`{"Custom": {"script": "1"}, "ScheduleDeviation": {` + ref + `}}`:                "must have one key",
		`{"Custom": {"script": "let let"}}`:                                              "script: line 1",
		`{"SensorBounds": {` + ref + `, "low": 0}}`:                                      "SensorBounds needs high",
		`{"StuckValue": {` + ref + `, "duration_secs": 1e30}}`:                           "duration_secs must be from 1s to 31d",
		`{"AllTrue": {"predicates": []}}`:                                                "AllTrue needs predicates",
		`{"ScheduleDeviation": {}}`:                                                      "ScheduleDeviation needs point_ref",
		`{"AllTrue": {"predicates": [{` + ref + `, "op": "Over", "value": {}}]}}`:        "op must be one of",
		`{"AllTrue": {"predicates": [{` + ref + `, "op": "Gt", "value": {"Huge": 1}}]}}`: "predicates[0]",
	} {
		expectRefusal(t, s.Admin.Request(post, "/api/fdd/rules", faultRuleBody("Bad", condition, "")), 422, "validation_failed", cause)
	}
	expectRefusal(t, s.Admin.Request(post, "/api/fdd/rules", faultRuleBody("Other", stuffyCondition, "")), 409, "conflict", "exists already")
	assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodDelete, "/api/fdd/rules/"+id, nil).Text)
	expectRefusal(t, s.Admin.Request(http.MethodDelete, "/api/fdd/rules/"+id, nil), 404, "not_found", "no fault rule")
	assert.Len(t, rules().Array(), 18)

	create := func(body string) client.Response { return s.Admin.Request(post, "/api/fdd/rules", body) }
	expectRefusal(t, create(faultRuleBody("Bad", stuffyCondition, `, "confirmation_count": 0`)), 422, "validation_failed", "confirmation_count must be")
	create(strings.Replace(rules().Get(`#(builtin_id=="sensor_bounds_temp")`).Raw, `"name":"`, `"name":"a: point `, 1))
	create(faultRuleBody("b: point", stuffyCondition, `, "units": []`))
	assert.JSONEq(t, `[["°F"], []]`, rules().Get("#(builtin==false)#.units").Raw)
	expectRefusal(t, create(faultRuleBody("b: point", stuffyCondition, "")), 409, "conflict", `"b: point" exists`)
}

func TestFaultsAreListedNewestFirstAndFiltered(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		rule, now := stuffyRoom(t, s), testserver.Epoch.UnixMilli()
		for _, ppm := range []int{950, 400, 1200} {
			recordCO2(t, s, ppm)
			s.Clock.Advance(time.Second)
		}
		all := s.Admin.Request(get, "/api/fdd/faults", nil)
		assert.JSONEq(t, fmt.Sprintf(`{"id": %s, "binding_id": %s, "rule_id": %s, "equip_id": "r1", "rule_name": "Stuffy", "severity": "Critical",
			"state": "Cleared", "detected_ms": %d, "ack_ms": null, "cleared_ms": %d, "point_snapshot": "{\"CO2\":950}", "guidance": "Air it."}`,
			all.Get("1.id").Raw, all.Get("0.binding_id").Raw, rule, now, now+1000), all.Get("1").Raw)
		assert.JSONEq(t, all.Get("0").Raw, s.Admin.Request(get, "/api/fdd/faults/"+all.Get("0.id").Raw, nil).Text)

		s.Admin.Must(`mutation($id: ID!) { acknowledgeFault(id: $id) { id } }`, vars{"id": all.Get("0.id").Raw})
		const both, newer, older = `["Acknowledged","Cleared"]`, `["Acknowledged"]`, `["Cleared"]`
		for query, states := range map[string]string{
			"equip_id=r1&severity=critical&rule_id=" + rule: both, "state=Acknowledged": newer, "state=cleared": older, "limit=1": newer,
			fmt.Sprint("start_ms=", now+1): newer, fmt.Sprint("end_ms=", now): older,
			"state=active": `[]`, "equip_id=r2": `[]`, "severity=info": `[]`, "rule_id=1": `[]`,
		} {
			assert.Equal(t, states, s.Admin.Request(get, "/api/fdd/faults?"+query, nil).Get("#.state").Raw, query)
		}
		expectRefusal(t, s.Admin.Request(get, "/api/fdd/faults?state=odd", nil), 422, "validation_failed", "state must be")
		expectRefusal(t, s.Admin.Request(get, "/api/fdd/faults/1", nil), 404, "not_found", "no fault")
	})
}

func TestFaultDetectionIsForAdminsOnly(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	rule := stuffyRoom(t, s)
	recordCO2(t, s, 950)
	fault := s.Admin.Request(get, "/api/fdd/faults", nil).Get("0.id").Raw
	operator, _ := s.User("olga", "operator")
	viewer, _ := s.User("vera", "viewer")
	refused := map[*client.Client]int{operator: 403, viewer: 403, s.Anonymous: 401}
	for _, route := range [][2]string{
		{get, "rules"}, {post, "rules"}, {http.MethodPut, "rules/" + rule}, {http.MethodDelete, "rules/" + rule}, {get, "faults"}, {get, "faults/" + fault},
	} {
		body := faultRuleBody(route[0], stuffyCondition, "")
		for caller, status := range refused {
			assert.Equal(t, status, caller.Request(route[0], "/api/fdd/"+route[1], body).Status, route)
		}
		assert.Equal(t, 200, s.Admin.Request(route[0], "/api/fdd/"+route[1], body).Status, route)
	}
}

func TestTheSocketTellsOfFaultsThoseWhoMayReadThem(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	rule := stuffyRoom(t, s)
	recordCO2(t, s, 950)
	older := s.Admin.Request(get, "/api/fdd/faults", nil).Get("0.id").Raw
	faultsOnly, _ := s.Key("faults:read")
	viewer, _ := s.User("vera", "viewer")
	faults, others := open(t, s, faultsOnly), open(t, s, viewer)

	s.Admin.Must(`mutation($id: ID!) { acknowledgeFault(id: $id) { id } }`, vars{"id": older})
	recordCO2(t, s, 400)
	recordCO2(t, s, 950)
	newer := s.Admin.Request(get, "/api/fdd/faults?state=active", nil).Get("0.id").Raw
	const want = `{"type": %q, "payload": {"fault_id": %s, "rule_id": %s, "node_id": "r1", "severity": "critical", "timestamp": "2026-03-02T10:00:00Z"}}`
	assert.JSONEq(t, fmt.Sprintf(want, "fdd_fault_cleared", older, rule), faults.Read().Raw)
	assert.JSONEq(t, fmt.Sprintf(want, "fdd_fault_raised", newer, rule), faults.Read().Raw)

	recordCO2(t, s, 960)
	for range 3 {
		assert.Equal(t, "value_changed", others.Read().Get("type").Str)
	}
}

package opencrate_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// raise makes an alarm stand on a new point, and returns the ids of the alarm and its rule.
func raise(s *server, key, severity string) (alarm, rule string) {
	s.Record(sample(key, 80))
	rule = s.Admin.Must(`mutation($key: String!, $severity: Severity!) {
		createAlarmRule(input: {pointKey: $key, kind: HIGH_LIMIT, limit: 70, severity: $severity, message: "Too hot"}) { id }
	}`, vars{"key": key, "severity": severity}).Get("createAlarmRule.id").Str
	return s.Admin.Must(`{ alarms(last: 1) { edges { node { id } } } }`).Get("alarms.edges.0.node.id").Str, rule
}

func TestAlarmsAreFilteredCountedAndAcknowledged(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		id, rule := raise(s, "1/a", "LIFE_SAFETY")
		raise(s, "1/b", "WARNING")
		raise(s, "10/c", "WARNING")
		raise(s, "10/d", "INFO")
		s.Record(sample("10/d", 0))
		s.Advance(time.Second)
		viewer, _ := s.User("viewer", "viewer")
		operator, _ := s.User("operator", "operator")

		expectRefusal(t, viewer.Request(post, "/api/alarms/"+id+"/acknowledge", nil), 403, "forbidden", "alarms:acknowledge")
		expectRefusal(t, operator.Request(post, "/api/alarms/"+rule+"/acknowledge", nil), 404, "not_found", rule)
		assert.JSONEq(t, `{"ok": true}`, operator.Request(post, "/api/alarms/"+id+"/acknowledge", vars{"note": "On my way"}).Text)
		viewer.Expect(`{"alarm": {"note": "On my way"}}`, `{ alarm(id: `+id+`) { note } }`)
		assert.JSONEq(t, fmt.Sprintf(`{"id": %s, "config_id": %s, "device_id": "1", "point_id": "a", "alarm_type": "HighLimit",
			"severity": "life_safety", "state": "Acknowledged", "status": "acknowledged", "trigger_value": 80,
			"trigger_time_ms": 1772445600000, "ack_time_ms": 1772445601000, "shelved_until_ms": null}`, id, rule),
			viewer.Request(get, "/api/alarms/"+id, nil).Text)
		expectRefusal(t, viewer.Request(get, "/api/alarms/999999", nil), 404, "not_found", "999999")

		for query, want := range map[string]string{
			"":                             `["c","b","a"]`,
			"status=active":                `["c","b"]`,
			"status=acknowledged":          `["a"]`,
			"status=cleared":               `["d"]`,
			"status=shelved":               `[]`,
			"device_id=1":                  `["b","a"]`,
			"device=10&severity=warning":   `["c"]`,
			"severity=life_safety&limit=1": `["a"]`,
		} {
			assert.Equal(t, want, viewer.Request(get, "/api/alarms?"+query, nil).Get("items.#.point_id").Raw, query)
		}
		assert.Equal(t, "Normal", viewer.Request(get, "/api/alarms?status=cleared", nil).Get("items.0.state").Str)
		expectRefusal(t, viewer.Request(get, "/api/alarms?status=odd", nil), 422, "validation_failed", "status")
		expectRefusal(t, viewer.Request(get, "/api/alarms?severity=odd", nil), 422, "validation_failed", "severity")
		assert.JSONEq(t, `{"total": 4, "by_severity": {"info": 1, "warning": 2, "critical": 0, "life_safety": 1},
			"by_status": {"active": 2, "acknowledged": 1, "shelved": 0, "cleared": 1}}`, viewer.Request(get, "/api/alarms/summary", nil).Text)

		tenant := s.Realm("tenant")
		assert.Zero(t, tenant.Request(get, "/api/alarms/summary", nil).Get("total").Int())
		assert.Equal(t, 404, tenant.Request(get, "/api/alarms/"+id, nil).Status)
		assert.Equal(t, 404, tenant.Request(get, "/api/points/1/a", nil).Status)

		operator.Must(`mutation { acknowledgeAlarms(where: {}) }`)
		assert.Equal(t, `["AcknowledgeAllAlarms","AcknowledgeAlarm"]`, s.Admin.Request(get, "/api/audit?resource_type=alarm", nil).Get("#.action").Raw)
	})
}

func TestOtherKindsOfRuleHaveOpenCratesNames(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sample("1/a", 10), sample("1/b", 0))
		for _, settings := range []string{
			`kind: RANGE, okMin: 0, okMax: 5`, `kind: RANGE, okMin: 20, okMax: 30`,
			`kind: COMPARISON, otherPointKey: "1/b", offset: 1`, `kind: STALE, timeout: "1s"`,
			`kind: DEVIATION, otherPointKey: "1/b", offset: 1`, `kind: STATE_FAULT, alarmValue: 10`, `kind: STATE_CHANGE, alarmValue: true`,
			`kind: MULTI_STATE, alarmStates: [10]`, `kind: COMMAND_MISMATCH, otherPointKey: "1/b", onDelay: "1s"`,
		} {
			s.Admin.Must(`mutation { createAlarmRule(input: {pointKey: "1/a", ` + settings + `}) { id } }`)
		}
		s.Advance(time.Second)
		assert.JSONEq(t, `["CommandMismatch", "Stale", "MultiStateAlarm", "StateChange", "StateFault", "Deviation", "Deviation", "LowLimit", "HighLimit"]`,
			s.Admin.Request(get, "/api/alarms", nil).Get("items.#.alarm_type").Raw)
	})
}

func TestAnAlarmIsShelvedUntilItsExpiry(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		id, rule := raise(s, "1/a", "WARNING")
		raise(s, "1/b", "WARNING")
		path := "/api/alarms/" + id
		shown := func() string { return s.Admin.Request(get, path, nil).Get("[state,status,shelved_until_ms]").Raw }
		listed := func(query string) string {
			return s.Admin.Request(get, "/api/alarms?"+query, nil).Get("items.#.point_id").Raw
		}

		for _, body := range []any{nil, `{"reason": "r"}`, `{"duration_secs": 1, "expires_ms": 1}`, `{"duration_secs": "1"}`} {
			expectRefusal(t, s.Admin.Request(post, path+"/shelve", body), 400, "bad_request", "duration_secs")
		}
		for _, body := range []string{
			`{"duration_secs": -1}`, `{"duration_secs": 9223372036854775807}`, `{"expires_ms": 1}`, `{"expires_ms": 9223372036854775807}`,
		} {
			expectRefusal(t, s.Admin.Request(post, path+"/shelve", body), 422, "validation_failed", "within 30 days")
		}
		expectRefusal(t, s.Admin.Request(post, "/api/alarms/7/shelve", `{"duration_secs": 1}`), 404, "not_found", "7")
		assert.Equal(t, 404, s.Realm("tenant").Request(post, path+"/unshelve", nil).Status)

		assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(post, path+"/shelve", `{"duration_secs": 60, "reason": "known"}`).Text)
		assert.Equal(t, `["Offnormal","shelved",1772445660000]`, shown())
		assert.Equal(t, []string{`["a"]`, `["b"]`, `["b","a"]`}, []string{listed("status=shelved"), listed("status=active"), listed("")})
		assert.JSONEq(t, `{"total": 2, "by_severity": {"info": 0, "warning": 2, "critical": 0, "life_safety": 0},
			"by_status": {"active": 1, "acknowledged": 0, "shelved": 1, "cleared": 0}}`, s.Admin.Request(get, "/api/alarms/summary", nil).Text)
		s.Advance(time.Minute)
		assert.Equal(t, `["Offnormal","active",null]`, shown())

		s.Admin.Request(post, path+"/shelve", `{"expires_ms": 1772449200000}`)
		assert.Equal(t, `["Offnormal","shelved",1772449200000]`, shown())
		assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(post, path+"/unshelve", nil).Text)
		assert.Equal(t, `["Offnormal","active",null]`, shown())
		assert.Equal(t, 200, s.Admin.Request(post, path+"/unshelve", nil).Status, "a second time")

		s.Admin.Request(post, path+"/shelve", `{"duration_secs": 60}`)
		s.Admin.Must(`mutation { takeAlarmRuleOutOfService(id: ` + rule + `, reason: "New sensor") { id } }`)
		assert.Equal(t, 200, s.Admin.Request(post, path+"/unshelve", nil).Status, "there is a shelving to end")
		expectRefusal(t, s.Admin.Request(post, path+"/unshelve", nil), 409, "conflict", "out of service")
	})
}

func TestEachRoleMayDoWhatItShouldWithAlarms(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	id, _ := raise(s, "1/a", "WARNING")
	operator, _ := s.User("operator", "operator")
	viewer, _ := s.User("viewer", "viewer")
	noRights, _ := s.Key()
	statuses := func(method, path string, body any) (got []int) {
		for _, caller := range []*client.Client{s.Admin, operator, viewer, noRights, s.Anonymous} {
			got = append(got, caller.Request(method, "/api/alarms"+path, body).Status)
		}
		return got
	}
	for _, path := range []string{"", "/summary", "/" + id} {
		assert.Equal(t, []int{200, 200, 200, 403, 401}, statuses(get, path, nil), path)
	}
	for action, body := range map[string]any{"acknowledge": nil, "shelve": `{"duration_secs": 60}`, "unshelve": nil} {
		assert.Equal(t, []int{200, 200, 403, 403, 401}, statuses(post, "/"+id+"/"+action, body), action)
	}
	assert.Equal(t, 403, viewer.Request(post, "/api/alarms/"+id+"/shelve", nil).Status)
}

func TestADeadDeviceIsOneAlarmInTheListAndOnTheSocket(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const report = `ingest(input: {deviceKey: "d", measurements: [{kind: CO2, value: 400}]}) { accepted }`
		reader, _ := s.Key("devices:read")
		alarmReader, _ := s.Key("alarms:read")
		devices, alarms := open(t, s, reader), open(t, s, alarmReader)
		s.Admin.Must(`mutation {
			createAsset(input: {key: "site", name: "Site"}) { id }
			createPushedDevice(input: {key: "d", siteKey: "site", localId: "d", cadence: "1s"}) { device { id } }
			` + report + `
			createAlarmRule(input: {pointKey: "d/co2", kind: STALE, timeout: "5s"}) { id }
		}`)
		s.Advance(9 * time.Second) // All within one ping of the sockets.
		require.NoError(t, s.Services.Sensors.Step(t.Context()))
		listed := func(query string) string {
			return s.Admin.Request(get, "/api/alarms?device_id=d&"+query, nil).Get("items.#.[device_id,point_id,alarm_type,status]").Raw
		}
		assert.Equal(t, `[["d","","DeviceDown","active"]]`, listed(""))
		assert.Equal(t, `[["d","co2","Stale","shelved"]]`, listed("status=shelved"))
		stale := s.Admin.Request(get, "/api/alarms?status=shelved", nil).Get("items.0.id").Raw
		expectRefusal(t, s.Admin.Request(post, "/api/alarms/"+stale+"/unshelve", nil), 409, "conflict", "suppressed")

		s.Admin.Must(`mutation { ` + report + ` }`)
		s.Advance(time.Second)
		raise(s, "last", "INFO")
		assert.JSONEq(t, `{"type": "device_down", "payload": {"device_key": "d", "protocol": "push", "timestamp": "2026-03-02T10:00:02Z"}}`,
			devices.Read().Raw)
		assert.JSONEq(t, `{"type": "device_recovered", "payload": {"device_key": "d", "protocol": "push", "timestamp": "2026-03-02T10:00:09Z"}}`,
			devices.Read().Raw)
		for _, want := range []string{`["alarm_raised","d"]`, `["alarm_cleared","d"]`, `["alarm_raised","last"]`} {
			assert.Equal(t, want, alarms.Read().Get("[type,payload.node_id]").Raw)
		}
	})
}

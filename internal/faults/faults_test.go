package faults_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const followFaults = `subscription($after: Cursor) { faultChanged(after: $after) { cursor transition fault { state } } }`

func TestALeakingValveIsFoundOnceAcrossRestartsAndKeepsItsValues(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		s.leakingValve()
		leak := s.builtin("ahu_fc8")
		s.wait(200 * time.Second)
		assert.Equal(t, `["PENDING","ECONOMIZER"]`, s.statuses(leak).Get("0.[state,operatingState]").Raw)

		s.Stop()
		s.Clock.Advance(10 * time.Minute) // Nobody was looking, so this does not count.
		s.Resume()
		s.wait(0)
		stream := s.Admin.Subscribe(followFaults)
		s.wait(159 * time.Second)
		s.expectFaults(leak)
		s.wait(time.Second)
		cursor := stream.Expect(`{"transition": "RAISED", "fault": {"state": "ACTIVE"}}`)
		stream.Close()

		s.record(sample("ahu/sat", 61))
		s.Restart()
		s.wait(time.Minute)
		found := s.Admin.Must(`{ faults { edges { node {
			id ruleName severity equipmentKey raisedAt operatingState rule { builtinID } equipment { key } readings { role value unit }
		} } } }`).Get("faults.edges.#.node")
		id := found.Get("0.id").Str
		assert.JSONEq(t, fmt.Sprintf(`[{
			"id": %q, "ruleName": "Supply air warmer than mixed air while economizing", "severity": "WARNING", "equipmentKey": "ahu",
			"raisedAt": %q, "operatingState": "ECONOMIZER", "rule": {"builtinID": "ahu_fc8"}, "equipment": {"key": "ahu"}, "readings": [
				{"role": "SAT", "value": 60, "unit": "°F"}, {"role": "MAT", "value": 55, "unit": "°F"}, {"role": "FAN", "value": true, "unit": null},
				{"role": "HV", "value": 0, "unit": "%%"}, {"role": "OD", "value": 40, "unit": "%%"}
		]}]`, id, testserver.At(16*time.Minute)), found.Raw)

		const acknowledge = `mutation($id: ID!, $note: String) { acknowledgeFault(id: $id, note: $note) { state note } }`
		reader, _ := s.Key("faults:read")
		reader.Refused("FORBIDDEN", "faults:acknowledge", acknowledge, vars{"id": id})
		for _, note := range []string{"first", "second"} {
			s.Admin.Expect(`{"acknowledgeFault": {"state": "ACKNOWLEDGED", "note": "first"}}`, acknowledge, vars{"id": id, "note": note})
		}
		reader.Subscribe(followFaults).Expect(`{"transition": "STANDING", "fault": {"state": "ACKNOWLEDGED"}}`)

		s.record(sample("ahu/sat", 56))
		s.Admin.Subscribe(followFaults, vars{"after": cursor}).Expect(
			`{"transition": "ACKNOWLEDGED", "fault": {"state": "ACKNOWLEDGED"}}`, `{"transition": "CLEARED", "fault": {"state": "CLEARED"}}`)
		s.Realm("other").Expect(`{"faults": {"totalCount": 0}, "faultBindings": {"totalCount": 0}}`, `{ faults { totalCount } faultBindings { totalCount } }`)
	})
}

func TestWindowsAndBaselinesSurviveARestart(t *testing.T) {
	s := start(t)
	s.equip("pump", "unit", "run|run cmd", "flow|flow sensor")
	cycling := s.builtin("equip_short_cycling")
	stuck := s.rule("stuck", `{kind: STUCK_VALUE, point: {tags: ["flow"]}, duration: "10m"}`)
	s.record(sample("pump/flow", 5), sample("pump/run", false), sample("pump/run", true), sample("pump/run", false), sample("pump/run", true))
	s.wait(6 * time.Minute)
	s.Restart()
	s.wait(0)
	s.record(sample("pump/flow", 5.1), sample("pump/run", false), sample("pump/run", true))
	s.wait(3 * time.Minute)
	s.expectFaults(cycling)
	s.expectFaults(stuck)
	s.record(sample("pump/run", false))
	s.wait(time.Minute)
	s.expectFaults(cycling, "ACTIVE")
	s.expectFaults(stuck, "ACTIVE")
	s.record(sample("pump/flow", 5.2))
	s.expectFaults(stuck, "CLEARED")
}

func TestAPolledPointThatIsDisabledRaisesAndClearsNothing(t *testing.T) {
	s, slave := start(t), modbustest.Start(t)
	s.equip("box", "unit")
	s.must(`mutation($url: String!) { createModbusDevice(input: {key: "box", url: $url, points: [{name: "p", address: 0, tags: ["co2"]}]}) { id } }`,
		vars{"url": slave.URL})
	s.Admin.Await(`{"point":{"value":0}}`, `{ point(key: "box/p") { value } }`)
	const low = `{kind: ALL_TRUE, delay: %q, predicates: [{point: {tags: ["co2"]}, op: LT, value: 300}]}`
	atOnce, delayed := s.rule("at once", fmt.Sprintf(low, "0s")), s.rule("delayed", fmt.Sprintf(low, "1m"))
	s.must(`mutation { updateModbusDevice(key: "box", input: {enabled: false}) { id } }`)
	s.Admin.Await(`{"point":{"status":["DISABLED"]}}`, `{ point(key: "box/p") { status } }`)
	s.wait(10 * time.Minute)
	s.expectFaults(atOnce, "ACTIVE")
	s.expectFaults(delayed)
	assert.Equal(t, `["NO_EVIDENCE",false]`, s.statuses(delayed).Get("0.[state,inputs.0.evidence]").Raw)
}

func TestBindingsFollowTagsPointsAndRules(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		s.equip("room", "", "a|temp sensor|°C", "b|temp sensor|°F", "co2|gas")
		rule := s.rule("stuffy", highCO2)
		s.record(sample("room/co2", 1000), sample("room/a", 70), sample("room/b", 70))
		s.wait(time.Minute)
		assert.Equal(t, `[["room/a","FAULTED"],["room/b","NORMAL"]]`, s.statuses(s.builtin("sensor_bounds_temp")).Get("#.[inputs.0.pointKey,state]").Raw)
		assert.Empty(t, s.statuses(rule).Array())

		s.Admin.Must(`mutation { updateAsset(key: "room", input: {tags: ["unit"]}) { id } }`)
		assert.Equal(t, `[["INCOMPLETE",1]]`, s.statuses(rule).Get("#.[state,missing.#]").Raw)
		const retag = `mutation($tags: [String!]) { updatePoint(key: "room/co2", input: {tags: $tags}) { id } }`
		s.must(retag, vars{"tags": "co2"})
		s.must(`mutation($id: ID!) { updateFaultRule(id: $id, input: {guidance: "Open a window.", confirmationCount: 2}) { id } }`, vars{"id": rule})
		s.expectFaults(rule, "ACTIVE")

		states := []string{}
		const enable = `mutation { updateFaultRule(id: %s, input: {enabled: %t}) { id } }`
		for _, change := range [][2]string{
			{fmt.Sprintf(enable, rule, false), fmt.Sprintf(enable, rule, true)},
			{`mutation { updatePoint(key: "room/co2", input: {tags: []}) { id } }`, `mutation { updatePoint(key: "room/co2", input: {tags: "co2"}) { id } }`},
		} {
			s.must(change[0])
			states = append(states, "CLEARED")
			s.expectFaults(rule, states...)
			s.must(change[1])
			s.wait(time.Minute)
			s.expectFaults(rule, append(states, "ACTIVE")...)
		}
		s.must(`mutation { deletePoint(key: "room/a") }`)
		s.expectFaults(s.builtin("sensor_bounds_temp"), "CLEARED")
		s.must(`mutation { deleteAsset(key: "room") }`)
		s.must(`mutation($id: ID!) { deleteFaultRule(id: $id) }`, vars{"id": rule})
		s.expectFaults(rule, "CLEARED", "CLEARED", "CLEARED")
		s.Admin.Expect(`{"faultBindings": {"totalCount": 0}}`, `{ faultBindings { totalCount } }`)
	})
}

func TestEveryRealmHasTheBuiltinRulesAndKeepsItsEdits(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		const update = `mutation($id: ID!, $read: Time) { updateFaultRule(id: $id, input: {name: "Leak", enabled: false}, ifUpdatedAt: $read) { id } }`
		given := vars{"id": s.builtin("ahu_fc8"), "read": testserver.At(0)}
		s.must(update, given)
		s.Admin.Refused("CONFLICT", "after you read it", update, given)
		s.Admin.Refused("CONFLICT", "exists already", update, vars{"id": s.builtin("ahu_fc1")})
		s.Admin.Refused("BAD_REQUEST", "built in", `mutation($id: ID!) { deleteFaultRule(id: $id) }`, vars{"id": given["id"]})
		const counts = `{ all: faultRules { totalCount } edited: faultRules(where: {name: "Leak", enabled: false}) { totalCount } }`
		s.Realm("new").Expect(`{"all": {"totalCount": 18}, "edited": {"totalCount": 0}}`, counts)
		s.Restart()
		s.Admin.Expect(`{"all": {"totalCount": 18}, "edited": {"totalCount": 1}}`, counts)
		s.must(`mutation { deleteRealm(key: "new") }`)
	})
}

func TestAScriptFiresAndItsFailureShowsOnItsBindingAlone(t *testing.T) {
	s := start(t)
	s.equip("coil", "unit", "in|entering temp|°F", "out|leaving temp|°C", "other|co2")
	custom := func(script string) string { return fmt.Sprintf(`{kind: CUSTOM, script: %q}`, script) }
	s.Admin.Refused("INVALID", "condition: script: line 1", `mutation { createFaultRule(input: {name: "x", equipmentTags: [], condition: `+custom("1 +* 2")+`}) { id } }`)
	endless, lacking := s.rule("endless", custom("for (;;) {}")), s.rule("lacking", custom(`value("flow") > 1`))
	rise := s.rule("rise", custom(`!has("bypass") && value("leaving temp") - value("entering temp", "°C") > 5`))
	assert.Equal(t, `["NO_EVIDENCE",null]`, s.statuses(rise).Get("0.[state,error]").Raw)

	s.record(sample("coil/in", 50), sample("coil/out", 16))
	s.Admin.Expect(`{"faults": {"edges": [{"node": {"ruleName": "rise", "readings": [{"pointKey": "coil/out"}, {"pointKey": "coil/in"}]}}]}}`,
		`{ faults { edges { node { ruleName readings { pointKey } } } } }`)
	assert.Contains(t, s.statuses(endless).Get("0.error").Str, "limit")
	assert.Contains(t, s.statuses(lacking).Get("0.error").Str, `no point of the equipment has the tags "flow"`)
	s.record(sample("coil/in", nil))
	s.expectFaults(rise, "ACTIVE")
	s.record(sample("coil/in", 60))
	s.expectFaults(rise, "CLEARED")
}

func TestAPointThatIsHeldAgainstItsScheduleDeviates(t *testing.T) {
	s := start(t)
	s.equip("zone", "unit")
	s.must(`mutation { createPoint(input: {key: "zone/sp", tags: ["sp"], writable: true, valueType: NUMBER}) { id } }`)
	rule := s.rule("off schedule", `{kind: SCHEDULE_DEVIATION, point: {tags: ["sp"]}, delay: "1m"}`)
	assert.Contains(t, s.statuses(rule).Get("0.error").Str, "no enabled schedule")
	assert.Equal(t, "INCOMPLETE", s.statuses(rule).Get("0.state").Str)

	s.must(`mutation {
		writePoint(key: "zone/sp", value: 21) { id }
		createSchedule(input: {name: "day", valueType: ANALOG, defaultValue: 21, assignments: [{pointKey: "zone/sp"}],
			weekly: [{days: [MONDAY], slots: [{time: "12:00", value: 17}, {time: "13:00", value: 21}]}]}) { id }
	}`)
	s.wait(2 * time.Hour)
	s.expectFaults(rule)
	s.wait(time.Minute)
	s.expectFaults(rule, "ACTIVE")
	assert.Equal(t, `[["sp",21],["scheduled",17]]`,
		s.Admin.Must(`{ faults { edges { node { readings { role value } } } } }`).Get("faults.edges.0.node.readings.#.[role,value]").Raw)
	s.wait(time.Hour)
	s.expectFaults(rule, "CLEARED")

	s.Admin.Expect(fmt.Sprintf(`{"tryFaultRule": {"episodes": [{"raisedAt": %q, "clearedAt": %q}]}}`, testserver.At(121*time.Minute), testserver.At(3*time.Hour)),
		`query($id: ID, $from: Time!, $to: Time!) { tryFaultRule(id: $id, from: $from, to: $to) { episodes { raisedAt clearedAt } } }`,
		vars{"id": rule, "from": testserver.At(90 * time.Minute), "to": testserver.At(4 * time.Hour)})
}

func TestAValueIsNotJudgedByWhatWasChangedBeforeIt(t *testing.T) {
	s := start(t)
	s.equip("zone", "unit", "co2|co2")
	schedule := s.must(`mutation {
		createPoint(input: {key: "zone/sp", tags: ["sp"], writable: true, valueType: NUMBER}) { id }
		createSchedule(input: {name: "day", valueType: ANALOG, defaultValue: 21, assignments: [{pointKey: "zone/sp"}]}) { id }
	}`).Get("createSchedule.id").Str
	s.Admin.Await(`{"point":{"value":21}}`, `{ point(key: "zone/sp") { value } }`)
	s.rule("off schedule", `{kind: SCHEDULE_DEVIATION, point: {tags: ["sp"]}}`)
	s.rule("stuffy", highCO2)

	s.Services.Faults.Rest()
	s.Admin.Must(`mutation($id: ID!) { updateSchedule(id: $id, input: {defaultValue: 23}) { id } }`, vars{"id": schedule})
	s.Admin.Await(`{"point":{"value":23}}`, `{ point(key: "zone/sp") { value } }`)
	s.wait(0)

	s.Services.Faults.Rest()
	s.Admin.Must(`mutation { updatePoint(key: "zone/co2", input: {tags: ["voc"]}) { id } }`)
	s.record(sample("zone/co2", 1000))
	s.wait(time.Minute)
	s.Admin.Expect(`{"faults": {"totalCount": 0}}`, `{ faults { totalCount } }`)
}

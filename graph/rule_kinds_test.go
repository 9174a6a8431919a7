package graph_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const ruleStates = `{ alarmRules { edges { node { state } } } }`

func statesOf(s *server) string {
	var states string
	for _, state := range s.Admin.Must(ruleStates).Get("alarmRules.edges.#.node.state").Array() {
		states += " " + state.Str
	}
	return states[1:]
}

// ruleStep is a value, the time that then passes, and the states of the rules after that.
type ruleStep struct {
	value  any
	wait   time.Duration
	states string
}

func followRules(t *testing.T, s *server, key string, steps ...ruleStep) {
	t.Helper()
	for i, step := range steps {
		feed(s, key, step.value, step.wait)
		assert.Equal(t, step.states, statesOf(s), "step %d: %v", i, step.value)
	}
}

func expectStatus(s *server, key, status string) {
	s.Admin.Expect(`{"point": {"status": `+status+`}}`, `{ point(key: "`+key+`") { status } }`)
}

func changeRule(s *server, id, settings string) {
	s.Admin.Must(`mutation { updateAlarmRule(id: "` + id + `", input: {` + settings + `}) { id } }`)
}

func TestARangeIncludesItsBoundsAndItsAlarmKeepsThem(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sample("fridge", 3))
		id := createRule(s, "fridge", `kind: RANGE, okMin: -2, okMax: 5, onDelay: "15m"`)
		followRules(t, s, "fridge", ruleStep{5, time.Hour, "OK"}, ruleStep{-2, time.Hour, "OK"}, ruleStep{5.1, 14 * time.Minute, "GRACE"},
			ruleStep{4, time.Hour, "OK"}, ruleStep{-2.1, 15 * time.Minute, "ALARM"})
		changeRule(s, id, `clear: [OK_MIN], okMax: 6`)
		assert.Equal(t, "OK", statesOf(s))
		s.Admin.Expect(`{"alarms": {"edges": [{"node": {"message": "fridge is -2.1, and should be from -2 to 5",
			"thresholds": {"okMin": -2, "okMax": 5}, "rule": {"okMin": null, "okMax": 6, "timeZone": "UTC", "windows": []}}}]}}`,
			`{ alarms { edges { node { message thresholds { okMin okMax } rule { okMin okMax timeZone windows { rrule } } } } } }`)
	})
}

func TestAWindowBeginsAndEndsOnTheClockOfItsZone(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sample("freezer", 8))
		sub := s.Admin.Subscribe(watchAlarms)
		createRule(s, "freezer", `kind: RANGE, okMin: -2, okMax: 5, timeZone: "Europe/Berlin",
			windows: [{rrule: "FREQ=DAILY;BYHOUR=12;BYMINUTE=0", duration: "20m", okMax: 10}]`)
		sub.Expect(transition("RAISED", 0, true, false))
		s.Advance(time.Hour)
		sub.Expect(transition("CLEARED", time.Hour, false, false))
		feed(s, "freezer", 11, time.Minute)
		feed(s, "freezer", 9, time.Minute)
		s.Stop()
		s.Clock.Advance(time.Hour)
		s.Resume()
		s.Advance(0)
		s.Admin.Expect(`{"alarms": {"edges": [{"node": {"raisedAt": "`+at(0)+`", "thresholds": {"okMin": -2, "okMax": 5}}},
			{"node": {"raisedAt": "`+at(time.Hour)+`", "thresholds": {"okMin": -2, "okMax": 10}}},
			{"node": {"raisedAt": "`+at(80*time.Minute)+`", "thresholds": {"okMin": -2, "okMax": 5}}}]}}`,
			`{ alarms { edges { node { raisedAt thresholds { okMin okMax } } } } }`)
	})
}

func TestBufferedSamplesMeetTheWindowsOfTheirOwnTime(t *testing.T) {
	s := start(t)
	s.Record(sampleAt("freezer", 3, -8*time.Hour))
	createRule(s, "freezer", `kind: RANGE, okMax: 5, windows: [{rrule: "FREQ=DAILY;BYHOUR=3", duration: "20m", okMax: 10}]`)
	s.Record(sampleAt("freezer", 9, -7*time.Hour), sampleAt("freezer", 3, -6*time.Hour))
	s.Advance(0)
	expectAlarms(s, noAlarm)
}

func TestADeltaIsAJumpWithinItsInterval(t *testing.T) {
	s := start(t)
	s.Record(sample("p", 8.1))
	createRule(s, "p", `kind: DELTA, maxDelta: 0.2, interval: "5m"`)
	followRules(t, s, "p", ruleStep{8.3, time.Minute, "OK"}, ruleStep{8, time.Minute, "ALARM"}, ruleStep{8, time.Hour, "OK"},
		ruleStep{10, 6 * time.Minute, "OK"}, ruleStep{12, time.Minute, "ALARM"}, ruleStep{nil, time.Minute, "ALARM"}, ruleStep{12.1, 0, "OK"})
}

func TestADerivativeIsTheChangeOverOneHour(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const half = 30 * time.Minute
		s.Record(sample("tank", 10))
		createRule(s, "tank", `kind: DERIVATIVE, minRate: 1, maxRate: 4`)
		s.Advance(half)
		followRules(t, s, "tank", ruleStep{10.5, half, "OK"}, ruleStep{14, half, "OK"})
		s.Restart()
		followRules(t, s, "tank", ruleStep{14.6, half, "ALARM"}, ruleStep{15, half, "OK"}, ruleStep{15, 4 * time.Hour, "ALARM"}, ruleStep{23, 0, "OK"})
	})
}

func TestAComparisonFollowsBothPointsAndTakesAnInstantAsOne(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sampleAt("a", 20, -time.Hour), sampleAt("b", 20, -time.Hour))
		createRule(s, "a", `kind: COMPARISON, otherPointKey: "b", offset: 2`)
		s.Record(sampleAt("a", 30, -2*time.Minute), sampleAt("a", 40, -time.Minute), sampleAt("b", 30, -2*time.Minute), sampleAt("b", 40, -time.Minute))
		s.Restart()
		followRules(t, s, "b", ruleStep{42, time.Second, "OK"})
		expectAlarms(s, noAlarm)
		followRules(t, s, "b", ruleStep{37, time.Second, "ALARM"}, ruleStep{nil, time.Second, "ALARM"})
		expectStatus(s, "a", `["ALARM"]`)
		expectStatus(s, "b", `[]`)
		followRules(t, s, "b", ruleStep{39, time.Second, "OK"})
		followRules(t, s, "a", ruleStep{50, time.Second, "ALARM"})

		tenant := s.Realm("tenant")
		tenant.Must(`mutation { createPoint(input: {key: "a"}) { id } }`)
		tenant.Refused("NOT_FOUND", "otherPointKey",
			`mutation { createAlarmRule(input: {pointKey: "a", kind: COMPARISON, otherPointKey: "b", offset: 1}) { id } }`)
	})
}

func TestAPointThatStopsUpdatingGoesStaleWhateverIsResent(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sampleAt("temp", 4, 0))
		id := createRule(s, "temp", `kind: STALE, timeout: "1h"`)
		s.Advance(59 * time.Minute)
		s.Record(sampleAt("temp", 4, 0), sampleAt("temp", 3, -time.Minute), sampleAt("temp", 5, 0), sample("keep-alive", true))
		s.Restart()
		s.Advance(time.Minute - time.Second)
		expectStatus(s, "temp", `[]`)
		s.Advance(time.Second)
		s.Record(sampleAt("temp", 5, 0), sampleAt("temp", 6, 0), sampleAt("temp", 3, -time.Hour))
		s.Advance(time.Minute)
		s.Admin.Expect(`{"point": {"status": ["ALARM", "STALE"], "standingAlarms": [{"raisedAt": "`+at(time.Hour)+`",
			"message": "temp has had no reading for 1h"}]}}`, `{ point(key: "temp") { status standingAlarms { raisedAt message } } }`)

		sub := s.Admin.Subscribe(`subscription { pointChanged(keys: ["temp"]) { value status } }`)
		sub.Next()
		feed(s, "temp", 6, 0)
		sub.Expect(`{"value": 6, "status": ["ALARM"]}`, `{"value": 6, "status": []}`)

		changeRule(s, id, `timeout: "10m", onDelay: "5m"`)
		s.Advance(10 * time.Minute)
		expectStatus(s, "temp", `["STALE"]`)
		assert.Equal(t, "GRACE", statesOf(s))
		s.Advance(5 * time.Minute)
		assert.Equal(t, "ALARM", statesOf(s))
		s.Admin.Must(`mutation { deleteAlarmRule(id: "` + id + `") }`)
		expectStatus(s, "temp", `[]`)
	})
}

func TestAStaleValueClearsNoOtherAlarmAndTheNextSampleIsJudged(t *testing.T) {
	s := start(t)
	s.Record(sample("p", 9))
	createRule(s, "p", `kind: HIGH_LIMIT, limit: 8, offDelay: "20m"`)
	createRule(s, "p", `kind: LOW_LIMIT, limit: 0`)
	createRule(s, "p", `kind: STALE, timeout: "10m"`)
	followRules(t, s, "p", ruleStep{4, time.Hour, "ALARM OK ALARM"}, ruleStep{-1, time.Minute, "ALARM ALARM OK"})
}

func TestAPolledPointIsFreshWhileItsPollsSucceed(t *testing.T) {
	t.Parallel()
	s, slave := testserver.Start(t, options{RealClock: true}), modbustest.Start(t)
	createDevice(s.Admin, slave.URL, `{name: "p", address: 0}`)
	awaitPoint(s.Admin, "d/p", `0`, `[]`)
	createRule(s, "d/p", `kind: STALE, timeout: "1s"`)
	createRule(s, "d/p", `kind: DELTA, maxDelta: 5, interval: "1s"`)
	slave.Set(holding, 0, 50)
	// The jump ends with no sample, a timeout after the last one that was stored.
	s.Admin.Await(`{"alarms":{"edges":[{"node":{"kind":"DELTA","active":false}}]}}`, `{ alarms { edges { node { kind active } } } }`)
	slave.GoSilent()
	awaitPoint(s.Admin, "d/p", `50`, `["DOWN","ALARM"]`)
	slave.Recover()
	awaitPoint(s.Admin, "d/p", `50`, `[]`)
}

func TestSettingsThatDoNotSuitARuleAreRefused(t *testing.T) {
	s := start(t)
	s.Record(sample("p", 1), sample("text", "a"))
	window := func(rrule, rest string) string {
		return `kind: RANGE, okMin: 0, windows: [{rrule: "` + rrule + `", ` + rest + `}]`
	}
	for _, c := range [][2]string{
		{`kind: RANGE`, "okMin, okMax or both"},
		{`kind: RANGE, okMin: 2, okMax: 1`, "okMin must not be above okMax"},
		{`kind: RANGE, okMin: 1, okMax: 2, deadband: 0.6`, "no alarm could clear"},
		{`kind: RANGE, okMax: 1, limit: 1`, "takes no limit"},
		{`kind: RANGE, okMax: 1, timeZone: "Local"`, "IANA"},
		{`kind: DELTA, maxDelta: 1`, "needs an interval"},
		{`kind: DELTA, maxDelta: -1, interval: "1m"`, "negative"},
		{`kind: STALE, timeout: "0s"`, "from a second"},
		{`kind: STALE, timeout: "1m", windows: [{rrule: "FREQ=DAILY", duration: "1h", okMax: 1}]`, "takes no okMax"},
		{`kind: COMPARISON, offset: 1`, "needs an otherPointKey"},
		{`kind: COMPARISON, offset: 1, otherPointKey: "p"`, "itself"},
		{`kind: COMPARISON, offset: 1, otherPointKey: "text"`, "NUMBER"},
		{window("FREQ=DAILY", `duration: "1h", okMax: -1`), "windows[0]: okMin must not be above"},
		{window("FREQ=DAILY", `duration: "1h"`), "needs a bound"},
		{window("FREQ=DAILY", `duration: "1s", okMax: 1`), "from a minute"},
		{window("FREQ=SECONDLY", `duration: "1h", okMax: 1`), "FREQ must be"},
		{window("FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30", `duration: "1h", okMax: 1`), "never occurs"},
	} {
		s.Admin.Refused("INVALID", c[1], `mutation { createAlarmRule(input: {pointKey: "p", `+c[0]+`}) { id } }`)
	}
	createRule(s, "text", `kind: STALE, timeout: "1m"`)
	assert.Equal(t, "OK", statesOf(s))
}

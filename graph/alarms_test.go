package graph_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const watchAlarms = `subscription($after: Cursor, $least: Severity) {
	alarmChanged(after: $after, minSeverity: $least) { cursor transition time alarm { active acknowledged } }
}`

func transition(name string, since time.Duration, active, acknowledged bool) string {
	return fmt.Sprintf(`{"transition": %q, "time": %q, "alarm": {"active": %t, "acknowledged": %t}}`, name, at(since), active, acknowledged)
}

func createRule(s *server, key, settings string) (id string) {
	return s.Admin.Must(`mutation { createAlarmRule(input: {pointKey: "` + key + `", ` + settings + `}) { id } }`).Get("createAlarmRule.id").Str
}

// feed records a value and then lets some time pass.
func feed(s *server, key string, value any, wait time.Duration) {
	s.Record(sample(key, value))
	s.Advance(wait)
}

func expectAlarms(s *server, want string) {
	s.Admin.Expect(`{"alarms": {"edges": `+want+`}}`, `{ alarms { edges { node { active } } } }`)
}

const (
	noAlarm      = `[]`
	oneActive    = `[{"node": {"active": true}}]`
	oneCleared   = `[{"node": {"active": false}}]`
	acknowledge  = `mutation($id: ID!, $note: String) { acknowledgeAlarm(id: $id, note: $note) { acknowledged acknowledgedBy note standing } }`
	newestAlarms = `{ alarms(last: 1) { edges { node { id } } } }`
)

func newestAlarm(s *server) string {
	return s.Admin.Must(newestAlarms).Get("alarms.edges.0.node.id").Str
}

func TestAValueThatHoversAtTheLimitRaisesOneAlarm(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sample("boiler", 60))
		createRule(s, "boiler", `kind: HIGH_LIMIT, limit: 70, deadband: 1, severity: CRITICAL`)
		sub := s.Admin.Subscribe(watchAlarms)
		for range 5 {
			feed(s, "boiler", 70.1, 10*time.Second)
			feed(s, "boiler", 69.9, 10*time.Second)
		}
		feed(s, "boiler", 69, 10*time.Second)
		s.Admin.Expect(`{"point": {"status": ["ALARM"], "standingAlarms": [{"severity": "CRITICAL", "triggerValue": 70.1,
			"message": "boiler is 70.1, at or above its limit of 70", "raisedAt": "2026-03-02T10:00:00Z", "clearedAt": null, "shelvedUntil": null}]}}`,
			`{ point(key: "boiler") { status standingAlarms { severity triggerValue message raisedAt clearedAt shelvedUntil } } }`)

		feed(s, "boiler", 68.9, 0)
		sub.Expect(transition("RAISED", 0, true, false), transition("CLEARED", 110*time.Second, false, false))
		expectAlarms(s, oneCleared)
		s.Admin.Expect(`{"point": {"status": []}}`, `{ point(key: "boiler") { status } }`)
	})
}

func TestDelaysRunOnTheClockWithNoFurtherSample(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sample("store", 4))
		createRule(s, "store", `kind: LOW_LIMIT, limit: 2, onDelay: "1m", offDelay: "5m"`)
		sub := s.Admin.Subscribe(watchAlarms)

		feed(s, "store", 2, 59*time.Second)
		feed(s, "store", 3, time.Second) // Too short a dip.
		feed(s, "store", 1, 59*time.Second)
		expectAlarms(s, noAlarm)
		s.Clock.Advance(time.Second)
		sub.Expect(transition("RAISED", 2*time.Minute, true, false))

		feed(s, "store", 4, 5*time.Minute-time.Second)
		expectAlarms(s, oneActive)
		s.Clock.Advance(time.Second)
		sub.Expect(transition("CLEARED", 7*time.Minute, false, false))
	})
}

func TestAnExcursionThatArrivesInOneBatchStillRaises(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sampleAt("van", 4, -time.Hour))
		createRule(s, "van", `kind: HIGH_LIMIT, limit: 8, onDelay: "5m"`)
		s.Record(sampleAt("van", 9, -50*time.Minute), sampleAt("van", 4, -46*time.Minute))
		s.Advance(0)
		expectAlarms(s, noAlarm)
		s.Record(sampleAt("van", 9, -40*time.Minute), sampleAt("van", 4, -30*time.Minute))
		s.Advance(0)
		expectAlarms(s, oneCleared)
	})
}

func TestNoValueNeitherRaisesNorClears(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sample("p", nil))
		createRule(s, "p", `kind: LOW_LIMIT, limit: 5, offDelay: "1m"`)
		feed(s, "p", nil, time.Hour)
		expectAlarms(s, noAlarm)
		feed(s, "p", 1, 0)
		feed(s, "p", 9, 30*time.Second)
		feed(s, "p", nil, time.Hour)
		expectAlarms(s, oneActive)
	})
}

func TestAnAlarmSurvivesARestartAndAnEditOfItsRule(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sample("p", 80))
		rule := createRule(s, "p", `kind: HIGH_LIMIT, limit: 70, offDelay: "10m"`)
		s.Advance(time.Minute)
		id := newestAlarm(s)
		s.Admin.Expect(`{"acknowledgeAlarm": {"acknowledged": true, "acknowledgedBy": "admin", "note": "on my way", "standing": true}}`,
			acknowledge, vars{"id": id, "note": "on my way"})
		sub := s.Admin.Subscribe(watchAlarms)
		cursor := sub.Expect(transition("STANDING", 0, true, true))
		sub.Close()
		const state = `{ alarms { edges { node { id active acknowledged acknowledgedAt raisedAt note point { status } } } } }`
		before := s.Admin.Must(state).Raw

		s.Restart()
		feed(s, "p", 81, time.Minute)
		s.Admin.Must(`mutation($id: ID!) { updateAlarmRule(id: $id, input: {message: "Too hot"}) { id } }`, vars{"id": rule})
		s.Admin.Must(acknowledge, vars{"id": id, "note": "a second time"})
		feed(s, "p", 60, 4*time.Minute)
		s.Restart() // In the middle of the off delay.
		s.Advance(5 * time.Minute)
		assert.Equal(t, before, s.Admin.Must(state).Raw)

		s.Advance(time.Minute)
		s.Admin.Subscribe(watchAlarms, vars{"after": cursor}).Expect(transition("CLEARED", 12*time.Minute, false, true))
		feed(s, "p", 90, 0)
		s.Admin.Expect(`{"alarms": {"edges": [{"node": {"message": "Too hot", "acknowledged": false}}]}}`,
			`{ alarms(where: {standing: true}) { edges { node { message acknowledged } } } }`)
	})
}

func TestAClientThatWasOfflineGetsEveryTransitionAsItWas(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sample("a", 0), sample("b", 0), sample("minor", 0))
		createRule(s, "a", `kind: HIGH_LIMIT, limit: 1, severity: CRITICAL`)
		createRule(s, "b", `kind: HIGH_LIMIT, limit: 1, severity: LIFE_SAFETY`)
		createRule(s, "minor", `kind: HIGH_LIMIT, limit: 1, severity: WARNING`)
		sub := s.Admin.Subscribe(watchAlarms, vars{"least": "CRITICAL"})
		feed(s, "minor", 1, 0)
		feed(s, "a", 1, 10*time.Second)
		cursor := sub.Expect(transition("RAISED", 0, true, false))
		sub.Close()

		feed(s, "b", 1, 10*time.Second)
		feed(s, "minor", 0, 0)
		feed(s, "b", 0, 10*time.Second)
		s.Admin.Must(acknowledge, vars{"id": newestAlarm(s)})
		s.Restart()
		s.Admin.Subscribe(watchAlarms, vars{"after": cursor, "least": "CRITICAL"}).Expect(
			transition("RAISED", 10*time.Second, true, false),
			transition("CLEARED", 20*time.Second, false, false),
			transition("ACKNOWLEDGED", 30*time.Second, false, true))

		s.Admin.Subscribe(watchAlarms).Expect(transition("STANDING", 0, false, false), transition("STANDING", 0, true, false))
		s.Admin.Expect(`{"alarmSummary": [
			{"severity": "INFO", "unacknowledged": 0, "cleared": 0}, {"severity": "WARNING", "unacknowledged": 0, "cleared": 1},
			{"severity": "CRITICAL", "unacknowledged": 1, "cleared": 0}, {"severity": "LIFE_SAFETY", "unacknowledged": 0, "cleared": 0}
		]}`, `{ alarmSummary { severity unacknowledged cleared } }`)
	})
}

func TestAnAlarmClearsWhenItsRuleOrPointGoes(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		sub := s.Admin.Subscribe(`subscription { alarmChanged { transition alarm { pointKey standing } } }`)
		for key, mutation := range map[string]string{
			"disabled": `updateAlarmRule(id: %q, input: {enabled: false}) { id }`,
			"relaxed":  `updateAlarmRule(id: %q, input: {limit: 100}) { id }`,
			"deleted":  `deleteAlarmRule(id: %q)`,
			"gone":     `deletePoint(key: "gone") # %s` + "\n",
		} {
			s.Record(sample(key, 9))
			rule := createRule(s, key, `kind: HIGH_LIMIT, limit: 5`)
			s.Admin.Must(`mutation { ` + fmt.Sprintf(mutation, rule) + ` }`)
			alarm := fmt.Sprintf(`"alarm": {"pointKey": %q, "standing": true}`, key)
			sub.Expect(`{"transition": "RAISED", `+alarm+`}`, `{"transition": "CLEARED", `+alarm+`}`)
		}
		s.Record(sample("disabled", 10), sample("deleted", 10))
		s.Advance(time.Minute)
		state := s.Admin.Must(`{ alarms(where: {active: true}) { totalCount } points { edges { node { status } } } }`)
		assert.Zero(t, state.Get("alarms.totalCount").Int())
		assert.Equal(t, `[[],[],[]]`, state.Get("points.edges.#.node.status").Raw)
	})
}

func TestAPointStaysInAlarmWhileAnyOfItsRulesIsActive(t *testing.T) {
	s := start(t)
	s.Record(sample("p", 100))
	createRule(s, "p", `kind: HIGH_LIMIT, limit: 70`)
	createRule(s, "p", `kind: HIGH_LIMIT, limit: 90`)
	feed(s, "p", 80, 0)
	s.Admin.Expect(`{"point": {"status": ["ALARM"]}}`, `{ point(key: "p") { status } }`)
	feed(s, "p", 60, 0)
	s.Admin.Expect(`{"point": {"status": []}}`, `{ point(key: "p") { status } }`)
}

func TestBadRulesAreRefusedAndLeaveTheOthersRunning(t *testing.T) {
	s := start(t)
	s.Record(sample("p", 1), sample("door", true))
	createRule(s, "p", `kind: HIGH_LIMIT, limit: 5`)
	refused := func(code, cause, input string) {
		s.Admin.Refused(code, cause, `mutation { createAlarmRule(input: {kind: HIGH_LIMIT, `+input+`}) { id } }`)
	}
	refused("NOT_FOUND", `"nope"`, `pointKey: "nope", limit: 1`)
	refused("INVALID", "needs a limit", `pointKey: "p"`)
	refused("INVALID", "is a BOOLEAN", `pointKey: "door", limit: 1`)
	refused("INVALID", "deadband must be", `pointKey: "p", limit: 1, deadband: -1`)
	refused("INVALID", `input.onDelay: "5" is not a duration`, `pointKey: "p", limit: 1, onDelay: "5"`)
	refused("INVALID", "at most a year", `pointKey: "p", limit: 1, offDelay: "13mo"`)
	s.Admin.Refused("INVALID", "input.limit", `mutation($input: AlarmRuleInput!) { createAlarmRule(input: $input) { id } }`,
		vars{"input": vars{"pointKey": "p", "kind": "HIGH_LIMIT", "limit": "NaN"}})
	s.Admin.Refused("NOT_FOUND", "no alarm", acknowledge, vars{"id": "1"})

	sub := s.Admin.Subscribe(watchAlarms)
	s.Record(sample("p", 9))
	sub.Expect(transition("RAISED", 0, true, false))
	require.EqualValues(t, 1, s.Admin.Must(`{ alarmRules { totalCount } }`).Get("alarmRules.totalCount").Int())
}

func TestAChangedRuleDropsADelayThatNoLongerApplies(t *testing.T) {
	s := start(t)
	s.Record(sample("p", 10))
	rule := createRule(s, "p", `kind: HIGH_LIMIT, limit: 5, onDelay: "1m"`)
	s.Record(sample("p", nil))
	s.Admin.Must(`mutation($id: ID!) { updateAlarmRule(id: $id, input: {limit: 100}) { id } }`, vars{"id": rule})
	s.Restart()
	s.Advance(time.Hour)
	expectAlarms(s, noAlarm)
}

package graph_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

// seedEvents gives a point a rule with a window, a silence and so an event, and returns text with the last two's ids.
func seedEvents(c *client.Client, key, mark string) string {
	made := c.Must(`mutation($key: String!, $mark: String!) {
		createAlarmRule(input: {pointKey: $key, kind: RANGE, okMin: -100, windows: [{rrule: "FREQ=DAILY", duration: "1h", okMin: -200}]}) { kind }
		createSilence(input: {pointKey: $key, to: "2100-01-01T00:00:00Z", reason: $mark}) { id }
	}`, vars{"key": key, "mark": mark})
	return made.Raw + c.Must(`{ events(first: 1) { edges { node { id } } } }`).Raw
}

func expectEvents(t *testing.T, s *server, where string, want ...string) {
	t.Helper()
	var lines []string
	for _, e := range s.Admin.Must(`{ events(where: {` + where + `}) { edges { node { kind time } } } }`).Get("events.edges.#.node").Array() {
		lines = append(lines, e.Get("time").Str[11:16]+" "+e.Get("kind").Str)
	}
	assert.Equal(t, want, lines)
}

const createSilence = `mutation($from: Time, $to: Time!) {
	createSilence(input: {pointKey: "p", from: $from, to: $to, reason: "cleaning"}) { id }
}`

func TestTheEventLogHasEachTransitionNewestFirstAndOutlivesItsPoint(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sample("p", 1), sample("other", 9))
		createRule(s, "p", `kind: RANGE, okMax: 5`)
		createRule(s, "other", `kind: RANGE, okMax: 5`)
		feed(s, "p", 9, time.Minute)
		id := newestAlarm(s)
		for range 2 {
			s.Admin.Must(acknowledge, vars{"id": id, "note": "door open"})
		}
		s.Advance(time.Minute)
		s.Admin.Must(`mutation { deletePoint(key: "p") }`)
		s.Advance(0)
		expectEvents(t, s, `pointKey: "p"`, "10:02 ALARM_CLEARED", "10:01 ALARM_ACKNOWLEDGED", "10:00 ALARM_OPENED")
		expectEvents(t, s, `kind: ALARM_OPENED`, "10:00 ALARM_OPENED", "10:00 ALARM_OPENED")
		expectEvents(t, s, `timeGT: "`+at(time.Minute)+`"`, "10:02 ALARM_CLEARED")
		after := s.Admin.Must(`{ events(first: 1) { pageInfo { endCursor } } }`).Get("events.pageInfo.endCursor").Str
		s.Admin.Expect(`{"events": {"edges": [{"node": {"note": "door open", "point": null, "alarm": {"id": "`+id+`"}}}]}}`,
			`query($after: Cursor) { events(first: 1, after: $after) { edges { node { note point { id } alarm { id } } } } }`, vars{"after": after})
	})
}

func TestASilenceOpensAndClosesOnTheClockAndStopsNoAlarm(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const silenced = `{ point(key: "p") { silenced } }`
		s.Record(sample("p", 1))
		createRule(s, "p", `kind: RANGE, okMax: 5`)
		operator, _ := s.User("operator", "operator")
		operator.Refused("INVALID", "to must lie after from", createSilence, vars{"to": at(0)})
		operator.Refused("FORBIDDEN", "alarms:manage", `mutation { recomputeAlarms(pointKey: "p") }`)
		operator.Must(createSilence, vars{"from": at(10 * time.Minute), "to": at(30 * time.Minute)})
		s.Admin.Expect(`{"point": {"silenced": false}}`, silenced)
		s.Advance(11 * time.Minute)
		s.Admin.Expect(`{"point": {"silenced": true}}`, silenced)
		feed(s, "p", 9, time.Minute)
		feed(s, "p", 1, 0)
		s.Stop()
		s.Clock.Advance(48 * time.Minute)
		s.Resume()
		feed(s, "p", 9, time.Minute)
		s.Admin.Expect(`{"alarms": {"edges": [{"node": {"silenced": true}}, {"node": {"silenced": false}}]}}`,
			`{ alarms { edges { node { silenced } } } }`)

		for _, from := range []any{nil, at(2 * time.Hour)} { // One runs when it is deleted, and one never does.
			id := s.Admin.Must(createSilence, vars{"from": from, "to": at(3 * time.Hour)}).Get("createSilence.id").Str
			s.Advance(time.Minute)
			s.Admin.Must(`mutation { deleteSilence(id: "` + id + `") }`)
		}
		s.Admin.Expect(`{"point": {"silenced": false}}`, silenced)
		s.Advance(3 * time.Hour)
		expectEvents(t, s, "", "11:02 SILENCE_CLOSED", "11:01 SILENCE_OPENED", "11:00 ALARM_OPENED", "10:30 SILENCE_CLOSED",
			"10:12 ALARM_CLEARED", "10:11 ALARM_OPENED", "10:10 SILENCE_OPENED")
		s.Admin.Expect(`{"silences": {"edges": [{"node": {"reason": "cleaning", "createdBy": "operator"}}]}}`,
			`{ silences { edges { node { reason createdBy } } } }`)
	})
}

func TestARecomputeAddsWhatLateSamplesShowOnlyOnce(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const recompute = `mutation { recomputeAlarms(pointKey: "p") }`
		s.Record(sampleAt("p", 4, -30*time.Hour))
		createRule(s, "p", `kind: RANGE, okMax: 5, onDelay: "15m"`)
		// This one is buffered but in order, so the engine raises it, at the time of its arrival.
		s.Record(sampleAt("p", 9, -2*time.Hour), sampleAt("p", 4, -time.Hour))
		s.Record(sampleAt("p", 9, -27*time.Hour), sampleAt("p", 4, -26*time.Hour), // Too old.
			sampleAt("p", 9, -6*time.Hour), sampleAt("p", 4, -350*time.Minute), // Too short.
			sampleAt("p", 8, -4*time.Hour), sampleAt("p", 4, -3*time.Hour))
		s.Admin.Expect(`{"recomputeAlarms": 2}`, recompute)
		s.Advance(20*time.Hour + 30*time.Minute)
		s.Admin.Expect(`{"recomputeAlarms": 0}`, recompute)
		expectEvents(t, s, "", "10:00 ALARM_CLEARED", "10:00 ALARM_OPENED", "07:00 ALARM_CLEARED", "06:15 ALARM_OPENED")
		s.Admin.Expect(`{"alarms": {"edges": [{"node": {"triggerValue": 8, "active": false, "standing": true}}]}, "point": {"status": []}}`,
			`{ alarms(where: {recomputed: true}) { edges { node { triggerValue active standing } } } point(key: "p") { status } }`)
	}, "--max-samples=6")
}

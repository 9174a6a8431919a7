package alarms_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestALatchedAlarmStaysUntilItIsReset(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.feed("p", 9)
		rule := s.rule("p", `kind: HIGH_LIMIT, limit: 5, latching: true`)
		id := s.newest()
		s.refuse("CONFLICT", "still holds", `resetAlarm(id: `+id+`) { id }`)
		s.feed("p", 1)
		s.expectStates("LATCHED_UNACKNOWLEDGED")
		s.Restart()
		s.mutate(`updateAlarmRule(id: ` + rule + `, input: {message: "Too hot"}) { id }`)
		s.expectStatus("p", `["ALARM"]`)
		s.feed("p", 9)
		s.mutate(`acknowledgeAlarm(id: ` + id + `, note: "seen") { id }`)
		s.expectStates("ACKNOWLEDGED")
		s.feed("p", 1)
		s.expectStates("LATCHED_ACKNOWLEDGED")
		s.mutate(`resetAlarm(id: ` + id + `, note: "checked") { id }`)
		s.expectStatus("p", `[]`)
		assert.Equal(t, "NORMAL ALARM_OPENED ALARM_LATCHED ALARM_RECURRED ALARM_ACKNOWLEDGED admin seen ALARM_LATCHED ALARM_CLEARED admin checked",
			s.alarms("", "state events { kind actor note }"))

		s.feed("p", 9, 1)
		s.mutate(`acknowledgeAlarm(id: ` + s.newest() + `) { id }`)
		s.feed("p", 9, 1)
		s.mutate(`updateAlarmRule(id: ` + rule + `, input: {enabled: false}) { id }`)
		s.expectStates("NORMAL, NORMAL, RETURNED_UNACKNOWLEDGED")
		s.expectStatus("p", `[]`)
	})
}

func TestManyAlarmsAreAcknowledgedAllOrNone(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		var ids []string
		for _, severity := range []string{"INFO", "WARNING", "CRITICAL"} {
			s.feed(severity, 9)
			s.rule(severity, `kind: HIGH_LIMIT, limit: 5, severity: `+severity)
			ids = append(ids, s.newest())
		}
		s.feed("INFO", 1)
		tenant := s.Realm("tenant")
		tenant.Expect(`{"acknowledgeAlarms": 0}`, `mutation { acknowledgeAlarms(where: {}) }`)
		tenant.Refused("NOT_FOUND", "no alarm", `mutation { acknowledgeAlarms(ids: [`+ids[0]+`]) }`)
		s.refuse("INVALID", "ids or where", `acknowledgeAlarms`)
		s.refuse("NOT_FOUND", "id 7", `acknowledgeAlarms(ids: [`+ids[0]+`, "7"])`)
		assert.Zero(t, s.mutate(`acknowledgeAlarms(ids: [])`).Int())
		assert.Empty(t, s.alarms("acknowledged: true", "id"))

		assert.EqualValues(t, 1, s.mutate(`acknowledgeAlarms(ids: [`+ids[1]+`, `+ids[1]+`], note: "first")`).Int())
		assert.EqualValues(t, 1, s.mutate(`acknowledgeAlarms(where: {severityNEQ: CRITICAL}, note: "second")`).Int())
		assert.Equal(t, "NORMAL admin second, ACKNOWLEDGED admin first, UNACKNOWLEDGED", s.alarms("", "state acknowledgedBy note"))
	})
}

func TestAShelvedChattererStaysShelvedAndComesBackOnTime(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.Record(sample("p", 9))
		s.rule("p", `kind: HIGH_LIMIT, limit: 5`)
		first, sub := s.newest(), s.watch()
		for arguments, cause := range map[string]string{
			`reason: "r"`: "needs an end", `duration: "31d"`: "within 30 days", `until: "` + at(0) + `"`: "after now",
		} {
			s.refuse("INVALID", cause, `shelveAlarm(id: `+first+`, `+arguments+`) { id }`)
		}
		s.mutate(`shelveAlarm(id: ` + first + `, duration: "1h", reason: "loose wire") { id }`)
		s.feed("p", 1, 9, 1)
		expectStream(t, sub, "SHELVED p", "CLEARED p", "SHELVED p", "CLEARED p")
		s.Restart()
		s.Record(sample("p", 9), sample("p", 1), sample("p", 9))
		s.Advance(0)
		s.expectStates("SHELVED, NORMAL, NORMAL, SHELVED")
		assert.Equal(t, at(time.Hour)+" admin loose wire true", s.alarms("active: true", "shelvedUntil shelvedBy shelveReason withheld"))
		assert.Equal(t, "0 0 0 0 2 0 0 0 0 0 0 0", valuesOf(s.Admin.Must(`{ alarmSummary { unacknowledged shelved cleared } }`)))

		cursor := s.Admin.Subscribe(`subscription { alarmChanged { cursor } }`)
		cursor.Next()
		after := cursor.Next().Get("cursor").Str
		s.Stop()
		s.Clock.Advance(2 * time.Hour)
		s.Resume()
		expectStream(t, s.Admin.Subscribe(`subscription($after: Cursor) { alarmChanged(after: $after) { transition time } }`, vars{"after": after}),
			"UNSHELVED "+at(time.Hour), "UNSHELVED "+at(time.Hour), "RAISED "+at(time.Hour))
		s.expectStates("RETURNED_UNACKNOWLEDGED, NORMAL, NORMAL, UNACKNOWLEDGED")

		// Any alarm of the rule stands for all.
		s.mutate(`shelveAlarm(id: ` + first + `, duration: "1h") { id }`)
		s.feed("p", 1, 9)
		s.mutate(`unshelveAlarm(id: ` + first + `) { id }`)
		s.expectStates("RETURNED_UNACKNOWLEDGED, NORMAL, NORMAL, RETURNED_UNACKNOWLEDGED, UNACKNOWLEDGED")
	})
}

func TestAnEngineThatLagsEndsAShelvingBetweenTheRightSamples(t *testing.T) {
	t.Parallel()
	p := newPlant(t, testdb.SQLite(t), model.AlarmRuleUpdate{Limit: new(6.0)})
	p.record(7)
	p.history()
	_, err := p.alarms.Shelve(p.ctx, p.store.Alarm.Query().OnlyIDX(p.ctx), model.AlarmShelving{Duration: minutes(9)})
	require.NoError(t, err)
	for _, value := range []float64{0, 7, 0, 7, 7, 0, 7} {
		p.record(value)
		p.clock.Advance(2 * time.Minute)
	}
	p.history()
	var withheld []bool
	for _, a := range p.store.Alarm.Query().Order(alarm.ByID()).AllX(p.ctx) {
		withheld = append(withheld, a.Withheld)
		assert.Equal(t, !a.Withheld, a.Standing)
		assert.Nil(t, a.ShelvedUntil)
	}
	assert.Equal(t, []bool{false, true, false, false}, withheld)
}

func TestARuleOutOfServiceAnnouncesNothingUntilItReturns(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.Record(sample("p", 9))
		rule := s.rule("p", `kind: HIGH_LIMIT, limit: 5`)
		s.refuse("INVALID", "reason", `takeAlarmRuleOutOfService(id: `+rule+`, reason: " ") { id }`)
		assert.Equal(t, at(0)+" admin new sensor", valuesOf(s.mutate(
			`takeAlarmRuleOutOfService(id: `+rule+`, reason: "new sensor") { outOfServiceSince outOfServiceBy outOfServiceReason }`)))
		s.expectStates("OUT_OF_SERVICE")
		s.Restart()
		sub := s.watch()
		s.feed("p", 1, 9, 1, 9)
		s.expectStates("RETURNED_UNACKNOWLEDGED, NORMAL, OUT_OF_SERVICE")
		assert.Empty(t, valuesOf(s.mutate(`returnAlarmRuleToService(id: `+rule+`) { outOfServiceSince outOfServiceBy outOfServiceReason }`)))
		expectStream(t, sub, "CLEARED p", "OUT_OF_SERVICE p", "CLEARED p", "OUT_OF_SERVICE p", "RETURNED_TO_SERVICE p", "RAISED p")
		s.feed("p", 1, 9)
		s.expectStates("RETURNED_UNACKNOWLEDGED, NORMAL, RETURNED_UNACKNOWLEDGED, UNACKNOWLEDGED")
	})
}

func TestAnotherAreaRaisesAndClearsAnAlarmUnderItsSource(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		p := newPlant(t, db, model.AlarmRuleUpdate{Limit: new(6.0)})
		pointID := p.store.Point.Query().OnlyIDX(p.ctx)
		report := func(ctx context.Context, source string, active bool) error {
			return p.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
				return p.alarms.Report(ctx, tx, alarms.Report{PointID: pointID, Source: source, Active: active})
			})
		}
		expectActive := func(count int) {
			t.Helper()
			p.history()
			assert.Equal(t, count, p.store.Alarm.Query().Where(alarm.Active(true)).CountX(p.ctx))
			state, err := p.points.State(p.ctx, pointID)
			require.NoError(t, err)
			assert.Equal(t, count > 0, state.Status.HasAny(model.StatusAlarm))
		}
		for _, source := range []string{"a:1", "a:1", "a:2", "b:1"} {
			require.NoError(t, report(p.ctx, source, true))
		}
		p.restart()
		p.record(7)
		p.record(0)
		other, _ := testdb.Realm(t, p.store, "other")
		require.NoError(t, report(other, "a:1", false))
		assert.Equal(t, errs.NotFound, errs.CodeOf(report(other, "c", true)))
		expectActive(3)

		require.NoError(t, p.store.Write(p.ctx, func(ctx context.Context, tx *store.Tx) error {
			return p.alarms.Withdraw(ctx, tx, "a:", func(_ int64, source string) bool { return source == "a:2" })
		}))
		expectActive(2)
		require.NoError(t, errors.Join(report(p.ctx, "a:2", false), report(p.ctx, "b:1", false), report(p.ctx, "b:1", false)))
		expectActive(0)

		require.NoError(t, report(p.ctx, "b:1", true))
		_, err := p.points.DeletePoint(p.ctx, "p")
		require.NoError(t, err)
		expectActive(0)
	})
}

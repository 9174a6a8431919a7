package schedules_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

func TestASlotAtHalfPastTwoTakesEffectOnceOnBothDaysOfAClockChange(t *testing.T) {
	b := start(t)
	d := b.device("d", patient)
	b.mutate(`createAsset(input: {kind: SITE, key: "berlin", name: "Berlin", timeZone: "Europe/Berlin"}) { id } updatePoint(key: "d/sp", input: {parentKey: "berlin"}) { id }`)
	b.schedule("flush", `defaultValue: 0, assignments: [{pointKey: "d/sp"}], `+daily(`{time: "02:30", value: 1}, {time: "04:00", value: 0}`))
	berlin, err := model.LoadZone("Europe/Berlin")
	require.NoError(t, err)

	for _, want := range [][2]string{
		{"2026-03-29T01:30:00+01:00", "03:00+0200=1 04:00+0200=0"},
		{"2026-10-25T01:30:00+02:00", "02:30+0200=1 04:00+0100=0"},
	} {
		b.sleepUntil(want[0])
		var seen []string
		for range 4 * 12 {
			before := len(d.Writes())
			b.pass(5 * time.Minute)
			local := b.Clock.Now().In(berlin).Format("15:04-0700")
			if local == "02:10+0100" { // A start within the repeated hour must not flip it back either.
				b.Restart()
				b.step()
			}
			for range len(d.Writes()) - before {
				seen = append(seen, fmt.Sprint(local, "=", d.register()))
			}
		}
		assert.Equal(t, want[1], strings.Join(seen, " "))
	}
}

func TestAfterDowntimeAPointGetsOnlyTheValueThatIsDue(t *testing.T) {
	each(t, func(t *testing.T, b building) {
		d := b.device("d", patient)
		b.schedule("day", `defaultValue: 16, assignments: [{pointKey: "d/sp"}], `+
			daily(`{time: "07:00", value: 21}, {time: "10:10", value: 22}, {time: "12:00", value: 19}, {time: "18:00", value: 17}`))
		d.expect(t, 21, 1)

		// The override ends just as the slot beneath it changes.
		b.mutate(`writePoint(key: "d/sp", value: 30, expiresAt: "2026-03-02T10:10:00Z") { id }`)
		b.pass(10*time.Minute - time.Second)
		d.expect(t, 30, 2)
		b.pass(time.Second)
		b.Admin.Await(`{"point":{"value":22,"status":[],"activePriority":16}}`, `{ point(key: "d/sp") { value status activePriority } }`)
		d.expect(t, 22, 3)

		b.mutate(`writePoint(key: "d/sp", value: 31, expiresAt: "2026-03-02T11:00:00Z") { id }`)
		b.sleepUntil("2026-03-05T19:00:00Z")
		b.Admin.Await(`{"point":{"value":17,"status":[],"activePriority":16}}`, `{ point(key: "d/sp") { value status activePriority } }`)
		d.expect(t, 17, 5)
		b.sleepUntil("2026-03-06T20:00:00Z")
		d.expect(t, 17, 5)

		traced := b.Admin.Must(`{ auditEntries(where: {action: "write_point", actor: "system"}) { edges { node { resource details } } } }`)
		assert.Len(t, traced.Get("auditEntries.edges").Array(), 3)
		assert.Equal(t, "d/sp", traced.Get("auditEntries.edges.0.node.resource").Str)
		assert.Contains(t, traced.Get("auditEntries.edges.0.node.details").Str, `"schedule":"day"`)
	})
}

func TestSchedulesAndPeopleShareOneArray(t *testing.T) {
	each(t, func(t *testing.T, b building) {
		d := b.device("d", patient)
		base := b.schedule("base", `defaultValue: 16, assignments: [{pointKey: "d/sp"}], `+daily(`{time: "10:01", value: 17}`))
		event := b.schedule("event", `defaultValue: 22, assignments: [{pointKey: "d/sp", priority: 12}]`)
		b.pass(time.Minute)
		d.expect(t, 22, 2)
		b.mutate(`updateSchedule(id: ` + base + `, input: {name: "usual"}) { id }`)
		b.Admin.Expect(`{"point": {"status": [], "scheduledValue": 22, "commands": [
			{"value": 22, "holderKind": "SCHEDULE", "holder": "event", "hiddenBy": null, "schedule": {"id": `+event+`}},
			{"value": 17, "holderKind": "SCHEDULE", "holder": "usual", "hiddenBy": 12, "schedule": {"id": `+base+`}}]}, "overrides": {"totalCount": 0}}`,
			`{ point(key: "d/sp") { status scheduledValue commands { value holderKind holder hiddenBy schedule { id } } } overrides { totalCount } }`)
		b.Admin.Expect(`{"createOverride": {"inForce": false, "hiddenBy": 12}}`, `mutation { createOverride(key: "d/sp", value: 1, priority: 14) { inForce hiddenBy } }`)
		b.mutate(`releasePoint(key: "d/sp", priority: 14) { id } assignSchedule(id: ` + event + `, input: {pointKey: "d/sp", priority: 13}) { id }`)
		d.expect(t, 22, 2)

		b.mutate(`writePoint(key: "d/sp", value: 25, priority: 13) { id }`)
		assert.JSONEq(t, `["priority 13 is held by the operator \"admin\"", null]`, b.problems("d/sp"))
		d.expect(t, 25, 3)
		for range 2 { // The person's command, and then the schedule's own.
			b.mutate(`releasePoint(key: "d/sp", priority: 13) { id }`)
			assert.JSONEq(t, `[null, null]`, b.problems("d/sp"))
			assert.Equal(t, 22, d.register())
		}

		writes := len(d.Writes())
		rival := b.schedule("rival", `defaultValue: 23, assignments: [{pointKey: "d/sp", priority: 13}]`)
		assert.JSONEq(t, `[null, "priority 13 is held by the schedule \"event\"", null]`, b.problems("d/sp"))
		b.mutate(`deleteSchedule(id: ` + event + `)`)
		d.expect(t, 23, writes+1)
		b.mutate(`updateSchedule(id: ` + rival + `, input: {enabled: false}) { id }`)
		d.expect(t, 17, writes+2)
		b.mutate(`assignSchedule(id: ` + base + `, input: {pointKey: "d/sp", enabled: false}) { id }`)
		d.expect(t, 5, writes+3)
		b.Admin.Expect(`{"point": {"commands": [], "scheduledValue": null, "schedulePreview": []}}`,
			`{ point(key: "d/sp") { commands { id } scheduledValue schedulePreview { time } } }`)
	})
}

func TestAStuckDeviceDelaysOnlyItsOwnPoints(t *testing.T) {
	b := start(t)
	stuck, sound := b.device("stuck", patient), b.device("sound", patient)
	b.schedule("both", `defaultValue: 16, assignments: [{pointKey: "stuck/sp"}, {pointKey: "sound/sp"}], `+daily(`{time: "10:01", value: 21}`))
	answer := make(chan struct{})
	stuck.Intercept(func(_ modbustest.Request, reply []byte) []byte {
		<-answer
		return reply
	})
	b.Clock.Advance(time.Minute)
	assert.True(t, client.Until(func() bool { return sound.register() == 21 }))
	assert.Equal(t, 16, stuck.register())
	close(answer)
	b.eventually(func() bool { return stuck.register() == 21 })
}

func TestADeadDeviceGetsItsValueAndItsReleaseWhenItReturns(t *testing.T) {
	b := start(t)
	d := b.device("d", watchful)
	id := b.schedule("day", `defaultValue: 16, assignments: [{pointKey: "d/sp"}]`)
	goDown := func() {
		d.GoSilent()
		b.eventually(func() bool { return strings.Contains(b.Admin.Must(`{ point(key: "d/sp") { status } }`).Raw, "DOWN") })
	}
	goDown()
	b.mutate(`updateSchedule(id: ` + id + `, input: {defaultValue: 21}) { id }`)
	assert.Contains(t, b.problems("d/sp"), "is DOWN")
	d.Recover()
	b.eventually(func() bool { return d.register() == 21 && b.problems("d/sp") == `[null]` })

	goDown()
	d.Set(model.TableHolding, 0, 0) // It has restarted.
	d.Recover()
	b.eventually(func() bool { return d.register() == 21 })

	goDown()
	b.mutate(`deleteSchedule(id: ` + id + `)`)
	b.Restart()
	b.step()
	b.Admin.Expect(`{"point": {"commands": [{"holder": "day", "schedule": null}]}}`, `{ point(key: "d/sp") { commands { holder schedule { id } } } }`)
	d.Recover()
	b.eventually(func() bool { return d.register() == 5 })
	b.Admin.Await(`{"point":{"commands":[]}}`, `{ point(key: "d/sp") { commands { id } } }`)
}

func TestAnAssignmentFollowsTheZoneOfItsPoint(t *testing.T) {
	each(t, func(_ *testing.T, b building) {
		b.mutate(`createPoint(input: {key: "p", writable: true}) { id }
			a: createAsset(input: {kind: SITE, key: "a", name: "A", timeZone: "Asia/Tokyo"}) { id }
			b: createAsset(input: {kind: SITE, key: "b", name: "B", timeZone: "America/New_York"}) { id }`)
		id := b.schedule("day", `defaultValue: 0, assignments: [{pointKey: "p"}], `+
			daily(`{time: "05:00", value: 5}, {time: "10:00", value: 10}, {time: "11:00", value: 11}, {time: "19:00", value: 19}`))
		expect := func(zone string, hour int, next string) {
			b.t.Helper()
			b.Admin.Expect(fmt.Sprintf(`{"point": {"value": %d, "scheduleAssignments": [{"timeZone": %q}], "schedulePreview": [{"time": %q}]}}`, hour, zone, next),
				`{ point(key: "p") { value scheduleAssignments { timeZone } schedulePreview(first: 1) { time } } }`)
		}
		expect("UTC", 10, "2026-03-02T11:00:00Z")
		b.mutate(`updateSchedule(id: ` + id + `, input: {timeZone: "Europe/Berlin"}) { id }`)
		expect("Europe/Berlin", 11, "2026-03-02T18:00:00Z")
		b.mutate(`updateSchedule(id: ` + id + `, input: {siteKey: "a"}) { id }`)
		expect("Asia/Tokyo", 19, "2026-03-02T15:00:00Z")
		b.mutate(`updatePoint(key: "p", input: {parentKey: "b"}) { id }`)
		expect("America/New_York", 5, "2026-03-02T15:00:00Z")
		b.mutate(`updateAsset(key: "b", input: {timeZone: "UTC"}) { id }`)
		expect("UTC", 10, "2026-03-02T11:00:00Z")

		const own = `{ schedules { edges { node { timeZone site { key } effectiveTimeZone presentValue } } } }`
		b.Admin.Expect(`{"schedules": {"edges": [{"node": {"timeZone": null, "site": {"key": "a"}, "effectiveTimeZone": "Asia/Tokyo", "presentValue": 19}}]}}`, own)
		b.mutate(`deleteAsset(key: "a")`)
		b.Admin.Expect(`{"schedules": {"edges": [{"node": {"timeZone": null, "site": null, "effectiveTimeZone": "UTC", "presentValue": 10}}]}}`, own)
	})
}

func TestAScheduleThatIsDeletedDuringItsFirstWriteLeavesNoLevel(t *testing.T) {
	b := start(t)
	d := b.device("d", patient)
	written, confirm := make(chan struct{}, 2), make(chan struct{})
	d.Intercept(func(request modbustest.Request, reply []byte) []byte {
		if request.IsWrite() {
			written <- struct{}{}
			<-confirm
		}
		return reply
	})
	id := b.Admin.Must(`mutation {
		createSchedule(input: {name: "day", valueType: ANALOG, defaultValue: 16, assignments: [{pointKey: "d/sp"}]}) { id }
	}`).Get("createSchedule.id").Str
	b.eventually(func() bool { return len(written) > 0 })
	b.Admin.Must(`mutation {
		deleteSchedule(id: ` + id + `)
		createPoint(input: {key: "other", writable: true}) { id }
		createSchedule(input: {name: "other", valueType: ANALOG, defaultValue: 1, assignments: [{pointKey: "other"}]}) { id }
	}`)
	// That value shows that the realm has been surveyed, with neither an assignment nor a level on d/sp.
	b.eventually(func() bool { return b.Admin.Must(`{ point(key: "other") { value } }`).Get("point.value").Num == 1 })
	close(confirm)
	b.eventually(func() bool { return d.register() == 5 })
	b.Admin.Await(`{"point":{"commands":[]}}`, `{ point(key: "d/sp") { commands { id } } }`)
}

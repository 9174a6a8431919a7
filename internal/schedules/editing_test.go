package schedules_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestBadInputIsRefusedAndTheScheduleRunsOn(t *testing.T) {
	each(t, func(t *testing.T, b building) {
		b.device("d", patient)
		b.mutate(`a: createPoint(input: {key: "sp", writable: true, max: 25}) { id } b: createPoint(input: {key: "ro"}) { id }
			c: createPoint(input: {key: "fan", writable: true, valueType: BOOLEAN}) { id }`)
		id := b.schedule("day", `defaultValue: 16, assignments: [{pointKey: "sp"}], `+daily(`{time: "10:01", value: 21}`))
		update := func(input string) string {
			return `mutation { updateSchedule(id: ` + id + `, input: {` + input + `}) { id } }`
		}
		read := `{ schedule(id: ` + id + `) { updatedAt name defaultValue assignmentCount assignments { id priority } } }`
		before := b.Admin.Must(read)
		for _, c := range [][3]string{
			{"INVALID", "name must not be empty", `name: ""`},
			{"INVALID", `the assignment to "sp": 26 is above the max`, `exceptions: [{name: "x", date: {kind: FIXED, month: 1, day: 1}, slots: [{time: "01:00", value: 26}]}]`},
			{"INVALID", "needs true or false", `valueType: BINARY`},
			{"INVALID", `no point with the key "nope"`, `assignments: [{pointKey: "nope"}]`},
			{"INVALID", "not writable", `assignments: [{pointKey: "ro"}]`},
			{"INVALID", `the assignment to "fan"`, `assignments: [{pointKey: "fan"}]`},
			{"INVALID", `the assignment to "d/sp"`, `defaultValue: -1, assignments: [{pointKey: "d/sp"}]`},
			{"INVALID", "priority must be", `assignments: [{pointKey: "sp", priority: 0}]`},
			{"CONFLICT", "given twice", `assignments: [{pointKey: "sp"}, {pointKey: "sp"}]`},
			{"INVALID", "not a time zone", `timeZone: "Mars"`},
			{"INVALID", "no site", `siteKey: "nope"`},
			{"INVALID", "not both", `siteKey: "a", timeZone: "UTC"`},
		} {
			b.Admin.Refused(c[0], c[1], update(c[2]))
		}
		b.Admin.Refused("NOT_FOUND", "not assigned", `mutation { unassignSchedule(id: `+id+`, pointKey: "ro") { id } }`)

		planner, _ := b.Key("schedules:manage")
		planner.Refused("FORBIDDEN", "points:write", update(`assignments: [{pointKey: "sp"}, {pointKey: "nope"}]`))
		planner.Refused("FORBIDDEN", "points:write", update(`assignments: [{pointKey: "sp", priority: 1}]`))
		tenant := b.Realm("tenant")
		tenant.Refused("NOT_FOUND", "no schedule", update(`name: "mine"`))
		tenant.Refused("INVALID", "no point", `mutation { createSchedule(input: {name: "x", valueType: ANALOG, defaultValue: 1, assignments: [{pointKey: "sp"}]}) { id } }`)
		assert.Equal(t, before.Raw, b.Admin.Must(read).Raw)

		ifUnchanged := `mutation { updateSchedule(id: ` + id + `, ifUpdatedAt: ` + before.Get("schedule.updatedAt").Raw +
			`, input: {defaultValue: 15, assignments: [{pointKey: "sp"}]}) { id } }`
		planner.Must(ifUnchanged)
		planner.Refused("CONFLICT", "since you read it", ifUnchanged)
		assert.Equal(t, before.Get("schedule.assignments").Raw, b.Admin.Must(read).Get("schedule.assignments").Raw)
		assert.EqualValues(t, 1, before.Get("schedule.assignmentCount").Int())

		b.mutate(`updatePoint(key: "sp", input: {max: 20}) { id }`)
		b.pass(time.Minute)
		assert.Contains(t, b.problems("sp"), "21 is above the max")
		b.Admin.Expect(`{"point": {"value": 15}}`, `{ point(key: "sp") { value } }`)
		b.Admin.Must(update(`name: "still editable"`))
		b.mutate(`unassignSchedule(id: ` + id + `, pointKey: "sp") { id }`)
		b.Admin.Expect(`{"point": {"commands": []}}`, `{ point(key: "sp") { commands { id } } }`)
	})
}

func TestAPreviewShowsTheComingChangesWithinItsBounds(t *testing.T) {
	b := start(t)
	id := b.schedule("office", `defaultValue: 16, timeZone: "Europe/Berlin",
		weekly: [{days: [MONDAY, TUESDAY, WEDNESDAY], slots: [{time: "18:00", value: 16}, {time: "07:00", value: 21}]}],
		exceptions: [
			{name: "Closed", date: {kind: FIXED_YEAR, year: 2026, month: 3, day: 3}, useDefault: true, group: 7},
			{number: 4, name: "Late start", date: {kind: RELATIVE, ordinal: FIRST, weekday: WEDNESDAY, month: 3}, slots: [{time: "09:00", value: 20}]}
		]`)
	query := func(fields string) string { return `{ schedule(id: ` + id + `) { ` + fields + ` } }` }
	b.Admin.Expect(`{"schedule": {"presentValue": 21, "exceptions": [{"number": "5", "group": "7"}, {"number": "4", "group": null}], "preview": [
		{"time": "2026-03-02T17:00:00Z", "value": 16, "exception": null},
		{"time": "2026-03-04T08:00:00Z", "value": 20, "exception": "Late start"},
		{"time": "2026-03-04T23:00:00Z", "value": 16, "exception": null}]}}`,
		query(`presentValue exceptions { number group } preview(first: 3) { time value exception }`))
	b.Admin.Expect(`{"schedule": {"preview": [{"time": "2026-03-30T05:00:00Z"}]}}`,
		query(`preview(from: "2026-03-28T00:00:00Z", to: "2026-03-30T05:00:00Z") { time }`))
	b.Admin.Refused("LIMIT_EXCEEDED", "366 days", query(`preview(to: "2030-01-01T00:00:00Z") { time }`))
	b.Admin.Refused("LIMIT_EXCEEDED", "1000 changes", query(`preview(first: 1001) { time }`))
	b.Admin.Refused("INVALID", "before from", query(`preview(to: "2020-01-01T00:00:00Z") { time }`))
}

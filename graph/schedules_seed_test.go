package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

// The examples can aim at one thing only, so they name the point that the latest seed has assigned.
var schedulesExamples = map[string]string{
	"createSchedule":   `input: {name: "walked", valueType: ANALOG, defaultValue: 1}`,
	"assignSchedule":   `id: SUBJECT, input: {pointKey: "scheduled", priority: 15, enabled: false}`,
	"unassignSchedule": `id: SUBJECT, pointKey: "scheduled"`,
}

// seedSchedules returns a text with the ids of what it makes. The schedule's level lies beneath the override, so no device is written.
func seedSchedules(c *client.Client, name, mark string) string {
	c.Do(`mutation { deletePoint(key: "scheduled") }`)
	given := vars{"key": name + "/p", "site": name + "-scheduled", "mark": mark}
	made := c.Must(`mutation($key: String!, $site: String!, $mark: String!) {
		createPoint(input: {key: "scheduled", writable: true}) { key }
		createAsset(input: {kind: SITE, key: $site, name: $mark}) { id }
		createSchedule(input: {
			name: $mark, description: $mark, valueType: ANALOG, defaultValue: 9, siteKey: $site,
			weekly: [{days: [SUNDAY], slots: [{time: "07:00", value: 10}]}],
			exceptions: [{name: $mark, date: {kind: FIXED, month: 12, day: 25}, slots: [{time: "08:00", value: 11}]}],
			assignments: [{pointKey: $key}, {pointKey: "scheduled", enabled: false}]
		}) { id assignments(first: 1) { id } }
	}`, given)
	c.Await(`{"point":{"commands":[{"priority":8},{"priority":16}]}}`, `query($key: String!) { point(key: $key) { commands { priority } } }`, vars{"key": given["key"]})
	return made.Raw
}

package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

// seedAlarms gives a realm a template, a latched alarm, and a flood by one chatterer. It returns a text with their ids.
func seedAlarms(c *client.Client, name, mark string) string {
	key := name + "-chatter"
	var samples []vars
	for range 11 {
		samples = append(samples, sample(key, 9), sample(key, 0))
	}
	made := c.Must(`mutation($key: String!, $mark: String!, $samples: [SampleInput!]!) {
		createPoint(input: {key: $key, name: $mark, tags: [$key]}) { key }
		createAlarmRule(input: {pointKey: $key, kind: HIGH_LIMIT, limit: 5, message: $mark}) { kind }
		createAlarmTemplate(input: {name: $mark, kind: RANGE, tags: [$key], settings: {
			okMax: 5, latching: true, message: $mark, windows: [{rrule: "FREQ=DAILY", duration: "1h", okMax: 6}]
		}}) { id }
		recordSamples(samples: $samples) { accepted }
		caughtUp: recomputeAlarms(pointKey: $key)
	}`, vars{"key": key, "mark": mark, "samples": samples})
	return made.Raw + c.Must(`query($key: String!) { alarms(where: {pointKey: $key, latched: true}) { edges { node { id } } } }`, vars{"key": key}).Raw
}

const alarmsOfTheDay = `from: "2026-03-02T00:00:00Z", to: "2026-03-03T00:00:00Z"`

var alarmsExamples = map[string]string{
	"alarmFigures":        alarmsOfTheDay,
	"alarmRate":           alarmsOfTheDay + `, every: "12h"`,
	"acknowledgeAlarms":   `ids: [SUBJECT], note: "walked"`,
	"shelveAlarm":         `id: SUBJECT, duration: "1h", reason: "walked"`,
	"createAlarmRules":    `inputs: [{pointKey: SUBJECT, kind: HIGH_LIMIT, limit: 1}]`,
	"createAlarmTemplate": `input: {name: "walked", kind: HIGH_LIMIT, tags: [SUBJECT], settings: {limit: 1}}`,
}

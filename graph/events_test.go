package graph_test

import (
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

package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

// seedCommissioning returns a text with the ids of what it makes: an open session that is ready for its sign-off. It
// is for a device of its own, which is never polled, so that another can be started for the device called name.
func seedCommissioning(c *client.Client, name, mark string) string {
	made := c.Must(`mutation($key: String!, $point: String!, $mark: String!) {
		createModbusDevice(input: {
			key: $key, name: $mark, url: "tcp://127.0.0.1:1", enabled: false, points: [{name: "p", label: $mark, address: 0, writable: true}]
		}) { key }
		createAlarmRule(input: {pointKey: $point, kind: HIGH_LIMIT, limit: 5, message: $mark}) { kind }
		startCommissioning(deviceKey: $key, note: $mark) { id items { edges { node { id } } } }
	}`, vars{"key": name + "-commissioned", "point": name + "-commissioned/p", "mark": mark})
	for _, id := range made.Get("startCommissioning.items.edges.#.node.id").Array() {
		c.Must(`mutation($id: ID!, $mark: String!) { deferCommissioningItem(id: $id, note: $mark) { id } }`, vars{"id": id.Str, "mark": mark})
	}
	return made.Raw
}

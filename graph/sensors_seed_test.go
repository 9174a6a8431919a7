package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

// seedSensors gives a realm a pushed device, and an empty site with the same key for it to move to.
// It returns their answers, and the keys that a walk is to try.
func seedSensors(c *client.Client, name, mark string) (made string, keys []string) {
	key := name + "-pushed"
	return c.Must(`mutation($name: String!, $key: String!, $mark: String!) {
		home: createAsset(input: {key: $name, name: $mark, address: $mark}) { id }
		empty: createAsset(input: {key: $key, name: $mark}) { id }
		createPushedDevice(input: {key: $key, siteKey: $name, localId: $key, name: $mark, notes: $mark}) { device { id placements { id } } }
		known: ingest(input: {deviceKey: $key, measurements: [{kind: CO2, value: 400}]}) { accepted }
		unknown: ingest(input: {devEui: "0000000000000001", networkName: $mark, measurements: []}) { accepted }
		createWebhookSecret(name: $mark) { webhookSecret { id } }
	}`, vars{"name": name, "key": key, "mark": mark}).Raw, []string{key, key + "/co2"}
}

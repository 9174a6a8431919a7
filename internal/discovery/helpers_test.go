package discovery_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type (
	vars   = client.Vars
	server = testserver.Server
)

const (
	startScan = `mutation($targets: DiscoveryTargetsInput) { startDiscoveryScan(targets: $targets) { id } }`
	accept    = `mutation($id: ID!, $input: DiscoveryAcceptInput) { acceptDiscoveredDevice(id: $id, input: $input) { state } }`
	ignore    = `mutation($id: ID!) { ignoreDiscoveredDevice(id: $id) { state } }`
	unignore  = `mutation($id: ID!) { unignoreDiscoveredDevice(id: $id) { state } }`
	events    = `subscription($after: Cursor) { deviceChanged(opening: false, after: $after) { cursor transition key } }`
)

// scan runs a scan to its end, and returns it.
func scan(c *client.Client, targets any) gjson.Result {
	return awaitEnd(c, c.Must(startScan, vars{"targets": targets}).Get("startDiscoveryScan.id").Str)
}

func awaitEnd(c *client.Client, id string) gjson.Result {
	c.Await(`{"discoveryScan":{"state":"COMPLETED"}}`, `query($id: ID!) { discoveryScan(id: $id) { state } }`, vars{"id": id})
	return c.Must(`query($id: ID!) { discoveryScan(id: $id) { stepsDone stepsTotal foundCount newCount problems { target message } } }`,
		vars{"id": id}).Get("discoveryScan")
}

func find(c *client.Client, key string) vars {
	return vars{"id": c.Must(`query($key: String!) { discoveredDevice(key: $key) { id } }`, vars{"key": key}).Get("discoveredDevice.id").Str}
}

func acceptAs(c *client.Client, key string, input vars) vars {
	return vars{"id": find(c, key)["id"], "input": input}
}

// expectFinds compares some fields of all finds.
func expectFinds(t *testing.T, c *client.Client, fields, want string) {
	t.Helper()
	assert.JSONEq(t, want, c.Must(fmt.Sprintf(`{ discoveredDevices { edges { node { %s } } } }`, fields)).Get("discoveredDevices.edges.#.node").Raw)
}

// nextOfDiscovery skips the events of polling, which come when they will.
func nextOfDiscovery(stream *client.Subscription) (event, cursor string) {
	for {
		e := stream.Next()
		if transition := e.Get("transition").Str; transition != "CONNECTED" && transition != "DOWN" && transition != "RECOVERED" {
			return transition + " " + e.Get("key").Str, e.Get("cursor").Str
		}
	}
}

func expectEvents(t *testing.T, stream *client.Subscription, want ...string) (cursor string) {
	t.Helper()
	for _, wanted := range want {
		var event string
		event, cursor = nextOfDiscovery(stream)
		assert.Equal(t, wanted, event)
	}
	return cursor
}

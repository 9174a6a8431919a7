package graph_test

import (
	"testing"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

var discoveryExamples = map[string]string{
	"startDiscoveryScan":     `protocol: MODBUS`,
	"setDiscoveryTargets":    `targets: {}`,
	"acceptDiscoveredDevice": `id: SUBJECT`,
	"discoveredDevices":      `first: 100`,
}

// seedDiscovery returns a text with the ids of what it makes. It needs --bacnet-listen. The Modbus
// device at url is found as accepted, a BACnet device as new, and a silent one gives a problem.
func seedDiscovery(t testing.TB, c *client.Client, mark, url string) string {
	silent := bacnettest.Start(t, bacnettest.Config{Instance: 1})
	silent.Misbehave(bacnettest.Faults{Silent: true})
	unit := bacnettest.Start(t, bacnettest.Config{Instance: uint32(silent.Addr().Port()), Name: mark, Objects: []bacnettest.Object{
		{ID: codec.ObjectID{Type: codec.AnalogInput, Instance: 1}, Name: mark, Value: codec.Real(1)},
	}})
	awaitScans := func() {
		client.Until(func() bool {
			return c.Must(`{ discoveryScans(last: 1) { edges { node { state } } } }`).Get("discoveryScans.edges.0.node.state").Str != "RUNNING"
		})
	}
	awaitScans()
	scan := c.Must(`mutation($url: String!, $addresses: [String!]) {
		startDiscoveryScan(targets: {modbus: [{url: $url, units: [1], timeout: "5s"}], bacnet: {addresses: $addresses, wait: "200ms"}}) { id }
	}`, vars{"url": url, "addresses": []any{unit.Addr(), silent.Addr()}})
	awaitScans()
	return scan.Raw + c.Must(`{ discoveredDevices(last: 1, protocol: BACNET) { edges { node { id } } } }`).Raw
}

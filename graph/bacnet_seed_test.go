package graph_test

import (
	"testing"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

// BACNET_ADDRESS stands for the address of a controller that is no device yet.
var bacnetExamples = map[string]string{
	"createBacnetDevice": `input: {key: "walked-bacnet", address: "BACNET_ADDRESS", instance: 1, enabled: false}`,
}

// seedBacnet returns a text with the ids of what it makes, and the address of a spare controller. The
// controllers hold no mark, as any realm may read them. The device is not polled, so that nothing about it changes by itself.
func seedBacnet(t *testing.T, c *client.Client, name, mark string) (made, spare string) {
	t.Helper()
	config := bacnettest.Config{Instance: 1, Objects: []bacnettest.Object{{ID: codec.ObjectID{Type: codec.AnalogInput}}}}
	address, spare := bacnettest.Start(t, config).Addr().String(), bacnettest.Start(t, config).Addr().String()
	return c.Must(`mutation($key: String!, $mark: String!, $address: String!) {
		createBacnetDevice(input: {key: $key, name: $mark, address: $address, instance: 1, enabled: false}) { id }
	}`, vars{"key": name + "-bacnet", "mark": mark, "address": address}).Raw, spare
}

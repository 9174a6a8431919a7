package graph_test

import (
	"testing"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

// BACNET_ADDRESS stands for the address of the seed's device.
var bacnetExamples = map[string]string{
	"createBacnetDevice": `input: {key: "walked-bacnet", address: "BACNET_ADDRESS", instance: 1, enabled: false}`,
}

// seedBacnet returns a text with the ids of what it makes, and the address of its device. That holds no
// mark, as any realm may read it, and is not polled, so that nothing about it changes by itself.
func seedBacnet(t *testing.T, c *client.Client, name, mark string) (made, address string) {
	t.Helper()
	device := bacnettest.Start(t, bacnettest.Config{Instance: 1, Objects: []bacnettest.Object{{ID: codec.ObjectID{Type: codec.AnalogInput}}}})
	address = device.Addr().String()
	return c.Must(`mutation($key: String!, $mark: String!, $address: String!) {
		createBacnetDevice(input: {key: $key, name: $mark, address: $address, instance: 1, enabled: false}) { id }
	}`, vars{"key": name + "-bacnet", "mark": mark, "address": address}).Raw, address
}

package devices_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/bacnetpeer"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const createPeer = `mutation($address: String!, $instance: Int!) {
	createBacnetDevice(input: {key: "ahu", address: $address, instance: $instance, registerForEvents: true}) { points { edges { node { key name } } } }
}`

func TestTheServerReadsCommandsAndAcknowledgesAtBacnetJS(t *testing.T) {
	t.Parallel()
	peer := bacnetpeer.StartDevice(t)
	s := site{Server: testserver.Start(t, withBacnet), t: t}
	s.Admin.Must(createPeer, client.Vars{"address": peer.Addr().String(), "instance": bacnetpeer.DeviceInstance})
	const temperature = `{ point(key: "ahu/analog-input-1") { name unit value } }`
	s.await(`{"point":{"name":"Supply Air Temp","unit":"°C","value":21.5}}`, temperature)
	peer.Set(supplyTemp, 23)
	s.await(`{"point":{"name":"Supply Air Temp","unit":"°C","value":23}}`, temperature)

	s.Admin.Must(`mutation { writePoint(key: "ahu/analog-output-1", value: 60) { id } }`)
	assert.Equal(t, new(60.0), peer.State().Priorities["analog-output:1"][7])
	s.Admin.Must(`mutation { releasePoint(key: "ahu/analog-output-1") { id } }`)
	assert.Nil(t, peer.State().Priorities["analog-output:1"][7])

	peer.AddRecipient(s.gateway(), true)
	peer.Raise(supplyTemp, codec.StateHighLimit, "Too warm")
	s.await(oneAlarm(`"active":true,"acknowledgedBy":null,"deviceAcknowledgement":"AWAITED"`), lastReported)
	s.Admin.Must(acknowledge)
	s.await(oneAlarm(`"active":true,"acknowledgedBy":"admin","deviceAcknowledgement":"CONFIRMED"`), lastReported)
	require.Len(t, peer.State().Acknowledgements, 1)
	assert.Equal(t, "admin", peer.State().Acknowledgements[0].Source)
}

func TestTheServerReadsAndWritesAtEdgeBacnet(t *testing.T) {
	t.Parallel()
	peer := bacnetpeer.StartEdge(t)
	s := site{Server: testserver.Start(t, testserver.Options{Args: []string{"--bacnet-listen", peer.Client.String()}}), t: t}
	key := s.Admin.Must(createPeer, client.Vars{"address": peer.Addr().String(), "instance": bacnetpeer.EdgeInstance}).
		Get(`createBacnetDevice.points.edges.#(node.name=="temp").node.key`).Str
	require.Contains(t, key, "ahu/analog-value-")
	s.await(`{"point":{"value":21.5,"status":[]}}`, `{ point(key: "`+key+`") { value status } }`)
	s.Admin.Must(`mutation($name: String!) { updateBacnetDevice(key: "ahu", input: {points: [{name: $name, writable: true}]}) { id } }`,
		client.Vars{"name": key[len("ahu/"):]})
	s.Admin.Expect(`{"writePoint": {"value": 19}}`, `mutation { writePoint(key: "`+key+`", value: 19) { value } }`)
}

package bacnet

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/bacnetpeer"
)

// commission does as an integrator would: it finds the device at an address, and takes every object.
func (h *harness) commission(address string) (*gateway.BacnetDescription, gateway.Device) {
	h.Helper()
	found, err := h.WhoIs(h.Context(), gateway.BacnetSearch{Addresses: []string{address}, Wait: 2 * surerTimeout})
	require.NoError(h, err)
	require.Len(h, found, 1)
	settings := found[0].Settings()
	description, err := h.Describe(h.Context(), settings, nil)
	require.NoError(h, err)
	device := gateway.Device{Key: "peer", PollEvery: time.Hour, Bacnet: &settings}
	for i, object := range description.Objects {
		device.Points = append(device.Points, gateway.Point{ID: int64(i + 1), Key: object.Name, Writable: !object.Type.IsInput(), Bacnet: &object.BacnetObject})
	}
	return description, device
}

func TestAgainstBacnetJS(t *testing.T) {
	t.Parallel()
	h, peer := newHarness(t), bacnetpeer.StartDevice(t)
	description, device := h.commission(peer.Addr().String())
	assert.Equal(t, bacnetpeer.DeviceInstance, description.Instance)
	require.Len(t, description.Objects, 4)
	assert.Equal(t, "Supply Air Temp", description.Objects[0].Name)
	assert.Equal(t, "°C", description.Objects[0].Unit)
	assert.True(t, description.Objects[2].Commandable)
	assert.Equal(t, []string{"Off", "Heat", "Cool"}, description.Objects[3].StateTexts)

	device.Bacnet.RegisterForEvents = true
	r := h.start(device)
	r.await(tempID, model.Float(21.5))
	h.settle(3)
	assert.Equal(t, 4, peer.State().Subscriptions)
	peer.Set(supplyTemp, 19.1)
	r.await(tempID, model.Float(19.1))

	require.NoError(t, r.WriteAt(t.Context(), valveID, model.Float(55), 8))
	require.NoError(t, r.WriteAt(t.Context(), fanID, model.Bool(true), 8))
	require.NoError(t, r.WriteAt(t.Context(), modeID, model.Int(3), 8))
	assert.Equal(t, map[string]float64{"analog-input:1": 19.1, "analog-output:1": 55, "binary-value:1": 1, "multi-state-value:1": 3}, peer.State().Values)
	levels, err := r.Priorities(t.Context(), fanID)
	require.NoError(t, err)
	assert.Equal(t, [16]model.Value{7: model.Bool(true)}, levels)
	require.NoError(t, r.WriteAt(t.Context(), valveID, model.Value{}, 8))
	assert.Nil(t, peer.State().Priorities["analog-output:1"][7])

	peer.Raise(supplyTemp, codec.StateHighLimit, "Too warm")
	event := r.awaitEvents(1)[0]
	assert.Equal(t, "Too warm", event.Message)
	require.NoError(t, r.Acknowledge(t.Context(), event.BacnetTransition, "operator"))
	assert.Equal(t, []bacnetpeer.Acknowledgement{{Object: "analog-input:1", State: 3, Source: "operator"}}, peer.State().Acknowledgements)

	peer.Reboot()
	h.clock.Advance(gateway.BacnetCOVLifetime / 2)
	h.until("it is subscribed again", func() bool { return peer.State().Subscriptions == 4 })
	assert.Zero(t, h.Links()[0].Malformed, h.Links()[0].LastError)
}

func TestAgainstEdgeBacnet(t *testing.T) {
	t.Parallel()
	peer := bacnetpeer.StartEdge(t)
	h := harnessWith(t, clockwork.NewFakeClock(), gateway.BacnetConfig{Listen: peer.Client.String()})
	description, device := h.commission(peer.Addr().Addr().String())
	assert.Equal(t, bacnetpeer.EdgeInstance, description.Instance)
	require.Len(t, description.Objects, 1)
	assert.Equal(t, "temp", description.Objects[0].Name)

	r := h.start(device)
	r.await(1, model.Float(21.5))
	require.NoError(t, r.Write(t.Context(), 1, model.Float(23.4)))
	assert.Equal(t, gateway.Reading{PointID: 1, Value: model.Float(23.4)}, r.reading(1))

	// It answers for any instance, but with its own identifier.
	device.Bacnet.Instance, device.Bacnet.Retries = bacnetpeer.EdgeInstance+1, 0
	wrong := h.start(device)
	h.until("it is found out", wrong.isDown)
	assert.Contains(t, wrong.downFor(), "the device there is device:77")
}

func TestWiresharkReadsEveryKindOfFrameThatIsSent(t *testing.T) {
	t.Parallel()
	clock, config := clockwork.NewFakeClock(), airHandler(7)
	bbmd, router := bacnettest.StartBBMD(t, clock.Now), bacnettest.StartRouter(t)
	sim, station := bacnettest.Start(t, config), router.Station(1002, 11, airHandler(8))
	large := sensors(9, 300)
	large.MaxAPDU, large.Segments = 206, true
	segmenting := bacnettest.Start(t, large)
	h := harnessWith(t, clock, gateway.BacnetConfig{Broadcast: sim.Addr(), BBMD: bbmd.Addr(), Instance: new(900)})
	h.find(gateway.BacnetSearch{Configured: true, Addresses: []string{router.Addr().String()}})

	for _, faults := range []bacnettest.Faults{{DropSegment: 3}, {EndlessSegments: true}} {
		segmenting.Misbehave(faults)
		_, err := h.Describe(t.Context(), *deviceAt(segmenting.Addr(), large).Bacnet, nil)
		require.Equal(t, faults.EndlessSegments, err != nil)
	}

	relay := startRelay(h, router.Addr())
	tellNetwork(h, relay, 3)
	for _, device := range []gateway.Device{deviceAt(sim.Addr(), config), deviceAt(relay.addr(), airHandler(8))} {
		device.Bacnet.COV, device.Bacnet.RegisterForEvents = true, true
		r := h.start(device)
		for id, value := range map[int64]model.Value{valveID: model.Float(1), fanID: model.Bool(true), modeID: model.Int(1)} {
			require.NoError(t, r.WriteAt(t.Context(), id, value, 8))
		}
		require.NoError(t, r.WriteAt(t.Context(), valveID, model.Value{}, 8))
		if device.Bacnet.Instance == 7 {
			h.until("it is registered", func() bool { return len(sim.Recipients()) == 1 })
			for _, object := range config.Objects {
				sim.Raise(object.ID, codec.StateOffnormal, "")
			}
			require.NoError(t, r.Acknowledge(t.Context(), r.awaitEvents(1)[0].BacnetTransition, "Schichtführer"))
			h.advanceUntil(time.Minute, "a second page is read", func() bool { return len(r.lastStanding()) == 4 })
		}
	}
	h.until("the station is registered", func() bool { return len(station.Recipients()) == 1 })
	relay.send(unicast(codec.APDU{Type: codec.ConfirmedRequest, Service: codec.ServiceReadProperty, Data: codec.ReadProperty{}.Encode()}), h.Addr())
	before := len(router.Datagrams())
	relay.send(codec.Frame{Function: codec.Unicast, NPDU: whoIs(codec.WhoIs{}, everywhere)}, h.Addr())
	h.until("the Who-Is is answered", func() bool {
		return slices.ContainsFunc(router.Datagrams()[before:], func(datagram []byte) bool {
			frame, _ := codec.Decode(datagram)
			_, ok := iAmIn(packet{Frame: frame})
			return ok
		})
	})

	sent := slices.Concat(bbmd.Datagrams(), router.Datagrams(), sim.Datagrams(), segmenting.Datagrams())
	summaries := strings.Join(bacnetpeer.Dissect(t, sent), "\n")
	for _, kind := range []string{
		"Register-Foreign-Device", "who-Is", "i-Am", "readProperty[", "readPropertyMultiple", "writeProperty", "subscribeCOV",
		"Simple-ACK confirmedCOVNotification", "Simple-ACK confirmedEventNotification", "acknowledgeAlarm", "getEventInformation",
		"addListElement", "Segment-ACK", "Abort", "Reject", "What-Is-Networknumber",
	} {
		assert.True(t, strings.Contains(summaries, kind), kind) // Contains would print every frame.
	}
	functions := map[codec.Function]bool{}
	for _, datagram := range sent {
		functions[codec.Function(datagram[1])] = true
	}
	assert.Equal(t, map[codec.Function]bool{codec.Unicast: true, codec.Broadcast: true, codec.DistributeBroadcast: true, codec.RegisterForeignDevice: true}, functions)
}

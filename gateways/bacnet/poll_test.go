package bacnet

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func TestPollsValuesAndFlags(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	device := deviceAt(sim.Addr(), config)
	device.PollEvery = time.Second
	r := h.start(device)
	h.settle(2)
	assert.Equal(t, map[int64]gateway.Reading{
		tempID:  {PointID: tempID, Value: model.Float(21.3)},
		valveID: {PointID: valveID, Value: model.Float(15)},
		fanID:   {PointID: fanID, Value: model.Bool(false)},
		modeID:  {PointID: modeID, Value: model.Int(2)},
	}, r.all())
	assert.Len(t, sim.Requests(codec.ServiceReadPropertyMultiple), 1)
	assert.Zero(t, sim.Subscriptions())

	sim.Set(supplyTemp, codec.Real(math.NaN()))
	sim.SetFlags(valve, codec.StatusFlags{Fault: true})
	sim.SetFlags(fan, codec.StatusFlags{InAlarm: true, Overridden: true, OutOfService: true})
	sim.RemoveObject(mode)
	h.clock.Advance(time.Second)
	h.settle(2)
	assert.Equal(t, gateway.Reading{PointID: tempID, Fault: "the value of analog-input:1 is NaN, not a finite number"}, r.reading(tempID))
	assert.Equal(t, gateway.Reading{PointID: valveID, Fault: faultFlagged}, r.reading(valveID))
	assert.Equal(t, gateway.StatusFlags{InAlarm: true, Overridden: true, OutOfService: true}, r.reading(fanID).Flags)
	assert.Contains(t, r.reading(modeID).Fault, "unknown-object")
	assert.EqualValues(t, 2, r.Diagnostics().Polls)
	assert.Zero(t, r.Diagnostics().MissedCycles)

	sim.Set(supplyTemp, codec.Double(math.Inf(-1)))
	h.clock.Advance(time.Second)
	h.settle(2)
	assert.Contains(t, r.reading(tempID).Fault, "-Inf")
}

func TestFaultNamesItsCause(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	sim.SetFlags(supplyTemp, codec.StatusFlags{Fault: true})
	relay := startRelay(h, sim.Addr())
	relay.meddle(func(frame codec.Frame) []codec.Frame {
		apdu := frame.NPDU.APDU
		if read, err := codec.DecodeReadProperty(apdu.Data); err == nil && read.Property == codec.PropReliability {
			ack := codec.ReadPropertyAck{Object: read.Object, PropertyRef: read.PropertyRef, Values: []codec.Value{codec.Enumerated(4)}}
			relay.send(unicast(codec.APDU{Type: codec.ComplexAck, InvokeID: apdu.InvokeID, Service: apdu.Service, Data: ack.Encode()}), h.Addr())
			return nil
		}
		return []codec.Frame{frame}
	}, nil)
	r := h.start(deviceAt(relay.addr(), config))
	h.until("it is up", r.isUp)
	assert.Equal(t, "the device reports a fault: open loop", r.reading(tempID).Fault)
}

// Pitfall B1: requests shrink to fit, down to single reads.
func TestReadsShrinkToFit(t *testing.T) {
	t.Parallel()
	for name, faults := range map[string]bacnettest.Faults{
		"it tells its size":                  {},
		"it claims more than it takes":       {ClaimedAPDU: 1476},
		"it claims less than any device has": {ClaimedAPDU: 1},
		"it lacks ReadPropertyMultiple":      {NoRPM: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h, config := newHarness(t), sensors(7, 100)
			config.MaxAPDU = 206
			sim := bacnettest.Start(t, config)
			sim.Misbehave(faults)
			device := deviceAt(sim.Addr(), config)
			device.PollEvery = time.Second
			r := h.start(device)
			r.awaitSensors(100)
			h.settle(2)

			refused := r.Diagnostics().Exceptions
			assert.Equal(t, faults.NoRPM || faults.ClaimedAPDU > 206, refused > 0)
			h.clock.Advance(time.Second)
			h.settle(2)
			assert.EqualValues(t, 2, r.Diagnostics().Polls)
			assert.Equal(t, refused, r.Diagnostics().Exceptions, "the size is remembered")
		})
	}
}

func TestReadsShrinkForADeviceThatIgnoresLargeOnes(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), sensors(7, 40)
	relay := startRelay(h, bacnettest.Start(t, config).Addr())
	relay.meddle(dropping(func(apdu codec.APDU) bool { return len(apdu.Data) > 200 }), nil)
	device := deviceAt(relay.addr(), config)
	device.Bacnet.Timeout = model.Span(surerTimeout)
	h.start(device).awaitSensors(40)
}

// Pitfall B2: stations behind one router are told apart, and each gets requests of its own size.
func TestStationsBehindARouter(t *testing.T) {
	t.Parallel()
	h, router := newHarness(t), bacnettest.StartRouter(t)
	small, large := sensors(1100, 60), airHandler(1200)
	small.MaxAPDU = 480
	station := router.Station(1002, 11, small)
	router.Station(1002, 12, large)

	given := deviceAt(router.Addr(), small)
	given.Bacnet.Network, given.Bacnet.Station = 1002, "11"
	learnt := deviceAt(router.Addr(), large)
	learnt.Bacnet.Timeout, learnt.Bacnet.Retries = model.Span(surerTimeout), 2
	astray := deviceAt(router.Addr(), airHandler(1300))
	astray.Bacnet.Network, astray.Bacnet.Station, astray.Bacnet.Timeout = 999, "1", model.Span(surerTimeout)

	first, second, third := h.start(given), h.start(learnt), h.start(astray)
	first.awaitSensors(60)
	second.await(tempID, model.Float(21.3))
	assert.Zero(t, station.Oversized())
	assert.Zero(t, first.Diagnostics().Exceptions)
	assert.Len(t, station.Requests(codec.ServiceReadPropertyMultiple), 4)
	h.until("the one on no network is down", third.isDown)
	assert.Contains(t, third.downFor(), "no-route-to-network")
}

func TestDeviceThatIgnoresWhoIs(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), sensors(7, 30)
	config.MaxAPDU = 128
	sim := bacnettest.Start(t, config)
	relay := startRelay(h, sim.Addr())
	relay.meddle(dropping(isWhoIs), nil)
	r := h.start(deviceAt(relay.addr(), config))
	r.awaitSensors(30)
	assert.Zero(t, r.Diagnostics().Exceptions, "its size was read from its device object")
}

func TestAnotherDeviceAtTheAddressIsNeverShown(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	other := bacnettest.Start(t, airHandler(8))
	other.Set(supplyTemp, codec.Real(99))
	relay := startRelay(h, bacnettest.Start(t, config).Addr())
	device := deviceAt(relay.addr(), config)
	device.Bacnet.Timeout = model.Span(surerTimeout)
	r := h.start(device)
	r.await(tempID, model.Float(21.3))

	relay.leadTo(other.Addr())
	require.ErrorContains(t, r.WriteAt(t.Context(), valveID, model.Float(50), 8), "nothing was written")
	assert.Contains(t, r.downFor(), "the device there is device:8")
	h.until("a poll has failed too", func() bool { return !r.Diagnostics().NextRetry.IsZero() })
	assert.Empty(t, other.Requests(codec.ServiceWriteProperty))
	assert.Equal(t, model.Float(21.3), r.reading(tempID).Value)

	fresh := h.start(device)
	h.until("a new one is down", fresh.isDown)
	assert.Contains(t, fresh.downFor(), "the device there is device:8")
	assert.Empty(t, fresh.all())
}

func TestDeadDeviceBacksOff(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	sim.Misbehave(bacnettest.Faults{Silent: true})
	device := deviceAt(sim.Addr(), config)
	device.Bacnet.Timeout = model.Span(quickTimeout)
	r := h.start(device)

	var waits []time.Duration
	for range 7 {
		h.settle(1)
		waits = append(waits, h.clock.Until(r.Diagnostics().NextRetry))
		assert.Equal(t, r.Diagnostics().NextRetry, h.Links()[0].NextRetry)
		h.clock.Advance(waits[len(waits)-1])
	}
	assert.Less(t, waits[0], 2*time.Second)
	assert.InDelta(t, 25*time.Second, waits[6], float64(5*time.Second))
	assert.Contains(t, r.downFor(), "no reply in time")
	assert.GreaterOrEqual(t, r.Diagnostics().Timeouts, int64(7))

	sim.Misbehave(bacnettest.Faults{})
	h.advanceUntil(time.Second, "it is back", r.shows(tempID, model.Float(21.3)))
}

func TestDeviceWithoutPointsIsWatched(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), bacnettest.Config{Instance: 7}
	r := h.start(deviceAt(bacnettest.Start(t, config).Addr(), config))
	h.until("it is up", r.isUp)
	assert.Empty(t, r.all())
}

package bacnet

import (
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func (r *running) awaitEvents(count int) []gateway.BacnetEvent {
	r.h.Helper()
	r.h.until("the events have come", func() bool { return len(r.eventsTold()) >= count })
	return r.eventsTold()
}

func TestEventIsToldAndAcknowledged(t *testing.T) {
	t.Parallel()
	for name, sequence := range map[string]bool{"stamped with the time": false, "stamped with a number": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h, config := newHarness(t), airHandler(7)
			config.SequenceStamps = sequence
			sim := bacnettest.Start(t, config)
			device := deviceAt(sim.Addr(), config)
			device.Bacnet.RegisterForEvents = true
			r := h.start(device)
			h.settle(3)
			require.Len(t, sim.Recipients(), 1)

			sim.Raise(supplyTemp, codec.StateHighLimit, "Too warm")
			event := r.awaitEvents(1)[0]
			assert.Equal(t, gateway.BacnetEvent{
				BacnetTransition: gateway.BacnetTransition{Object: "analog-input:1", State: gateway.BacnetHighLimit, Stamp: event.Stamp, Process: ourProcess},
				PointID:          tempID, Priority: 100, Message: "Too warm", AckRequired: true,
			}, event)
			require.NoError(t, r.Acknowledge(t.Context(), event.BacnetTransition, "night shift"))
			assert.Equal(t, "night shift", sim.Acknowledgements()[0].Source)
			assert.True(t, r.awaitEvents(2)[1].Acknowledged)

			sim.Raise(supplyTemp, codec.StateLowLimit, "Too cold")
			assert.Equal(t, errs.Conflict, errs.CodeOf(r.Acknowledge(t.Context(), event.BacnetTransition, "late")))
			assert.Equal(t, errs.Invalid, errs.CodeOf(r.Acknowledge(t.Context(), gateway.BacnetTransition{}, "nobody")))

			sim.Reboot()
			h.advanceUntil(time.Minute, "it is a recipient again", func() bool { return len(sim.Recipients()) == 1 })
		})
	}
}

func TestEventIsConfirmedOnlyOnceStored(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	sim.AddRecipient(h.Addr(), true)
	r := h.start(deviceAt(sim.Addr(), config))
	h.settle(2)
	assert.Empty(t, sim.Requests(codec.ServiceAddListElement), "nothing is registered unasked")

	r.locked(func() { r.refusals = 1 })
	sim.Raise(supplyTemp, codec.StateHighLimit, "Too warm")
	h.until("it is caught up on", func() bool { return len(r.lastStanding()) == 1 })
	assert.Zero(t, sim.Confirmations())
	sim.Raise(supplyTemp, codec.StateNormal, "")
	h.until("the next is confirmed", func() bool { return sim.Confirmations() == 1 })
	assert.Equal(t, gateway.BacnetNormal, r.eventsTold()[0].State)
}

func TestMissedEventsAreCaughtUpOn(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), sensors(7, 5)
	sim := bacnettest.Start(t, config)
	for _, object := range config.Objects {
		sim.Raise(object.ID, codec.StateHighLimit, "")
	}
	device := deviceAt(sim.Addr(), config)
	device.Bacnet.Timeout = model.Span(surerTimeout)
	r := h.start(device)
	h.until("every page is read", func() bool { return len(r.lastStanding()) == 5 })
	first := r.lastStanding()[0]
	assert.True(t, first.AckRequired)
	assert.Equal(t, []gateway.BacnetTransition{first.BacnetTransition}, first.Unacknowledged)

	sim.Misbehave(bacnettest.Faults{Abort: true})
	require.Error(t, r.Read(t.Context(), tempID))
	h.until("a poll has failed too", func() bool { return !r.Diagnostics().NextRetry.IsZero() })
	sim.Raise(supplyTemp, codec.StateNormal, "")
	sim.Misbehave(bacnettest.Faults{})
	h.advanceUntil(time.Second, "the return to normal is found", func() bool { return r.lastStanding()[0].State == gateway.BacnetNormal })

	unseen := r.lastStanding()[0].Unacknowledged
	require.Len(t, unseen, 1)
	assert.Equal(t, first.Stamp, unseen[0].Stamp)
	require.NoError(t, r.Acknowledge(t.Context(), unseen[0], "day shift"))
	h.advanceUntil(time.Minute, "it stands no more", func() bool { return len(r.lastStanding()) == 4 })
}

func TestPolledAlarmFlagBringsTheEvent(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	device := deviceAt(sim.Addr(), config)
	device.PollEvery = time.Second
	r := h.start(device)
	h.settle(2)
	sim.Raise(supplyTemp, codec.StateLowLimit, "")
	h.clock.Advance(time.Second)
	h.until("it stands", func() bool { return len(r.lastStanding()) == 1 })
	assert.Equal(t, gateway.BacnetLowLimit, r.lastStanding()[0].State)
}

func TestSignsOfARebootRestoreWhatTheDeviceForgot(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		pollEvery time.Duration
		sign      func(*harness, *bacnettest.Device)
	}{
		"an I-Am, long before a poll": {time.Hour, func(h *harness, sim *bacnettest.Device) { sim.Announce(h.Addr()) }},
		"an alarm flag, untold":       {time.Second, func(*harness, *bacnettest.Device) {}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h, config := newHarness(t), airHandler(7)
			sim := bacnettest.Start(t, config)
			device := deviceAt(sim.Addr(), config)
			device.PollEvery, device.Bacnet.COV, device.Bacnet.RegisterForEvents = c.pollEvery, true, true
			r := h.start(device)
			h.settle(3)

			sim.Reboot()
			sim.Raise(supplyTemp, codec.StateHighLimit, "")
			c.sign(h, sim)
			h.clock.Advance(time.Second)
			h.until("it is suspected", func() bool { return !r.refreshIfSuspected().IsZero() })
			assert.Empty(t, sim.Recipients(), "the last refresh is too recent")

			h.clock.Advance(suspicionPause)
			h.advanceUntil(10*time.Millisecond, "all is restored", func() bool {
				return len(sim.Recipients()) == 1 && sim.Subscriptions() == 4 && len(r.lastStanding()) == 1
			})
		})
	}
}

func TestNotificationsCountOnlyFromTheirDevice(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim, twin := bacnettest.Start(t, config), bacnettest.Start(t, config)
	sim.AddRecipient(h.Addr(), false)
	twin.AddRecipient(h.Addr(), true)
	r := h.start(deviceAt(sim.Addr(), config))
	h.settle(2)

	twin.Raise(supplyTemp, codec.StateHighLimit, "from another address")
	forwarded := unicast(codec.APDU{Type: codec.UnconfirmedRequest, Service: codec.ServiceUnconfirmedEventNotification,
		Data: codec.EventNotification{Device: 7, Object: supplyTemp, To: codec.StateFault, TimeStamp: codec.TimeStampAt(h.clock.Now())}.Encode()})
	forwarded.Function, forwarded.Origin = codec.Forwarded, sim.Addr()
	_, err := loopback(t).WriteToUDPAddrPort(forwarded.Encode(), h.Addr())
	require.NoError(t, err)
	sim.Raise(supplyTemp, codec.StateLowLimit, "the real one")

	assert.Equal(t, "the real one", r.awaitEvents(1)[0].Message)
	assert.Contains(t, h.Links()[0].LastError, errStranger.Error())
	assert.Zero(t, twin.Confirmations())
}

// tellNetwork has a relay answer as a router that knows the number of its IP network.
func tellNetwork(h *harness, r *relay, number byte) {
	r.meddle(func(frame codec.Frame) []codec.Frame {
		if m := frame.NPDU.Message; m != nil && m.Type == whatIsNetworkNumber {
			answer := codec.NPDU{Message: &codec.NetworkMessage{Type: networkNumberIs, Data: []byte{0, number, 1}}}
			r.send(codec.Frame{Function: codec.Broadcast, NPDU: answer}, h.Addr())
		}
		return []codec.Frame{frame}
	}, nil)
}

func TestStationIsToldHowToReachUs(t *testing.T) {
	t.Parallel()
	for name, routerTells := range map[string]bool{"by network": true, "by instance": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h, router := harnessWith(t, clockwork.NewFakeClock(), gateway.BacnetConfig{Instance: new(900)}), bacnettest.StartRouter(t)
			station, relay := router.Station(1002, 11, airHandler(7)), startRelay(h, router.Addr())
			want := codec.AlwaysTo(codec.Address{}, ourProcess, true)
			if routerTells {
				tellNetwork(h, relay, 3)
				want.Address = codec.Address{Network: 3, MAC: codec.MACOf(h.Addr())}
			} else {
				want.Device = new(uint32(900))
			}
			device := deviceAt(relay.addr(), airHandler(7))
			device.Bacnet.RegisterForEvents, device.Bacnet.Timeout = true, model.Span(surerTimeout)
			h.start(device)
			h.settle(3)
			assert.Equal(t, []codec.Destination{want}, station.Recipients())
		})
	}
}

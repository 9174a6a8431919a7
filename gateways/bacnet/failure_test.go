package bacnet

import (
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func TestMisbehavingStationAffectsOnlyItself(t *testing.T) {
	t.Parallel()
	for reason, faults := range map[string]bacnettest.Faults{
		"out-of-resources":        {Abort: true},
		"reject":                  {Reject: true},
		"makes no sense":          {Garbage: true},
		"longer than 64 segments": {EndlessSegments: true},
	} {
		t.Run(reason, func(t *testing.T) {
			t.Parallel()
			h, router := newHarness(t), bacnettest.StartRouter(t)
			router.Station(5, 1, airHandler(1)).Misbehave(faults)
			router.Station(5, 2, airHandler(2))
			bad, good := h.start(deviceAt(router.Addr(), airHandler(1))), h.start(deviceAt(router.Addr(), airHandler(2)))
			h.until("it is down", bad.isDown)
			assert.Contains(t, bad.downFor(), reason)
			assert.Empty(t, bad.all())
			assert.Positive(t, bad.Diagnostics().Exceptions+bad.Diagnostics().Malformed)
			good.await(tempID, model.Float(21.3))
			assert.Zero(t, good.Diagnostics().Exceptions+good.Diagnostics().Malformed)
		})
	}
}

func TestDeadStationsLeaveRoomForOthers(t *testing.T) {
	t.Parallel()
	h, router := newHarness(t), bacnettest.StartRouter(t)
	var dead []*bacnettest.Device
	for mac := range byte(20) {
		config := airHandler(100 + uint32(mac))
		dead = append(dead, router.Station(5, mac, config))
		dead[mac].Misbehave(bacnettest.Faults{Silent: true})
		device := deviceAt(router.Addr(), config)
		device.Bacnet.Network, device.Bacnet.Station = 5, formatStation(string([]byte{mac}))
		h.start(device)
	}
	h.until("the probes queue", func() bool { return h.Links()[0].Waiting == len(dead)-probesPerRouter })
	router.Station(5, 99, airHandler(7))
	h.start(deviceAt(router.Addr(), airHandler(7))).await(tempID, model.Float(21.3))
}

func TestBadDatagramsAreCountedAndDropped(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	r := h.start(deviceAt(bacnettest.Start(t, config).Addr(), config))
	h.settle(2)

	change := codec.COVNotification{Process: ourProcess, Device: 7, Object: supplyTemp, Values: []codec.PropertyValue{
		{PropertyRef: codec.PropertyRef{Property: codec.PropPresentValue}, Values: []codec.Value{codec.Real(99)}},
	}}
	whole := unicast(codec.APDU{Type: codec.UnconfirmedRequest, Service: codec.ServiceUnconfirmedCOVNotification, Data: change.Encode()}).Encode()
	conn, random := loopback(t), rand.New(rand.NewPCG(1, 2))
	send := func(datagram []byte) {
		_, err := conn.WriteToUDPAddrPort(datagram, h.Addr())
		require.NoError(t, err)
	}
	for length := range whole {
		send(whole[:length])
	}
	h.until("each is counted", func() bool { return h.Links()[0].Malformed == int64(len(whole)) })
	for range 100 {
		damaged := append([]byte{}, whole...)
		damaged[4+random.IntN(len(whole)-4)] = byte(random.UintN(256))
		send(damaged)
	}
	require.NoError(t, r.Read(t.Context(), valveID))
	assert.Equal(t, model.Float(21.3), r.reading(tempID).Value)
	assert.Zero(t, r.Diagnostics().Malformed)
}

func TestLostRequestIsRepeatedWithItsInvokeID(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	relay, lost := startRelay(h, sim.Addr()), false
	relay.meddle(nil, dropping(func(apdu codec.APDU) bool {
		lose := !lost && apdu.Service == codec.ServiceReadPropertyMultiple
		lost = lost || lose
		return lose
	}))
	device := deviceAt(relay.addr(), config)
	device.Bacnet.Timeout, device.Bacnet.Retries = model.Span(surerTimeout), 1
	r := h.start(device)
	r.await(tempID, model.Float(21.3))
	requests := sim.Requests(codec.ServiceReadPropertyMultiple)
	require.Len(t, requests, 2)
	assert.Equal(t, requests[0], requests[1])
	assert.EqualValues(t, 1, r.Diagnostics().Timeouts)
}

func TestLateAndForeignRepliesAreDropped(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	sim := bacnettest.Start(t, config)
	relay, stranger := startRelay(h, sim.Addr()), loopback(t)
	var old *codec.Frame
	relay.meddle(nil, func(frame codec.Frame) []codec.Frame {
		if frame.NPDU.APDU.Service != codec.ServiceReadPropertyMultiple {
			return []codec.Frame{frame}
		}
		if old == nil {
			old = &frame
			return []codec.Frame{frame}
		}
		// The old answer comes again: as it was, from another host, and from another station.
		forged := *old
		forged.NPDU.APDU.InvokeID = frame.NPDU.APDU.InvokeID
		_, _ = stranger.WriteToUDPAddrPort(forged.Encode(), h.Addr())
		forged.NPDU.Source = codec.Address{Network: 5, MAC: "\x01"}
		return []codec.Frame{*old, forged, frame}
	})
	device := deviceAt(relay.addr(), config)
	device.Points = device.Points[:1]
	r := h.start(device)
	r.await(tempID, model.Float(21.3))
	sim.Set(supplyTemp, codec.Real(30))
	require.NoError(t, r.Read(t.Context(), tempID))
	assert.Equal(t, model.Float(30), r.reading(tempID).Value)
}

func TestInvokeIDThatIsOwedAReplyIsNotReused(t *testing.T) {
	t.Parallel()
	peers, to := &newHarness(t).socket.peers, route{}
	owed, err := peers.begin(t.Context(), to)
	require.NoError(t, err)
	owed.unsettled = true
	peers.end(owed)
	for range 600 {
		next, err := peers.begin(t.Context(), to)
		require.NoError(t, err)
		require.NotEqual(t, owed.id, next.id)
		peers.end(next)
	}
}

func TestRequestsInFlightAreBounded(t *testing.T) {
	t.Parallel()
	h, config := newHarness(t), airHandler(7)
	relay := startRelay(h, bacnettest.Start(t, config).Addr())
	r := h.start(deviceAt(relay.addr(), config))
	h.settle(2)
	var sent atomic.Int64
	relay.meddle(dropping(func(codec.APDU) bool { return sent.Add(1) > 0 }), nil)
	failures := make(chan error)
	for range 5 {
		go func() { failures <- r.Read(t.Context(), tempID) }()
	}
	h.until("the others wait", func() bool { return h.Links()[0].Waiting == 5-perDevice && sent.Load() == perDevice })
	r.Stop()
	for range 5 {
		require.ErrorContains(t, <-failures, "stopped or changed")
	}
}

func TestSlowSinkHoldsUpNobodyElse(t *testing.T) {
	t.Parallel()
	h := newHarness(t)
	sim := bacnettest.Start(t, airHandler(7))
	device := deviceAt(sim.Addr(), airHandler(7))
	device.Bacnet.COV, device.PollEvery = true, time.Minute
	slow := h.start(device)
	h.until("it is subscribed", func() bool { return sim.Confirmations() == 4 })
	other := h.start(deviceAt(bacnettest.Start(t, airHandler(8)).Addr(), airHandler(8)))

	func() {
		slow.gate.Lock()
		defer slow.gate.Unlock()
		for i := 0; h.Links()[0].Malformed == 0; i++ {
			sim.Set(supplyTemp, codec.Real(i))
			require.NoError(t, other.Read(t.Context(), tempID))
		}
		assert.Contains(t, h.Links()[0].LastError, errBacklog.Error())
		assert.Equal(t, 4, sim.Confirmations())
		sim.Set(supplyTemp, codec.Real(-1))
	}()
	h.advanceUntil(time.Minute, "a poll makes up for what was dropped", slow.shows(tempID, model.Float(-1)))
}

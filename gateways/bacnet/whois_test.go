package bacnet

import (
	"context"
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

func (h *harness) find(search gateway.BacnetSearch) (instances []int) {
	h.Helper()
	search.Wait = surerTimeout
	found, err := h.WhoIs(h.Context(), search)
	require.NoError(h, err)
	for _, identity := range found {
		instances = append(instances, identity.Instance)
	}
	return instances
}

func TestWhoIsAtAddresses(t *testing.T) {
	t.Parallel()
	h, router := newHarness(t), bacnettest.StartRouter(t)
	plain, unasked := bacnettest.Start(t, airHandler(1)), bacnettest.Start(t, airHandler(9))
	router.Station(1002, 11, bacnettest.Config{Instance: 2, MaxAPDU: 480, Segments: true})
	router.Station(1002, 12, bacnettest.Config{Instance: 500})
	mute := startRelay(h, bacnettest.Start(t, bacnettest.Config{Instance: 3, MaxAPDU: 1024, Segments: true}).Addr())
	mute.meddle(dropping(func(apdu codec.APDU) bool {
		unasked.Announce(h.Addr())
		return isWhoIs(apdu)
	}), nil)

	found, err := h.WhoIs(t.Context(), gateway.BacnetSearch{
		Addresses: []string{plain.Addr().String(), router.Addr().String(), mute.addr().String(), loopback(t).LocalAddr().String()},
		High:      new(100), Wait: 2 * surerTimeout,
	})
	require.NoError(t, err)
	assert.Equal(t, []gateway.BacnetIdentity{
		{Instance: 1, Address: plain.Addr().String(), VendorID: 555, MaxAPDU: 1476},
		{Instance: 2, Address: router.Addr().String(), Network: 1002, Station: "11", VendorID: 555, MaxAPDU: 480, Segments: true},
		{Instance: 3, Address: mute.addr().String(), VendorID: 555, MaxAPDU: 1024, Segments: true},
	}, found)
	assert.Empty(t, unasked.Datagrams())
}

// A simulated device's own address stands in for a broadcast address, which tests must not use.
func TestWhoIsByBroadcast(t *testing.T) {
	t.Parallel()
	configured, given := bacnettest.Start(t, airHandler(1)), bacnettest.Start(t, airHandler(2))
	h := harnessWith(t, clockwork.NewFakeClock(), gateway.BacnetConfig{Broadcast: configured.Addr()})
	assert.Equal(t, []int{1, 2}, h.find(gateway.BacnetSearch{Configured: true, Broadcasts: []string{given.Addr().String()}}))
	frame, err := codec.Decode(given.Datagrams()[0])
	require.NoError(t, err)
	assert.Equal(t, codec.Broadcast, frame.Function)
	assert.Equal(t, everywhere, frame.NPDU.Destination)
}

// Pitfall B3: a registration is renewed early, and made again after an outage that outlasts it.
func TestForeignDevice(t *testing.T) {
	t.Parallel()
	clock := clockwork.NewFakeClock()
	bbmd, sim := bacnettest.StartBBMD(t, clock.Now), bacnettest.Start(t, airHandler(7))
	bbmd.Attach(sim)
	h := harnessWith(t, clock, gateway.BacnetConfig{BBMD: bbmd.Addr(), BBMDLifetime: time.Minute})
	assert.Empty(t, bbmd.Datagrams(), "nothing is sent unasked")
	assert.Equal(t, []int{7}, h.find(gateway.BacnetSearch{Configured: true}))
	for range 10 {
		h.settle(1)
		clock.Advance(30 * time.Second)
		require.Equal(t, 1, bbmd.Registered())
	}

	h.settle(1)
	bbmd.Refuse(true)
	h.advanceUntil(time.Minute, "it has lapsed", func() bool { return bbmd.Registered() == 0 })
	_, err := h.WhoIs(t.Context(), gateway.BacnetSearch{Configured: true, Wait: quickTimeout})
	require.ErrorContains(t, err, "refuses to register")
	h.settle(1)
	bbmd.Refuse(false)
	clock.Advance(registrationRetry)
	h.until("it is registered again", func() bool { return bbmd.Registered() == 1 })

	bbmd.Reboot()
	device := deviceAt(sim.Addr(), airHandler(7))
	device.Bacnet.Address = ""
	require.NoError(t, h.Check(device))
	h.start(device).await(tempID, model.Float(21.3))
}

func TestWhoIsRefusesAndEnds(t *testing.T) {
	t.Parallel()
	h := newHarness(t)
	here := []string{loopback(t).LocalAddr().String()}
	for message, search := range map[string]gateway.BacnetSearch{
		"no address to ask at":  {},
		"neither a BACnet":      {Configured: true},
		"addresses: \"::1\"":    {Addresses: []string{"::1"}},
		"broadcasts: \"all\"":   {Broadcasts: []string{"all"}},
		"above the highest":     {Addresses: here, Low: new(5), High: new(4)},
		"wait must be":          {Addresses: here, Wait: time.Hour},
		"at most 4096 addresse": {Addresses: make([]string, 5000)},
	} {
		err := h.CheckWhoIs(search)
		require.ErrorContains(t, err, message)
		assert.Equal(t, errs.Invalid, errs.CodeOf(err))
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := h.WhoIs(ctx, gateway.BacnetSearch{Addresses: here, Wait: time.Minute})
	require.ErrorIs(t, err, context.Canceled)
}

func TestAnswersWhoIsForItsOwnInstance(t *testing.T) {
	t.Parallel()
	h, conn := harnessWith(t, clockwork.NewFakeClock(), gateway.BacnetConfig{Instance: new(900)}), loopback(t)
	for _, frame := range []codec.Frame{
		{Function: codec.Unicast, NPDU: whoIs(codec.WhoIs{Range: &codec.InstanceRange{Low: 1, High: 899}}, everywhere)},
		unicast(codec.APDU{Type: codec.ConfirmedRequest, Service: codec.ServiceReadProperty, Data: codec.ReadProperty{}.Encode()}),
		{Function: codec.Unicast, NPDU: whoIs(codec.WhoIs{}, everywhere)},
	} {
		_, err := conn.WriteToUDPAddrPort(frame.Encode(), h.Addr())
		require.NoError(t, err)
	}
	next := func() codec.APDU {
		buffer := make([]byte, codec.MaxDatagram)
		require.NoError(t, conn.SetReadDeadline(time.Now().Add(patience)))
		n, err := conn.Read(buffer)
		require.NoError(t, err)
		frame, err := codec.Decode(buffer[:n])
		require.NoError(t, err)
		return frame.NPDU.APDU
	}
	require.ErrorIs(t, next().Err(), codec.RejectUnrecognizedService)
	announcement, err := codec.DecodeIAm(next().Data)
	require.NoError(t, err)
	assert.EqualValues(t, 900, announcement.Device)
}

package devices_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

var (
	supplyTemp = codec.ObjectID{Type: codec.AnalogInput, Instance: 1}
	valve      = codec.ObjectID{Type: codec.AnalogOutput, Instance: 1}
	setpoint   = codec.ObjectID{Type: codec.AnalogValue, Instance: 1}
	fan        = codec.ObjectID{Type: codec.BinaryOutput, Instance: 1}
	mode       = codec.ObjectID{Type: codec.MultiStateValue, Instance: 1}

	withBacnet = testserver.Options{Args: []string{"--bacnet-listen", "127.0.0.1:0"}}
)

const createBacnet = `mutation($key: String! = "ahu", $address: String!, $instance: Int! = 7) {
	createBacnetDevice(input: {key: $key, address: $address, instance: $instance, timeout: "250ms", retries: 2}) { key }
}`

func airHandler() bacnettest.Config {
	const celsius = 62
	return bacnettest.Config{Instance: 7, Name: "AHU 1", Objects: []bacnettest.Object{
		{ID: supplyTemp, Name: "Supply Air Temp", Value: codec.Real(21.5), Units: celsius},
		{ID: valve, Name: "Valve", Value: codec.Real(10)},
		{ID: setpoint, Name: "Setpoint", Value: codec.Real(20)},
		{ID: fan, Name: "Fan", StateTexts: []string{"Stopped", "Running"}},
		{ID: mode, Name: "Mode", Value: codec.Unsigned(2), StateTexts: []string{"Off", "Heat", "Cool"}, Commandable: true},
	}}
}

// site is a server that polls an air handler under the key ahu.
type site struct {
	*testserver.Server
	t   *testing.T
	ahu *bacnettest.Device
}

func openSite(t *testing.T, s *testserver.Server) site {
	t.Helper()
	at := site{Server: s, t: t, ahu: bacnettest.Start(t, airHandler())}
	s.Admin.Must(createBacnet, client.Vars{"address": at.ahu.Addr().String()})
	at.awaitOnline(true)
	return at
}

func startSite(t *testing.T) site {
	t.Helper()
	t.Parallel()
	return openSite(t, testserver.Start(t, withBacnet))
}

// gateway returns where the server takes notifications.
func (s site) gateway() netip.AddrPort {
	_, address, _ := strings.Cut(s.Admin.Must(`{ links { name protocol } }`).Get(`links.#(protocol=="BACNET").name`).Str, "://")
	return netip.MustParseAddrPort(address)
}

// until lets time pass until something holds.
func (s site) until(what string, holds func() bool) {
	s.t.Helper()
	require.True(s.t, client.Until(func() bool { s.Clock.Advance(time.Second); return holds() }), what)
}

// await lets time pass until a query gives a JSON text.
func (s site) await(want, query string) {
	s.t.Helper()
	var got string
	client.Until(func() bool { s.Clock.Advance(time.Second); got = s.Admin.Must(query).Raw; return got == want })
	require.Equal(s.t, want, got, query)
}

func (s site) awaitOnline(online bool) {
	s.t.Helper()
	s.until("the device's state", func() bool {
		return s.Admin.Must(`{ device(key: "ahu") { online } }`).Get("device.online").Bool() == online
	})
}

// levels returns the priorities that are held in an object of the device.
func (s site) levels(id codec.ObjectID) map[int]codec.Value {
	held := map[int]codec.Value{}
	for i, value := range s.ahu.PriorityArray(id) {
		if value != (codec.Null{}) {
			held[i+1] = value
		}
	}
	return held
}

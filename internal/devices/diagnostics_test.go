package devices_test

import (
	"net"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

func TestDiagnosticsCountPerDeviceAndLinkAndKeepRealmsApart(t *testing.T) {
	s := startSite(t)
	slave, tenant := modbustest.Start(t), s.Realm("tenant", "127.0.0.1/32")
	const create = `mutation($url: String!, $unit: Int) {
		createModbusDevice(input: {key: "meter", url: $url, unit: $unit, timeout: "500ms", points: [{name: "p", address: 0}]}) { id }
	}`
	slave.UnitAt(2).GoSilent()
	s.Admin.Must(create, client.Vars{"url": slave.URL, "unit": 2})
	tenant.Must(create, client.Vars{"url": slave.URL, "unit": 1})
	s.Admin.Must(`mutation($url: String!) { createModbusDevice(input: {key: "empty", url: $url, unit: 3, points: []}) { id } }`, client.Vars{"url": modbustest.Start(t).URL})
	const query = `{
		device(key: "meter") { diagnostics { polls nextRetry traffic { requests timeouts lastError meanLatencyMs } link { name } } }
		links { name protocol devices waiting traffic { requests timeouts dropped lastError } }
	}`
	s.until("a retry", func() bool { return s.Admin.Must(query).Get("device.diagnostics.nextRetry").Str != "" })
	s.until("a poll", func() bool { return tenant.Must(query).Get("device.diagnostics.polls").Int() > 0 })

	ours, theirs := s.Admin.Must(query), tenant.Must(query)
	assert.Positive(t, ours.Get("device.diagnostics.traffic.timeouts").Int())
	assert.NotEmpty(t, ours.Get("device.diagnostics.traffic.lastError").Str)
	assert.Equal(t, slave.URL, ours.Get("device.diagnostics.link.name").Str)
	assert.EqualValues(t, 2, ours.Get(`links.#(name=="`+slave.URL+`").devices`).Int())
	assert.Positive(t, theirs.Get("links.0.traffic.requests").Int())
	assert.Equal(t, `[1,1,null,0,null]`, theirs.Get(`[links.#,links.0.devices,links.0.waiting,links.0.traffic.timeouts,links.0.traffic.lastError]`).Raw)

	stray, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(s.gateway()))
	require.NoError(t, err)
	defer stray.Close()
	_, err = stray.Write([]byte{0x81, 0x0a, 0x00})
	require.NoError(t, err)
	s.until("the dropped datagram", func() bool { return s.Admin.Must(query).Get(`links.#(protocol=="BACNET").traffic.dropped`).Int() == 1 })
	s.ahu.Misbehave(bacnettest.Faults{Reject: true})
	s.until("the refusal", func() bool {
		return s.Admin.Must(`{ device(key: "ahu") { diagnostics { traffic { exceptions } } } }`).Get("device.diagnostics.traffic.exceptions").Int() > 0
	})

	s.Admin.Await(`{"device":{"online":false,"diagnostics":{"nextRetry":null}}}`, `{ device(key: "empty") { online diagnostics { nextRetry } } }`)
	tenant.Await(`{"device":{"online":true}}`, `{ device(key: "meter") { online } }`)
	metrics := s.Admin.Request(http.MethodGet, "/metrics", nil).Text
	for _, line := range []string{
		`fieldgraph_device_timeouts_total{device="meter",protocol="modbus",realm="master"} [1-9]`,
		`fieldgraph_device_timeouts_total{device="meter",protocol="modbus",realm="tenant"} 0`,
		`fieldgraph_device_latency_seconds_count{device="ahu",protocol="bacnet",realm="master"} [1-9]`,
		`fieldgraph_device_up{device="empty",protocol="modbus",realm="master"} 0`,
		`fieldgraph_device_up{device="meter",protocol="modbus",realm="tenant"} 1`,
		`fieldgraph_link_dropped_total{link="[^"]+",protocol="bacnet"} 1`,
	} {
		assert.Regexp(t, line, metrics)
	}
}

package opencrate_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// Who may use which route is tested with the permission table.
func TestDiscoveryRoutesHaveTheirDocumentedShapes(t *testing.T) {
	t.Parallel()
	s, slave := testserver.Start(t, testserver.Options{Args: []string{"--bacnet-listen=127.0.0.1:0"}}), modbustest.Start(t)
	unit := bacnettest.Start(t, bacnettest.Config{Instance: 7, Name: "AHU-1", Vendor: "Acme", Model: "C9", Objects: []bacnettest.Object{
		{ID: codec.ObjectID{Type: codec.BinaryOutput, Instance: 1}, Name: "SF-SS", Value: codec.Enumerated(1), StateTexts: []string{"Stop", "Start"}},
	}})
	call := func(method, path string, body any) client.Response {
		return s.Admin.Request(method, "/api/discovery"+path, body)
	}
	scan := func(body any) {
		require.JSONEq(t, `{"ok": true}`, call(post, "/scan", body).Text)
		require.True(t, client.Until(func() bool { return !call(get, "/status", nil).Get("scanning").Bool() }))
	}
	socket, now := open(t, s, s.Admin), testserver.Epoch.UnixMilli()
	setFilter(t, socket, `{"event_types": ["device_discovered"]}`)

	assert.JSONEq(t, `{"scanning": false, "protocol": null, "last_scan_ms": null, "device_count": 0}`, call(get, "/status", nil).Text)
	expectRefusal(t, call(post, "/scan", nil), 422, "validation_failed", "no targets")
	expectRefusal(t, call(post, "/scan", vars{"protocol": "knx"}), 422, "validation_failed", "bacnet or modbus")
	expectRefusal(t, call(get, "/devices?state=lost", nil), 422, "validation_failed", "state must be")
	expectRefusal(t, call(post, "/devices/bacnet-7/accept", nil), 404, "not_found", "bacnet-7")

	scan(vars{"bacnet": vars{"addresses": []any{unit.Addr()}, "wait_ms": 400}})
	assert.JSONEq(t, fmt.Sprintf(`{"scanning": false, "protocol": "bacnet", "last_scan_ms": %d, "device_count": 1}`, now), call(get, "/status", nil).Text)
	assert.JSONEq(t, `{"type": "device_discovered", "payload": {"device_key": "bacnet-7", "protocol": "bacnet", "timestamp": "2026-03-02T10:00:00Z"}}`,
		socket.Read().Raw)
	detail := call(get, "/devices/bacnet-7", nil)
	assert.JSONEq(t, fmt.Sprintf(`{
		"id": "bacnet-7", "protocol": "bacnet", "state": "discovered", "conn_status": "online", "display_name": "AHU-1", "vendor": "Acme", "model": "C9",
		"address": %q, "point_count": 1, "discovered_at_ms": %d, "accepted_at_ms": null, "network_id": "", "protocol_meta": %s,
		"points": [{
			"id": "binary-output-1", "device_id": "bacnet-7", "display_name": "SF-SS", "description": null, "units": null, "point_kind": "binary",
			"writable": true, "protocol_meta": {"commandable": true}, "state_labels": {"false": "Stop", "true": "Start"},
			"binding": {"protocol": "bacnet", "config": {"device_instance": 7, "network_id": "", "object_type": "binary-output", "object_instance": 1}}
		}]}`, unit.Addr(), now, detail.Get("protocol_meta").Raw), detail.Text)
	assert.EqualValues(t, 7, detail.Get("protocol_meta.device_instance").Int())

	assert.JSONEq(t, `{"ok": true}`, call(post, "/devices/bacnet-7/ignore", nil).Text)
	scan(vars{"protocol": "bacnet"})
	assert.Equal(t, `[1,["bacnet-7"]]`, call(get, "/devices?state=ignored", nil).Get("[total,items.#.id]").Raw)
	for range 2 {
		assert.JSONEq(t, `{"ok": true}`, call(post, "/devices/bacnet-7/accept", nil).Text)
	}
	expectRefusal(t, call(post, "/devices/bacnet-7/ignore", nil), 409, "conflict", "is accepted")
	assert.JSONEq(t, `{"ahu": null}`, s.Admin.Request(get, "/api/nodes/bacnet-7", nil).Get("tags").Raw)
	assert.JSONEq(t, `{"cmd": null, "fan": null, "run": null, "supply": null}`,
		s.Admin.Request(get, "/api/nodes/bacnet-7/binary-output-1", nil).Get("tags").Raw)

	scan(vars{"modbus": []vars{{"url": slave.URL, "first_unit": 4, "last_unit": 4, "timeout_ms": 5000}}})
	assert.Equal(t, "modbus", socket.Read().Get("payload.protocol").Str, "only a new find is told")
	assert.Equal(t, fmt.Sprintf(`[2,"1","accepted",%d]`, now), call(get, "/devices?limit=1", nil).Get("[total,next_cursor,items.0.state,items.0.accepted_at_ms]").Raw)
	assert.Equal(t, `["modbus",4,null]`, call(get, "/devices?cursor=1", nil).Get("items.0.[protocol,protocol_meta.unit_id,vendor]").Raw)
}

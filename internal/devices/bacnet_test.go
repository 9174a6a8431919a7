package devices_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestABacnetDeviceGetsAPointForEachObject(t *testing.T) {
	testserver.Each(t, withBacnet, func(t *testing.T, server *testserver.Server) {
		s := openSite(t, server)
		s.Admin.Expect(`{"device": {"name": "AHU 1", "protocol": "BACNET", "model": "Example Controls Simulator", "pollEvery": "5s",
			"bacnet": {"instance": 7, "cov": true}, "points": {"totalCount": 5}}}`,
			`{ device(key: "ahu") { name protocol model pollEvery bacnet { instance cov } points { totalCount } } }`)
		s.Admin.Expect(`{"device": {"equipment": {"tags": ["ahu"]}}}`, `{ device(key: "ahu") { equipment { tags } } }`)
		s.await(`{"a":{"name":"Supply Air Temp","unit":"°C","value":21.5,"writable":false,"stateText":null},`+
			`"b":{"value":false,"writable":true,"stateText":"Stopped"},`+
			`"m":{"value":2,"min":1,"max":3,"stateText":"Heat","bacnet":{"type":"MULTI_STATE_VALUE","commandable":true}}}`, `{
			a: point(key: "ahu/analog-input-1") { name unit value writable stateText }
			b: point(key: "ahu/binary-output-1") { value writable stateText }
			m: point(key: "ahu/multi-state-value-1") { value min max stateText bacnet { type commandable } }
		}`)
		assert.Subset(t, s.Admin.Must(`{ point(key: "ahu/analog-input-1") { tags } }`).Get("point.tags").Value(), []string{"air", "temp", "sensor"})
		assert.JSONEq(t, `{"protocol": "bacnet", "config": {"device_instance": 7, "object_type": "analog-input", "object_instance": 1, "network_id": ""}}`,
			s.Admin.Request(http.MethodGet, "/api/nodes/ahu%2Fanalog-input-1", nil).Get("binding").Raw)

		s.Admin.Must(`mutation {
			updatePoint(key: "ahu/analog-input-1", input: {name: "Edited", tags: ["mine"]}) { id }
			deletePoint(key: "ahu/analog-value-1")
		}`)
		s.ahu.AddObject(bacnettest.Object{ID: codec.ObjectID{Type: codec.BinaryInput, Instance: 9}, Value: codec.Enumerated(1)})
		s.ahu.AddObject(bacnettest.Object{ID: mode, Value: codec.Unsigned(4), StateTexts: []string{"Off", "Heat", "Cool", "Dry"}, Commandable: true})
		s.Admin.Must(`mutation { refreshBacnetDevice(key: "ahu") { id } }`)
		s.await(`{"edited":{"name":"Edited","tags":["mine"]},"deleted":null,"added":{"value":true},"grown":{"max":4,"stateText":"Dry"}}`, `{
			edited: point(key: "ahu/analog-input-1") { name tags } deleted: point(key: "ahu/analog-value-1") { key }
			added: point(key: "ahu/binary-input-9") { value } grown: point(key: "ahu/multi-state-value-1") { max stateText }
		}`)
		s.Admin.Expect(`{"refreshBacnetDevice": {"points": {"totalCount": 6}}}`,
			`mutation { refreshBacnetDevice(key: "ahu", restoreDeleted: true) { points { totalCount } } }`)
	})
}

func TestBadBacnetSettingsAreRefusedAndChangeNothing(t *testing.T) {
	s := startSite(t)
	address := s.ahu.Addr().String()
	s.Admin.Refused("CONFLICT", "exists already", createBacnet, client.Vars{"address": address})
	s.Admin.Refused("INVALID", "slash", createBacnet, client.Vars{"key": "a/b", "address": address})
	s.Admin.Refused("INVALID", "address", createBacnet, client.Vars{"key": "new", "address": "not an address"})
	s.Admin.Refused("INVALID", "instance", createBacnet, client.Vars{"key": "new", "address": address, "instance": -1})
	s.Admin.Refused("UNAVAILABLE", "", createBacnet, client.Vars{"key": "new", "address": address, "instance": 8})
	s.Realm("tenant").Refused("FORBIDDEN", "field networks", createBacnet, client.Vars{"address": address})
	before := s.Admin.Must(`{ device(key: "ahu") { updatedAt } }`).Get("device.updatedAt").Str
	for input, want := range map[string][2]string{
		`pollEvery: "1ms"`: {"INVALID", "pollEvery"},
		`timeout: "0s"`:    {"INVALID", "timeout"},
		`station: "4"`:     {"INVALID", "station"},
		`points: [{name: "analog-input-1", writable: true}]`: {"INVALID", "points[0]"},
		`points: [{name: "analog-input-1", deadband: -1}]`:   {"INVALID", "deadband"},
		`points: [{name: "nothing"}]`:                        {"NOT_FOUND", "nothing"},
		`ifUpdatedAt: "2001-01-01T00:00:00Z"`:                {"CONFLICT", "has changed"},
	} {
		s.Admin.Refused(want[0], want[1], `mutation { updateBacnetDevice(key: "ahu", input: {name: "Changed", `+input+`}) { id } }`)
	}
	s.Admin.Expect(`{"devices": {"edges": [{"node": {"name": "AHU 1"}}]}}`, `{ devices { edges { node { name } } } }`)

	const disable = `mutation($seen: Time) { updateBacnetDevice(key: "ahu", input: {enabled: false, ifUpdatedAt: $seen}) { id } }`
	s.Admin.Must(disable, client.Vars{"seen": before})
	s.Admin.Refused("CONFLICT", "has changed", disable, client.Vars{"seen": before})
	s.Admin.Expect(`{"point": {"status": ["DISABLED"]}}`, `{ point(key: "ahu/analog-input-1") { status } }`)

	station := bacnettest.StartRouter(t).Station(1002, 11, airHandler())
	s.Admin.Must(`mutation($address: String!) {
		updateBacnetDevice(key: "ahu", input: {enabled: true, address: $address, network: 1002, station: "11"}) { id }
	}`, client.Vars{"address": station.Addr().String()})
	station.Set(supplyTemp, codec.Real(5))
	s.await(`{"point":{"value":5,"status":[]}}`, `{ point(key: "ahu/analog-input-1") { value status } }`)
}

func TestARealmHasOneDeviceForAController(t *testing.T) {
	s := startSite(t)
	address := s.ahu.Addr().String()
	const named = `the device "ahu" already`
	s.Admin.Refused("CONFLICT", named, createBacnet, client.Vars{"key": "again", "address": address})
	s.Realm("tenant", "127.0.0.0/8").Must(createBacnet, client.Vars{"key": "theirs", "address": address})

	s.Admin.Must(createBacnet, client.Vars{"key": "twin", "address": bacnettest.Start(t, airHandler()).Addr().String()})
	const move = `mutation($key: String!, $address: String!, $network: Int, $station: String) {
		updateBacnetDevice(key: $key, input: {enabled: false, address: $address, network: $network, station: $station}) { id }
	}`
	s.Admin.Refused("CONFLICT", named, move, client.Vars{"key": "twin", "address": address})
	s.Admin.Must(move, client.Vars{"key": "ahu", "address": "127.0.0.9", "network": 5, "station": "11"})
	s.Admin.Refused("CONFLICT", named, move, client.Vars{"key": "twin", "address": "127.0.0.9:47808", "network": 5, "station": "011"})
	s.Admin.Refused("CONFLICT", named, move, client.Vars{"key": "twin", "address": "127.0.0.9"})
	s.Admin.Must(move, client.Vars{"key": "twin", "address": "127.0.0.9", "network": 5, "station": "12"})
}

func TestWithoutTheGatewayBacnetSaysThatItIsOff(t *testing.T) {
	t.Parallel()
	options := withBacnet
	options.DB = testdb.SQLite(t)
	first := openSite(t, testserver.Start(t, options))
	first.Stop()
	options.Args = nil
	s := testserver.Start(t, options)
	s.Admin.Await(`{"device":{"lastError":"BACnet is off: start the server with --bacnet-listen"},"point":{"status":["DOWN"]}}`,
		`{ device(key: "ahu") { lastError } point(key: "ahu/analog-input-1") { status } }`)
	s.Admin.Refused("UNAVAILABLE", "--bacnet-listen", createBacnet, client.Vars{"key": "new", "address": first.ahu.Addr().String(), "instance": 8})
	s.Admin.Refused("UNAVAILABLE", "--bacnet-listen", `mutation { refreshBacnetDevice(key: "ahu") { id } }`)
	s.Admin.Refused("UNAVAILABLE", "--bacnet-listen", `mutation { writePoint(key: "ahu/analog-output-1", value: 1) { id } }`)
}

func TestAFlagStaysWhileEitherTheDeviceOrTheServerSetsIt(t *testing.T) {
	s := startSite(t)
	const status = `{ point(key: "ahu/analog-output-1") { status deviceStatus } }`
	raise := func() {
		s.Admin.Must(`mutation { writePoint(key: "ahu/analog-output-1", value: 90) { id } }`)
		s.await(`{"alarms":{"totalCount":1}}`, `{ alarms(where: {active: true}) { totalCount } }`)
	}
	release := func() {
		s.Admin.Must(`mutation { releasePoint(key: "ahu/analog-output-1") { id } }`)
		s.await(`{"alarms":{"totalCount":0}}`, `{ alarms(where: {active: true}) { totalCount } }`)
	}
	s.Admin.Must(`mutation { createAlarmRule(input: {pointKey: "ahu/analog-output-1", kind: HIGH_LIMIT, limit: 50}) { id } }`)
	const byDevice = `{"point":{"status":["ALARM","OVERRIDDEN"],"deviceStatus":["ALARM","OVERRIDDEN"]}}`
	s.ahu.SetFlags(valve, codec.StatusFlags{InAlarm: true, Overridden: true})
	s.await(byDevice, status)
	raise()
	release()
	s.Admin.Expect(byDevice, status)

	raise()
	s.ahu.SetFlags(valve, codec.StatusFlags{})
	s.await(`{"point":{"status":["ALARM","OVERRIDDEN"],"deviceStatus":[]}}`, status)
	release()
	s.Admin.Expect(`{"point": {"status": [], "deviceStatus": []}}`, status)

	s.ahu.SetFlags(valve, codec.StatusFlags{Fault: true, OutOfService: true})
	s.await(`{"point":{"status":["FAULT","DISABLED"],"deviceStatus":["DISABLED"]}}`, status)
	s.ahu.SetFlags(valve, codec.StatusFlags{})
	s.await(`{"point":{"status":[],"deviceStatus":[]}}`, status)
}

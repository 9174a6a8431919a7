package discovery_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/mosquitto"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func unitsOf(slave *modbustest.Slave, timeout string, units ...int) vars {
	return vars{"modbus": []vars{{"url": slave.URL, "units": units, "timeout": timeout}}}
}

func keyOf(slave *modbustest.Slave, unit int) string {
	return fmt.Sprintf("modbus-%s-%d", strings.NewReplacer("tcp://", "", ".", "-", ":", "-").Replace(slave.URL), unit)
}

func TestModbusUnitsAreFoundDecidedOnAndRemembered(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *server) {
		c, slave := s.Admin, modbustest.Start(t)
		slave.UnitAt(1).SetIdentity(map[uint8]string{0: "Acme", 1: "B-200", 2: "1.4", 4: "Boiler 200"})
		slave.UnitAt(1).Set(model.TableHolding, 3, 61)
		c.Must(`mutation($url: String!) { createModbusDevice(input: {key: "m3", url: $url, unit: 3, points: []}) { id } }`, vars{"url": slave.URL})
		boiler, other := keyOf(slave, 1), keyOf(slave, 2)
		stream := c.Subscribe(events)

		assert.JSONEq(t, `{"stepsDone": 3, "stepsTotal": 3, "foundCount": 3, "newCount": 2, "problems": []}`, scan(c, unitsOf(slave, "5s", 1, 2, 3)).Raw)
		expectFinds(t, c, `name vendor model firmware number state connection points { key }`, `[
			{"name": "Boiler 200", "vendor": "Acme", "model": "B-200", "firmware": "1.4", "number": 1, "state": "DISCOVERED", "connection": "ONLINE", "points": []},
			{"name": "Modbus unit 2", "vendor": "", "model": "", "firmware": "", "number": 2, "state": "DISCOVERED", "connection": "ONLINE", "points": []},
			{"name": "Modbus unit 3", "vendor": "", "model": "", "firmware": "", "number": 3, "state": "ACCEPTED", "connection": "ONLINE", "points": []}]`)
		assert.Empty(t, slave.Writes())
		cursor := expectEvents(t, stream, "DISCOVERED "+boiler)

		points := []vars{{"name": "HWST", "address": 3, "unit": "°C"}}
		c.Refused("INVALID", "nowhere", accept, acceptAs(c, boiler, vars{"key": "boiler", "parentKey": "nowhere", "modbusPoints": points}))
		c.Expect(`{"device": null, "point": null}`, `{ device(key: "boiler") { id } point(key: "boiler/HWST") { id } }`)
		c.Refused("CONFLICT", `"m3"`, accept, acceptAs(c, boiler, vars{"key": "m3"}))
		c.Must(accept, acceptAs(c, boiler, vars{"key": "boiler", "modbusPoints": points}))
		c.Await(`{"point":{"value":61,"tags":["hot","leaving","sensor","supply","temp","water"],"parent":{"tags":["boiler"]}}}`,
			`{ point(key: "boiler/HWST") { value tags parent { tags } } }`)
		c.Refused("CONFLICT", "is accepted", ignore, find(c, boiler))
		c.Must(ignore, find(c, other))

		s.Restart()
		c = s.Admin
		assert.EqualValues(t, 0, scan(c, nil).Get("newCount").Int())
		expectFinds(t, c, `state`, `[{"state": "ACCEPTED"}, {"state": "IGNORED"}, {"state": "ACCEPTED"}]`)
		c.Must(unignore, find(c, other))
		expectEvents(t, c.Subscribe(events, vars{"after": cursor}),
			"DISCOVERED "+other, "ACCEPTED modbus-m3", "ACCEPTED "+boiler, "IGNORED "+other, "UNIGNORED "+other)

		// The states follow the devices, with no scan.
		c.Must(`mutation { deleteDevice(key: "boiler") updateModbusDevice(key: "m3", input: {unit: 2}) { id } }`)
		expectFinds(t, c, `state device { key }`,
			`[{"state": "DISCOVERED", "device": null}, {"state": "ACCEPTED", "device": {"key": "m3"}}, {"state": "DISCOVERED", "device": null}]`)
		c.Expect(`{"discoveredDevices": {"totalCount": 2}, "asset": null}`, `{ discoveredDevices(state: DISCOVERED) { totalCount } asset(key: "boiler") { id } }`)

		slave.UnitAt(1).GoSilent()
		assert.Equal(t, "no unit answered", scan(c, unitsOf(slave, "20ms", 1)).Get("problems.0.message").Str)
		c.Must(`mutation($id: ID!) { forgetDiscoveredDevice(id: $id) }`, find(c, other))
		expectFinds(t, c, `number connection`, `[{"number": 1, "connection": "OFFLINE"}, {"number": 3, "connection": "ONLINE"}]`)
	})
}

func TestAScanIsOneAtATimeAndCanBeCancelledOrInterrupted(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *server) {
		// A request that is under way keeps its endpoint until it times out, so each scan has its own.
		stuck := func() vars {
			slave := modbustest.Start(t)
			slave.UnitAt(2).GoSilent()
			return vars{"targets": unitsOf(slave, "1m", 1, 2, 3)}
		}
		const latest = `{ discoveryScans(last: 1) { edges { node { state stepsDone stepsTotal } } } }`
		stuckAs := func(state string) string {
			return `{"discoveryScans":{"edges":[{"node":{"state":"` + state + `","stepsDone":1,"stepsTotal":3}}]}}`
		}
		id := s.Admin.Must(startScan, stuck()).Get("startDiscoveryScan.id").Str
		s.Admin.Await(stuckAs("RUNNING"), latest)
		s.Admin.Refused("CONFLICT", "still running", startScan, stuck())
		scan(s.Realm("north", "127.0.0.1/32"), unitsOf(modbustest.Start(t), "5s", 1))

		s.Admin.Must(`mutation($id: ID!) { cancelDiscoveryScan(id: $id) { id } }`, vars{"id": id})
		s.Admin.Expect(stuckAs("CANCELLED"), latest)
		expectFinds(t, s.Admin, `number`, `[{"number": 1}]`)

		s.Admin.Must(startScan, stuck())
		s.Admin.Await(stuckAs("RUNNING"), latest)
		s.Restart()
		s.Admin.Expect(stuckAs("INTERRUPTED"), latest)
		expectFinds(t, s.Admin, `number`, `[{"number": 1}, {"number": 1}]`)
	})
}

func TestOnlyGivenAndGrantedTargetsAreScanned(t *testing.T) {
	t.Parallel()
	s, slave := testserver.Start(t, testserver.Options{}), modbustest.Start(t)
	c, tenant := s.Admin, s.Realm("north", "127.0.9.0/24")
	const store = `mutation($targets: DiscoveryTargetsInput!) { setDiscoveryTargets(targets: $targets) { modbus { url } } }`
	c.Refused("INVALID", "no targets", startScan)
	c.Refused("UNAVAILABLE", "--bacnet-listen", startScan, vars{"targets": vars{"bacnet": vars{"addresses": []string{"127.0.0.1:1"}}}})
	c.Refused("INVALID", "modbus[0]", startScan, vars{"targets": vars{"modbus": []vars{{"url": "nonsense"}}}})
	for _, mutation := range []string{startScan, store} {
		tenant.Refused("FORBIDDEN", "field networks", mutation, vars{"targets": unitsOf(slave, "5s", 1)})
	}
	c.Must(store, vars{"targets": unitsOf(slave, "5s", 7)})
	c.Expect(`{"discoveryScans": {"totalCount": 0}}`, `{ discoveryScans { totalCount } }`)
	assert.Empty(t, slave.Requests())

	scan(c, unitsOf(slave, "5s", 8))
	scan(c, nil)
	expectFinds(t, c, `number`, `[{"number": 8}, {"number": 7}]`)
	c.Refused("INVALID", "no BACnet targets", `mutation { startDiscoveryScan(protocol: BACNET) { id } }`)
	tenant.Refused("INVALID", "no targets", startScan)
	tenant.Refused("NOT_FOUND", "no discovered device", accept, find(c, keyOf(slave, 7)))
	expectFinds(t, tenant, `key`, `[]`)

	manager, _ := s.Key("discovery:manage", "discovery:read")
	manager.Refused("FORBIDDEN", "devices:write", accept, find(c, keyOf(slave, 7)))
}

func TestFindsAreToldOnlyToThoseWhoMayReadThemAndNeverAsStatus(t *testing.T) {
	t.Parallel()
	s, slave, broker := testserver.Start(t, testserver.Options{}), modbustest.Start(t), mosquitto.Start(t, mosquitto.Options{})
	listener := broker.Connect("opencrate/#")
	s.Admin.Must(`mutation($url: String!) {
		createMqttBroker(input: {key: "b", url: $url}) { id } createMqttPublisher(input: {brokerKey: "b", kind: STATUS}) { id }
	}`, vars{"url": broker.URL()})
	subscribe := func(scope string) *client.Subscription {
		c, _ := s.Key(scope)
		return c.Subscribe(events)
	}
	ofDevices, ofDiscovery := subscribe("devices:read"), subscribe("discovery:read")

	scan(s.Admin, unitsOf(slave, "5s", 1))
	s.Admin.Must(accept, acceptAs(s.Admin, keyOf(slave, 1), vars{"key": "meter", "modbusPoints": []vars{{"name": "p", "address": 0}}}))
	require.Equal(t, `["CONNECTED","meter"]`, ofDevices.Next().Get("[transition,key]").Raw)
	assert.Contains(t, listener.Next(), "opencrate/status/meter ")
	scan(s.Admin, unitsOf(slave, "5s", 2))
	for _, want := range []string{"DISCOVERED", "ACCEPTED", "DISCOVERED"} {
		assert.Equal(t, want, ofDiscovery.Next().Get("transition").Str)
	}
}

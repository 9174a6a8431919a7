package discovery_test

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/bacnetpeer"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	celsius = 62
	// listening is how long a scan waits for answers, which on loopback come at once.
	listening = "400ms"
)

var withBacnet = testserver.Options{Args: []string{"--bacnet-listen=127.0.0.1:0"}}

func temperature(instance uint32, name string) bacnettest.Object {
	return bacnettest.Object{ID: codec.ObjectID{Type: codec.AnalogInput, Instance: instance}, Name: name, Value: codec.Real(21.5), Units: celsius}
}

func airHandler(instance uint32) bacnettest.Config {
	return bacnettest.Config{Instance: instance, Name: "AHU-1", Vendor: "Acme", Model: "C9", Objects: []bacnettest.Object{
		temperature(1, "DA-T"), temperature(2, "OAT"), temperature(3, "Spare"),
		{ID: codec.ObjectID{Type: codec.BinaryOutput, Instance: 1}, Name: "SF-SS", Value: codec.Enumerated(1), StateTexts: []string{"Stop", "Start"}},
	}}
}

func at(addresses ...netip.AddrPort) vars {
	return vars{"bacnet": vars{"addresses": addresses, "wait": listening}}
}

func TestAnAcceptedBacnetDeviceIsTaggedAndPolledAndARescanKeepsEdits(t *testing.T) {
	testserver.Each(t, withBacnet, func(t *testing.T, s *server) {
		c, unit := s.Admin, bacnettest.Start(t, airHandler(7))
		stream := c.Subscribe(events)
		assert.JSONEq(t, `{"stepsDone": 2, "stepsTotal": 2, "foundCount": 1, "newCount": 1, "problems": []}`, scan(c, at(unit.Addr())).Raw)
		expectFinds(t, c, `key name vendor model pointCount points(first: 2, offset: 2) { key name unit kind writable object { stateTexts } }`,
			`[{"key": "bacnet-7", "name": "AHU-1", "vendor": "Acme", "model": "C9", "pointCount": 4, "points": [
				{"key": "analog-input-3", "name": "Spare", "unit": "°C", "kind": "ANALOG", "writable": false, "object": {"stateTexts": []}},
				{"key": "binary-output-1", "name": "SF-SS", "unit": null, "kind": "BINARY", "writable": true, "object": {"stateTexts": ["Stop", "Start"]}}]}]`)

		c.Must(`mutation { createAsset(input: {kind: SITE, key: "hq", name: "HQ", timeZone: "Europe/Berlin"}) { id } }`)
		c.Refused("INVALID", `points[0]: bacnet-7 has no point "nope"`, accept, acceptAs(c, "bacnet-7", vars{"points": []string{"nope"}}))
		c.Must(accept, acceptAs(c, "bacnet-7", vars{"key": "ahu", "parentKey": "hq", "points": []string{"analog-input-1", "analog-input-2", "binary-output-1"}}))
		c.Await(`{"point":{"value":21.5,"timeZone":"Europe/Berlin"}}`, `{ point(key: "ahu/analog-input-1") { value timeZone } }`)
		keys := func(arguments string) string {
			return c.Must(`{ points(` + arguments + `) { edges { node { key } } } }`).Get("points.edges.#.node.key").Raw
		}
		assert.Equal(t, `["ahu/analog-input-1"]`, keys(`filter: "supply and air and temp and sensor and siteRef == @hq"`))
		assert.Contains(t, c.Must(`{ faultBindings(where: {equipmentKey: "ahu"}) { edges { node { rule { builtinID } status { missing { tags } } } } } }`).Raw,
			`"ahu_fc4"},"status":{"missing":[]}`)

		c.Must(`mutation {
			updatePoint(key: "ahu/analog-input-1", input: {name: "Mine", tags: ["mine"]}) { id }
			deletePoint(key: "ahu/analog-input-2")
			updateAsset(key: "ahu", input: {name: "North", tags: ["rtu"], parentKey: ""}) { id }
		}`)
		unit.AddObject(temperature(4, "RAT"))
		scan(c, nil)
		expectFinds(t, c, `state pointCount newPointCount`, `[{"state": "ACCEPTED", "pointCount": 5, "newPointCount": 1}]`)
		assert.JSONEq(t, `["ahu/analog-input-1", "ahu/binary-output-1"]`, keys(`under: "ahu"`))
		c.Must(accept, find(c, "bacnet-7"))
		c.Must(`mutation { refreshBacnetDevice(key: "ahu") { id } }`)
		assert.ElementsMatch(t, []any{"ahu/analog-input-1", "ahu/binary-output-1", "ahu/analog-input-4"},
			c.Must(`{ points { edges { node { key } } } }`).Get("points.edges.#.node.key").Value())
		c.Expect(`{"point": {"name": "Mine", "tags": ["mine"], "parent": {"name": "North", "tags": ["rtu"], "parent": null}}}`,
			`{ point(key: "ahu/analog-input-1") { name tags parent { name tags parent { key } } } }`)
		c.Must(accept, acceptAs(c, "bacnet-7", vars{"points": []string{"analog-input-2"}}))
		c.Expect(`{"point": {"name": "OAT"}}`, `{ point(key: "ahu/analog-input-2") { name } }`)
		expectEvents(t, stream, "DISCOVERED bacnet-7", "ACCEPTED bacnet-7", "REDISCOVERED bacnet-7", "ACCEPTED bacnet-7")

		unit.Misbehave(bacnettest.Faults{Silent: true})
		successor := bacnettest.Start(t, airHandler(7))
		scan(c, at(successor.Addr()))
		const where = `state address moved device { bacnet { address } }`
		want := `[{"state": "ACCEPTED", "address": %q, "moved": %t, "device": {"bacnet": {"address": %q}}}]`
		expectFinds(t, c, where, fmt.Sprintf(want, successor.Addr(), true, unit.Addr()))
		c.Must(`mutation($address: String!) { updateBacnetDevice(key: "ahu", input: {address: $address}) { id } }`, vars{"address": successor.Addr()})
		expectFinds(t, c, where, fmt.Sprintf(want, successor.Addr(), false, successor.Addr()))

		c.Must(`mutation { deleteDevice(key: "ahu") }`)
		c.Expect(`{"acceptDiscoveredDevice": {"state": "ACCEPTED"}}`, accept, find(c, "bacnet-7"))
		c.Expect(`{"device": {"points": {"totalCount": 4}}}`, `{ device(key: "bacnet-7") { points { totalCount } } }`)
	})
}

func TestBadDevicesAndTwinsSpoilOnlyTheirOwnEntries(t *testing.T) {
	t.Parallel()
	c := testserver.Start(t, withBacnet).Admin
	first, twin, bad, silent := bacnettest.Start(t, airHandler(7)), bacnettest.Start(t, airHandler(7)),
		bacnettest.Start(t, airHandler(8)), bacnettest.Start(t, airHandler(9))
	bad.Misbehave(bacnettest.Faults{Reject: true})
	silent.Misbehave(bacnettest.Faults{Silent: true})
	state := func(key string) string {
		return c.Must(`query($key: String!) { discoveredDevice(key: $key) { address duplicate pointCount connection } }`, vars{"key": key}).
			Get("discoveredDevice.@values").Raw
	}

	problems := scan(c, at(first.Addr(), bad.Addr(), silent.Addr())).Get("problems.#.target").Value()
	assert.ElementsMatch(t, []any{silent.Addr().String(), "bacnet-8"}, problems)
	c.Refused("CONFLICT", "could not be read", accept, find(c, "bacnet-8"))
	c.Must(accept, find(c, "bacnet-7"))

	for _, targets := range []vars{at(twin.Addr()), at(twin.Addr(), first.Addr())} {
		assert.Contains(t, scan(c, targets).Get("problems.0.message").Str, "2 devices have the instance 7")
		assert.Equal(t, fmt.Sprintf(`[%q,true,4,"ONLINE"]`, first.Addr()), state("bacnet-7"))
		assert.Equal(t, fmt.Sprintf(`[%q,true,4,"ONLINE"]`, twin.Addr()), state("bacnet-7_2"))
	}

	twin.Misbehave(bacnettest.Faults{Silent: true})
	bad.Misbehave(bacnettest.Faults{})
	scan(c, at(twin.Addr(), bad.Addr()))
	assert.Equal(t, fmt.Sprintf(`[%q,false,4,"ONLINE"]`, first.Addr()), state("bacnet-7"))
	assert.Equal(t, fmt.Sprintf(`[%q,false,4,"OFFLINE"]`, twin.Addr()), state("bacnet-7_2"))
	c.Must(accept, find(c, "bacnet-8"))
}

func TestTheServersBBMDIsMastersAndReachesBehindRouters(t *testing.T) {
	t.Parallel()
	bbmd, router := bacnettest.StartBBMD(t, nil), bacnettest.StartRouter(t)
	bbmd.Attach(router.Station(1002, 11, airHandler(11)))
	router.Station(1002, 12, airHandler(12))
	s := testserver.Start(t, testserver.Options{Args: append([]string{"--bacnet-bbmd=" + bbmd.Addr().String()}, withBacnet.Args...)})
	c := s.Admin
	c.Expect(`{"discoveryTargets": {"bacnet": {"configured": true}}}`, `{ discoveryTargets { bacnet { configured } } }`)

	scan(c, vars{"bacnet": vars{"configured": true, "lowInstance": 12, "wait": listening}})
	expectFinds(t, c, `key network station`, `[{"key": "bacnet-12", "network": 1002, "station": "12"}]`)
	c.Must(accept, find(c, "bacnet-12"))
	c.Await(`{"point":{"value":21.5}}`, `{ point(key: "bacnet-12/analog-input-1") { value } }`)

	tenant := s.Realm("north", "127.0.9.0/24")
	tenant.Refused("INVALID", "no targets", startScan)
	tenant.Refused("FORBIDDEN", "BBMD", startScan, vars{"targets": vars{"bacnet": vars{"configured": true}}})
	tenant.Refused("FORBIDDEN", "field networks", startScan, vars{"targets": at(router.Addr())})
	tenant.Refused("FORBIDDEN", "field networks", startScan, vars{"targets": vars{"bacnet": vars{"broadcasts": []any{router.Addr()}}}})
}

func TestADeviceOfAnotherStackIsFoundAndAccepted(t *testing.T) {
	t.Parallel()
	peer := bacnetpeer.StartDevice(t)
	c, key := testserver.Start(t, withBacnet).Admin, fmt.Sprint("bacnet-", bacnetpeer.DeviceInstance)
	assert.Empty(t, scan(c, vars{"bacnet": vars{"addresses": []any{peer.Addr()}, "wait": "2s"}}).Get("problems").Array())
	c.Must(accept, acceptAs(c, key, vars{"key": "peer"}))
	c.Await(`{"point":{"value":21.5,"tags":["air","discharge","sensor","supply","temp"]}}`, `{ point(key: "peer/analog-input-1") { value tags } }`)
}

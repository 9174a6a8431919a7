package graph_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const holding = model.TableHolding

// eachPolling runs a test in which time passes by itself, with a slave for it to poll.
func eachPolling(t *testing.T, test func(t *testing.T, s *server, slave *modbustest.Slave)) {
	t.Helper()
	testserver.Each(t, options{RealClock: true}, func(t *testing.T, s *server) { test(t, s, modbustest.Start(t)) })
}

// createDevice creates the device d, polled quickly.
func createDevice(c *client.Client, url, points string) {
	c.Must(`mutation($url: String!) {
		createModbusDevice(input: {key: "d", url: $url, pollEvery: "20ms", timeout: "500ms", points: [`+points+`]}) { id }
	}`, vars{"url": url})
}

func awaitPoint(c *client.Client, key, value, status string) {
	c.Await(`{"point":{"value":`+value+`,"status":`+status+`}}`, `{ point(key: "`+key+`") { value status } }`)
}

// awaitPolls returns once a poll that began after the call has been stored.
func awaitPolls(t *testing.T, slave *modbustest.Slave) {
	t.Helper()
	target := len(slave.Requests()) + 3
	require.True(t, client.Until(func() bool { return len(slave.Requests()) >= target }))
}

func TestASilentDeviceTurnsItsPointsDownAndBack(t *testing.T) {
	eachPolling(t, func(t *testing.T, s *server, slave *modbustest.Slave) {
		slave.Set(holding, 0, 215)
		sub := s.Admin.Subscribe(`subscription { pointChanged { key value status } }`)
		createDevice(s.Admin, slave.URL, `{name: "temp", address: 0, scale: 0.1, unit: "°C"}`)
		sub.Expect(`{"key": "d/temp", "value": 21.5, "status": []}`)
		s.Admin.Expect(`{"device": {"online": true, "lastError": null}}`, `{ device(key: "d") { online lastError } }`)

		slave.GoSilent()
		sub.Expect(`{"key": "d/temp", "value": 21.5, "status": ["DOWN"]}`)
		device := s.Admin.Must(`{ device(key: "d") { online lastError } }`).Get("device")
		assert.False(t, device.Get("online").Bool())
		assert.NotEmpty(t, device.Get("lastError").Str)

		slave.Recover()
		sub.Expect(`{"key": "d/temp", "value": 21.5, "status": []}`)
		s.Admin.Expect(`{"device": {"online": true, "lastError": null}}`, `{ device(key: "d") { online lastError } }`)
	})
}

func TestAGarbledFrameIsNamedAndStoresNothing(t *testing.T) {
	eachPolling(t, func(t *testing.T, s *server, _ *modbustest.Slave) {
		slave := modbustest.StartRTUOverTCP(t)
		slave.Intercept(func(_ modbustest.Request, reply []byte) []byte {
			reply[3] ^= 0x40
			return reply
		})
		createDevice(s.Admin, slave.URL, `{name: "p", address: 0, writable: true}`)
		awaitPoint(s.Admin, "d/p", `null`, `["DOWN"]`)
		assert.Contains(t, s.Admin.Must(`{ device(key: "d") { lastError } }`).Get("device.lastError").Str, "CRC")
		s.Admin.Refused("UNAVAILABLE", "CRC", `mutation { writePoint(key: "d/p", value: 1) { id } }`)
		assert.Equal(t, `[]`, historyOf(s.Admin, "d/p"))
	})
}

func TestNaNAndBadAddressesAreFaultsWithAReason(t *testing.T) {
	eachPolling(t, func(t *testing.T, s *server, slave *modbustest.Slave) {
		slave.Set(holding, 0, 0x3F80, 0)
		slave.Remove(holding, 2)
		sub := s.Admin.Subscribe(`subscription { pointChanged(keys: ["d/float"]) { value status } }`)
		createDevice(s.Admin, slave.URL, `{name: "float", address: 0, type: FLOAT32}, {name: "absent", address: 2},
			{name: "asleep", address: 3, noValue: ["0x0000"]}, {name: "coil", table: COIL, address: 0}, {name: "bit", address: 0, bit: 7}`)
		sub.Expect(`{"value": 1, "status": []}`)
		awaitPoint(s.Admin, "d/absent", `null`, `["FAULT"]`)
		awaitPoint(s.Admin, "d/asleep", `null`, `[]`)
		awaitPoint(s.Admin, "d/coil", `false`, `[]`)
		awaitPoint(s.Admin, "d/bit", `true`, `[]`)
		assert.Contains(t, s.Admin.Must(`{ point(key: "d/absent") { fault } }`).Get("point.fault").Str, "exception 2")

		slave.Set(holding, 0, 0x7FC0)
		sub.Expect(`{"value": null, "status": ["FAULT"]}`)
		assert.Contains(t, s.Admin.Must(`{ point(key: "d/float") { fault } }`).Get("point.fault").Str, "NaN")
		slave.Set(holding, 0, 0x4000)
		sub.Expect(`{"value": 2, "status": []}`)
		s.Admin.Expect(`{"point": {"fault": null, "device": {"online": true}}}`, `{ point(key: "d/float") { fault device { online } } }`)
	})
}

func TestAPolledValueIsStoredPastItsDeadbandOrAcrossALimit(t *testing.T) {
	eachPolling(t, func(t *testing.T, s *server, slave *modbustest.Slave) {
		slave.Set(holding, 0, 690)
		createDevice(s.Admin, slave.URL, `{name: "p", address: 0, scale: 0.1, deadband: 0.5}`)
		awaitPoint(s.Admin, "d/p", `69`, `[]`)
		createRule(s, "d/p", `kind: HIGH_LIMIT, limit: 70`)
		for _, raw := range []uint16{693, 695, 696, 699, 700, 702, 699} {
			slave.Set(holding, 0, raw)
			awaitPolls(t, slave)
		}
		assert.Equal(t, `[69,69.6,70,69.9]`, historyOf(s.Admin, "d/p"))
		s.Admin.Await(`{"alarms":{"edges":[{"node":{"active":false}}]}}`, `{ alarms { edges { node { active } } } }`)
	})
}

func TestASteadyValueIsStoredEveryFifteenMinutes(t *testing.T) {
	s, slave := start(t), modbustest.Start(t)
	createDevice(s.Admin, slave.URL, `{name: "p", address: 0}`)
	awaitPoint(s.Admin, "d/p", `0`, `[]`)
	var passed time.Duration
	require.True(t, client.Until(func() bool {
		s.Clock.Advance(10 * time.Second)
		passed += 10 * time.Second
		return historyOf(s.Admin, "d/p") != `[0]`
	}))
	assert.GreaterOrEqual(t, passed, 15*time.Minute)
	assert.Equal(t, `[0,0]`, historyOf(s.Admin, "d/p"))
}

func TestAValueFromBeforeARestartIsStaleUntilItIsReadAgain(t *testing.T) {
	eachPolling(t, func(_ *testing.T, s *server, slave *modbustest.Slave) {
		createDevice(s.Admin, slave.URL, `{name: "p", address: 0}`)
		awaitPoint(s.Admin, "d/p", `0`, `[]`)
		sub := s.Admin.Subscribe(resumePoints)
		cursor := sub.Expect(event("d/p", 0))
		sub.Close()
		s.Stop()
		slave.Set(holding, 0, 7)
		s.Resume()
		s.Admin.Subscribe(`subscription($after: Cursor) { pointChanged(after: $after) { value status } }`, vars{"after": cursor}).
			Expect(`{"value": 0, "status": ["STALE"]}`, `{"value": 7, "status": []}`)
	})
}

func TestADeviceIsChangedAndRemovedWhileItRuns(t *testing.T) {
	eachPolling(t, func(t *testing.T, s *server, slave *modbustest.Slave) {
		slave.Set(holding, 0, 10, 20)
		createDevice(s.Admin, slave.URL, `{name: "p", address: 0}`)
		awaitPoint(s.Admin, "d/p", `10`, `[]`)
		sub := s.Admin.Subscribe(`subscription { pointChanged(keys: ["d/p"]) { value status } }`)
		update := func(input string) {
			s.Admin.Must(`mutation { updateModbusDevice(key: "d", input: {` + input + `}) { id } }`)
		}

		update(`points: [{name: "p", address: 0, scale: 0.1}, {name: "added", address: 1}]`)
		sub.Expect(`{"value": 10, "status": []}`, `{"value": 10, "status": ["STALE"]}`, `{"value": 1, "status": []}`)
		awaitPoint(s.Admin, "d/added", `20`, `[]`)
		assert.Equal(t, `[10,1]`, historyOf(s.Admin, "d/p"))

		update(`enabled: false`)
		sub.Expect(`{"value": 1, "status": ["DISABLED"]}`)
		other := modbustest.Start(t)
		other.Set(holding, 0, 30)
		update(fmt.Sprintf(`enabled: true, url: %q`, other.URL))
		sub.Expect(`{"value": 1, "status": ["STALE"]}`, `{"value": 3, "status": []}`)

		s.Admin.Must(`mutation { deletePoint(key: "d/added") }`)
		require.True(t, client.Until(func() bool { requests := other.Requests(); return requests[len(requests)-1].Count == 1 }))
		s.Admin.Must(`mutation { deleteDevice(key: "d") }`)
		sub.Expect(`{"value": null, "status": ["DISABLED"]}`)
		s.Admin.Expect(`{"device": null, "points": {"totalCount": 0}}`, `{ device(key: "d") { id } points { totalCount } }`)
	})
}

func TestARenameShowsInTheNextEvent(t *testing.T) {
	eachPolling(t, func(_ *testing.T, s *server, slave *modbustest.Slave) {
		sub := s.Admin.Subscribe(`subscription { pointChanged { value point { device { name } } } }`)
		createDevice(s.Admin, slave.URL, `{name: "p", address: 0}`)
		sub.Expect(`{"value": 0, "point": {"device": {"name": "d"}}}`)
		s.Admin.Must(`mutation { updateModbusDevice(key: "d", input: {name: "Boiler"}) { id } }`)
		slave.Set(holding, 0, 1)
		sub.Expect(`{"value": 1, "point": {"device": {"name": "Boiler"}}}`)
	})
}

func TestABadDeviceIsRefusedWhole(t *testing.T) {
	eachPolling(t, func(_ *testing.T, s *server, slave *modbustest.Slave) {
		s.Record(sample("taken/p", 1))
		refused := func(code, cause, key, settings, point string) {
			s.Admin.Refused(code, cause, fmt.Sprintf(
				`mutation { createModbusDevice(input: {key: %q, %s, points: [{name: "good", address: 0}, %s]}) { id } }`, key, settings, point))
		}
		url := fmt.Sprintf("url: %q", slave.URL)
		refused("INVALID", "url", "d", `url: "http://127.0.0.1"`, ``)
		refused("INVALID", "slash", "a/b", url, ``)
		refused("INVALID", "pollEvery", "d", url+`, pollEvery: "0s"`, ``)
		refused("INVALID", "unit", "d", url+`, unit: 300`, ``)
		refused("INVALID", "points[1] has the same name", "d", url, `{name: "good", address: 1}`)
		refused("INVALID", "d/bad", "d", url, `{name: "bad", address: 65535, type: FLOAT32}`)
		refused("INVALID", "d/bad", "d", url, `{name: "bad", address: 1, table: INPUT, writable: true}`)
		refused("INVALID", "points[1]: min", "d", url, `{name: "bad", address: 1, min: 2, max: 1}`)
		refused("CONFLICT", `"taken/p" exists already`, "taken", url, `{name: "p", address: 1}`)
		s.Admin.Expect(`{"devices": {"totalCount": 0}, "points": {"totalCount": 1}}`, `{ devices { totalCount } points { totalCount } }`)

		createDevice(s.Admin, slave.URL, `{name: "p", address: 0}`)
		refused("CONFLICT", `"d" exists already`, "d", url, ``)
		s.Admin.Refused("CONFLICT", "delete it to change its type",
			`mutation { updateModbusDevice(key: "d", input: {points: [{name: "p", address: 0, type: BOOL}]}) { id } }`)
		s.Admin.Refused("INVALID", "takes its value from a device", testserver.RecordSamples, vars{"samples": []vars{sample("d/p", 1)}})
		awaitPoint(s.Admin, "d/p", `0`, `[]`)
	})
}

func TestARealmReachesOnlyTheNetworksThatItIsGranted(t *testing.T) {
	eachPolling(t, func(t *testing.T, s *server, slave *modbustest.Slave) {
		tenant := s.Realm("tenant")
		const create = `mutation($url: String!) { createModbusDevice(input: {key: "d", url: $url, points: []}) { id } }`
		tenant.Refused("FORBIDDEN", "field networks", create, vars{"url": slave.URL})
		assert.Zero(t, slave.Connections())

		s.Admin.Must(`mutation { updateRealm(key: "tenant", input: {fieldNetworks: ["127.0.0.1/32"]}) { id } }`)
		for _, url := range []string{"tcp://localhost:1", "tcp://127.0.0.2:1", "rtu:///dev/null"} {
			tenant.Refused("FORBIDDEN", "field networks", create, vars{"url": url})
		}
		createDevice(tenant, slave.URL, `{name: "p", address: 0, writable: true}`)
		awaitPoint(tenant, "d/p", `0`, `[]`)

		s.Admin.Must(`mutation { updateRealm(key: "tenant", input: {fieldNetworks: []}) { id } }`)
		tenant.Refused("UNAVAILABLE", "not being polled", `mutation { writePoint(key: "d/p", value: 1) { id } }`)
		awaitPoint(tenant, "d/p", `0`, `["DOWN"]`)
		assert.Empty(t, slave.Writes())
	})
}

func TestReadingsThatCannotBeStoredMakeThePointStale(t *testing.T) {
	t.Parallel()
	s, slave := testserver.Start(t, options{RealClock: true, LogsErrors: true}), modbustest.Start(t)
	createDevice(s.Admin, slave.URL, `{name: "p", address: 0}`)
	awaitPoint(s.Admin, "d/p", `0`, `[]`)
	execute := func(statement string) {
		require.NoError(t, s.Store.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
			_, err := tx.SQL.ExecContext(ctx, statement)
			return err
		}))
	}
	execute(`PRAGMA max_page_count = 1`) // The file can no longer grow, as on a full disk.
	var register uint16
	require.True(t, client.Until(func() bool {
		register++
		slave.Set(holding, 0, register)
		return s.Admin.Must(`{ point(key: "d/p") { status } }`).Get("point.status").Raw == `["STALE"]`
	}))
	assert.Equal(t, http.StatusServiceUnavailable, s.Anonymous.Request(http.MethodGet, "/readyz", nil).Status)

	execute(`PRAGMA max_page_count = 1000000`)
	awaitPoint(s.Admin, "d/p", fmt.Sprint(register), `[]`)
}

func TestAnOffDelayDoesNotRunWhileNobodyReadsThePoint(t *testing.T) {
	s, slave := start(t), modbustest.Start(t)
	slave.Set(holding, 0, 99)
	createDevice(s.Admin, slave.URL, `{name: "p", address: 0, writable: true}`)
	awaitPoint(s.Admin, "d/p", `99`, `[]`)
	createRule(s, "d/p", `kind: HIGH_LIMIT, limit: 50, offDelay: "10m"`)
	s.Admin.Must(`mutation { writePoint(key: "d/p", value: 1) { id } }`)
	s.Advance(time.Second)
	s.Stop()
	slave.GoSilent()
	s.Clock.Advance(time.Hour)
	s.Resume()
	s.Advance(time.Hour)
	expectAlarms(s, oneActive)
}

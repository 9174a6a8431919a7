package alarms_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const watchDevices = `subscription($after: Cursor) { deviceChanged(keys: ["d"], after: $after) { transition time online } }`

func (s site) pushedDevice(key string) {
	s.mutate(`createAsset(input: {key: "site-` + key + `", name: "Site"}) { id }`)
	s.mutate(`createPushedDevice(input: {key: "` + key + `", siteKey: "site-` + key + `", localId: "x", cadence: "5m"}) { device { id } }`)
}

func (s site) push(key, measurements string) {
	s.mutate(`ingest(input: {deviceKey: "` + key + `", measurements: [` + measurements + `]}) { accepted }`)
	s.Advance(0)
}

// pass moves the clock, and returns once silent devices are offline.
func (s site) pass(d time.Duration) {
	s.Advance(d)
	require.NoError(s.t, s.Services.Sensors.Step(s.t.Context()))
	s.Advance(0)
}

func TestASilentDeviceRaisesOneAlarmForAllItsPoints(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.pushedDevice("d")
		s.push("d", `{kind: CO2, value: 2000}, {kind: HUMIDITY, value: 40}, {kind: TEMPERATURE, value: 4}`)
		s.rule("d/co2", `kind: HIGH_LIMIT, limit: 1000, severity: CRITICAL`)
		for _, key := range []string{"d/co2", "d/humidity", "d/temperature"} {
			s.rule(key, `kind: STALE, timeout: "15m", latching: true`)
		}
		s.Stop() // So the timeouts and the silence are found out in any order.
		s.Clock.Advance(time.Hour)
		s.Resume()
		s.pass(0)
		assert.Equal(t, "d DEVICE_DOWN CRITICAL UNACKNOWLEDGED "+at(10*time.Minute),
			s.alarms("suppressed: false", "pointKey kind severity state raisedAt"))
		s.pass(time.Hour)
		assert.Equal(t, "HIGH_LIMIT false, STALE true, STALE true, STALE true", s.alarms("suppressed: true, active: true", "kind withheld"))

		sub, devices := s.watch(), s.Admin.Subscribe(watchDevices)
		s.push("d", `{kind: CO2, value: 2000}`)
		s.pass(time.Minute)
		s.push("d", `{kind: HUMIDITY, value: 40}`)
		s.pass(4 * time.Minute) // One sensor stays silent.
		expectStream(t, sub, "CLEARED d", "UNSUPPRESSED d/co2", "CLEARED d/co2", "CLEARED d/humidity", "UNSUPPRESSED d/temperature", "RAISED d/temperature")
		expectStream(t, devices, "PRESENT false", "RECOVERED "+at(2*time.Hour)+" true")
		assert.Equal(t, "HIGH_LIMIT UNACKNOWLEDGED, STALE UNACKNOWLEDGED", s.alarms("standing: true, kindNEQ: DEVICE_DOWN", "kind state"))
	})
}

func TestADevicesAlarmCanBeShelvedAndEndsWithTheDevice(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		sub := s.Admin.Subscribe(`subscription { deviceChanged { cursor transition } }`)
		s.pushedDevice("d")
		s.push("d", `{kind: CO2, value: 400}`)
		connected := sub.Expect(`{"transition": "CONNECTED"}`)
		s.pass(11 * time.Minute)
		s.mutate(`shelveAlarm(id: ` + s.newest() + `, duration: "30m") { id }`)
		s.push("d", `{kind: CO2, value: 400}`)
		s.pass(11 * time.Minute)
		s.expectStates("SHELVED, SHELVED")
		s.Restart()
		s.pass(20 * time.Minute)
		s.expectStates("RETURNED_UNACKNOWLEDGED, UNACKNOWLEDGED")
		expectStream(t, s.Admin.Subscribe(watchDevices, vars{"after": connected}),
			"DOWN "+at(10*time.Minute)+" false", "RECOVERED "+at(11*time.Minute)+" true", "DOWN "+at(21*time.Minute)+" false")

		s.pushedDevice("e")
		s.push("e", `{kind: CO2, value: 400}`)
		s.pass(11 * time.Minute)
		assert.Equal(t, "d, e", s.alarms("active: true", "device { key }"))
		s.mutate(`retireDevice(key: "d") { id }`)
		s.mutate(`deleteDevice(key: "e")`)
		s.Advance(0)
		assert.Empty(t, s.alarms("active: true", "pointKey"))
	})
}

func TestAPolledDeviceThatDiesSuppressesItsPointsAlarms(t *testing.T) {
	t.Parallel()
	s, slave := site{testserver.Start(t, testserver.Options{RealClock: true}), t}, modbustest.Start(t)
	await := func(want string) {
		t.Helper()
		var got string
		client.Until(func() bool { got = s.alarms("standing: true", "kind state"); return got == want })
		require.Equal(t, want, got)
	}
	slave.Set(model.TableHolding, 0, 9)
	devices := s.Admin.Subscribe(`subscription { deviceChanged { transition } }`)
	s.mutate(`createModbusDevice(input: {key: "d", url: "` + slave.URL + `", pollEvery: "20ms", timeout: "1s", points: [{name: "p", address: 0}]}) { id }`)
	expectStream(t, devices, "CONNECTED")
	s.rule("d/p", `kind: HIGH_LIMIT, limit: 5`)
	s.rule("d/p", `kind: STALE, timeout: "1s"`)
	slave.GoSilent()
	await("HIGH_LIMIT SUPPRESSED, DEVICE_DOWN UNACKNOWLEDGED, STALE SUPPRESSED")
	slave.Recover()
	await("HIGH_LIMIT UNACKNOWLEDGED, DEVICE_DOWN RETURNED_UNACKNOWLEDGED")
	slave.GoSilent()
	expectStream(t, devices, "DOWN", "RECOVERED", "DOWN")
	s.mutate(`updateModbusDevice(key: "d", input: {enabled: false}) { id }`)
	await("HIGH_LIMIT UNACKNOWLEDGED, DEVICE_DOWN RETURNED_UNACKNOWLEDGED, DEVICE_DOWN RETURNED_UNACKNOWLEDGED")
}

package graph_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

const (
	setpoint   = `{name: "sp", address: 0, type: INT16, scale: 0.1, writable: true, min: -10, max: 30}`
	afterwards = `{ value status activePriority }`
)

func commanded(value any, activePriority any) string {
	status := `["OVERRIDDEN"]`
	if activePriority == nil {
		status, activePriority = `[]`, "null"
	}
	return fmt.Sprintf(`{"point": {"value": %v, "status": %s, "activePriority": %v}}`, value, status, activePriority)
}

func TestTheHighestHeldLevelDecidesAndTheOriginalReturns(t *testing.T) {
	eachPolling(t, func(t *testing.T, s *server, slave *modbustest.Slave) {
		slave.Set(holding, 0, 200)
		createDevice(s.Admin, slave.URL, setpoint)
		step := func(mutation, want string, register uint16) {
			t.Helper()
			s.Admin.Expect(want, `mutation { point: `+mutation+afterwards+` }`)
			assert.Equal(t, []uint16{register}, slave.Get(holding, 0, 1))
		}
		step(`writePoint(key: "d/sp", value: 22.5)`, commanded(22.5, 8), 225)
		step(`writePoint(key: "d/sp", value: 18, priority: 16)`, commanded(22.5, 8), 225)
		step(`writePoint(key: "d/sp", value: -1, priority: 1)`, commanded(-1, 1), 0xFFF6)
		assert.Len(t, slave.Writes(), 2)

		s.Restart()
		awaitPoint(s.Admin, "d/sp", `-1`, `["OVERRIDDEN"]`)
		s.Admin.Expect(`{"point": {"commands": [{"priority": 1, "value": -1, "holder": "admin"},
			{"priority": 8, "value": 22.5, "holder": "admin"}, {"priority": 16, "value": 18, "holder": "admin"}]}}`,
			`{ point(key: "d/sp") { commands { priority value holder } } }`)
		s.Admin.Refused("CONFLICT", "release the commands",
			`mutation { updateModbusDevice(key: "d", input: {points: [{name: "sp", address: 0}]}) { id } }`)

		step(`releasePoint(key: "d/sp")`, commanded(-1, 1), 0xFFF6)
		step(`releasePoint(key: "d/sp", priority: 1)`, commanded(18, 16), 180)
		step(`releasePoint(key: "d/sp", priority: 16)`, commanded(20, nil), 200)
		step(`releasePoint(key: "d/sp", priority: 16)`, commanded(20, nil), 200)
		assert.Len(t, slave.Writes(), 4)
	})
}

func TestARefusedOrFailedWriteChangesNothingAndIsAudited(t *testing.T) {
	eachPolling(t, func(t *testing.T, s *server, slave *modbustest.Slave) {
		slave.Set(holding, 0, 200)
		createDevice(s.Admin, slave.URL, setpoint+`, {name: "ro", address: 1}, {name: "raw", address: 2, writable: true}`)
		awaitPoint(s.Admin, "d/sp", `20`, `[]`)
		refused := func(code, cause, arguments string) {
			s.Admin.Refused(code, cause, `mutation { writePoint(`+arguments+`) { id } }`)
		}
		refused("NOT_FOUND", `"nope"`, `key: "nope", value: 1`)
		refused("INVALID", "not writable", `key: "d/ro", value: 1`)
		refused("INVALID", "above the max", `key: "d/sp", value: 30.1`)
		refused("INVALID", "below the min", `key: "d/sp", value: -11`)
		refused("INVALID", "is a BOOLEAN", `key: "d/sp", value: true`)
		refused("INVALID", "is a TEXT", `key: "d/sp", value: "21"`)
		refused("INVALID", "d/raw", `key: "d/raw", value: 65536`)
		refused("INVALID", "priority must be", `key: "d/sp", value: 21, priority: 17`)
		refused("INVALID", "has passed already", `key: "d/sp", value: 21, expiresAt: "2020-01-01T00:00:00Z"`)
		assert.Empty(t, slave.Writes())

		slave.RefuseWrites()
		refused("UNAVAILABLE", "exception 4", `key: "d/sp", value: 21`)
		s.Admin.Expect(commanded(20, nil), `{ point(key: "d/sp") `+afterwards+` }`)
		slave.GoSilent()
		refused("UNAVAILABLE", "", `key: "d/sp", value: 22`)
		assert.Equal(t, `[20]`, historyOf(s.Admin, "d/sp"))

		entries := s.Admin.Must(`{ auditEntries(where: {action: "write_point"}) { edges { node { actor resource success details error } } } }`).
			Get("auditEntries.edges.#.node").Array()
		require.Len(t, entries, 11)
		assert.JSONEq(t, `{"priority": 8, "value": 21}`, entries[9].Get("details").Str)
		assert.Contains(t, entries[9].Get("error").Str, "exception 4")
		assert.Equal(t, []any{"admin", "d/sp", false}, []any{entries[9].Get("actor").Str, entries[9].Get("resource").Str, entries[9].Get("success").Bool()})
	})
}

func TestCommandsExpireOnTheClockAndAcrossARestart(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Admin.Must(`mutation { createPoint(input: {key: "mode", writable: true, relinquishDefault: "auto"}) { id } }`)
		const write = `mutation($value: Value!, $priority: Int, $until: Time) { writePoint(key: "mode", value: $value, priority: $priority, expiresAt: $until) { id } }`
		s.Admin.Must(write, vars{"value": "night", "priority": 10, "until": at(time.Hour)})
		s.Admin.Must(write, vars{"value": "boost", "until": at(time.Minute)})
		sub := s.Admin.Subscribe(`subscription { pointChanged { value time status } }`)
		sub.Next()

		s.Advance(59 * time.Second)
		s.Admin.Expect(commanded(`"boost"`, 8), `{ point(key: "mode") `+afterwards+` }`)
		s.Advance(time.Second)
		sub.Expect(`{"value": "night", "time": "2026-03-02T10:01:00Z", "status": ["OVERRIDDEN"]}`)

		sub.Close()
		s.Stop()
		s.Clock.Advance(2 * time.Hour)
		s.Resume()
		awaitPoint(s.Admin, "mode", `"auto"`, `[]`)
		s.Admin.Expect(`{"auditEntries": {"totalCount": 2}}`, `{ auditEntries(where: {action: "release_point", actor: "system"}) { totalCount } }`)
	})
}

func TestAnExpiredCommandStaysUntilTheDeviceTakesItsRelease(t *testing.T) {
	s, slave := start(t), modbustest.Start(t)
	slave.Set(holding, 0, 200)
	createDevice(s.Admin, slave.URL, setpoint)
	s.Admin.Must(`mutation($until: Time) { writePoint(key: "d/sp", value: 25, expiresAt: $until) { id } }`, vars{"until": at(time.Minute)})
	slave.RefuseWrites()
	s.Advance(time.Minute)
	s.Admin.Await(`{"auditEntries":{"totalCount":1}}`, `{ auditEntries(where: {action: "release_point", success: false}) { totalCount } }`)
	s.Admin.Expect(commanded(25, 8), `{ point(key: "d/sp") `+afterwards+` }`)

	slave.Recover()
	require.True(t, client.Until(func() bool {
		s.Clock.Advance(time.Second)
		return slave.Get(holding, 0, 1)[0] == 200
	}))
	awaitPoint(s.Admin, "d/sp", `20`, `[]`)
}

func TestACommandSeesThroughTheDeadband(t *testing.T) {
	eachPolling(t, func(t *testing.T, s *server, slave *modbustest.Slave) {
		slave.Set(holding, 0, 20)
		createDevice(s.Admin, slave.URL, `{name: "sp", address: 0, writable: true, deadband: 5}`)
		awaitPoint(s.Admin, "d/sp", `20`, `[]`)
		slave.Set(holding, 0, 24)
		s.Admin.Expect(commanded(22, 8), `mutation { point: writePoint(key: "d/sp", value: 22) `+afterwards+` }`)
		s.Admin.Expect(commanded(24, nil), `mutation { point: releasePoint(key: "d/sp") `+afterwards+` }`)
		assert.Equal(t, []uint16{24}, slave.Get(holding, 0, 1))
	})
}

func TestSettingsCannotChangeUnderAHeldCommand(t *testing.T) {
	eachPolling(t, func(_ *testing.T, s *server, slave *modbustest.Slave) {
		createDevice(s.Admin, slave.URL, `{name: "sp", address: 0, writable: true}`)
		commander, _ := s.Key("points:write")
		commander.Expect(`{"writePoint": {"value": 28, "status": ["OVERRIDDEN"]}}`, `mutation { writePoint(key: "d/sp", value: 28) { value status } }`)
		update := func(settings string) string {
			return `mutation { updateModbusDevice(key: "d", input: {points: [{name: "sp", writable: true, ` + settings + `}]}) { id } }`
		}
		s.Admin.Refused("CONFLICT", "address or coding", update(`address: 1`))
		s.Admin.Refused("CONFLICT", "address or coding", update(`address: 0, scale: 0.1`))
		s.Admin.Refused("CONFLICT", "priority 8", update(`address: 0, max: 20`))
		s.Admin.Refused("CONFLICT", "priority 8", `mutation { updatePoint(key: "d/sp", input: {max: 20}) { id } }`)
		s.Admin.Must(update(`address: 0, max: 30, unit: "°C", noValue: []`))
	})
}

func TestACommandThatADeviceForgetsInAnOutageIsSentAgain(t *testing.T) {
	eachPolling(t, func(t *testing.T, s *server, slave *modbustest.Slave) {
		createDevice(s.Admin, slave.URL, setpoint+`, {name: "reset", address: 1, writable: true}`)
		s.Admin.Must(`mutation { a: writePoint(key: "d/sp", value: 25) { id } b: writePoint(key: "d/reset", value: 1) { id } }`)
		slave.Set(holding, 1, 0) // It resets itself.
		awaitPoint(s.Admin, "d/reset", `0`, `["OVERRIDDEN"]`)
		const resent = `{ auditEntries(where: {action: "resend_point"}) { edges { node { resource } } } }`

		slave.GoSilent()
		awaitPoint(s.Admin, "d/sp", `25`, `["DOWN","OVERRIDDEN"]`)
		slave.Set(holding, 0, 200, 7)
		slave.Recover()
		s.Admin.Await(`{"auditEntries":{"edges":[{"node":{"resource":"d/sp"}}]}}`, resent)

		s.Stop()
		slave.Set(holding, 0, 200)
		s.Resume()
		s.Admin.Await(`{"auditEntries":{"edges":[{"node":{"resource":"d/sp"}},{"node":{"resource":"d/sp"}}]}}`, resent)
		assert.Equal(t, []uint16{250, 7}, slave.Get(holding, 0, 2))
	})
}

package e2e

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/pymodbus"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// The timeout is longer than the default, so that a busy machine is not taken for a silent device.
const createBoiler = `mutation($url: String!) { createModbusDevice(input: {
	key: "boiler", url: $url, pollEvery: "50ms", timeout: "3s", points: [
		{name: "temp", table: INPUT, address: 3, type: INT16, scale: 0.1},
		{name: "setpoint", address: 10, type: FLOAT32, byteOrder: CDAB, writable: true, max: 90},
		{name: "pump", table: COIL, address: 2, writable: true},
	]}) { id } }`

func TestAModbusSlaveIsPolledAndWrittenThroughTheNpmClients(t *testing.T) {
	t.Parallel()
	needNode(t)
	for name, startSlave := range map[string]func(testing.TB) *pymodbus.Slave{
		"TCP": pymodbus.StartTCP, "RTU": pymodbus.StartRTU, "RTU over TCP": pymodbus.StartRTUOverTCP,
	} {
		t.Run(name, func(t *testing.T) {
			testdb.Each(t, func(t *testing.T, db store.Config) {
				slave := startSlave(t)
				b := watchBoiler(t, slave, process.Serve(t, db).Admin)
				b.seeAValueChange()
				b.writeThroughEachLibrary()
				b.seeAnAlarmComeAndGo()
				b.seeTheSlaveDie()
			})
		})
	}
}

// boiler is a polled slave, with subscriptions to it in every library.
type boiler struct {
	t                      *testing.T
	slave                  *pymodbus.Slave
	admin                  *client.Client
	clients                *relay
	temp, setpoint, alarms func(event string)
}

func watchBoiler(t *testing.T, slave *pymodbus.Slave, admin *client.Client) *boiler {
	slave.Set(model.TableInput, 3, 215)
	admin.Must(createBoiler, client.Vars{"url": slave.URL})
	admin.Await(`{"points":{"edges":[{"node":{"status":[]}},{"node":{"status":[]}},{"node":{"status":[]}}]}}`,
		`{ points { edges { node { status } } } }`)
	// Held from the start, so that each later write changes the value alone.
	admin.Expect(`{"writePoint":{"value":40}}`, `mutation { writePoint(key: "boiler/setpoint", value: 40) { value } }`)
	watchHighLimit(admin, "boiler/temp", 80)
	// A stream that opens with a standing alarm shows when it is in place.
	record(admin, "door", 1)
	watchHighLimit(admin, "door", 1)

	clients := startRelay(t, admin)
	b := &boiler{
		t: t, slave: slave, admin: admin, clients: clients,
		temp:     clients.subscribe(`subscription { event: pointChanged(keys: ["boiler/temp"]) { value status } }`),
		setpoint: clients.subscribe(`subscription { event: pointChanged(keys: ["boiler/setpoint"]) { value status } }`),
		alarms:   clients.subscribe(`subscription { event: alarmChanged { transition alarm { pointKey triggerValue } } }`),
	}
	b.temp(`{"value":21.5,"status":[]}`)
	b.setpoint(`{"value":40,"status":["OVERRIDDEN"]}`)
	b.alarms(`{"transition":"STANDING","alarm":{"pointKey":"door","triggerValue":1}}`)
	return b
}

func (b *boiler) seeAValueChange() {
	b.slave.Set(model.TableInput, 3, 0xFFF6)
	b.temp(`{"value":-1,"status":[]}`)
}

func (b *boiler) writeThroughEachLibrary() {
	writes := []struct {
		setpoint  float64
		registers []uint16
	}{{21.3, []uint16{0x6666, 0x41AA}}, {60, []uint16{0, 0x4270}}, {-2.5, []uint16{0, 0xC020}}}
	for i, library := range libraries {
		write, coil := writes[i], uint16(1-i%2)
		result := b.clients.call(library, fmt.Sprintf(`mutation {
			setpoint: writePoint(key: "boiler/setpoint", value: %v) { value }
			pump: writePoint(key: "boiler/pump", value: %v) { value } }`, write.setpoint, coil == 1))
		require.JSONEq(b.t, fmt.Sprintf(`{"data":{"setpoint":{"value":%v},"pump":{"value":%v}}}`, write.setpoint, coil == 1), result.Raw)
		require.Equal(b.t, []uint16{coil}, b.slave.Get(model.TableCoil, 2, 1), library)
		b.setpoint(fmt.Sprintf(`{"value":%v,"status":["OVERRIDDEN"]}`, write.setpoint))

		refused := b.clients.call(library, `mutation { writePoint(key: "boiler/setpoint", value: 91) { value } }`)
		require.Equal(b.t, "INVALID", refused.Get("errors.0.extensions.code").Str, refused.Raw)
		require.Equal(b.t, write.registers, b.slave.Get(model.TableHolding, 10, 2), library)
	}
}

func (b *boiler) seeAnAlarmComeAndGo() {
	b.slave.Set(model.TableInput, 3, 855)
	b.temp(`{"value":85.5,"status":[]}`)
	b.temp(`{"value":85.5,"status":["ALARM"]}`)
	b.alarms(`{"transition":"RAISED","alarm":{"pointKey":"boiler/temp","triggerValue":85.5}}`)

	b.slave.Set(model.TableInput, 3, 700)
	b.temp(`{"value":70,"status":["ALARM"]}`)
	b.temp(`{"value":70,"status":[]}`)
	b.alarms(`{"transition":"CLEARED","alarm":{"pointKey":"boiler/temp","triggerValue":85.5}}`)
}

func (b *boiler) seeTheSlaveDie() {
	b.slave.Kill()
	b.temp(`{"value":70,"status":["DOWN"]}`)
	b.setpoint(`{"value":-2.5,"status":["DOWN","OVERRIDDEN"]}`)
	b.admin.Await(`{"device":{"online":false}}`, `{ device(key: "boiler") { online } }`)
	b.admin.Refused("UNAVAILABLE", "", `mutation { writePoint(key: "boiler/setpoint", value: 50) { value } }`)
	b.admin.Expect(`{"point":{"value":-2.5}}`, `{ point(key: "boiler/setpoint") { value } }`)
}

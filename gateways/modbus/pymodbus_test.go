package modbus

import (
	"math"
	"net/url"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/pymodbus"
)

func TestPollingAndWritingPymodbus(t *testing.T) {
	t.Parallel()
	for name, startSlave := range map[string]func(testing.TB) *pymodbus.Slave{
		"TCP": pymodbus.StartTCP, "RTU over TCP": pymodbus.StartRTUOverTCP, "RTU": pymodbus.StartRTU,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pollAndWrite(t, startSlave(t))
		})
	}
}

func pollAndWrite(t *testing.T, slave *pymodbus.Slave) {
	cases := []struct {
		point         gateway.Point
		held, sent    []uint16
		read, written model.Value
	}{
		{at(0, model.ModbusInt16, scaled(0.1, 0), writable), []uint16{215}, []uint16{0xFFF6}, model.Float(21.5), model.Int(-1)},
		{
			at(1, model.ModbusFloat32, ordered(model.OrderCDAB), writable),
			[]uint16{0, 0x3F80}, []uint16{0x6666, 0x41AA}, model.Int(1), model.Float(21.3),
		},
		{
			at(4, model.ModbusUint64, writable),
			[]uint16{0, 0, 1, 0}, []uint16{0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF}, model.Int(65536), model.Uint(math.MaxUint64),
		},
		{at(8, model.ModbusBool, bit(2), writable), []uint16{0x0F04}, []uint16{0x0F00}, model.Bool(true), model.Bool(false)},
		{at(9, model.ModbusString, length(2), writable), []uint16{0x6F6B, 0}, []uint16{0x6162, 0x6300}, model.Text("ok"), model.Text("abc")},
		{at(3, model.ModbusBool, in(model.TableCoil), writable), []uint16{0}, []uint16{1}, model.Bool(false), model.Bool(true)},
		{point: at(12, model.ModbusBool, in(model.TableCoil)), held: []uint16{1}, read: model.Bool(true)},
		{point: at(7, model.ModbusBool, in(model.TableDiscrete)), held: []uint16{1}, read: model.Bool(true)},
		{point: at(998, model.ModbusInt32, in(model.TableInput)), held: []uint16{0xFFFF, 0xFFFE}, read: model.Int(-2)},
	}
	var points []gateway.Point
	for _, c := range cases {
		points = append(points, c.point)
	}
	points = append(points, at(1000, model.ModbusUint16, in(model.TableInput)))

	driver := newTestDriver(t, clockwork.NewRealClock())
	var r *running
	for _, writeMultiple := range []bool{false, true} {
		for _, c := range cases {
			slave.Set(c.point.Modbus.Table, c.point.Modbus.Address, c.held...)
		}
		device := testDevice(slave.URL, points...)
		device.Modbus.WriteMultiple = writeMultiple
		r = startOn(t, driver, device)
		assert.Contains(t, r.latest(int64(len(cases))).Fault, "exception 2")
		for i, c := range cases {
			id := int64(i)
			assert.Equal(t, gateway.Reading{PointID: id, Value: c.read}, r.latest(id))
			if c.point.Writable {
				require.NoError(t, r.Write(t.Context(), id, c.written))
				assert.Equal(t, c.sent, slave.Get(c.point.Modbus.Table, c.point.Modbus.Address, len(c.sent)))
				assert.Equal(t, c.written, r.latest(id).Value)
			}
		}
		assert.Empty(t, r.downs())
		r.Stop()
	}
}

func TestTwoUnitsOnASerialLineKeepReportingWhileAThirdIsOff(t *testing.T) {
	t.Parallel()
	slave := pymodbus.StartRTU(t)
	driver := newTestDriver(t, clockwork.NewRealClock())
	units := map[int]*running{}
	for unit := 1; unit <= 3; unit++ {
		device := busyDevice(slave.URL, unit, at(0, model.ModbusUint16))
		device.PollEvery = 30 * time.Millisecond
		units[unit] = startOn(t, driver, device)
	}
	units[3].awaitDown("no reply from unit 3")
	for round := range 2 {
		failures := len(units[3].downs())
		eventually(t, "a retry of the dead unit", func() bool { return len(units[3].downs()) > failures })
		for unit := 1; unit <= 2; unit++ {
			value := 10*unit + round
			slave.UnitAt(unit).Set(model.TableHolding, 0, uint16(value))
			units[unit].awaitValue(model.Int(int64(value)))
		}
	}
	assert.Empty(t, units[3].history(0))

	slave.Kill()
	eventually(t, "the others to go down", func() bool { return units[1].isDown() && units[2].isDown() })
}

func TestASerialPortIsNotOpenedTwiceUnderTwoNames(t *testing.T) {
	t.Parallel()
	slave := pymodbus.StartRTU(t)
	port, err := url.Parse(slave.URL)
	require.NoError(t, err)
	alias := filepath.Join(t.TempDir(), "alias")
	require.NoError(t, os.Symlink(port.Path, alias))

	driver := newTestDriver(t, clockwork.NewRealClock())
	first := startOn(t, driver, testDevice(slave.URL, at(0, model.ModbusUint16)))
	first.latest(0)
	second := startOn(t, driver, testDevice("rtu://"+alias+"?baud=9600&parity=E", at(0, model.ModbusUint16)))
	second.awaitDown("already open as " + port.Path)
	first.Stop()
	second.awaitValue(model.Int(0))
}

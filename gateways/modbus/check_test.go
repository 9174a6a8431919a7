package modbus

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Check does no I/O, so nothing is ever sent to the addresses in this file.
const anyURL = "tcp://plc.invalid"

func TestURLsHaveOneNormalForm(t *testing.T) {
	for text, want := range map[string]string{
		"TCP://PLC.invalid/":                        "tcp://plc.invalid:502",
		"tcp://[::ffff:127.0.0.1]:0502":             "tcp://127.0.0.1:502",
		"rtuovertcp://[0:0::1]:4001":                "rtuovertcp://[::1]:4001",
		"rtu:///dev//ttyUSB0":                       "rtu:///dev/ttyUSB0?baud=19200&parity=E&stop=1",
		"rtu:///dev/ttyS1?stop=2&parity=n&baud=300": "rtu:///dev/ttyS1?baud=300&parity=N&stop=2",
	} {
		e, err := parseEndpoint(text)
		require.NoError(t, err)
		assert.Equal(t, want, e.String())
	}
}

func TestCheckNamesWhatIsWrongWithAURL(t *testing.T) {
	driver := newTestDriver(t, clockwork.NewFakeClock())
	for text, message := range map[string]string{
		"":                                  "must look like",
		"plc:502":                           "must look like",
		"udp://plc:502":                     "must look like",
		"tcp://me:secret@plc":               "must look like",
		"tcp://:502":                        `"" is not a host name`,
		"tcp://plc:70000":                   "needs a port",
		"rtuovertcp://plc":                  "needs a port",
		"tcp://plc?unit=2":                  "tcp:// takes a host and a port",
		"rtu://dev/ttyUSB0":                 "needs the absolute path",
		"rtu:///dev/tty%00":                 "needs the absolute path",
		"rtu:///dev/ttyS0?baud=fast":        "baud must be",
		"rtu:///dev/ttyS0?parity=even":      "parity must be",
		"rtu:///dev/ttyS0?stop=3":           "stop must be",
		"rtu:///dev/ttyS0?speed=9600":       `has the unknown parameter "speed"`,
		"rtu:///dev/ttyS0?stop=1&stop=2":    `has the parameter "stop" more than once`,
		"rtu:///dev/ttyS0?a;b":              "has unreadable parameters",
		"tcp://" + strings.Repeat("a", 300): "is longer than",
	} {
		assertRefused(t, driver.Check(testDevice(text)), errs.Invalid, "url: "+message)
	}
}

func TestCheckNamesWhatIsWrongWithASetting(t *testing.T) {
	driver := newTestDriver(t, clockwork.NewFakeClock())
	for message, spoil := range map[string]func(*gateway.Device){
		"no Modbus settings":         func(d *gateway.Device) { d.Modbus = nil },
		"unit must be from 0 to 255": func(d *gateway.Device) { d.Modbus.Unit = 256 },
		"unit must be from 1 to 247": func(d *gateway.Device) { d.Modbus.URL, d.Modbus.Unit = "rtu:///dev/ttyS0", 0 },
		"pollEvery must be":          func(d *gateway.Device) { d.PollEvery = 0 },
		"timeout must be":            func(d *gateway.Device) { d.Modbus.Timeout = model.Duration{Days: 1} },
		"connectPause must be":       func(d *gateway.Device) { d.Modbus.ConnectPause = model.Span(-time.Second) },
		"requestGap must be":         func(d *gateway.Device) { d.Modbus.RequestGap = model.Span(time.Minute) },
		"maxBlock must be":           func(d *gateway.Device) { d.Modbus.MaxBlock = 126 },
		"maxGap must be":             func(d *gateway.Device) { d.Modbus.MaxGap = -1 },
		"but maxBlock is 1":          func(d *gateway.Device) { d.Modbus.MaxBlock = 1 },
		"the number of points":       func(d *gateway.Device) { d.Points = slices.Repeat(d.Points, maxPoints+1) },
	} {
		device := testDevice(anyURL, at(65534, model.ModbusFloat32))
		require.NoError(t, driver.Check(device))
		spoil(&device)
		assertRefused(t, driver.Check(device), errs.Invalid, message)
	}
}

func TestCheckNamesThePointAndWhatIsWrongWithIt(t *testing.T) {
	driver := newTestDriver(t, clockwork.NewFakeClock())
	for message, point := range map[string]gateway.Point{
		"it has no Modbus register":                           {},
		"table must be one of":                                at(0, model.ModbusInt16, in("FILE")),
		"type must be one of":                                 at(0, "INT24"),
		"byteOrder must be one of":                            at(0, model.ModbusInt16, ordered("ACBD")),
		"the address of this INT16 must be from 0":            at(-1, model.ModbusInt16),
		"the address of this FLOAT64 must be from 0 to 65532": at(65533, model.ModbusFloat64),
		"type must be BOOL in table COIL":                     at(0, model.ModbusInt16, in(model.TableCoil)),
		"bit is for registers":                                at(0, model.ModbusBool, in(model.TableCoil), bit(0)),
		"type must be BOOL when bit is given":                 at(0, model.ModbusInt16, bit(0)),
		"bit must be from 0 to 15":                            at(0, model.ModbusBool, bit(16)),
		"length is for type STRING":                           at(0, model.ModbusInt16, length(1)),
		"a STRING needs a length":                             at(0, model.ModbusString),
		"length must be from 1 to 125":                        at(0, model.ModbusString, length(0)),
		"the length of a writable STRING":                     at(0, model.ModbusString, length(124), writable),
		"scale must be":                                       at(0, model.ModbusInt16, scaled(0, 0)),
		"offset must be":                                      at(0, model.ModbusInt16, scaled(1, math.NaN())),
		"scale, offset and scaleFactorAddress are for":        at(0, model.ModbusBool, scaled(2, 0)),
		"scaleFactorAddress must be from":                     at(0, model.ModbusInt16, factorAt(65536)),
		"scaleFactorAddress 1 lies inside":                    at(0, model.ModbusInt32, factorAt(1)),
		"the value and its scaleFactorAddress span 126":       at(0, model.ModbusInt16, factorAt(125)),
		`noValue "0x10000" is not a pattern of at most 16`:    at(0, model.ModbusInt16, noValue("0x10000")),
		`noValue "8000" is not`:                               at(0, model.ModbusInt16, noValue("8000")),
		"noValue is not for":                                  at(0, model.ModbusString, length(1), noValue("0x0")),
		"noValue takes at most 8":                             at(0, model.ModbusInt16, noValue(slices.Repeat([]string{"0x1"}, 9)...)),
		"table INPUT is read-only":                            at(0, model.ModbusInt16, in(model.TableInput), writable),
	} {
		assertRefused(t, driver.Check(testDevice(anyURL, at(0, model.ModbusInt16), point)), errs.Invalid, "point dev/p1: "+message)
	}
}

func FuzzParseEndpoint(f *testing.F) {
	for _, seed := range []string{"tcp://PLC", "rtuovertcp://[fe80::1%25eth0]:1", "rtu:///dev/a%20b?baud=9600&parity=o"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		e, err := parseEndpoint(text)
		if err != nil {
			require.Equal(t, errs.Invalid, errs.CodeOf(err))
		} else if normal := e.String(); len(normal) <= maxURLLength {
			again, err := parseEndpoint(normal)
			require.NoError(t, err)
			require.Equal(t, e, again)
		}
	})
}

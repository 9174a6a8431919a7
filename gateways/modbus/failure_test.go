package modbus

import (
	"bytes"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func isRTU(slave *modbustest.Slave) bool { return strings.HasPrefix(slave.URL, schemeRTU) }

// alterReplies changes every reply, and frames it properly again.
func alterReplies(t *testing.T, slave *modbustest.Slave, alter func(*wire.Frame)) {
	read, encode := wire.ReadTCP, wire.Frame.TCP
	if isRTU(slave) {
		read, encode = wire.ReadRTUReply, wire.Frame.RTU
	}
	slave.Intercept(func(_ modbustest.Request, reply []byte) []byte {
		frame, err := read(bytes.NewReader(reply))
		assert.NoError(t, err)
		alter(&frame)
		return encode(frame)
	})
}

func TestAReplyThatArrivesAfterTheNextRequestIsNeverTakenForIts(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		slave.Set(model.TableHolding, 0, 111)
		slave.Set(model.TableHolding, 100, 222)
		r := start(t, busyDevice(slave.URL, 1, at(0, model.ModbusUint16), at(100, model.ModbusUint16)))
		r.latest(0)

		// For a while, each reply is only sent once the next request has come.
		var mu sync.Mutex
		var late []byte
		delays := 3
		caughtUp := make(chan struct{})
		slave.Intercept(func(_ modbustest.Request, reply []byte) []byte {
			mu.Lock()
			defer mu.Unlock()
			if delays--; delays >= 0 {
				reply, late = late, reply
				return reply
			}
			if delays == -1 {
				close(caughtUp)
				return append(late, reply...)
			}
			return reply
		})
		receive(t, caughtUp)
		r.awaitReadings(1, len(r.history(1))+3)
		r.assertOnly(0, model.Int(111))
		r.assertOnly(1, model.Int(222))
	})
}

func TestALateReplyIsNotTakenByTheDeviceThatReplacesItsOwn(t *testing.T) {
	t.Parallel()
	slave := modbustest.StartRTUOverTCP(t)
	slave.Set(model.TableHolding, 0, 111)
	slave.Set(model.TableHolding, 100, 222)
	lost := make(chan struct{})
	// A serial server hands the reply to whichever connection is open by then.
	slave.Intercept(func(_ modbustest.Request, late []byte) []byte {
		slave.Intercept(func(_ modbustest.Request, reply []byte) []byte {
			slave.Intercept(nil)
			return append(late, reply...)
		})
		close(lost)
		return nil
	})
	driver := newTestDriver(t, clockwork.NewRealClock())
	old := startOn(t, driver, busyDevice(slave.URL, 1, at(0, model.ModbusUint16)))
	receive(t, lost)
	old.Stop()
	slave.HangUp()

	r := startOn(t, driver, busyDevice(slave.URL, 1, at(100, model.ModbusUint16)))
	r.awaitReadings(0, 2)
	r.assertOnly(0, model.Int(222))
}

func TestOneLostReplyIsAskedForAgainWithoutGoingDown(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		slave.Set(model.TableHolding, 0, 5)
		slave.Intercept(func(modbustest.Request, []byte) []byte {
			slave.Intercept(nil)
			return nil
		})
		device := testDevice(slave.URL, at(0, model.ModbusUint16))
		device.Modbus.Timeout = model.Span(surerTimeout)
		r := start(t, device)
		assert.Equal(t, model.Int(5), r.latest(0).Value)
		assert.Empty(t, r.downs())
		assert.Equal(t, 1, slave.Connections())
	})
}

func TestASilentDeviceGoesDownAndComesBack(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		r := start(t, busyDevice(slave.URL, 1, at(0, model.ModbusUint16)))
		r.latest(0)
		slave.GoSilent()
		r.awaitDown("no reply from unit 1")
		eventually(t, "a fresh connection", func() bool { return slave.Connections() > 1 })
		slave.Set(model.TableHolding, 0, 8)
		slave.Recover()
		r.awaitValue(model.Int(8))
	})
}

func TestAReplyThatDoesNotFitNamesItsFlaw(t *testing.T) {
	t.Parallel()
	for cause, alter := range map[string]func(*wire.Frame){
		"it comes from":                     func(f *wire.Frame) { f.Unit = 9 },
		"in reply to function 3":            func(f *wire.Frame) { f.PDU[0] = 4 },
		"wrong length":                      func(f *wire.Frame) { f.PDU = []byte{3, 6, 0, 1, 0, 2, 0, 3} },
		"exception 10 (the gateway has no":  func(f *wire.Frame) { f.PDU = []byte{0x83, 0x0A} },
		"exception 11 (the gateway got no ": func(f *wire.Frame) { f.PDU = []byte{0x83, 0x0B} },
	} {
		t.Run(cause, func(t *testing.T) {
			onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
				alterReplies(t, slave, alter)
				r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16)))
				r.awaitDown(cause)
				assert.Empty(t, r.history(0))
				slave.Intercept(nil)
				r.awaitValue(model.Int(0))
			})
		})
	}
}

func TestAGarbledFrameNamesItsFlaw(t *testing.T) {
	t.Parallel()
	for cause, c := range map[string]struct {
		start func(testing.TB) *modbustest.Slave
		spoil func([]byte) []byte
	}{
		"bad CRC":                   {modbustest.StartRTUOverTCP, func(b []byte) []byte { b[3]++; return b }},
		"breaks off":                {modbustest.StartRTUOverTCP, func(b []byte) []byte { return b[:4] }},
		"unknown function 99":       {modbustest.StartRTUOverTCP, func(b []byte) []byte { b[1] = 99; return b }},
		"protocol id is not Modbus": {modbustest.Start, func(b []byte) []byte { b[3] = 1; return b }},
		"wrong length":              {modbustest.Start, func(b []byte) []byte { b[4] = 0xFF; return b }},
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			slave := c.start(t)
			slave.Intercept(func(_ modbustest.Request, reply []byte) []byte { return c.spoil(reply) })
			r := start(t, busyDevice(slave.URL, 1, at(0, model.ModbusUint16)))
			r.awaitDown(cause)
			assert.Empty(t, r.history(0))
			slave.Intercept(nil)
			r.awaitValue(model.Int(0))
		})
	}
}

func TestAnUnknownOrBusyRefusalIsAFaultAndSplitsNothing(t *testing.T) {
	for code, fault := range map[byte]string{0x06: "exception 6 (device busy)", 0x55: "exception 85"} {
		slave := modbustest.Start(t)
		alterReplies(t, slave, func(f *wire.Frame) { f.PDU = []byte{0x83, code} })
		r := start(t, testDevice(slave.URL, at(0, model.ModbusUint16), at(1, model.ModbusUint16)))
		assert.Equal(t, "the device refuses to read HOLDING 0-1: "+fault, r.latest(1).Fault)
	}
}

func TestADeviceThatAlwaysFailsHalfwayStaysDown(t *testing.T) {
	t.Parallel()
	slave := modbustest.Start(t)
	slave.Intercept(func(request modbustest.Request, reply []byte) []byte {
		if request.Address == 100 {
			return nil
		}
		return reply
	})
	r := start(t, busyDevice(slave.URL, 1, at(0, model.ModbusUint16), at(100, model.ModbusUint16)))
	eventually(t, "two failures", func() bool { return len(r.downs()) >= 2 })
	assert.Empty(t, r.history(0))
}

func TestRetriesBackOffToACapAndLogQuietly(t *testing.T) {
	slave := modbustest.Start(t)
	slave.AnswerGarbage()
	clock := clockwork.NewFakeClock()
	var logged bytes.Buffer
	driver := NewDriver(clock, slog.New(slog.NewTextHandler(&logged, nil)))
	t.Cleanup(driver.Close)
	r := startOn(t, driver, testDevice(slave.URL, at(0, model.ModbusUint16)))

	const tick = 100 * time.Millisecond
	var waits []time.Duration
	for awaitTimers(t, clock, 1); len(waits) < 8; {
		from, failures := clock.Now(), len(r.downs())
		for len(r.downs()) == failures {
			clock.Advance(tick)
			awaitTimers(t, clock, 1)
		}
		waits = append(waits, clock.Since(from))
	}
	assert.LessOrEqual(t, waits[0], 4*tick)
	for _, wait := range waits[4:] {
		assert.InDelta(t, 4, wait.Seconds(), 0.91)
	}
	assert.Len(t, slave.Requests(), 2+len(waits), "only the first failure is retried at once")

	slave.Recover()
	clock.Advance(5 * time.Second)
	awaitTimers(t, clock, 1)
	assert.False(t, r.isDown())
	r.Stop()
	assert.Equal(t, loudFailures, strings.Count(logged.String(), "is down"))
	assert.Equal(t, 1, strings.Count(logged.String(), "is back"))
}

func TestAHostThatHangsUpIsDownWithASteadyReason(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, listener.Close()) })
	var accepted atomic.Int32
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			accepted.Add(1)
			_, _ = wire.ReadTCP(conn)
			_ = conn.Close()
		}
	}()
	r := start(t, testDevice("tcp://"+listener.Addr().String(), at(0, model.ModbusUint16)))
	eventually(t, "two failures", func() bool { return len(r.downs()) >= 2 })
	want := "lost the connection to " + listener.Addr().String() + ": closed by the other end"
	assert.Equal(t, []string{want, want}, r.downs()[:2])
	assert.GreaterOrEqual(t, accepted.Load(), int32(3))
}

package modbus

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/testkit/pymodbus"
)

func scanUnits(ctx context.Context, driver *Driver, url string, timeout time.Duration, units ...int) (found []gateway.ModbusProbe, err error) {
	err = driver.Scan(ctx, gateway.ModbusScan{URL: url, Units: units, Timeout: timeout}, func(probe gateway.ModbusProbe) error {
		found = append(found, probe)
		return nil
	})
	return found, err
}

func TestAScanTellsWhichUnitsAnswerAndWhatTheySay(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		long := strings.Repeat("x", 244)
		slave.SetIdentity(map[uint8]string{0: " Acme\x00\n\xff", 1: long, 2: "1.0", 5: "Kälte", 6: long, 0x80: "private"})
		slave.UnitAt(3).Remove(model.TableHolding, 0)
		alterReplies(t, slave, func(f *wire.Frame) {
			switch identifying := f.PDU[0]&^wire.ExceptionFlag == wire.Encapsulated; {
			case f.Unit == 10 || f.Unit == 11:
				f.PDU = []byte{f.PDU[0] | wire.ExceptionFlag, f.Unit}
			case f.Unit == 4 && identifying: // It never comes to an end.
				f.PDU = wire.IdentityPart{More: true, Objects: []wire.IdentityObject{{Text: "Loop"}}}.PDU(1)
			case f.Unit == 5 && identifying:
				f.PDU = []byte{3, 2, 0, 0}
			}
		})
		found, err := scanUnits(t.Context(), newTestDriver(t, clockwork.NewFakeClock()), slave.URL, maxTimeout, 1, 2, 3, 4, 5, 10, 11)
		require.NoError(t, err)
		assert.Equal(t, []gateway.ModbusProbe{
			{Unit: 1, Answered: true, Identity: gateway.ModbusIdentity{Vendor: "Acme", ProductCode: long, Revision: "1.0", ModelName: "Kälte", ApplicationName: long}},
			{Unit: 2, Answered: true}, {Unit: 3, Answered: true},
			{Unit: 4, Answered: true, Identity: gateway.ModbusIdentity{Vendor: "Loop"}},
			{Unit: 5, Answered: true}, {Unit: 10}, {Unit: 11},
		}, found)
		assert.Empty(t, slave.Writes())
	})
}

func TestAUnitThatIgnoresOneOfTheTwoRequestsIsFound(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		slave.SetIdentity(map[uint8]string{0: "Acme"})
		slave.Intercept(func(r modbustest.Request, reply []byte) []byte {
			if (r.Unit == 1) == (r.Function == int(wire.ReadHolding)) {
				return nil
			}
			return reply
		})
		found, err := scanUnits(t.Context(), newTestDriver(t, clockwork.NewRealClock()), slave.URL, surerTimeout, 1, 2)
		require.NoError(t, err)
		assert.Equal(t, []gateway.ModbusProbe{{Unit: 1, Answered: true, Identity: gateway.ModbusIdentity{Vendor: "Acme"}}, {Unit: 2, Answered: true}}, found)
	})
}

func TestPollsAndWritesGoOnOverTheScansConnection(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		driver := newTestDriver(t, clockwork.NewRealClock())
		device := busyDevice(slave.URL, 1, at(0, model.ModbusUint16, writable))
		device.Modbus.Timeout = model.Span(maxTimeout) // The absent units must not get this one.
		r := startOn(t, driver, device)
		r.latest(0)
		scan := gateway.ModbusScan{URL: slave.URL, Units: []int{2, 3, 4, 2}, Timeout: 20 * time.Millisecond}
		for _, unit := range scan.Units {
			slave.UnitAt(unit).GoSilent()
		}
		require.NoError(t, driver.Scan(t.Context(), scan, func(probe gateway.ModbusProbe) error {
			assert.False(t, probe.Answered)
			require.NoError(t, r.Write(t.Context(), 0, model.Int(int64(probe.Unit))))
			slave.Set(model.TableHolding, 0, uint16(100+probe.Unit))
			r.awaitValue(model.Int(int64(100 + probe.Unit)))
			return nil
		}))
		assert.Empty(t, r.downs())
		assert.Equal(t, map[bool]int{true: 1, false: 2}[isRTU(slave)], slave.Connections(), "TCP connects anew, once")
		assert.Zero(t, driver.Links()[0].Timeouts, "absent units are no trouble on the link")
	})
}

func TestALateReplyToAScanMakesNoUnitOfTheNext(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		var late []byte
		slave.Intercept(func(r modbustest.Request, reply []byte) (sent []byte) {
			if r.Unit == 1 {
				late = append(late, reply...)
			} else {
				sent, late = late, nil
			}
			return sent
		})
		found, err := scanUnits(t.Context(), newTestDriver(t, clockwork.NewRealClock()), slave.URL, quickTimeout, 1, 2)
		require.NoError(t, err)
		assert.Equal(t, []gateway.ModbusProbe{{Unit: 1}, {Unit: 2}}, found)
	})
}

func TestAnEndpointThatCannotBeUsedFailsOnce(t *testing.T) {
	driver := newTestDriver(t, clockwork.NewRealClock())
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_, _ = wire.ReadTCP(conn)
			_ = conn.Close()
		}
	}()
	url := "tcp://" + listener.Addr().String()
	_, err = scanUnits(t.Context(), driver, url, maxTimeout, 1, 2, 3)
	assertRefused(t, err, errs.Unavailable, "closed by the other end")

	require.NoError(t, listener.Close())
	found, err := scanUnits(t.Context(), driver, url, maxTimeout, 1, 2, 3)
	assertRefused(t, err, errs.Unavailable, "connection refused")
	assert.Empty(t, found)
	assert.EqualValues(t, 1, driver.links[listener.Addr().String()].diagnostics().ConnectionErrors)
}

func TestAScanEndsWithoutWaitingForAReply(t *testing.T) {
	for want, end := range map[error]func(context.CancelFunc, *Driver){
		context.Canceled: func(cancel context.CancelFunc, _ *Driver) { cancel() },
		errShutDown:      func(_ context.CancelFunc, d *Driver) { d.shutDown() },
	} {
		slave, driver := modbustest.Start(t), newTestDriver(t, clockwork.NewRealClock())
		held, release := holdNextReply(t, slave)
		ctx, cancel := context.WithCancel(t.Context())
		result := inBackground(func() error {
			_, err := scanUnits(ctx, driver, slave.URL, maxTimeout, 1, 2)
			return err
		})
		receive(t, held)
		end(cancel, driver)
		require.ErrorIs(t, receive(t, result), want)
		release()
		driver.workers.Wait()
		assert.Len(t, slave.Requests(), 1)
		assert.Nil(t, driver.links[strings.TrimPrefix(slave.URL, "tcp://")].connection.client)
	}
}

func TestAScanGivesWayToADeviceWithOtherSettings(t *testing.T) {
	slave, driver := modbustest.Start(t), newTestDriver(t, clockwork.NewRealClock())
	scan := gateway.ModbusScan{URL: slave.URL, Units: []int{1, 2}, Timeout: maxTimeout}
	enough := errors.New("enough")
	require.ErrorIs(t, driver.Scan(t.Context(), scan, func(gateway.ModbusProbe) error { return enough }), enough)

	var probes atomic.Int32
	for range 2 { // It comes during the first scan, and is there before the second.
		assertRefused(t, driver.Scan(t.Context(), scan, func(gateway.ModbusProbe) error {
			probes.Add(1)
			startOn(t, driver, testDevice(strings.Replace(slave.URL, schemeTCP, schemeRTUOverTCP, 1)))
			return nil
		}), errs.Conflict, "is in use as rtuovertcp://")
	}
	assert.EqualValues(t, 1, probes.Load())
}

func TestAScanIsCheckedAndItsURLPutInNormalForm(t *testing.T) {
	driver := newTestDriver(t, clockwork.NewFakeClock())
	url, err := driver.CheckScan(gateway.ModbusScan{URL: "TCP://127.0.0.1/", Units: []int{0, 255}, Timeout: time.Second})
	require.NoError(t, err)
	assert.Equal(t, "tcp://127.0.0.1:502", url)
	for message, scan := range map[string]gateway.ModbusScan{
		"url: must look like":               {URL: "udp://127.0.0.1", Timeout: time.Second},
		"unit must be from 1 to 247, not 0": {URL: "rtuovertcp://127.0.0.1:1", Units: []int{1, 0}, Timeout: time.Second},
		"timeout must be from":              {URL: url},
	} {
		_, err := driver.CheckScan(scan)
		assertRefused(t, err, errs.Invalid, message)
	}
}

func TestScanningPymodbus(t *testing.T) {
	t.Parallel()
	for name, startSlave := range map[string]func(testing.TB) *pymodbus.Slave{
		"TCP": pymodbus.StartTCP, "RTU over TCP": pymodbus.StartRTUOverTCP, "RTU": pymodbus.StartRTU,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url, driver := startSlave(t).URL, newTestDriver(t, clockwork.NewRealClock())
			found, err := scanUnits(t.Context(), driver, url, patience, 1, 2)
			require.NoError(t, err)
			identity := gateway.ModbusIdentity{
				Vendor: "Acme", ProductCode: "HP-9", Revision: "1.2",
				VendorURL: strings.Repeat("u", 150), ProductName: "Heat pump", ModelName: strings.Repeat("m", 150),
			}
			assert.Equal(t, []gateway.ModbusProbe{{Unit: 1, Answered: true, Identity: identity}, {Unit: 2, Answered: true, Identity: identity}}, found)
			found, err = scanUnits(t.Context(), driver, url, quickTimeout, 3)
			require.NoError(t, err)
			assert.Equal(t, []gateway.ModbusProbe{{Unit: 3}}, found)
		})
	}
}

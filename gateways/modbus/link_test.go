package modbus

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func TestAGatewayForOneClientGetsOneConnectionAndItsPauses(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		clock := clockwork.NewFakeClock()
		began := clock.Now()
		arrivals := make(chan time.Duration, 3)
		slave.Intercept(func(_ modbustest.Request, reply []byte) []byte {
			arrivals <- clock.Since(began)
			return reply
		})
		driver := newTestDriver(t, clock)
		first := testDevice(slave.URL, at(0, model.ModbusUint16), at(100, model.ModbusUint16))
		first.Modbus.ConnectPause, first.Modbus.RequestGap = model.Span(3*time.Second), model.Span(time.Second)
		startOn(t, driver, first)
		second := testDevice(strings.ToUpper(slave.URL)+"/", at(0, model.ModbusUint16))
		second.Modbus.Unit = 2
		r := startOn(t, driver, second)

		// Before the last request, the first device is waiting for its next poll as well.
		for _, timers := range []int{1, 1, 1, 1, 2} {
			awaitTimers(t, clock, timers)
			clock.Advance(time.Second)
		}
		r.latest(0)
		for _, want := range []time.Duration{3 * time.Second, 4 * time.Second, 5 * time.Second} {
			assert.Equal(t, want, receive(t, arrivals))
		}
		assert.Equal(t, 1, slave.Connections())
	})
}

func TestDeadUnitsTakeTurnsWithHealthyOnes(t *testing.T) {
	l := newLink(clockwork.NewFakeClock(), &serialPorts{}, &sync.WaitGroup{})
	turns, proceed := make(chan string), make(chan struct{})
	poll := func(name string) <-chan error {
		return inBackground(func() error {
			return l.poll(t.Context(), name == "dead", func(*connection) bool {
				turns <- name
				<-proceed
				return false
			})
		})
	}
	results := []<-chan error{poll("dead"), poll("dead"), poll("dead")}
	order := []string{receive(t, turns)}
	results = append(results, poll("healthy"))
	awaitQueues(t, &running{Poller: &poller{link: l}}, 0, 2)
	close(proceed)
	for range 3 {
		order = append(order, receive(t, turns))
	}
	assert.Equal(t, []string{"dead", "healthy", "dead", "dead"}, order)
	for _, result := range results {
		assert.NoError(t, receive(t, result))
	}
}

func TestWaitingPollsShareOneFailedAttemptToConnect(t *testing.T) {
	l := newLink(clockwork.NewFakeClock(), &serialPorts{}, &sync.WaitGroup{})
	d, err := newDevice(testDevice("rtu://" + t.TempDir() + "/absent"))
	require.NoError(t, err)
	require.NoError(t, l.join(d))
	proceed, failures := make(chan struct{}), make(chan error, 3)
	poll := func() error {
		return l.poll(t.Context(), false, func(c *connection) bool {
			<-proceed
			failures <- c.open(t.Context())
			return false
		})
	}
	first, second := inBackground(poll), inBackground(poll)
	awaitQueues(t, &running{Poller: &poller{link: l}}, 0, 2)
	close(proceed)
	require.NoError(t, receive(t, first))
	require.NoError(t, receive(t, second))
	require.NoError(t, poll())

	failure := receive(t, failures)
	require.ErrorContains(t, failure, "absent: no such file or directory")
	assert.Same(t, failure, receive(t, failures))
	assert.NotSame(t, failure, receive(t, failures), "a later poll tries for itself")
}

func TestDevicesOnOneEndpointMustAgreeOnItsSettings(t *testing.T) {
	port := "rtu://" + t.TempDir() + "/port"
	network := modbustest.Start(t).URL
	for held, wanted := range map[string]string{
		port + "?baud=9600": port + "/../port?baud=19200",
		network:             strings.Replace(network, schemeTCP, schemeRTUOverTCP, 1),
	} {
		driver := newTestDriver(t, clockwork.NewRealClock())
		holder := startOn(t, driver, testDevice(held))
		_, err := driver.Start(testDevice(wanted), &running{t: t})
		assertRefused(t, err, errs.Conflict, "is in use as "+held)
		holder.Stop()
		startOn(t, driver, testDevice(wanted))
	}
}

func TestARegularFileIsNeverOpenedAsASerialPort(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data")
	require.NoError(t, os.WriteFile(path, []byte("precious"), 0o600))
	start(t, testDevice("rtu://"+path, at(0, model.ModbusUint16))).awaitDown("not a character device")
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "precious", string(content))
}

func TestStopDoesNotWaitForAReplyAndEndsCommands(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		held, release := holdNextReply(t, slave)
		driver := newTestDriver(t, clockwork.NewRealClock())
		r := startOn(t, driver, testDevice(slave.URL, at(0, model.ModbusUint16, writable)))
		receive(t, held)
		written := inBackground(func() error { return r.Write(t.Context(), 0, model.Int(1)) })
		awaitQueues(t, r, 1, 1)

		require.NoError(t, receive(t, inBackground(func() error { r.Stop(); return nil })))
		assertRefused(t, receive(t, written), errs.Unavailable, "stopped")
		assertRefused(t, r.Read(t.Context(), 0), errs.Unavailable, "stopped")
		release()
		startOn(t, driver, testDevice(slave.URL, at(0, model.ModbusUint16))).latest(0)
		assert.Empty(t, r.history(0))
		assert.Empty(t, r.downs())
		assert.Empty(t, slave.Writes())
	})
}

type stuckSink struct{ entered chan struct{} }

func (s stuckSink) Readings(ctx context.Context, _ []gateway.Reading) { s.Down(ctx, "") }

func (s stuckSink) Down(ctx context.Context, _ string) {
	close(s.entered)
	<-ctx.Done()
}

func TestASlowSinkHoldsUpNoOtherDevice(t *testing.T) {
	slave := modbustest.Start(t)
	driver := newTestDriver(t, clockwork.NewRealClock())
	sink := stuckSink{make(chan struct{})}
	_, err := driver.Start(testDevice(slave.URL, at(0, model.ModbusUint16)), sink)
	require.NoError(t, err)
	receive(t, sink.entered)
	assert.Equal(t, model.Int(0), startOn(t, driver, testDevice(slave.URL, at(0, model.ModbusUint16))).latest(0).Value)
}

func TestDevicesComeAndGoWhileOthersRun(t *testing.T) {
	onBothFramings(t, func(t *testing.T, slave *modbustest.Slave) {
		driver := newTestDriver(t, clockwork.NewRealClock())
		startUnit := func(unit int) *running {
			slave.UnitAt(unit).Set(model.TableHolding, 0, uint16(unit))
			device := busyDevice(slave.URL, unit, at(0, model.ModbusUint16))
			device.Modbus.Timeout = model.Span(maxTimeout)
			return startOn(t, driver, device)
		}
		steady := startUnit(1)
		for unit := 2; unit < 20; unit++ {
			startUnit(unit + 100).Stop()
			r := startUnit(unit)
			r.latest(0)
			r.Stop()
			r.assertOnly(0, model.Int(int64(unit)))
		}
		steady.assertOnly(0, model.Int(1))
		assert.Empty(t, steady.downs())
		assert.Equal(t, 1, slave.Connections())
	})
}

func TestCloseStopsEverythingAndUnusedLinksAreForgotten(t *testing.T) {
	clock := clockwork.NewFakeClock()
	driver := newTestDriver(t, clock)
	device := testDevice(modbustest.Start(t).URL, at(0, model.ModbusUint16))
	gone := startOn(t, driver, device)
	gone.latest(0)
	gone.Stop()
	driver.workers.Wait()
	clock.Advance(time.Hour)
	r := startOn(t, driver, testDevice(modbustest.Start(t).URL, at(0, model.ModbusUint16)))
	r.latest(0)
	assert.Len(t, driver.links, 1)

	driver.Close()
	driver.workers.Wait()
	assert.False(t, slices.ContainsFunc([]*running{gone, r}, func(r *running) bool {
		return r.Poller.(*poller).link.connection.client != nil
	}), "a connection is still open")
	assertRefused(t, r.Read(t.Context(), 0), errs.Unavailable, "stopped")
	_, err := driver.Start(device, r)
	assertRefused(t, err, errs.Unavailable, "shut down")
}

package modbus

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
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

const (
	// patience bounds every wait. It is under the timeout of testDevice, so a test fails if it
	// can only go on once a request has timed out.
	patience = 40 * time.Second
	// quickTimeout is for tests that hold even if a healthy reply misses it on a busy machine.
	quickTimeout = 100 * time.Millisecond
	// surerTimeout is for tests that need a timeout, and need healthy replies to make it.
	surerTimeout = 2 * time.Second
)

type option func(*gateway.Point)

func writable(p *gateway.Point)        { p.Writable = true }
func in(t model.ModbusTable) option    { return func(p *gateway.Point) { p.Modbus.Table = t } }
func ordered(o model.ByteOrder) option { return func(p *gateway.Point) { p.Modbus.ByteOrder = o } }
func bit(n int) option                 { return func(p *gateway.Point) { p.Modbus.Bit = &n } }
func length(n int) option              { return func(p *gateway.Point) { p.Modbus.Length = &n } }
func factorAt(n int) option            { return func(p *gateway.Point) { p.Modbus.ScaleFactorAddress = &n } }
func noValue(hex ...string) option     { return func(p *gateway.Point) { p.Modbus.NoValue = hex } }

func scaled(scale, offset float64) option {
	return func(p *gateway.Point) { p.Modbus.Scale, p.Modbus.Offset = scale, offset }
}

// at returns a point in the holding registers, unless an option says otherwise.
func at(address int, kind model.ModbusType, options ...option) gateway.Point {
	p := gateway.Point{Key: "dev/p", Modbus: &model.ModbusRegister{
		Table: model.TableHolding, Address: address, Type: kind, ByteOrder: model.OrderABCD, Scale: 1,
	}}
	for _, apply := range options {
		apply(&p)
	}
	return p
}

// testDevice numbers its points from 0. Left as it is, it is polled once and never times out.
func testDevice(url string, points ...gateway.Point) gateway.Device {
	for i := range points {
		points[i].ID, points[i].Key = int64(i), fmt.Sprintf("dev/p%d", i)
	}
	return gateway.Device{Key: "dev", PollEvery: time.Hour, Points: points, Modbus: &model.ModbusSettings{
		URL: url, Unit: 1, Timeout: model.Span(maxTimeout), MaxBlock: 125, MaxGap: 8,
	}}
}

// busyDevice is polled all the time, and times out quickly.
func busyDevice(url string, unit int, points ...gateway.Point) gateway.Device {
	device := testDevice(url, points...)
	device.PollEvery, device.Modbus.Unit, device.Modbus.Timeout = 10*time.Millisecond, unit, model.Span(quickTimeout)
	return device
}

func newTestDriver(t *testing.T, clock clockwork.Clock) *Driver {
	driver := NewDriver(clock, slog.New(slog.DiscardHandler))
	t.Cleanup(driver.Close)
	return driver
}

// running is a started device, and the sink that records its reports.
type running struct {
	gateway.Poller
	t      *testing.T
	inSink atomic.Bool

	mu       sync.Mutex
	readings []gateway.Reading
	reasons  []string
	down     bool
}

func start(t *testing.T, device gateway.Device) *running {
	t.Helper()
	return startOn(t, newTestDriver(t, clockwork.NewRealClock()), device)
}

func startOn(t *testing.T, driver *Driver, device gateway.Device) *running {
	t.Helper()
	r := &running{t: t}
	var err error
	r.Poller, err = driver.Start(device, r)
	require.NoError(t, err)
	return r
}

func (r *running) Readings(_ context.Context, readings []gateway.Reading) {
	r.record(func() { r.readings, r.down = append(r.readings, readings...), false })
}

func (r *running) Down(_ context.Context, reason string) {
	r.record(func() { r.reasons, r.down = append(r.reasons, reason), true })
}

func (r *running) record(change func()) {
	assert.False(r.t, r.inSink.Swap(true), "calls to the sink overlap")
	defer r.inSink.Store(false)
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

func (r *running) history(id int64) []gateway.Reading {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.readings), func(reading gateway.Reading) bool { return reading.PointID != id })
}

func (r *running) downs() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.reasons)
}

func (r *running) isDown() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.down
}

// latest waits for the point's first reading, if need be.
func (r *running) latest(id int64) gateway.Reading {
	r.t.Helper()
	history := r.awaitReadings(id, 1)
	return history[len(history)-1]
}

func (r *running) awaitReadings(id int64, count int) []gateway.Reading {
	r.t.Helper()
	eventually(r.t, "readings", func() bool { return len(r.history(id)) >= count })
	return r.history(id)
}

// awaitValue waits for a value of the first point.
func (r *running) awaitValue(want model.Value) {
	r.t.Helper()
	eventually(r.t, "the value "+want.String(), func() bool {
		history := r.history(0)
		return !r.isDown() && len(history) > 0 && history[len(history)-1] == gateway.Reading{Value: want}
	})
}

func (r *running) awaitDown(cause string) {
	r.t.Helper()
	require.EventuallyWithT(r.t, func(t *assert.CollectT) {
		assert.Contains(t, fmt.Sprint(r.downs()), cause)
	}, patience, time.Millisecond)
}

// assertOnly checks that the point never read as anything but want.
func (r *running) assertOnly(id int64, want model.Value) {
	r.t.Helper()
	assert.Equal(r.t, []gateway.Reading{{PointID: id, Value: want}}, slices.Compact(r.history(id)))
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, patience, time.Millisecond, "waiting for %s", what)
}

func receive[T any](t *testing.T, from <-chan T) T {
	t.Helper()
	select {
	case value := <-from:
		return value
	case <-time.After(patience):
		require.FailNow(t, "nothing was received")
		panic("unreachable")
	}
}

func inBackground(call func() error) <-chan error {
	result := make(chan error, 1)
	go func() { result <- call() }()
	return result
}

// awaitTimers waits until the driver is waiting for the fake clock in count places.
func awaitTimers(t *testing.T, clock *clockwork.FakeClock, count int) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	require.NoError(t, clock.BlockUntilContext(ctx, count))
}

func awaitQueues(t *testing.T, r *running, commands, polls int) {
	t.Helper()
	l := r.Poller.(*poller).link
	eventually(t, "jobs on the link", func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		return len(l.commands) == commands && len(l.polls) == polls
	})
}

// holdNextReply keeps the slave from answering its next request until release is called.
func holdNextReply(t *testing.T, slave *modbustest.Slave) (held <-chan struct{}, release func()) {
	arrived, released := make(chan struct{}), make(chan struct{})
	release = sync.OnceFunc(func() { close(released) })
	t.Cleanup(release)
	slave.Intercept(func(_ modbustest.Request, reply []byte) []byte {
		slave.Intercept(nil)
		close(arrived)
		<-released
		return reply
	})
	return arrived, release
}

func assertRefused(t *testing.T, err error, code errs.Code, message string) {
	t.Helper()
	require.ErrorContains(t, err, message)
	assert.Equal(t, code, errs.CodeOf(err))
}

// onBothFramings runs a test in parallel against a TCP slave and an RTU one.
func onBothFramings(t *testing.T, test func(*testing.T, *modbustest.Slave)) {
	t.Parallel()
	for name, startSlave := range map[string]func(testing.TB) *modbustest.Slave{
		"TCP": modbustest.Start,
		"RTU": modbustest.StartRTUOverTCP,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, startSlave(t))
		})
	}
}

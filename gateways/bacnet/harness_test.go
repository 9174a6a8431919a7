package bacnet

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	// patience bounds every wait. It is under the timeout of deviceAt, so a test fails if it can only
	// go on once a request has timed out.
	patience = 40 * time.Second
	// quickTimeout is for tests that hold even if a healthy reply misses it on a busy machine.
	quickTimeout = 100 * time.Millisecond
	// surerTimeout is for tests that need a timeout, and need healthy replies to make it.
	surerTimeout = 2 * time.Second
)

// The objects of airHandler. A point's id is its place in the list, from 1.
var (
	supplyTemp = codec.ObjectID{Type: codec.AnalogInput, Instance: 1}
	valve      = codec.ObjectID{Type: codec.AnalogOutput, Instance: 1}
	fan        = codec.ObjectID{Type: codec.BinaryValue, Instance: 1}
	mode       = codec.ObjectID{Type: codec.MultiStateValue, Instance: 1}
)

const (
	tempID int64 = iota + 1
	valveID
	fanID
	modeID
)

func airHandler(instance uint32) bacnettest.Config {
	return bacnettest.Config{Instance: instance, Name: "AHU", Objects: []bacnettest.Object{
		{ID: supplyTemp, Name: "Supply Temp", Description: "After the coil\x00", Value: codec.Real(21.3), Units: 62},
		{ID: valve, Name: "Valve", Value: codec.Real(15), Units: 98},
		{ID: fan, Name: "Fan", Value: codec.Enumerated(0), StateTexts: []string{"Stop", "Run"}, Commandable: true},
		{ID: mode, Name: "Mode", Value: codec.Unsigned(2), StateTexts: []string{"Off", "Heat", "Cool"}},
	}}
}

// sensors has analog inputs from 1 on, whose values are their numbers.
func sensors(instance uint32, count int) bacnettest.Config {
	config := bacnettest.Config{Instance: instance}
	for i := 1; i <= count; i++ {
		config.Objects = append(config.Objects, bacnettest.Object{
			ID: codec.ObjectID{Type: codec.AnalogInput, Instance: uint32(i)}, Name: fmt.Sprint("Zone ", i), Value: codec.Real(i),
		})
	}
	return config
}

// deviceAt has a point for each object. Left as it is, it is polled once and never times out.
func deviceAt(address netip.AddrPort, config bacnettest.Config) gateway.Device {
	device := gateway.Device{Key: "dev", PollEvery: time.Hour, Bacnet: &model.BacnetSettings{
		Instance: int(config.Instance), Address: address.String(), Timeout: model.Span(longestTimeout),
	}}
	for i, o := range config.Objects {
		kind := pointTypes[o.ID.Type]
		device.Points = append(device.Points, gateway.Point{
			ID: int64(i + 1), Key: "dev/" + o.Name, Writable: !kind.IsInput(),
			Bacnet: &model.BacnetObject{Type: kind, Instance: int(o.ID.Instance), Commandable: o.Commandable || o.ID == valve, StateTexts: o.StateTexts},
		})
	}
	return device
}

type harness struct {
	*testing.T
	*Driver
	clock *clockwork.FakeClock
}

func newHarness(t *testing.T) *harness {
	t.Helper()
	return harnessWith(t, clockwork.NewFakeClock(), gateway.BacnetConfig{})
}

func harnessWith(t *testing.T, clock *clockwork.FakeClock, config gateway.BacnetConfig) *harness {
	t.Helper()
	if config.Listen == "" {
		config.Listen = "127.0.0.1:0"
	}
	driver, err := Listen(config, clock, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	t.Cleanup(driver.Close)
	return &harness{T: t, Driver: driver, clock: clock}
}

func (h *harness) until(what string, condition func() bool) {
	h.Helper()
	require.Eventually(h, condition, patience, 2*time.Millisecond, what)
}

// advanceUntil lets time pass in steps until something has happened.
func (h *harness) advanceUntil(step time.Duration, what string, condition func() bool) {
	h.Helper()
	h.until(what, func() bool {
		if condition() {
			return true
		}
		h.clock.Advance(step)
		return false
	})
}

// settle waits until that many goroutines have nothing to do but wait for the clock. A device that
// is up has one for polls, one for events, and one if it has subscriptions or is registered with.
func (h *harness) settle(goroutines int) {
	h.Helper()
	ctx, cancel := context.WithTimeout(h.Context(), patience)
	defer cancel()
	require.NoError(h, h.clock.BlockUntilContext(ctx, goroutines))
}

// running is a started device, and its sink.
type running struct {
	*poller
	h *harness

	mu       sync.Mutex
	readings map[int64]gateway.Reading
	reports  int
	reason   string
	told     []gateway.BacnetEvent
	lists    [][]gateway.BacnetEvent
	// refusals is how many events the sink will yet fail to store.
	refusals int
	// gate is locked by a test to make the sink slow.
	gate sync.Mutex
}

func (h *harness) start(device gateway.Device) *running {
	h.Helper()
	r := &running{h: h, readings: map[int64]gateway.Reading{}}
	started, err := h.Start(device, r)
	require.NoError(h, err)
	r.poller = started.(*poller)
	return r
}

func (r *running) locked(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f()
}

func (r *running) store(f func()) {
	r.gate.Lock()
	defer r.gate.Unlock()
	r.locked(f)
}

func (r *running) Readings(_ context.Context, readings []gateway.Reading) {
	r.store(func() {
		r.reports, r.reason = r.reports+1, ""
		for _, reading := range readings {
			r.readings[reading.PointID] = reading
		}
	})
}

func (r *running) Down(_ context.Context, reason string) { r.store(func() { r.reason = reason }) }

func (r *running) Event(_ context.Context, event gateway.BacnetEvent) (err error) {
	r.store(func() {
		if r.refusals > 0 {
			r.refusals, err = r.refusals-1, errors.New("the disk is full")
		} else {
			r.told = append(r.told, event)
		}
	})
	return err
}

func (r *running) Standing(_ context.Context, events []gateway.BacnetEvent) error {
	r.store(func() { r.lists = append(r.lists, events) })
	return nil
}

func (r *running) all() (readings map[int64]gateway.Reading) {
	r.locked(func() { readings = maps.Clone(r.readings) })
	return readings
}

func (r *running) reading(id int64) gateway.Reading { return r.all()[id] }

func (r *running) downFor() (reason string) {
	r.locked(func() { reason = r.reason })
	return reason
}

func (r *running) isDown() bool { return r.downFor() != "" }

func (r *running) isUp() (up bool) {
	r.locked(func() { up = r.reports > 0 && r.reason == "" })
	return up
}

func (r *running) eventsTold() (events []gateway.BacnetEvent) {
	r.locked(func() { events = slices.Clone(r.told) })
	return events
}

func (r *running) lastStanding() (events []gateway.BacnetEvent) {
	r.locked(func() {
		if len(r.lists) > 0 {
			events = r.lists[len(r.lists)-1]
		}
	})
	return events
}

func (r *running) shows(id int64, value model.Value) func() bool {
	return func() bool { return r.isUp() && r.reading(id).Value == value }
}

func (r *running) await(id int64, value model.Value) {
	r.h.Helper()
	r.h.until(fmt.Sprintf("point %d shows %v", id, value), r.shows(id, value))
}

// awaitSensors checks every value of a device that sensors describes.
func (r *running) awaitSensors(count int) {
	r.h.Helper()
	r.h.until("the device is up", r.isUp)
	readings := r.all()
	for id := int64(1); id <= int64(count); id++ {
		require.Equal(r.h, gateway.Reading{PointID: id, Value: model.Int(id)}, readings[id])
	}
}

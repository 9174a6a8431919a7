// Package modbus is the Modbus master: it polls and commands devices over TCP, RTU on a serial
// port, and RTU over TCP. docs/modbus.md describes what users see of it.
//
// Each device has a poller, which decides what to read and when. The pollers of one endpoint share
// a link, which gives them turns on one connection, whose client does the framing. What they learn
// reaches the sink through an outbox.
package modbus

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// closeGrace is how long Close waits for requests under way, which cannot be interrupted.
const closeGrace = time.Second

// Driver runs Modbus devices. It implements gateway.Driver.
type Driver struct {
	clock   clockwork.Clock
	log     *slog.Logger
	ports   serialPorts
	workers sync.WaitGroup
	// open ends with Close.
	open     context.Context
	shutDown context.CancelFunc

	mu sync.Mutex // Guards the fields below. It is taken before a link's lock.
	// links keeps a link for a while after its last device has left, so that a device that is
	// changed waits for its own last request, and knows which replies are still owed.
	links   map[string]*link
	pollers map[*poller]bool
}

var errShutDown = unavailable("the Modbus gateway has shut down")

var _ gateway.Driver = (*Driver)(nil)

// NewDriver returns a Driver with no devices. The clock times polls, retries and pauses; timeouts
// run on the system's clock.
func NewDriver(clock clockwork.Clock, log *slog.Logger) *Driver {
	open, shutDown := context.WithCancel(context.Background())
	return &Driver{clock: clock, log: log, open: open, shutDown: shutDown, links: map[string]*link{}, pollers: map[*poller]bool{}}
}

// Check implements gateway.Driver.
func (*Driver) Check(config gateway.Device) error {
	_, err := newDevice(config)
	return err
}

// Start implements gateway.Driver. The first poll begins at once. A device whose serial settings
// or framing differ from those of others on its endpoint is refused with CONFLICT.
func (d *Driver) Start(config gateway.Device, sink gateway.Sink) (gateway.Poller, error) {
	device, err := newDevice(config)
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.open.Err() != nil {
		return nil, errShutDown
	}
	link := d.linkTo(device.endpoint.address)
	if err := link.join(device); err != nil {
		return nil, err
	}
	p := &poller{
		device:  device,
		points:  make(map[int64]*point, len(device.points)),
		link:    link,
		outbox:  newOutbox(sink),
		clock:   d.clock,
		log:     d.log.With("device", device.key, "url", device.endpoint.String(), "unit", device.unit),
		pollNow: make(chan struct{}, 1),
	}
	for _, point := range device.points {
		p.points[point.id] = point
	}
	d.pollers[p] = true
	p.start(func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		delete(d.pollers, p)
	})
	return p, nil
}

func (d *Driver) linkTo(address string) *link {
	if d.links[address] == nil {
		maps.DeleteFunc(d.links, func(_ string, l *link) bool { return l.forgettable() })
		d.links[address] = newLink(d.clock, &d.ports, &d.workers)
	}
	return d.links[address]
}

// Close stops every device and scan, and closes every connection. One that is still waiting for a reply
// after a second closes by itself when that wait ends.
func (d *Driver) Close() {
	d.mu.Lock()
	d.shutDown()
	pollers := slices.Collect(maps.Keys(d.pollers))
	d.mu.Unlock()
	for _, p := range pollers {
		p.Stop()
	}

	idle, finish := context.WithTimeout(context.Background(), closeGrace)
	go func() {
		d.workers.Wait()
		finish()
	}()
	<-idle.Done()
}

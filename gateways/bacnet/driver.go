// Package bacnet is the BACnet/IP client: it finds, describes, polls and commands devices, and takes
// their events. docs/bacnet.md describes what users see of it.
//
// All devices share one socket, whose peers match replies to requests. A caller makes one request
// of a device, and a client reads any number of properties in requests that fit it. Each running
// device has a poller, with a goroutine each for polls, for subscriptions, for changes of value and
// for events, so that none of them waits for another's timeouts.
package bacnet

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

const longestRegistration = math.MaxUint16 * time.Second

// Driver is the BACnet/IP gateway.
type Driver struct {
	socket      *socket
	clock       clockwork.Clock
	log         *slog.Logger
	broadcastTo netip.AddrPort
	// foreign is nil without a BBMD.
	foreign *registration
	// instance is nil unless the gateway shows itself as a device.
	instance *uint32

	// running ends with Close.
	running context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup

	mu sync.Mutex // Guards pollers. It is taken after the socket's lock.
	// pollers is by instance. Several may have the same, on other networks or in other realms.
	pollers map[uint32][]*poller
}

var (
	_ gateway.Driver        = (*Driver)(nil)
	_ gateway.BacnetNetwork = (*Driver)(nil)
	_ gateway.LinkDiagnoser = (*Driver)(nil)
)

// Listen opens the socket. Nothing is sent until a device is started or sought. The clock times
// polls, renewals and retries; timeouts run on the system's clock.
func Listen(config gateway.BacnetConfig, clock clockwork.Clock, log *slog.Logger) (*Driver, error) {
	lifetime := cmp.Or(config.BBMDLifetime, defaultRegistration)
	if lifetime < shortestLifetime || lifetime > longestRegistration {
		return nil, invalid("a registration with a BBMD lasts from %v to %v", shortestLifetime, longestRegistration)
	}
	var instance *uint32
	if config.Instance != nil {
		if err := checkInstance("the gateway's own instance", *config.Instance); err != nil {
			return nil, err
		}
		instance = new(uint32(*config.Instance))
	}
	socket, err := openSocket(config.Listen, clock)
	if err != nil {
		return nil, fmt.Errorf("listen for BACnet: %w", err)
	}
	d := &Driver{socket: socket, clock: clock, log: log, broadcastTo: config.Broadcast, instance: instance, pollers: map[uint32][]*poller{}}
	d.running, d.cancel = context.WithCancel(context.Background())
	if config.BBMD.IsValid() {
		d.foreign = &registration{socket: socket, log: log, bbmd: config.BBMD, lifetime: lifetime, wake: make(chan struct{}, 1)}
		d.workers.Go(func() { d.foreign.keep(d.running) })
	}
	socket.watch(d.hear)
	go socket.receive()
	return d, nil
}

// Addr returns the address of the socket.
func (d *Driver) Addr() netip.AddrPort { return d.socket.addr() }

// Check implements gateway.Driver.
func (d *Driver) Check(config gateway.Device) error {
	err := Check(config)
	if err == nil && config.Bacnet.Address == "" && !d.canBroadcast() {
		return invalid("address is needed, since the server has neither a BACnet broadcast address nor a BBMD")
	}
	return err
}

// Start implements gateway.Driver. The first poll begins at once. The Poller is a
// gateway.BacnetPoller and a gateway.DeviceDiagnoser.
func (d *Driver) Start(config gateway.Device, sink gateway.Sink) (gateway.Poller, error) {
	device, err := newDevice(config)
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.running.Err() != nil {
		return nil, unavailable("%v", errClosed)
	}
	if d.foreign != nil {
		d.foreign.start()
	}
	p := startPoller(d, device, sink)
	d.pollers[device.instance] = append(d.pollers[device.instance], p)
	return p, nil
}

func (d *Driver) forget(p *poller) {
	d.mu.Lock()
	defer d.mu.Unlock()
	instance := p.device.instance
	if d.pollers[instance] = slices.DeleteFunc(d.pollers[instance], func(other *poller) bool { return other == p }); len(d.pollers[instance]) == 0 {
		delete(d.pollers, instance)
	}
}

func (d *Driver) pollersOf(instance uint32) []*poller {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.pollers[instance])
}

func (d *Driver) allPollers() (all []*poller) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, pollers := range d.pollers {
		all = append(all, pollers...)
	}
	return all
}

// Links implements gateway.LinkDiagnoser. The socket is the only link.
func (d *Driver) Links() []gateway.LinkDiagnostics {
	pollers := d.allPollers()
	link := gateway.LinkDiagnostics{
		Traffic: d.socket.meter.Traffic(), Name: d.linkName(), Connected: d.running.Err() == nil,
		Devices: len(pollers), Waiting: int(d.socket.peers.waiting.Load()),
	}
	for _, p := range pollers {
		if next := p.Diagnostics().NextRetry; !next.IsZero() && (link.NextRetry.IsZero() || next.Before(link.NextRetry)) {
			link.NextRetry = next
		}
	}
	return []gateway.LinkDiagnostics{link}
}

func (d *Driver) linkName() string { return "bacnet://" + d.Addr().String() }

// Close stops every device and closes the socket.
func (d *Driver) Close() {
	d.cancel()
	for _, p := range d.allPollers() {
		p.Stop()
	}
	d.workers.Wait()
	d.socket.close()
}

package modbus

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// deafAfter is how many requests one unit may leave unanswered, with no reply from any other in
// between, before the connection itself is suspected and opened anew.
const deafAfter = 3

// handover lets a gateway for one client notice that we have left, before we connect for a scan.
const handover = 100 * time.Millisecond

// connection keeps a client open and paces its requests. Every request of a link passes through
// send, and only the link's goroutine touches it, but for reading traffic and connected.
type connection struct {
	clock  clockwork.Clock
	ports  *serialPorts
	ledger *ledger

	endpoint endpoint
	// timing has the longest timeout and pauses among the link's devices.
	timing   timing
	scanning bool

	traffic   gateway.Meter
	connected atomic.Bool

	client client
	// notBefore is when the pause after connecting, or after the last reply, is over.
	notBefore  time.Time
	unanswered map[uint8]int
	// dialErr, while set, is the answer to every request, in place of another attempt to connect.
	dialErr error
}

// configure closes a client that was opened with settings that no longer hold.
func (c *connection) configure(e endpoint, t timing, scanning bool) {
	_, library := c.client.(*tcpClient)
	switch {
	case library && scanning:
		c.close()
		time.Sleep(handover)
	case e != c.endpoint, library && t.timeout != c.timing.timeout:
		c.close()
	}
	c.endpoint, c.timing, c.scanning = e, t, scanning
}

func (c *connection) close() {
	if c.client != nil {
		_ = c.client.Close() // Nothing is left to do with a connection that fails to close.
		c.client = nil
		c.connected.Store(false)
	}
}

// read reads s from a device, and asks once more if retry is set and the reply went missing.
func (c *connection) read(ctx context.Context, d *device, s span, retry bool) (window, error) {
	r := readRequest(d.unit, s)
	values, err := c.exchange(ctx, d, r)
	if retry && worthRetrying(err) {
		values, err = c.exchange(ctx, d, r)
	}
	return window{start: s.start, values: values}, err
}

func worthRetrying(err error) bool {
	if refusal, refused := refusalIn(err); refused {
		return refusal == wire.DeviceBusy
	}
	return err != nil && !errors.Is(err, errCannotConnect)
}

// exchange sends r at most once. Its errors read as reasons for an operator.
func (c *connection) exchange(ctx context.Context, d *device, r request) ([]uint16, error) {
	for {
		marker, needed := c.ledger.markerFor(r)
		if !needed {
			return c.send(ctx, d, r)
		}
		// Each answered marker settles the oldest debt at least, so this ends.
		_, err := c.send(ctx, d, marker)
		if _, refused := refusalIn(err); err != nil && !refused {
			return nil, err
		}
	}
}

func (c *connection) send(ctx context.Context, d *device, r request) ([]uint16, error) {
	if err := c.open(ctx); err != nil {
		if d.tally != nil && errors.Is(err, errCannotConnect) {
			d.tally.traffic.Failure(c.clock.Now(), gateway.Disconnected, err)
		}
		return nil, err
	}
	if err := c.pause(ctx); err != nil {
		return nil, err
	}
	began := time.Now()
	values, err := c.client.exchange(ctx, r, d.timing.timeout)
	latency, now := time.Since(began), c.clock.Now()
	c.notBefore = now.Add(c.timing.requestGap)
	if err != nil && errors.Is(err, ctx.Err()) {
		return nil, err
	}
	outcome := outcomeOf(err)
	err = c.react(d, r, outcome, err)
	if d.tally != nil {
		d.tally.traffic.Request(now, outcome, latency, err)
		c.traffic.Request(now, outcome, latency, err)
	}
	return values, err
}

// react closes a connection that can no longer be trusted, and words the error.
func (c *connection) react(d *device, r request, outcome gateway.Outcome, err error) error {
	switch outcome {
	case gateway.Answered, gateway.Refused:
		clear(c.unanswered)
		return err
	case gateway.TimedOut:
		if d.tally != nil { // A scan expects silence.
			c.unanswered[r.unit]++
		}
		if c.unanswered[r.unit] >= deafAfter {
			c.close()
		}
		return fmt.Errorf("%w from unit %d within the timeout", err, r.unit)
	case gateway.Malformed:
		// RTU finds the next frame after a silence. TCP has no way but to start again.
		if c.endpoint.scheme == schemeTCP {
			c.close()
		}
		return fmt.Errorf("garbled reply for unit %d: %w", r.unit, err)
	default:
		c.close()
		return fmt.Errorf("lost the connection to %s: %w", c.endpoint.address, plainCause(err))
	}
}

func (c *connection) open(ctx context.Context) error {
	if c.client != nil || ctx.Err() != nil {
		return ctx.Err()
	}
	if c.dialErr != nil {
		return c.dialErr
	}
	var err error
	switch scheme := c.endpoint.scheme; {
	case scheme == schemeTCP && c.scanning:
		c.client, err = dialTCPForScan(c.endpoint.address)
	case scheme == schemeTCP:
		c.client, err = dialTCP(c.endpoint.address, c.timing.timeout)
	case scheme == schemeRTUOverTCP:
		c.client, err = dialRTUOverTCP(c.endpoint.address, c.ledger)
	default:
		c.client, err = c.ports.dial(c.endpoint, c.ledger)
	}
	if err != nil {
		c.dialErr = fmt.Errorf("%w to %s: %w", errCannotConnect, c.endpoint.address, plainCause(err))
		c.traffic.Failure(c.clock.Now(), gateway.Disconnected, c.dialErr)
		return c.dialErr
	}
	c.connected.Store(true)
	if ready := c.clock.Now().Add(c.timing.connectPause); ready.After(c.notBefore) {
		c.notBefore = ready
	}
	return nil
}

func (c *connection) pause(ctx context.Context) error {
	wait := c.clock.Until(c.notBefore)
	if wait <= 0 {
		return nil
	}
	timer := c.clock.NewTimer(wait)
	defer timer.Stop()
	select {
	case <-timer.Chan():
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

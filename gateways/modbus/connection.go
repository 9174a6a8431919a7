package modbus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
)

// deafAfter is how many requests one unit may leave unanswered, with no reply from any other in
// between, before the connection itself is suspected and opened anew.
const deafAfter = 3

// connection keeps a client open and paces its requests. Every request of a link passes through
// send, and only the link's goroutine touches it.
type connection struct {
	clock  clockwork.Clock
	ports  *serialPorts
	ledger *ledger

	endpoint endpoint
	// timing has the longest timeout and pauses among the link's devices.
	timing timing

	client client
	// notBefore is when the pause after connecting, or after the last reply, is over.
	notBefore  time.Time
	unanswered map[uint8]int
	// dialErr, while set, is the answer to every request, in place of another attempt to connect.
	dialErr error
}

// configure closes a client that was opened with settings that no longer hold.
func (c *connection) configure(e endpoint, t timing) {
	if e != c.endpoint || (e.scheme == schemeTCP && t.timeout != c.timing.timeout) {
		c.close()
	}
	c.endpoint, c.timing = e, t
}

func (c *connection) close() {
	if c.client != nil {
		_ = c.client.Close() // Nothing is left to do with a connection that fails to close.
		c.client = nil
	}
}

// read reads s from a device, and asks once more if retry is set and the reply went missing.
func (c *connection) read(ctx context.Context, d *device, s span, retry bool) (window, error) {
	r := readRequest(d.unit, s)
	values, err := c.exchange(ctx, r, d.timing.timeout)
	if retry && worthRetrying(err) {
		values, err = c.exchange(ctx, r, d.timing.timeout)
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
func (c *connection) exchange(ctx context.Context, r request, timeout time.Duration) ([]uint16, error) {
	for {
		marker, needed := c.ledger.markerFor(r)
		if !needed {
			return c.send(ctx, r, timeout)
		}
		// Each answered marker settles the oldest debt at least, so this ends.
		_, err := c.send(ctx, marker, timeout)
		if _, refused := refusalIn(err); err != nil && !refused {
			return nil, err
		}
	}
}

func (c *connection) send(ctx context.Context, r request, timeout time.Duration) ([]uint16, error) {
	if err := c.open(ctx); err != nil {
		return nil, err
	}
	if err := c.pause(ctx); err != nil {
		return nil, err
	}
	values, err := c.client.exchange(ctx, r, timeout)
	c.notBefore = c.clock.Now().Add(c.timing.requestGap)

	_, isException := errors.AsType[wire.Exception](err)
	_, isGarbled := errors.AsType[wire.Garbled](err)
	switch {
	case err == nil || isException:
		clear(c.unanswered)
		return values, err
	case errors.Is(err, ctx.Err()):
		return nil, err
	case errors.Is(err, errNoReply):
		if c.unanswered[r.unit]++; c.unanswered[r.unit] >= deafAfter {
			c.close()
		}
		return nil, fmt.Errorf("%w from unit %d within the timeout", err, r.unit)
	case isGarbled:
		// RTU finds the next frame after a silence. TCP has no way but to start again.
		if c.endpoint.scheme == schemeTCP {
			c.close()
		}
		return nil, fmt.Errorf("garbled reply for unit %d: %w", r.unit, err)
	default:
		c.close()
		return nil, fmt.Errorf("lost the connection to %s: %w", c.endpoint.address, plainCause(err))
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
	switch c.endpoint.scheme {
	case schemeTCP:
		c.client, err = dialTCP(c.endpoint.address, c.timing.timeout)
	case schemeRTUOverTCP:
		c.client, err = dialRTUOverTCP(c.endpoint.address, c.ledger)
	default:
		c.client, err = c.ports.dial(c.endpoint, c.ledger)
	}
	if err != nil {
		c.dialErr = fmt.Errorf("%w to %s: %w", errCannotConnect, c.endpoint.address, plainCause(err))
		return c.dialErr
	}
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

// Package mqtt is a client of MQTT 5 brokers. The broker keeps the session, and so what has not
// been acknowledged; this side keeps nothing from one connection to the next.
package mqtt

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	firstRetry = 500 * time.Millisecond
	lastRetry  = 30 * time.Second
)

// Driver implements gateway.BrokerDriver.
type Driver struct{ Clock clockwork.Clock }

type client struct {
	broker gateway.Broker
	sink   gateway.BrokerSink
	clock  clockwork.Clock

	filters    atomic.Pointer[gateway.Filters]
	newFilters chan struct{}
	// current is nil unless there is a connection whose subscriptions are granted.
	current atomic.Pointer[connection]

	leaving atomic.Bool
	cancel  context.CancelFunc
	done    chan struct{}
}

// Start implements gateway.BrokerDriver.
func (d Driver) Start(broker gateway.Broker, filters gateway.Filters, sink gateway.BrokerSink) gateway.BrokerClient {
	ctx, cancel := context.WithCancel(context.Background())
	c := &client{
		broker: broker, sink: sink, clock: d.Clock,
		newFilters: make(chan struct{}, 1), cancel: cancel, done: make(chan struct{}),
	}
	c.filters.Store(&filters)
	go c.run(ctx)
	return c
}

func (c *client) Subscribe(filters gateway.Filters) {
	c.filters.Store(&filters)
	select {
	case c.newFilters <- struct{}{}:
	default:
	}
}

func (c *client) Connected() bool { return c.current.Load() != nil }

func (c *client) Publish(ctx context.Context, messages []gateway.Outgoing) ([]string, error) {
	conn := c.current.Load()
	if conn == nil {
		return nil, errs.New(errs.Unavailable, "the broker is not connected")
	}
	refusals, err := conn.publish(ctx, messages)
	if err != nil {
		return nil, errs.New(errs.Unavailable, "the broker has not confirmed the message: %v", err)
	}
	return refusals, nil
}

func (c *client) Leave() { c.leaving.Store(true) }

func (c *client) Stop() {
	c.cancel()
	<-c.done
}

func (c *client) run(ctx context.Context) {
	defer close(c.done)
	pauses := backoff.NewExponentialBackOff()
	pauses.InitialInterval, pauses.MaxInterval = firstRetry, lastRetry
	for {
		began := c.clock.Now()
		err := c.serve(ctx)
		if ctx.Err() != nil {
			return
		}
		// Only a connection that lasted counts, or two clients with one id would oust each other at full speed.
		if c.clock.Since(began) > lastRetry {
			pauses.Reset()
		}
		c.sink.Down(ctx, err.Error())
		select {
		case <-ctx.Done():
			return
		case <-c.clock.After(pauses.NextBackOff()):
		}
	}
}

// serve runs one connection, and returns why it ended.
func (c *client) serve(stop context.Context) error {
	conn, err := connect(stop, c.broker)
	if err != nil {
		return err
	}
	received := make(chan struct{})
	go func() {
		defer close(received)
		conn.fail(conn.receive(c.sink))
	}()
	conn.fail(c.stay(conn))
	c.current.Store(nil)
	<-received // So that what has been stored is acknowledged too.
	conn.close(c.leaving.Load())
	return context.Cause(conn.ctx)
}

// stay keeps the subscriptions as they are wanted, until the connection ends.
func (c *client) stay(conn *connection) error {
	for {
		select {
		case <-c.newFilters:
		default:
		}
		filters := *c.filters.Load()
		if err := conn.subscribe(filters); err != nil {
			return err
		}
		c.current.Store(conn)
		if err := c.sink.Connected(conn.ctx, filters.Wanted); err != nil {
			return err
		}
		select {
		case <-c.newFilters:
		case <-conn.ctx.Done():
			return conn.ctx.Err()
		}
	}
}

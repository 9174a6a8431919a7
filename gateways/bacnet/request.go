package bacnet

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// request is a confirmed request.
type request struct {
	service codec.ServiceChoice
	body    codec.Service
	// accept decodes the reply, and fails if it is not one to this request. It is nil for a service
	// that is answered by a plain acknowledgement.
	accept func(data []byte) error
}

// caller sends confirmed requests to one device. It is a value: a copy may have other settings.
type caller struct {
	socket  *socket
	meter   *gateway.Meter
	route   route
	timeout time.Duration
	retries int
	// probing says that the device is not known to be there.
	probing bool
}

// once returns a caller that repeats nothing, for requests that a device may well ignore.
func (c caller) once() caller {
	c.retries = 0
	return c
}

// call returns the arrival number of the reply. Every attempt has the same invoke id, so that the
// device can tell a repeat, and a slow reply to one attempt serves the next.
func (c caller) call(ctx context.Context, r request) (arrival uint64, err error) {
	t, err := c.socket.peers.begin(ctx, c.route)
	if err != nil {
		return 0, err
	}
	defer c.socket.peers.end(t)
	for range c.retries + 1 {
		arrival, err = c.attempt(ctx, t, r)
		if err != nil && !isRefusal(err) {
			t.unsettled = true
		}
		if !errors.Is(err, errSilent) {
			break
		}
	}
	return arrival, err
}

func (c caller) attempt(ctx context.Context, t *transaction, r request) (arrival uint64, err error) {
	if router := t.peer.router; router != nil {
		lane := router.requests
		if c.probing {
			lane = router.probes
		}
		if err := c.socket.peers.take(ctx, lane); err != nil {
			return 0, err
		}
		defer func() { <-lane }()
	}
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	sent := time.Now()
	err = c.socket.sendAPDU(c.route, codec.APDU{
		Type: codec.ConfirmedRequest, InvokeID: t.id, Service: r.service, Data: r.body.Encode(),
		AcceptsSegments: true, MaxSegments: maxSegments, MaxAPDU: codec.MaxAPDU,
	})
	if err == nil {
		arrival, err = c.await(ctx, t, r)
	}
	if ctx.Err() == nil {
		now, outcome, latency := c.socket.clock.Now(), outcomeOf(err), time.Since(sent)
		c.meter.Request(now, outcome, latency, err)
		c.socket.meter.Request(now, outcome, latency, err)
	}
	return arrival, err
}

func outcomeOf(err error) gateway.Outcome {
	switch {
	case err == nil:
		return gateway.Answered
	case isRefusal(err):
		return gateway.Refused
	case errors.Is(err, errSilent):
		return gateway.TimedOut
	case errors.Is(err, errNonsense):
		return gateway.Malformed
	default:
		return gateway.Disconnected
	}
}

// await waits for the whole reply. Only a segment that brings it further renews the timeout.
func (c caller) await(ctx context.Context, t *transaction, r request) (arrival uint64, err error) {
	timer := time.NewTimer(c.timeout)
	defer timer.Stop()
	// A lost acknowledgement of a segment is made up for like any other lost datagram.
	parts := assembly{id: t.id, send: func(apdu codec.APDU) { _ = c.socket.sendAPDU(c.route, apdu) }}
	defer parts.abandon()
	for {
		var reply packet
		select {
		case reply = <-t.replies:
		case <-timer.C:
			return 0, errSilent
		case <-ctx.Done():
			return 0, ctx.Err()
		case <-c.socket.closed:
			return 0, errClosed
		}
		apdu, ok := reply.apdu()
		switch {
		case !ok:
			return 0, fmt.Errorf("the router does not pass requests to network %d: %v", c.route.station.Network, reply.NPDU.Message.Reason)
		case !r.mayBeAnsweredBy(apdu):
			continue // It answers an earlier request that had this id.
		case !apdu.Segmented:
			return reply.arrival, r.conclude(apdu)
		}
		if parts.count == 0 {
			arrival = reply.arrival // The values are as old as the first segment.
		}
		advanced, err := parts.add(apdu)
		switch {
		case err != nil:
			return 0, err
		case parts.complete:
			apdu.Data = parts.data
			return arrival, r.conclude(apdu)
		case advanced:
			timer.Reset(c.timeout)
		}
	}
}

func (r request) mayBeAnsweredBy(reply codec.APDU) bool {
	// Some devices leave the service of a plain acknowledgement at 0.
	unnamed := reply.Type == codec.SimpleAck && reply.Service == 0 && r.accept == nil
	return reply.Service == r.service || unnamed || reply.Type == codec.RejectPDU || reply.Type == codec.AbortPDU
}

func (r request) conclude(reply codec.APDU) error {
	err := reply.Err()
	switch {
	case isRefusal(err):
		return err
	case err != nil:
	case (reply.Type == codec.SimpleAck) != (r.accept == nil):
		err = errors.New("it is the wrong kind of acknowledgement")
	case r.accept != nil:
		err = r.accept(reply.Data)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errNonsense, err)
	}
	return nil
}

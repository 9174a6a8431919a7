package bacnet

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

const (
	defaultRegistration = 5 * time.Minute
	registrationRetry   = 5 * time.Second
)

// registration makes the gateway a foreign device of a BBMD, which then passes broadcasts both ways.
type registration struct {
	socket   *socket
	log      *slog.Logger
	bbmd     netip.AddrPort
	lifetime time.Duration
	// wake starts the renewals, or brings the next one forward.
	wake    chan struct{}
	started atomic.Bool
}

// start has the registration made and kept up, unless that is so already.
func (r *registration) start() {
	if !r.started.Swap(true) {
		signal(r.wake)
	}
}

// keep renews the registration at half its lifetime, from the first wake-up until ctx ends.
func (r *registration) keep(ctx context.Context) {
	select {
	case <-r.wake:
	case <-ctx.Done():
		return
	}
	for failing := false; ; {
		due := r.socket.clock.Now().Add(r.lifetime / 2)
		err := r.register(ctx, gateway.BacnetTimeout)
		if ctx.Err() != nil {
			return
		}
		if err != nil {
			due = r.socket.clock.Now().Add(registrationRetry)
			if !failing {
				r.log.WarnContext(ctx, "cannot register with the BBMD", "reason", err.Error())
			}
		}
		failing = err != nil
		if !waitUntil(ctx, r.socket.clock, due, r.wake) {
			return
		}
	}
}

func (r *registration) register(ctx context.Context, timeout time.Duration) error {
	results := make(chan codec.ResultCode, 1)
	defer r.socket.watch(func(p packet) {
		if p.Function == codec.BVLCResult && p.sender == r.bbmd && p.Result != codec.ResultDistributeRefused {
			offer(results, p.Result)
		}
	})()
	sent, outcome := time.Now(), gateway.Disconnected
	err := r.socket.send(r.bbmd, codec.Frame{Function: codec.RegisterForeignDevice, TTL: uint16(r.lifetime / time.Second)})
	if err == nil {
		select {
		case result := <-results:
			if outcome = gateway.Answered; result != codec.ResultSuccess {
				outcome, err = gateway.Refused, fmt.Errorf("the BBMD at %s refuses to register a foreign device", r.bbmd)
			}
		case <-time.After(timeout):
			outcome, err = gateway.TimedOut, fmt.Errorf("the BBMD at %s does not answer", r.bbmd)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	r.socket.meter.Request(r.socket.clock.Now(), outcome, time.Since(sent), err)
	return err
}

// distribute has the BBMD broadcast a message. It registers first, since a BBMD that has restarted
// has forgotten its foreign devices, and not every one says so.
func (r *registration) distribute(ctx context.Context, message codec.NPDU, timeout time.Duration) error {
	if err := r.register(ctx, timeout); err != nil {
		return err
	}
	r.start()
	return r.socket.send(r.bbmd, codec.Frame{Function: codec.DistributeBroadcast, NPDU: message})
}

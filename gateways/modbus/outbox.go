package modbus

import (
	"context"
	"sync"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// outbox carries one device's reports to its sink. They are put in on the link's goroutine, which
// fixes their order, and delivered on another, so that a slow sink never holds up the link.
type outbox struct {
	sink  gateway.Sink
	ready chan struct{}

	mu sync.Mutex // Guards the fields below.
	// staged is the part of a poll that has been read so far.
	staged []gateway.Reading
	queue  []report
	down   bool
}

// report has readings, or the reason why the device is down.
type report struct {
	readings  []gateway.Reading
	reason    string
	delivered chan struct{}
}

func newOutbox(sink gateway.Sink) *outbox {
	return &outbox{sink: sink, ready: make(chan struct{}, 1)}
}

// stage holds readings back until their poll is complete.
func (o *outbox) stage(readings []gateway.Reading) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.staged = append(o.staged, readings...)
}

// sendReadings sends what is staged, which is older, and then readings. The channel is closed once
// the sink has had both.
func (o *outbox) sendReadings(readings []gateway.Reading) <-chan struct{} {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.staged) > 0 {
		o.push(report{readings: o.staged})
	}
	o.staged, o.down = nil, false
	return o.push(report{readings: readings})
}

// sendDown drops what is staged, so that a device that always fails halfway does not flap.
func (o *outbox) sendDown(reason string) <-chan struct{} {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.staged, o.down = nil, true
	return o.push(report{reason: reason})
}

func (o *outbox) isDown() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.down
}

func (o *outbox) push(r report) <-chan struct{} {
	r.delivered = make(chan struct{})
	o.queue = append(o.queue, r)
	signal(o.ready)
	return r.delivered
}

// deliver calls the sink until ctx ends.
func (o *outbox) deliver(ctx context.Context) {
	for await(ctx, o.ready) == nil {
		o.mu.Lock()
		reports := o.queue
		o.queue = nil
		o.mu.Unlock()
		for _, r := range reports {
			switch {
			case ctx.Err() != nil:
				return
			case r.reason != "":
				o.sink.Down(ctx, r.reason)
			case len(r.readings) > 0:
				o.sink.Readings(ctx, r.readings)
			}
			close(r.delivered)
		}
	}
}

// signal leaves a wake-up in a channel with room for one.
func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

func await(ctx context.Context, event <-chan struct{}) error {
	select {
	case <-event:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

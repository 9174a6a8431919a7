package bacnet

import (
	"context"
	"sync"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// reporter calls one device's sink, one call at a time. Polls, commands and notifications overtake
// each other on the way here, so it drops a value that is older than the one it has reported.
type reporter struct {
	sink gateway.Sink

	mu     sync.Mutex // Guards the fields below, and is held while the sink is called.
	latest map[*point]sample
	// subscribed has the points of which a notification has come.
	subscribed map[*point]bool
	// inAlarm has each point's in-alarm flag, as the latest notification or poll has it.
	inAlarm map[*point]bool
	isDown  bool
}

// differences says what has changed since the report before.
type differences struct {
	// alarm is an in-alarm or a fault flag.
	alarm bool
	// untold is what a notification should have told of: an in-alarm flag, or a binary or
	// multi-state value that is subscribed to.
	untold bool
}

func newReporter(sink gateway.Sink) *reporter {
	return &reporter{sink: sink, latest: map[*point]sample{}, subscribed: map[*point]bool{}, inAlarm: map[*point]bool{}}
}

// readings reports samples that were asked for, which show that the device is up.
func (r *reporter) readings(ctx context.Context, samples []sample) (changed differences) {
	r.mu.Lock()
	defer r.mu.Unlock()
	readings := make([]gateway.Reading, 0, len(samples))
	for _, s := range samples {
		last, known := r.latest[s.point]
		if s.arrival == 0 {
			s.arrival = last.arrival // No datagram came, which is a fault whatever came before.
		}
		if s.arrival < last.arrival {
			continue
		}
		if known {
			changed.alarm = changed.alarm || s.alarmDiffers(last)
			changed.untold = changed.untold || s.Flags.InAlarm != r.inAlarm[s.point] ||
				(r.subscribed[s.point] && !s.point.isAnalog() && s.Value != last.Value)
		}
		r.latest[s.point], r.inAlarm[s.point] = s, s.Flags.InAlarm
		readings = append(readings, s.Reading)
	}
	r.isDown = false
	r.sink.Readings(ctx, readings)
	return changed
}

// notified reports samples that came unasked. Only a poll brings a device back that is down.
func (r *reporter) notified(ctx context.Context, samples []sample) (changed differences) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var readings []gateway.Reading
	for _, s := range samples {
		last, known := r.latest[s.point]
		r.subscribed[s.point] = true
		if r.isDown || s.arrival < last.arrival {
			continue
		}
		if s.faultFlag && last.faultFlag {
			s.Fault = last.Fault // A poll may have found the cause, which notifications leave out.
		}
		changed.alarm = changed.alarm || (known && s.alarmDiffers(last))
		r.latest[s.point] = s
		readings = append(readings, s.Reading)
	}
	if len(readings) > 0 {
		r.sink.Readings(ctx, readings)
	}
	return changed
}

// toldOfAlarm notes the in-alarm flag that a notification lets the next poll expect.
func (r *reporter) toldOfAlarm(p *point, inAlarm bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.inAlarm[p] = inAlarm
}

func (r *reporter) down(ctx context.Context, reason error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.isDown = true
	r.sink.Down(ctx, reason.Error())
}

func (r *reporter) takesEvents() bool {
	_, ok := r.sink.(gateway.BacnetSink)
	return ok
}

// events runs a call of a sink that takes events, and does nothing for another.
func (r *reporter) events(call func(gateway.BacnetSink) error) error {
	sink, ok := r.sink.(gateway.BacnetSink)
	if !ok {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return call(sink)
}

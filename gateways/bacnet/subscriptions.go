package bacnet

import (
	"context"
	"fmt"
	"maps"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// subscriptions is what a device has been asked to tell of its points.
type subscriptions struct {
	// all is put off when the device ignores a request or lacks the service.
	all  chore
	each map[*point]*subscription
	// of is replaced whenever the device has been down.
	of *client
}

type subscription struct {
	chore
	granted bool
}

// doubt has what was granted asked for again, and after an outage what was refused too.
func (s *subscriptions) doubt(c *client) {
	if c != s.of {
		*s = subscriptions{each: map[*point]*subscription{}, of: c}
	}
	maps.DeleteFunc(s.each, func(_ *point, one *subscription) bool { return one.granted })
}

// keepSubscribed keeps up what the device must remember of us, and forgets when it restarts: the
// subscriptions to changes of value, and our place among the recipients of its events.
func (p *poller) keepSubscribed(ctx context.Context) {
	var (
		subscribed subscriptions
		registered recipient
		wake       reminder
	)
	defer wake.clear()
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.resubscribe:
			registered.chore = chore{}
			subscribed.doubt(p.current())
		case <-wake.rings:
		}
		wake.clear()
		c := p.current()
		if c == nil || c != subscribed.of || (!p.device.cov && !p.device.registerForEvents) {
			continue
		}
		next := p.clock.Now().Add(longestChoreRetry)
		if p.device.registerForEvents {
			next = earlier(next, p.register(ctx, c, &registered))
		}
		if p.device.cov {
			next = earlier(next, p.renew(ctx, c, &subscribed))
		}
		wake.set(p.clock, next)
	}
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// renew makes the subscriptions that are due, and returns when the next is. Each is renewed at half
// its lifetime, which leaves time to try again.
func (p *poller) renew(ctx context.Context, c *client, s *subscriptions) (next time.Time) {
	if !s.all.isDue(p.clock.Now()) {
		return s.all.due
	}
	next = p.clock.Now().Add(longestChoreRetry)
	for _, point := range p.device.points {
		if s.each[point] == nil {
			s.each[point] = &subscription{}
		}
		one := s.each[point]
		if now := p.clock.Now(); one.isDue(now) {
			_, err := c.once().call(ctx, request{service: codec.ServiceSubscribeCOV, body: codec.SubscribeCOV{
				Process: ourProcess, Object: point.object, Confirmed: true, Lifetime: uint32(p.device.covLifetime / time.Second),
			}})
			switch one.granted = err == nil; {
			case one.granted:
				s.all = chore{}
				one.succeeded(now.Add(p.device.covLifetime / 2))
			case isAnswer(err) && !lacksService(err):
				// Not this object, or the device's table is full.
				one.wait = max(one.wait, p.device.covLifetime/8)
				one.failed(now, err)
			default:
				p.noteError(fmt.Errorf("cannot subscribe to changes, so values are only polled: %w", err))
				s.all.failed(p.clock.Now(), err)
				one.due = s.all.due.Add(s.all.wait) // The others go first next time.
				return s.all.due
			}
		}
		next = earlier(next, one.due)
	}
	return next
}

// takeChanges passes changes of value to the sink: all that are waiting, in one call.
func (p *poller) takeChanges(ctx context.Context) {
	for {
		var notices []notice[codec.COVNotification]
		select {
		case <-ctx.Done():
			return
		case first := <-p.changes:
			notices = append(notices, first)
		}
		for range len(p.changes) {
			notices = append(notices, <-p.changes)
		}
		// One call has one reading of a point, so a second change of it starts the next.
		var samples []sample
		included := map[*point]bool{}
		flush := func() {
			if p.reporter.notified(ctx, samples).alarm {
				signal(p.catchUp)
			}
			samples = nil
			clear(included)
		}
		for _, n := range notices {
			if s, ok := p.sampleIn(n); ok {
				if !p.device.registerForEvents { // A recipient is owed an event too.
					p.reporter.toldOfAlarm(s.point, s.Flags.InAlarm)
				}
				if included[s.point] {
					flush()
				}
				samples, included[s.point] = append(samples, s), true
			}
		}
		flush()
		for _, n := range notices {
			n.taken()
		}
	}
}

// sampleIn leaves to the polls a value that comes without its status flags.
func (p *poller) sampleIn(n notice[codec.COVNotification]) (sample, bool) {
	told := properties{}
	for _, value := range n.content.Values {
		told[value.Property] = result{values: value.Values, arrival: n.arrival}
	}
	value, hasValue := told[codec.PropPresentValue]
	status, hasStatus := told[codec.PropStatusFlags]
	point := p.byObject[n.content.Object]
	if point == nil || !hasValue || !hasStatus || !p.device.cov {
		return sample{}, false
	}
	return point.sampleOf(value, status), true
}

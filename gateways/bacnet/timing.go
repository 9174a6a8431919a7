package bacnet

import (
	"context"
	"time"

	"github.com/jonboulle/clockwork"
)

const (
	firstChoreRetry   = 5 * time.Second
	longestChoreRetry = 15 * time.Minute
)

// waitUntil waits for a time on the injected clock, or for a wake-up. It is false once ctx has ended.
func waitUntil(ctx context.Context, clock clockwork.Clock, due time.Time, wake <-chan struct{}) bool {
	if wait := clock.Until(due); wait > 0 {
		timer := clock.NewTimer(wait)
		defer timer.Stop()
		select {
		case <-timer.Chan():
		case <-wake:
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// reminder is a timer that is off until it is set.
type reminder struct {
	timer clockwork.Timer
	// rings is nil while it is off.
	rings <-chan time.Time
}

func (r *reminder) set(clock clockwork.Clock, due time.Time) {
	r.timer = clock.NewTimer(clock.Until(due))
	r.rings = r.timer.Chan()
}

func (r *reminder) clear() {
	if r.timer != nil {
		r.timer.Stop()
	}
	*r = reminder{}
}

// pause waits on the system's clock, or for an event. It is false once ctx has ended.
func pause(ctx context.Context, wait time.Duration, event <-chan struct{}) bool {
	select {
	case <-time.After(wait):
	case <-event:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// chore is work besides polling, which a device may not support. The zero value is due at once.
type chore struct {
	due  time.Time
	wait time.Duration
}

func (c *chore) isDue(now time.Time) bool { return !c.due.After(now) }

func (c *chore) succeeded(next time.Time) { *c = chore{due: next} }

// failed puts the chore off for twice as long each time.
func (c *chore) failed(now time.Time, err error) {
	c.wait = min(max(2*c.wait, firstChoreRetry), longestChoreRetry)
	if lacksService(err) {
		c.wait = longestChoreRetry
	}
	c.due = now.Add(c.wait)
}

package bacnet

import (
	"context"
	"time"
)

// A device that restarts between two polls forgets its subscriptions and recipients, and is never down.

// suspicionPause is the least time between two reactions to signs of a restart. The main sign is
// an I-Am, which anybody's Who-Is brings about too.
const suspicionPause = 30 * time.Second

// suspectRestart has a device that is down tried at once, and one that is up refreshed.
func (p *poller) suspectRestart() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.suspected = true
	signal(p.suspicion)
	if now := p.clock.Now(); !p.nextRetry.IsZero() && now.Before(p.nextRetry) && now.Sub(p.wokenAt) >= suspicionPause {
		p.wokenAt = now
		signal(p.pollNow)
	}
}

// awaitPoll waits until a poll is due or asked for, and is false once ctx has ended. It acts on
// suspicions meanwhile, since the poll may be hours away.
func (p *poller) awaitPoll(ctx context.Context, due time.Time) bool {
	var (
		wake   reminder
		wakeAt time.Time
	)
	defer wake.clear()
	for {
		next := due
		if putOff := p.refreshIfSuspected(); !putOff.IsZero() {
			next = earlier(next, putOff)
		}
		if ctx.Err() != nil || !due.After(p.clock.Now()) {
			return ctx.Err() == nil
		}
		if wake.rings == nil || !next.Equal(wakeAt) {
			wake.clear()
			wake.set(p.clock, next)
			wakeAt = next
		}
		select {
		case <-wake.rings:
			wake.clear()
		case <-p.pollNow:
			return ctx.Err() == nil
		case <-p.suspicion:
		case <-ctx.Done():
		}
	}
}

// refreshIfSuspected returns the time until which a refresh must be put off, or else zero.
func (p *poller) refreshIfSuspected() (putOffUntil time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.suspected || p.client == nil {
		return time.Time{}
	}
	now := p.clock.Now()
	if allowed := p.refreshedAt.Add(suspicionPause); now.Before(allowed) {
		return allowed
	}
	p.refresh(now)
	return time.Time{}
}

// refresh has the device subscribed to, registered with and asked for its events. The caller holds mu.
func (p *poller) refresh(now time.Time) {
	p.suspected, p.refreshedAt = false, now
	signal(p.resubscribe)
	signal(p.catchUp)
}

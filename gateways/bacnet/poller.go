package bacnet

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

const (
	firstRetry = time.Second
	// With its jitter, the wait between attempts stays under 30 s.
	longestRetry = 25 * time.Second
	retryJitter  = 0.2
	// loudFailures is how many failures in a row are logged as warnings.
	loudFailures = 3
	// backlog bounds the changes of value, and the events, that wait for a device's sink.
	backlog = 256
)

// poller is a running device.
type poller struct {
	driver   *Driver
	device   *device
	byID     map[int64]*point
	byObject map[codec.ObjectID]*point
	reporter *reporter
	clock    clockwork.Clock
	log      *slog.Logger
	meter    gateway.Meter

	changes chan notice[codec.COVNotification]
	events  chan notice[codec.EventNotification]
	// Each of these wakes a goroutine: to poll, to act on a sign of a restart, to make every
	// subscription anew, and to ask for events.
	pollNow, suspicion, resubscribe, catchUp chan struct{}

	// running ends with Stop.
	running context.Context
	stop    func()
	// commands is held for reading by each command.
	commands sync.RWMutex

	mu sync.Mutex // Guards the fields below.
	// client is nil while the device is down, and route is where it was last.
	client *client
	route  route
	// suspected says that the device may have restarted since refreshedAt.
	suspected            bool
	refreshedAt, wokenAt time.Time
	polls, missedCycles  int64
	nextRetry            time.Time
}

var (
	_ gateway.BacnetPoller    = (*poller)(nil)
	_ gateway.DeviceDiagnoser = (*poller)(nil)
)

func startPoller(d *Driver, device *device, sink gateway.Sink) *poller {
	p := &poller{
		driver: d, device: device, route: device.given, reporter: newReporter(sink),
		clock: d.clock, log: d.log.With("device", device.key, "instance", device.instance),
		byID: map[int64]*point{}, byObject: map[codec.ObjectID]*point{},
		changes: make(chan notice[codec.COVNotification], backlog), events: make(chan notice[codec.EventNotification], backlog),
		pollNow: make(chan struct{}, 1), suspicion: make(chan struct{}, 1),
		resubscribe: make(chan struct{}, 1), catchUp: make(chan struct{}, 1),
	}
	for _, point := range device.points {
		p.byID[point.id], p.byObject[point.object] = point, point
	}
	ctx, cancel := context.WithCancel(d.running)
	var goroutines sync.WaitGroup
	p.running = ctx
	p.stop = sync.OnceFunc(func() {
		cancel()
		goroutines.Wait()
		p.commands.Lock()
		defer p.commands.Unlock()
		d.forget(p)
	})
	for _, work := range []func(context.Context){p.keepPolling, p.keepSubscribed, p.takeChanges, p.takeEvents} {
		goroutines.Go(func() { work(ctx) })
	}
	return p
}

// Stop implements gateway.Poller. Subscriptions are left to run out.
func (p *poller) Stop() { p.stop() }

// Diagnostics implements gateway.DeviceDiagnoser.
func (p *poller) Diagnostics() gateway.DeviceDiagnostics {
	p.mu.Lock()
	defer p.mu.Unlock()
	return gateway.DeviceDiagnostics{
		Traffic: p.meter.Traffic(), Link: p.driver.linkName(),
		Polls: p.polls, MissedCycles: p.missedCycles, NextRetry: p.nextRetry,
	}
}

// keepPolling reads every point in every period, subscribed or not. A device can forget a
// subscription without a sign, and its silence would then pass for a steady value.
func (p *poller) keepPolling(ctx context.Context) {
	retries := backoff.ExponentialBackOff{InitialInterval: firstRetry, MaxInterval: longestRetry, Multiplier: 2, RandomizationFactor: retryJitter}
	failures := 0
	for due := p.clock.Now(); p.awaitPoll(ctx, due); {
		started := p.clock.Now()
		c, samples, err := p.poll(ctx, failures > 0)
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			failures++
			due = p.clock.Now().Add(retries.NextBackOff())
			p.noteDown(ctx, err, failures, due)
			p.reporter.down(ctx, err)
			continue
		case failures > 0:
			p.log.InfoContext(ctx, "bacnet device is back", "failures", failures)
			if p.driver.foreign != nil {
				signal(p.driver.foreign.wake) // The outage may have been the BBMD's too.
			}
		}
		if failures > 0 || started.Before(due) {
			due = started
		}
		failures = 0
		retries.Reset()
		due = p.noteUp(c, due)
		p.report(ctx, samples)
	}
}

func (p *poller) poll(ctx context.Context, probing bool) (*client, []sample, error) {
	c, err := p.reach(ctx, probing)
	if err != nil {
		return nil, nil, err
	}
	samples, err := c.sample(ctx, p.device.points)
	if err != nil {
		return nil, nil, p.device.failedAt(c.route, err)
	}
	return c, samples, nil
}

// reach returns the client of a device that is up, and seeks one that is not.
func (p *poller) reach(ctx context.Context, probing bool) (*client, error) {
	if c := p.current(); c != nil {
		return c, nil
	}
	return p.driver.connect(ctx, p.device.target, &p.meter, probing)
}

// report passes on what has been read, and acts on changes that no notification told of.
func (p *poller) report(ctx context.Context, samples []sample) {
	changed := p.reporter.readings(ctx, samples)
	if changed.alarm {
		signal(p.catchUp)
	}
	if changed.untold {
		p.suspectRestart()
	}
}

// noteUp returns when the poll after the one that was due is. It never makes up for missed ones.
func (p *poller) noteUp(c *client, due time.Time) (next time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now, every := p.clock.Now(), p.device.pollEvery
	if p.client == nil {
		p.refresh(now)
	} else {
		p.missedCycles += int64(max(now.Sub(due)/every-1, 0))
	}
	p.client, p.route, p.nextRetry = c, c.route, time.Time{}
	p.polls++
	return now.Add(min(max(due.Add(every).Sub(now), 0), every))
}

func (p *poller) noteDown(ctx context.Context, err error, failures int, retry time.Time) {
	level := slog.LevelWarn
	if failures > loudFailures {
		level = slog.LevelDebug
	}
	p.log.Log(ctx, level, "bacnet device is down", "reason", err.Error(), "failures", failures)
	p.noteError(err)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.client, p.nextRetry = nil, retry
}

// noteError makes err the device's last error. Its requests have been counted already.
func (p *poller) noteError(err error) { p.meter.Failure(p.clock.Now(), gateway.Answered, err) }

// current returns nil while the device is down.
func (p *poller) current() *client {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.client
}

func (p *poller) isAt(r route) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.route == r
}

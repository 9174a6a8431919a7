package modbus

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
)

const (
	firstRetry = 250 * time.Millisecond
	// With its jitter, the wait between attempts stays under 5 s.
	longestRetry = 4 * time.Second
	retryJitter  = 0.2
	// loudFailures is how many failures in a row are logged as warnings.
	loudFailures = 3
	// splitMemory is how long split blocks stay split. A device that refused everything while
	// it was starting would otherwise be read point by point for ever.
	splitMemory = time.Hour
)

// poller is a running device.
type poller struct {
	device *device
	points map[int64]*point
	link   *link
	outbox *outbox
	clock  clockwork.Clock
	log    *slog.Logger

	// running ends with Stop.
	running context.Context
	// stop ends the goroutines and the commands, and waits for both.
	stop func()
	// commands is held for reading by each Read and Write.
	commands sync.RWMutex
	// pollNow cuts short the wait for the next poll.
	pollNow chan struct{}

	// Only the poll under way touches these.
	blocks    []block
	plannedAt time.Time
}

// start begins polling. The poller calls stopped once, at the end of Stop.
func (p *poller) start(stopped func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var goroutines sync.WaitGroup
	p.running = ctx
	p.stop = sync.OnceFunc(func() {
		cancel()
		goroutines.Wait()
		p.commands.Lock()
		defer p.commands.Unlock()
		p.link.leave(p.device)
		stopped()
	})
	if len(p.points) > 0 {
		goroutines.Go(func() { p.outbox.deliver(ctx) })
		goroutines.Go(func() { p.run(ctx) })
	}
}

// Stop implements gateway.Poller.
func (p *poller) Stop() { p.stop() }

func (p *poller) run(ctx context.Context) {
	retries := backoff.ExponentialBackOff{
		InitialInterval:     firstRetry,
		MaxInterval:         longestRetry,
		Multiplier:          2,
		RandomizationFactor: retryJitter,
	}
	failures := 0
	due := p.clock.Now()
	for {
		err := p.poll(ctx, failures > 0)
		if ctx.Err() != nil {
			return
		}
		now := p.clock.Now()
		if err != nil {
			failures++
			due = now.Add(retries.NextBackOff())
			p.device.tally.failed(due)
			p.logFailure(ctx, err, failures)
		} else {
			lost := max(now.Sub(due)-p.device.pollEvery, 0)
			if failures > 0 {
				lost = 0 // It was down until now.
				p.log.InfoContext(ctx, "modbus device is back", "failures", failures)
			}
			p.device.tally.polled(lost)
			failures = 0
			retries.Reset()
			due = nextDue(due, now, p.device.pollEvery)
		}
		if !p.waitUntil(ctx, due) {
			return
		}
	}
}

// nextDue keeps the rhythm, but never makes up for missed polls or waits more than one period.
func nextDue(due, now time.Time, every time.Duration) time.Time {
	return now.Add(min(max(due.Add(every).Sub(now), 0), every))
}

func (p *poller) waitUntil(ctx context.Context, due time.Time) bool {
	wait := p.clock.Until(due)
	if wait <= 0 {
		return true
	}
	timer := p.clock.NewTimer(wait)
	defer timer.Stop()
	select {
	case <-timer.Chan():
	case <-p.pollNow:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func (p *poller) logFailure(ctx context.Context, err error, failures int) {
	level := slog.LevelWarn
	if failures > loudFailures {
		level = slog.LevelDebug
	}
	p.log.Log(ctx, level, "modbus device is down", "reason", err.Error(), "failures", failures)
}

// poll reads every block and waits until the sink has the outcome. When probing a device that
// is down, the first request gets no retry: it would cost the link another timeout.
func (p *poller) poll(ctx context.Context, probing bool) error {
	if p.blocks == nil || p.clock.Since(p.plannedAt) >= splitMemory {
		p.blocks, p.plannedAt = planBlocks(p.device.points, p.device.limits), p.clock.Now()
	}
	var (
		next      int
		failure   error
		delivered <-chan struct{}
	)
	step := func(c *connection) (more bool) {
		next, failure = p.readBlock(ctx, c, next, !probing || next > 0)
		switch {
		case failure != nil:
			delivered = p.outbox.sendDown(failure.Error())
		case next == len(p.blocks):
			delivered = p.outbox.sendReadings(nil)
		}
		return delivered == nil
	}
	if err := p.link.poll(ctx, probing, step); err != nil {
		return err
	}
	if err := await(ctx, delivered); err != nil {
		return err
	}
	return failure
}

// readBlock stages the readings of block i, or splits it, and returns the block to read next.
func (p *poller) readBlock(ctx context.Context, c *connection, i int, retry bool) (next int, err error) {
	b := p.blocks[i]
	w, err := c.read(ctx, p.device, b.span, retry)
	if err == nil {
		p.outbox.stage(b.readings(w))
		return i + 1, nil
	}
	refusal, refused := refusalIn(err)
	if !refused {
		return i, err
	}
	if parts := b.split(); parts != nil && blamesTheRange(refusal) {
		p.blocks = slices.Replace(p.blocks, i, i+1, parts...)
		return i, nil
	}
	p.outbox.stage(b.faults(refusal))
	return i + 1, nil
}

// blamesTheRange includes a device failure, with which some devices answer a bad address.
func blamesTheRange(refusal wire.Exception) bool {
	return refusal == wire.IllegalAddress || refusal == wire.IllegalValue || refusal == wire.DeviceFailure
}

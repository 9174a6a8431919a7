package jobs

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/riverqueue/river"
)

// These pace statements and are no part of a job's timing, so they do not use the injected clock.
const (
	busyPoll = 20 * time.Millisecond
	idlePoll = time.Second
)

const (
	// A job that is marked as running this long after its timeout has lost its worker.
	lostAfter = time.Minute
	minPause  = time.Second
)

// lane runs the jobs of one kind.
//
// River's client polls on the write connection, and its upkeep follows the real clock and takes an
// hour to notice a crash. So a lane has a client only while it has work, and does the upkeep itself.
type lane struct {
	river.WorkerDefaults[envelope]
	queue *Queue
	spec  Spec
	work  func(context.Context, *river.Job[envelope]) error
	woken chan struct{}
	// seats holds to spec.Workers, also while one client ends and the next has begun.
	seats chan struct{}

	mu sync.Mutex
	// over has the jobs whose attempt has ended, until River has stored the outcome.
	over map[int64]bool
	// asked has the pauses from RetryAfter, until River asks for them.
	asked map[int64]time.Duration
}

func newLane(q *Queue, spec Spec, work func(context.Context, *river.Job[envelope]) error) *lane {
	return &lane{
		queue: q, spec: spec, work: work,
		woken: make(chan struct{}, 1), seats: make(chan struct{}, spec.Workers),
		over: map[int64]bool{}, asked: map[int64]time.Duration{},
	}
}

func (l *lane) wake() {
	select {
	case l.woken <- struct{}{}:
	default:
	}
}

func (l *lane) run(ctx context.Context) {
	c := &crew{lane: l}
	defer c.disband()
	// No job can be running before the first pass: what is marked so was cut short by a crash.
	lostBefore := func() time.Time { return l.queue.clock.Now().AddDate(100, 0, 0) }
	for ctx.Err() == nil {
		pause, err := l.pass(ctx, c, lostBefore())
		if err == nil {
			lostBefore = func() time.Time { return l.queue.clock.Now().Add(-l.spec.Timeout - lostAfter) }
		} else if pause = idlePoll; ctx.Err() == nil {
			l.queue.log.WarnContext(ctx, "the job queue is held up", "kind", l.spec.Name, "error", err)
		}
		select {
		case <-l.woken:
		case <-time.After(pause):
		case <-ctx.Done():
		}
		if c.working() {
			time.Sleep(busyPoll / 4) // So that a flood of jobs does not get a pass each.
		}
	}
}

// pass does the upkeep, starts or stops the client, and returns how long the next pass can wait.
func (l *lane) pass(ctx context.Context, c *crew, lostBefore time.Time) (time.Duration, error) {
	now := l.queue.clock.Now()
	found, err := l.queue.table.survey(ctx, l.spec.Name, now, lostBefore)
	if err == nil && found.untidy {
		if err = l.queue.table.tidy(ctx, l.spec.Name, now, lostBefore); err == nil {
			found, err = l.queue.table.survey(ctx, l.spec.Name, now, lostBefore)
		}
	}
	if err != nil {
		return 0, err
	}
	switch underWay := l.underWay(found.running); {
	case found.due:
		return 5 * busyPoll, c.start(ctx)
	case underWay:
		return 5 * busyPoll, nil
	}
	c.stop(ctx) // Which also stores the last outcomes at once.
	return idlePoll, nil
}

// underWay reports whether any of the jobs that are marked as running is still at work.
func (l *lane) underWay(running map[int64]bool) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for id := range l.over {
		if !running[id] {
			delete(l.over, id)
		}
	}
	return len(running) > len(l.over)
}

// Work is called by River for each attempt.
func (l *lane) Work(ctx context.Context, job *river.Job[envelope]) (err error) {
	l.mu.Lock()
	delete(l.over, job.ID)
	l.mu.Unlock()
	defer func() {
		l.mu.Lock()
		l.over[job.ID] = true
		if retry, ok := errors.AsType[retryAfter](err); ok && job.Attempt < job.MaxAttempts {
			l.asked[job.ID] = retry.pause
		}
		l.mu.Unlock()
		l.wake()
	}()
	select {
	case l.seats <- struct{}{}:
		defer func() { <-l.seats }()
		attempt, cancel := context.WithTimeout(ctx, l.spec.Timeout)
		defer cancel()
		err = l.work(attempt, job)
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil && ctx.Err() != nil {
		return Postpone(0)
	}
	return err
}

// NextRetry is called by River after an attempt has failed.
func (l *lane) NextRetry(job *river.Job[envelope]) time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	pause, asked := l.asked[job.ID]
	delete(l.asked, job.ID)
	if backoff := l.spec.Backoff; !asked && len(backoff) > 0 {
		pause = backoff[min(job.Attempt, len(backoff))-1]
	}
	return l.queue.clock.Now().UTC().Add(max(pause, minPause))
}

package modbus

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxWaitingCommands = 256
	// commandBurst is how many commands in a row may go ahead of a waiting poll. Without a limit,
	// a flood of writes would freeze every other value on the link.
	commandBurst = 8
)

// link gives the devices of one endpoint their turns on its connection. The turns are taken on one
// goroutine, which runs while there is work. Callers only wait for it, so they can leave at once.
type link struct {
	clock clockwork.Clock
	// workers counts the goroutines of all the driver's links.
	workers *sync.WaitGroup
	// probeTurn is held while polling a device that is down. With one such poll in the queue at a
	// time, a healthy device waits for one timeout, however many units are dead.
	probeTurn  chan struct{}
	connection connection

	mu              sync.Mutex // Guards the fields below, and each job's dialErr.
	devices         []*device
	scans           int
	endpoint        endpoint
	timing          timing
	commands, polls []*job
	commandsInARow  int
	working         bool
	unusedSince     time.Time
}

// job is a command, or one poll of a device.
type job struct {
	// step has the connection to itself. A poll returns more between its blocks, to let commands in.
	step func(*connection) (more bool)
	done chan struct{}
	// dialErr is a failure to connect while the job was waiting. The job shares it, so that many
	// units behind one unreachable host all go down at once, and not one dial after another.
	dialErr error
}

func newLink(clock clockwork.Clock, ports *serialPorts, workers *sync.WaitGroup) *link {
	return &link{
		clock:      clock,
		workers:    workers,
		probeTurn:  make(chan struct{}, 1),
		connection: connection{clock: clock, ports: ports, ledger: newLedger(clock), unanswered: map[uint8]int{}},
	}
}

func (l *link) join(d *device) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.devices) > 0 && d.endpoint != l.endpoint {
		return inUse(l.endpoint)
	}
	l.devices = append(l.devices, d)
	l.endpoint = d.endpoint
	l.retime()
	return nil
}

func inUse(e endpoint) error {
	return errs.New(errs.Conflict, "url: %s is in use as %s; devices that share it need the same settings", e.address, e)
}

// beginScan keeps the connection open until endScan, even with no devices.
func (l *link) beginScan(e endpoint) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.used() && e != l.endpoint {
		return inUse(l.endpoint)
	}
	l.scans++
	l.endpoint = e
	return nil
}

func (l *link) endScan() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.scans--
	l.unusedSince = l.clock.Now()
	l.startWork()
}

// used needs the lock held.
func (l *link) used() bool { return len(l.devices) > 0 || l.scans > 0 }

// leave has the connection closed after the last device, once a request under way has ended.
func (l *link) leave(d *device) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.devices = slices.DeleteFunc(l.devices, func(other *device) bool { return other == d })
	if len(l.devices) > 0 {
		l.retime()
		return
	}
	l.unusedSince = l.clock.Now()
	l.startWork()
}

func (l *link) retime() {
	l.timing = timing{}
	for _, d := range l.devices {
		l.timing = timing{
			timeout:      max(l.timing.timeout, d.timing.timeout),
			connectPause: max(l.timing.connectPause, d.timing.connectPause),
			requestGap:   max(l.timing.requestGap, d.timing.requestGap),
		}
	}
}

// forgettable reports whether the link is unused and can no longer get a late reply.
func (l *link) forgettable() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return !l.used() && !l.working && l.clock.Since(l.unusedSince) > maxTimeout+2*lateLimit
}

// command runs step ahead of the waiting polls. If it returns an error, step may still be running.
func (l *link) command(ctx context.Context, step func(*connection)) error {
	return l.run(ctx, &l.commands, func(c *connection) bool {
		step(c)
		return false
	})
}

// poll runs step in its turn until that returns false. If it returns an error, step may still be
// running.
func (l *link) poll(ctx context.Context, probing bool, step func(*connection) bool) error {
	if probing {
		select {
		case l.probeTurn <- struct{}{}:
			defer func() { <-l.probeTurn }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return l.run(ctx, &l.polls, step)
}

func (l *link) run(ctx context.Context, queue *[]*job, step func(*connection) bool) error {
	j := &job{step: step, done: make(chan struct{})}
	if err := l.enqueue(queue, j); err != nil {
		return err
	}
	select {
	case <-j.done:
		return nil
	case <-ctx.Done():
		l.remove(j)
		return ctx.Err()
	}
}

func (l *link) enqueue(queue *[]*job, j *job) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if queue == &l.commands && len(l.commands) >= maxWaitingCommands {
		return unavailable("%d commands are already waiting for %s", maxWaitingCommands, l.endpoint.address)
	}
	*queue = append(*queue, j)
	l.startWork()
	return nil
}

func (l *link) remove(j *job) {
	l.mu.Lock()
	defer l.mu.Unlock()
	same := func(other *job) bool { return other == j }
	l.commands, l.polls = slices.DeleteFunc(l.commands, same), slices.DeleteFunc(l.polls, same)
}

// startWork needs the lock held.
func (l *link) startWork() {
	if !l.working {
		l.working = true
		l.workers.Go(l.work)
	}
}

func (l *link) work() {
	for {
		turn, ok := l.nextTurn()
		if !ok {
			return
		}
		turn()
	}
}

// nextTurn returns what to do next, without the lock. It reports false when work is over.
func (l *link) nextTurn() (turn func(), ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	var j *job
	switch {
	case len(l.commands) > 0 && (len(l.polls) == 0 || l.commandsInARow < commandBurst):
		j = l.commands[0]
		l.commandsInARow++
	case len(l.polls) > 0:
		j = l.polls[0]
		l.commandsInARow = 0
	case !l.used() && l.connection.client != nil:
		return l.connection.close, true
	default:
		l.working, l.commandsInARow = false, 0
		return nil, false
	}
	endpoint, timing, scanning, knownDialErr := l.endpoint, l.timing, l.scans > 0, j.dialErr
	return func() {
		l.connection.configure(endpoint, timing, scanning)
		l.connection.dialErr = knownDialErr
		more := j.step(&l.connection)
		if knownDialErr == nil && l.connection.dialErr != nil {
			l.shareDialErr(endpoint, l.connection.dialErr)
		}
		if !more {
			l.remove(j)
			close(j.done)
		}
	}, true
}

func (l *link) shareDialErr(tried endpoint, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if tried != l.endpoint {
		return
	}
	for _, j := range slices.Concat(l.commands, l.polls) {
		j.dialErr = err
	}
}

package sandbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"
)

// ErrClosed is the error of a Pool that has been closed.
var ErrClosed = errors.New("sandbox: closed")

// Pool runs scripts in child processes, which it starts when they are needed.
//
// It goes by the machine's clock and not an injected one, as it times real processes.
type Pool struct {
	limits Limits
	turns  *turns
	// maxIdle is how long a child is kept without work.
	maxIdle time.Duration
	// patience is how long a child may be silent. A child keeps its own time, so this is only for
	// one that is stuck, and leaves room for a machine that is very busy.
	patience time.Duration

	mu     sync.Mutex
	all    map[*process]struct{}
	idle   []*process // The last to have worked is last, and works next, so that spare ones expire.
	closed bool
}

// New returns a pool that has no children yet.
func New(limits Limits) *Pool {
	return &Pool{
		limits: limits, turns: newTurns(limits.Processes), all: map[*process]struct{}{},
		maxIdle: 5 * time.Minute, patience: 10*time.Second + 20*limits.Time,
	}
}

// jobHead is what a child needs to know of a job, other than its source.
type jobHead struct {
	Key       string
	CheckOnly bool
	Globals   json.RawMessage
	Functions []string
	UnixMilli int64
}

// Check compiles a script without running it. What is wrong with the script is an *Error.
func (p *Pool) Check(ctx context.Context, key, source string) error {
	_, err := p.do(ctx, Job{Key: key, Source: source}, true)
	return err
}

// Run waits for a child, runs a script, and returns the JSON of its last expression or of what it
// returns. A failure of the script is an *Error. Any other error is not for users.
func (p *Pool) Run(ctx context.Context, job Job) (json.RawMessage, error) {
	return p.do(ctx, job, false)
}

func (p *Pool) do(ctx context.Context, job Job, checkOnly bool) (json.RawMessage, error) {
	request, err := p.encode(job, checkOnly)
	if err != nil {
		return nil, err
	}
	if err := p.turns.take(ctx, job.Key); err != nil {
		return nil, err
	}
	defer p.turns.give(job.Key)
	for {
		child, err := p.borrow()
		if err != nil {
			return nil, err
		}
		used := child.expiry != nil
		result, err := p.runOn(ctx, child, request, job.Functions)
		// A child that died while idle is no fault of this script, which has not begun.
		if !used || !errors.Is(err, errNotDelivered) {
			return result, err
		}
	}
}

func (p *Pool) encode(job Job, checkOnly bool) (frame, error) {
	limit := p.limits.Source
	if job.Generated {
		limit *= generatedFactor
	}
	if len(job.Source) > limit {
		return frame{}, tooLarge("the script", len(job.Source), limit)
	}
	globals, err := json.Marshal(job.Globals)
	if err != nil {
		return frame{}, fmt.Errorf("sandbox: encoding the globals: %w", err)
	}
	if len(globals) > maxJSON {
		return frame{}, tooLarge("the script's input", len(globals), maxJSON)
	}
	head, err := json.Marshal(jobHead{
		Key: job.Key, CheckOnly: checkOnly, Globals: globals,
		Functions: slices.Sorted(maps.Keys(job.Functions)), UnixMilli: job.Now.UnixMilli(),
	})
	return frame{kind: frameJob, head: head, body: []byte(job.Source)}, err
}

func (p *Pool) runOn(ctx context.Context, child *process, request frame, functions map[string]Function) (json.RawMessage, error) {
	defer p.putBack(child) // Also if a Function panics.
	result, err := child.run(ctx, request, functions)
	if err != nil && p.isClosed() {
		return nil, ErrClosed
	}
	return result, err
}

func (p *Pool) borrow() (*process, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, ErrClosed
	}
	if last := len(p.idle) - 1; last >= 0 {
		child := p.idle[last]
		p.idle = p.idle[:last]
		child.expiry.Stop()
		return child, nil
	}
	child, err := startProcess(p.limits, p.patience)
	if err != nil {
		return nil, fmt.Errorf("sandbox: starting a process: %w", err)
	}
	p.all[child] = struct{}{}
	return child, nil
}

func (p *Pool) putBack(child *process) {
	if !child.ready {
		p.discard(child)
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		p.idle = append(p.idle, child)
		child.expiry = time.AfterFunc(p.maxIdle, func() { p.expire(child) })
	}
}

func (p *Pool) expire(child *process) {
	p.mu.Lock()
	at := slices.Index(p.idle, child)
	if at >= 0 {
		p.idle = slices.Delete(p.idle, at, at+1)
	}
	p.mu.Unlock()
	if at >= 0 {
		p.discard(child)
	}
}

func (p *Pool) discard(child *process) {
	child.end()
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.all, child)
}

func (p *Pool) isClosed() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.closed
}

// Processes returns the number of children.
func (p *Pool) Processes() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.all)
}

// Close ends every child. Runs under way, and later ones, fail with ErrClosed.
func (p *Pool) Close() {
	p.mu.Lock()
	for _, child := range p.idle {
		child.expiry.Stop()
	}
	p.closed, p.idle = true, nil
	children := slices.Collect(maps.Keys(p.all))
	p.mu.Unlock()
	for _, child := range children {
		p.discard(child)
	}
}

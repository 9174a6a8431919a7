package telemetry

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	// One commit takes jobs until it has about this many samples.
	maxGroupSamples = 50_000
	// More than this many waiting samples means that the disk cannot keep up.
	maxQueuedSamples = 2_000_000
)

// Job is work on points that may share its commit, and so its wait for the disk, with others.
type Job struct {
	// Samples is about how many samples it stores.
	Samples int
	// Check may refuse the job, and must change nothing. The others in its commit go on. It is optional.
	Check func(e *Edit) error
	// Apply does the work. If it fails, so does every job of the commit.
	Apply func(ctx context.Context, e *Edit) error
}

type queuedJob struct {
	Job
	caller  *access.Principal
	origin  request.Info
	witness store.Witness
	err     error
	done    chan struct{}
}

type queue struct {
	mu       sync.Mutex
	jobs     []*queuedJob
	samples  int
	draining bool
}

// Commit runs a job for the caller of ctx, and returns once it is on disk or has failed. The jobs
// that arrive during one commit form the next.
func (s *Service) Commit(ctx context.Context, job Job) error {
	caller, err := access.Caller(ctx)
	if err != nil {
		return err
	}
	queued := &queuedJob{Job: job, caller: caller, origin: request.From(ctx), witness: store.WitnessOf(ctx), done: make(chan struct{})}
	first, err := s.queue.add(queued)
	if err != nil {
		return err
	}
	if first {
		go s.drain(store.Aside(context.WithoutCancel(ctx)))
	}
	<-queued.done
	return queued.err
}

// add reports whether the queue was idle, so that the caller must start to drain it.
func (q *queue) add(job *queuedJob) (idle bool, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.samples > maxQueuedSamples {
		overloaded := errs.New(errs.Unavailable, "more than %d samples are waiting for the disk; try again", maxQueuedSamples)
		overloaded.RetryAfter = time.Second
		return false, overloaded
	}
	q.jobs, q.samples = append(q.jobs, job), q.samples+job.Samples
	idle, q.draining = !q.draining, true
	return idle, nil
}

// next returns the jobs for one commit, or none, and then the queue is idle.
func (q *queue) next() []*queuedJob {
	q.mu.Lock()
	defer q.mu.Unlock()
	count, samples := 0, 0
	for ; count < len(q.jobs) && samples < maxGroupSamples; count++ {
		samples += q.jobs[count].Samples
	}
	group := q.jobs[:count]
	q.jobs, q.samples, q.draining = append([]*queuedJob(nil), q.jobs[count:]...), q.samples-samples, count > 0
	return group
}

func (s *Service) drain(ctx context.Context) {
	for group := s.queue.next(); len(group) > 0; group = s.queue.next() {
		err := s.commitGroup(ctx, group)
		for _, job := range group {
			if job.err == nil {
				job.err = err
			}
			close(job.done)
		}
	}
}

func (s *Service) commitGroup(ctx context.Context, group []*queuedJob) (err error) {
	defer func() { // No request's own recovery reaches this goroutine.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		edit := s.Edit(tx)
		for _, job := range group {
			if job.Check != nil {
				if job.err = job.Check(edit); job.err != nil {
					continue
				}
			}
			if err := job.witness(ctx, tx); err != nil {
				if _, refused := errors.AsType[*errs.Error](err); !refused {
					return err
				}
				job.err = err
				continue
			}
			if err := job.Apply(request.With(access.With(ctx, job.caller), job.origin), edit); err != nil {
				return err
			}
		}
		return nil
	})
}

package programs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/program"
	"github.com/fieldgraph/fieldgraph/ent/programrun"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/programs/script"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// KeptRuns is the length of a program's log.
const KeptRuns = 100

const (
	// maxDepth is how many runs may trigger each other in a row.
	maxDepth = 16
	// retryAfter is when an on-change program runs again if a device did not take its write.
	retryAfter    = 10 * time.Second
	maxErrorBytes = 1024
)

var errLoop = fmt.Errorf("not run: %d runs in a row have each triggered the next, which looks like a loop between programs", maxDepth)

// execution is one run, from its start to its commit.
type execution struct {
	reason
	program *ent.Program
	started time.Time
	// memory is what the program is to remember afterwards.
	memory model.ProgramMemory

	log     []string
	outputs []*model.ProgramOutput
	writes  []*model.ProgramWrite
	alarms  []alarms.Report
	// problem is why the run is no success. It is fit to show to users.
	problem error
}

// RunNow runs a program, enabled or not. A run that fails is a result, and no error.
func (s *Service) RunNow(ctx context.Context, key string) (*ent.ProgramRun, error) {
	ctx, _, err := authorize(ctx)
	if err != nil {
		return nil, err
	}
	_, r, unlock, err := s.lock(ctx, key)
	if err != nil {
		return nil, err
	}
	defer unlock()
	return s.run(ctx, r, reason{cause: model.ProgramRunManual})
}

// run needs the runner's turn.
func (s *Service) run(ctx context.Context, r *runner, why reason) (*ent.ProgramRun, error) {
	p, err := s.load(ctx, r)
	if err != nil {
		return nil, err
	}
	e := &execution{
		reason: why, program: p, started: s.deps.Clock.Now().UTC().Truncate(time.Microsecond), memory: p.Memory,
		log: []string{}, outputs: []*model.ProgramOutput{}, writes: []*model.ProgramWrite{},
	}
	e.memory.Seen = s.triggers.digest(p)
	wakeAt := e.pendingTimer()
	if why.depth >= maxDepth {
		e.problem = errLoop
	} else if wakeAt, err = s.execute(ctx, r, e); err != nil {
		return nil, err
	}
	e.memory.DueAt = e.nextDue(wakeAt)
	entry, err := s.commit(ctx, e)
	if err == nil {
		p.Memory = e.memory
		r.plan(p, s.deps.Clock.Now())
	}
	return entry, err
}

// execute runs the script and, if all that it asks for can be done, writes to the devices. It
// returns when an on-change program is to be woken.
func (s *Service) execute(ctx context.Context, r *runner, e *execution) (wakeAt time.Time, err error) {
	p := e.program
	if !r.compiledAt.Equal(p.UpdatedAt) {
		if r.source, err = Source(p); err != nil {
			return wakeAt, err
		}
		r.compiledAt = p.UpdatedAt
	}
	result, err := script.Run(ctx, s.deps.Sandbox, s.jobOf(p, r.source))
	e.log = result.Log
	if failure, failed := errors.AsType[*script.Failure](err); failed {
		if e.problem = failure; failure.AtLimit() { // So that it leaves the sandbox to the others.
			r.pause(s.deps.Clock.Now().Add(pauseAfterTrouble))
		}
		return e.pendingTimer(), nil
	}
	if err != nil {
		return wakeAt, err
	}
	e.outputs = result.Outputs
	points, writes, err := s.checkEffects(ctx, result)
	if code := errs.CodeOf(err); code == errs.Invalid || code == errs.LimitExceeded {
		e.problem = err
		return e.pendingTimer(), nil
	}
	if err != nil {
		return wakeAt, err
	}
	e.memory.State = result.State
	e.reportAlarms(result, points)
	// From here on a caller who hangs up must not leave the run half done.
	s.write(context.WithoutCancel(ctx), e, writes, points)
	if retryAt := s.deps.Clock.Now().Add(retryAfter); e.problem != nil && (result.WakeAt.IsZero() || retryAt.Before(result.WakeAt)) {
		return retryAt, nil
	}
	return result.WakeAt, nil
}

func (s *Service) jobOf(p *ent.Program, source string) script.Job {
	return script.Job{
		Realm: sandboxKey(p), Source: source, Compiled: p.Script == nil, Blocks: p.Blocks, State: p.Memory.State, Now: s.deps.Clock.Now(),
		Read: func(key string) (model.PointState, bool) {
			definition, state := s.deps.Points.StateByKey(p.RealmID, key)
			return state, definition != nil
		},
	}
}

// pendingTimer returns when to wake a program whose run came to nothing, so that no delay is lost.
func (e *execution) pendingTimer() time.Time {
	if due := e.program.Memory.DueAt; due.IsZero() || due.After(e.started) {
		return due
	}
	return e.started.Add(retryAfter)
}

// nextDue keeps a periodic program to its beat, and leaves out the periods that it has missed.
func (e *execution) nextDue(wakeAt time.Time) time.Time {
	trigger, due := e.program.Trigger, e.program.Memory.DueAt
	switch {
	case trigger.Kind == model.ProgramOnChange:
		return wakeAt
	case e.cause == model.ProgramRunManual:
		return due
	case due.After(e.started) || e.started.Sub(due) >= trigger.Interval.Length():
		return e.started.Add(trigger.Interval.Length())
	default:
		return due.Add(trigger.Interval.Length())
	}
}

// commit stores a run. It shares its commit with samples and with other runs, all of which an error
// here would fail; so what may have been deleted meanwhile is looked for first.
func (s *Service) commit(ctx context.Context, e *execution) (entry *ent.ProgramRun, err error) {
	p, took := e.program, max(0, s.deps.Clock.Since(e.started))
	err = s.deps.Points.Commit(ctx, telemetry.Job{Samples: 1 + len(e.writes), Apply: func(ctx context.Context, edit *telemetry.Edit) error {
		tx, number := edit.Tx, p.RunCount+1
		found, err := tx.Program.Update().Where(program.ID(p.ID)).SetMemory(e.memory).SetRunCount(number).Save(ctx)
		if err != nil || found == 0 {
			return err
		}
		if err := s.storeEffects(ctx, edit, e); err != nil {
			return err
		}
		builder := tx.ProgramRun.Create().SetProgramID(p.ID).SetNumber(number).SetStartedAt(e.started).SetCause(e.cause).
			SetDurationMicros(int(min(took, time.Hour/2).Microseconds())).SetSuccess(e.problem == nil).
			SetLog(e.log).SetOutputs(e.outputs).SetWrites(e.writes)
		if e.problem != nil {
			builder.SetError(model.Clip(e.problem.Error(), maxErrorBytes))
		}
		if entry, err = builder.Save(ctx); err != nil {
			return err
		}
		if _, err := tx.ProgramRun.Delete().Where(programrun.ProgramID(p.ID), programrun.NumberLTE(number-KeptRuns)).Exec(ctx); err != nil {
			return err
		}
		if e.cause != model.ProgramRunManual {
			return nil
		}
		return audit.Record(ctx, tx, audit.Action{Verb: "run", Type: "program", Resource: p.Key, Details: audit.Fields{"success": entry.Success}})
	}})
	if err == nil && entry == nil {
		return nil, errGone
	}
	return entry, err
}

func (s *Service) storeEffects(ctx context.Context, edit *telemetry.Edit, e *execution) error {
	if errors.Is(e.problem, errLoop) {
		return nil
	}
	var computed []string
	for _, write := range e.writes {
		if write.Priority == nil && write.HiddenBy == nil {
			computed = append(computed, write.PointKey)
			if err := recordVirtual(ctx, edit, e.program.RealmID, write); err != nil {
				return err
			}
		}
	}
	if err := s.markStale(ctx, edit.Tx, e.program, computed); err != nil {
		return err
	}
	return s.deps.Alarms.Report(ctx, edit.Tx, slices.DeleteFunc(e.alarms, func(report alarms.Report) bool {
		_, exists := edit.State(report.PointID)
		return !exists
	})...)
}

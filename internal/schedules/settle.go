package schedules

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/schedule"
	"github.com/fieldgraph/fieldgraph/ent/scheduleassignment"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const maxProblemBytes = 1024

// settle brings a point's array to what its schedules want now. It returns when to do so again, or
// the zero time if they have nothing to do with the point any more.
//
// Levels are taken from the highest down and then released from the lowest up, so that the device
// is sent only the value that it ends with.
func (s *Service) settle(ctx context.Context, pointID int64) (next time.Time, err error) {
	unlock, err := s.settling.Lock(ctx, pointID)
	if err != nil {
		return next, err
	}
	defer unlock()
	plans, err := s.plans(ctx, []int64{pointID})
	p, scheduled := plans[pointID]
	if err != nil || !scheduled {
		return next, err
	}

	now, obsolete := s.now(), p.obsolete()
	failures := map[int64]error{} // By schedule.
	for _, d := range p.duties {
		if d.active() {
			_, failures[d.ScheduleID] = s.commands.Hold(ctx, d.claim(now, obsolete))
		}
	}
	retry := false
	for _, level := range slices.Backward(obsolete) {
		err := s.commands.Drop(ctx, commands.HolderOf(level), commands.Level{PointID: pointID, Priority: level.Priority})
		if retry = retry || err != nil; failures[level.HolderID] == nil {
			failures[level.HolderID] = errs.In(err, "cannot release priority %d", level.Priority)
		}
	}
	if ctx.Err() != nil {
		return next, ctx.Err()
	}
	for _, failure := range failures {
		if errs.CodeOf(failure) == errs.Internal {
			err = failure
		}
		// A level that another holds needs no retry: commands.Vacated tells when it is free.
		retry = retry || (failure != nil && errs.CodeOf(failure) != errs.Conflict)
	}
	if next = p.nextChange(now); retry {
		next = earlier(next, s.now().Add(retryAfter))
	}
	return next, errors.Join(err, s.noteProblems(ctx, p, failures))
}

func (d duty) claim(now time.Time, obsolete []*ent.Command) commands.Claim {
	claim := commands.Claim{
		Holder: holderOf(d.Edges.Schedule), Level: commands.Level{PointID: d.PointID, Priority: d.Priority}, Value: d.table.At(now),
		Wanted: d.stands,
	}
	for _, level := range obsolete {
		if level.Priority == d.Priority {
			claim.Replaces = level.ID
		}
	}
	return claim
}

// stands reports whether the assignment is still in force. If it ends while its first write is under
// way, no survey can see the level yet.
func (d duty) stands(ctx context.Context, db *ent.Client) (bool, error) {
	return db.ScheduleAssignment.Query().Where(
		scheduleassignment.ID(d.ID), scheduleassignment.Priority(d.Priority), scheduleassignment.Enabled(true),
		scheduleassignment.HasScheduleWith(schedule.Enabled(true)),
	).Exist(ctx)
}

// noteProblems stores the problems that differ from what the assignments show.
func (s *Service) noteProblems(ctx context.Context, p plan, failures map[int64]error) error {
	for _, d := range p.duties {
		var problem string
		if failure := failures[d.ScheduleID]; failure != nil {
			problem = model.Clip(errs.Public(failure).Message, maxProblemBytes)
		}
		if problem == model.Or(d.Problem, "") {
			continue
		}
		err := s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			update := tx.ScheduleAssignment.Update().Where(scheduleassignment.ID(d.ID))
			if problem == "" {
				return update.ClearProblem().Exec(ctx)
			}
			return update.SetProblem(problem).Exec(ctx)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// refresh settles a point out of turn, before one of its lower levels takes over.
func (s *Service) refresh(ctx context.Context, pointID int64) {
	// What goes wrong here is met again, and reported, in the point's own turn.
	if next, err := s.settle(ctx, pointID); err != nil || !next.IsZero() {
		s.agenda.settleSoon(pointID)
	}
}

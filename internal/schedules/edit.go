package schedules

import (
	"context"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/scheduleassignment"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxSchedules = 10_000
	noSchedule   = "there is no schedule with the id %d"
)

// Create makes a schedule, with its assignments.
func (s *Service) Create(ctx context.Context, input model.ScheduleInput) (*ent.Schedule, error) {
	ctx, caller, err := access.Authorize(ctx, access.SchedulesManage)
	if err != nil {
		return nil, err
	}
	d := &draft{caller: caller, schedule: &ent.Schedule{Enabled: true}}
	err = s.revise(ctx, d, model.ScheduleUpdate{
		Name: &input.Name, ValueType: &input.ValueType, DefaultValue: &input.DefaultValue, ScheduleDetails: input.ScheduleDetails,
	})
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Schedule, error) {
		if count, err := tx.Schedule.Query().Count(ctx); err != nil {
			return nil, err
		} else if count >= maxSchedules {
			return nil, errs.New(errs.LimitExceeded, "the realm has its limit of %d schedules", maxSchedules)
		}
		builder := tx.Schedule.Create().SetUpdatedAt(tx.Now.Truncate(time.Millisecond))
		d.apply(builder.Mutation())
		created, err := builder.Save(ctx)
		if err != nil {
			return nil, err
		}
		if err := s.announce(ctx, tx, "create", created, input); err != nil {
			return nil, err
		}
		return created, d.storeAssignments(ctx, tx, created)
	})
}

// Update changes a schedule. With ifUpdatedAt, it refuses one that has changed since.
func (s *Service) Update(ctx context.Context, id int64, input model.ScheduleUpdate, ifUpdatedAt *time.Time) (*ent.Schedule, error) {
	ctx, caller, err := access.Authorize(ctx, access.SchedulesManage)
	if err != nil {
		return nil, err
	}
	return s.edit(ctx, caller, id, ifUpdatedAt, input, func(d *draft) error { return s.revise(ctx, d, input) })
}

// Assign adds one assignment to a schedule, or changes the one that it has for that point.
func (s *Service) Assign(ctx context.Context, id int64, input model.ScheduleAssignmentInput, ifUpdatedAt *time.Time) (*ent.ScheduleAssignment, error) {
	if _, err := access.Require(ctx, access.PointsWrite); err != nil {
		return nil, err
	}
	ctx, caller, err := access.Authorize(ctx, access.SchedulesManage)
	if err != nil {
		return nil, err
	}
	_, err = s.edit(ctx, caller, id, ifUpdatedAt, audit.Fields{"assign": input}, func(d *draft) error {
		return s.revise(ctx, d, model.ScheduleUpdate{ScheduleDetails: model.ScheduleDetails{Assignments: append(d.assignmentsBut(input.PointKey), input)}})
	})
	if err != nil {
		return nil, err
	}
	assigned, err := s.store.ScheduleAssignment.Query().
		Where(scheduleassignment.ScheduleID(id), scheduleassignment.PointKey(input.PointKey)).Only(ctx)
	return assigned, store.OrNotFound(err, "the assignment has been deleted")
}

// Unassign takes a schedule off a point.
func (s *Service) Unassign(ctx context.Context, id int64, pointKey string, ifUpdatedAt *time.Time) (*ent.Schedule, error) {
	ctx, caller, err := access.Authorize(ctx, access.SchedulesManage)
	if err != nil {
		return nil, err
	}
	return s.edit(ctx, caller, id, ifUpdatedAt, audit.Fields{"unassign": pointKey}, func(d *draft) error {
		if assignmentTo(pointKey, d.before) == nil {
			return errs.New(errs.NotFound, "the schedule is not assigned to the point %.100q", pointKey)
		}
		return s.revise(ctx, d, model.ScheduleUpdate{ScheduleDetails: model.ScheduleDetails{Assignments: d.assignmentsBut(pointKey)}})
	})
}

// edit checks a change before its transaction, since that asks the points' gateways.
func (s *Service) edit(
	ctx context.Context, caller *access.Principal, id int64, ifUpdatedAt *time.Time, details any, change func(*draft) error,
) (*ent.Schedule, error) {
	unlock, err := s.editing.Lock(ctx, id)
	if err != nil {
		return nil, err
	}
	defer unlock()
	d := &draft{caller: caller}
	if d.schedule, err = unchangedSince(ctx, s.store.Client, id, ifUpdatedAt); err != nil {
		return nil, err
	}
	d.before, err = s.store.ScheduleAssignment.Query().Where(scheduleassignment.ScheduleID(id)).Order(scheduleassignment.ByID()).All(ctx)
	if err != nil {
		return nil, err
	}
	if err := change(d); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Schedule, error) {
		old, err := unchangedSince(ctx, tx.Client, id, &d.schedule.UpdatedAt)
		if err != nil {
			return nil, err
		}
		// Whole milliseconds, and always later, so that it serves as a version in every dialect.
		builder := old.Update().SetUpdatedAt(time.UnixMilli(max(tx.Now.UnixMilli(), old.UpdatedAt.UnixMilli()+1)).UTC())
		d.apply(builder.Mutation())
		updated, err := builder.Save(ctx)
		if err != nil {
			return nil, err
		}
		if err := commands.Rename(ctx, tx, holderOf(updated)); err != nil {
			return nil, err
		}
		if err := s.announce(ctx, tx, "update", updated, details); err != nil {
			return nil, err
		}
		return updated, d.storeAssignments(ctx, tx, updated)
	})
}

func unchangedSince(ctx context.Context, db *ent.Client, id int64, updatedAt *time.Time) (*ent.Schedule, error) {
	found, err := db.Schedule.Get(ctx, id)
	if err == nil && updatedAt != nil && !found.UpdatedAt.Equal(*updatedAt) {
		return nil, errs.New(errs.Conflict, "the schedule was changed at %s, since you read it; read it again", model.FormatTime(found.UpdatedAt))
	}
	return found, store.OrNotFound(err, noSchedule, id)
}

// Delete deletes a schedule with its assignments. Run releases the levels that it leaves behind.
func (s *Service) Delete(ctx context.Context, id int64) (int64, error) {
	ctx, _, err := access.Authorize(ctx, access.SchedulesManage)
	if err != nil {
		return 0, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := tx.Schedule.Get(ctx, id)
		if err != nil {
			return 0, store.OrNotFound(err, noSchedule, id)
		}
		if err := tx.Schedule.DeleteOne(old).Exec(ctx); err != nil {
			return 0, err
		}
		return id, s.announce(ctx, tx, "delete", old, audit.Fields{"name": old.Name})
	})
}

func (s *Service) announce(ctx context.Context, tx *store.Tx, verb string, schedule *ent.Schedule, details any) error {
	if err := Changed.Append(ctx, s.journal, tx, schedule.RealmID, schedule.ID); err != nil {
		return err
	}
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "schedule", Resource: strconv.FormatInt(schedule.ID, 10), Details: details})
}

package schedules

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/ent/scheduleassignment"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	// MaxAssignments bounds each schedule.
	MaxAssignments = 1000
	// A point has this many levels.
	maxAssignmentsAPoint = commands.LowestPriority
)

// assignmentsBut names the draft's assignments so that they stay as they are, but for that of one point.
func (d *draft) assignmentsBut(pointKey string) []model.ScheduleAssignmentInput {
	inputs := []model.ScheduleAssignmentInput{}
	for _, a := range d.before {
		if a.PointKey != pointKey {
			inputs = append(inputs, model.ScheduleAssignmentInput{PointKey: a.PointKey})
		}
	}
	return inputs
}

func assignmentTo(pointKey string, among []*ent.ScheduleAssignment) *ent.ScheduleAssignment {
	for _, a := range among {
		if a.PointKey == pointKey {
			return a
		}
	}
	return nil
}

// takesLevel reports whether an assignment is new, or is to hold a level that it did not.
func (d *draft) takesLevel(a *ent.ScheduleAssignment) bool {
	old := assignmentTo(a.PointKey, d.before)
	return old == nil || (a.Enabled && (!old.Enabled || a.Priority != old.Priority))
}

// assign works out the draft's assignments. Nil keeps them.
func (s *Service) assign(ctx context.Context, d *draft, inputs []model.ScheduleAssignmentInput) error {
	if inputs == nil {
		d.after = d.before
		return nil
	}
	if len(inputs) > MaxAssignments {
		return errs.New(errs.LimitExceeded, "there are %d assignments, and the limit is %d", len(inputs), MaxAssignments)
	}
	for _, input := range inputs {
		a, err := s.assignment(ctx, d, input)
		if err != nil {
			return errs.In(err, "the assignment to %.100q", input.PointKey)
		}
		d.after = append(d.after, a)
	}
	return nil
}

func (s *Service) assignment(ctx context.Context, d *draft, input model.ScheduleAssignmentInput) (*ent.ScheduleAssignment, error) {
	a := &ent.ScheduleAssignment{PointKey: input.PointKey, Priority: commands.LowestPriority, Enabled: true}
	if old := assignmentTo(input.PointKey, d.before); old != nil {
		a.ID, a.PointID, a.Priority, a.Enabled = old.ID, old.PointID, old.Priority, old.Enabled
	}
	a.Priority, a.Enabled = model.Or(input.Priority, a.Priority), model.Or(input.Enabled, a.Enabled)
	if d.takesLevel(a) {
		if _, err := access.Require(access.With(ctx, d.caller), access.PointsWrite); err != nil {
			return nil, err
		}
	}
	if assignmentTo(input.PointKey, d.after) != nil {
		return nil, errs.New(errs.Conflict, "it is given twice")
	}
	if a.ID == 0 {
		found, err := telemetry.FindPoint(ctx, s.store.Client, input.PointKey)
		if err != nil {
			return nil, namedInInput(err)
		}
		a.PointID = found.ID
	}
	return a, commands.CheckPriority(a.Priority)
}

// checkPoints refuses values that a point cannot take: for the assignments that take a level, and
// with all for every one that is enabled.
func (s *Service) checkPoints(ctx context.Context, d *draft, values []model.Value, all bool) error {
	var ids []int64
	for _, a := range d.after {
		if d.takesLevel(a) || (all && a.Enabled) {
			ids = append(ids, a.PointID)
		}
	}
	points, err := s.store.Point.Query().Where(point.IDIn(ids...)).Order(point.ByID()).All(ctx)
	for _, p := range points {
		if err := s.commands.CheckValues(ctx, p, values); err != nil {
			return errs.In(err, "the assignment to %q", p.Key)
		}
	}
	return err
}

func (d *draft) storeAssignments(ctx context.Context, tx *store.Tx, schedule *ent.Schedule) error {
	record := func(verb string, a *ent.ScheduleAssignment, err error) error {
		if err != nil {
			return err
		}
		return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "assignment", Resource: a.PointKey, Details: audit.Fields{
			"schedule": schedule.Name, "scheduleId": schedule.ID, "priority": a.Priority, "enabled": a.Enabled,
		}})
	}
	for _, old := range d.before {
		var err error
		switch a, row := assignmentTo(old.PointKey, d.after), scheduleassignment.ID(old.ID); {
		case a == nil:
			_, err = tx.ScheduleAssignment.Delete().Where(row).Exec(ctx)
			err = record("delete", old, err)
		case a.Priority != old.Priority || a.Enabled != old.Enabled:
			err = record("update", a, tx.ScheduleAssignment.Update().Where(row).SetPriority(a.Priority).SetEnabled(a.Enabled).Exec(ctx))
		}
		if err != nil {
			return err
		}
	}
	for _, a := range d.after {
		if a.ID != 0 {
			continue
		}
		if err := record("create", a, createAssignment(ctx, tx, schedule, a)); err != nil {
			return err
		}
	}
	return nil
}

func createAssignment(ctx context.Context, tx *store.Tx, schedule *ent.Schedule, a *ent.ScheduleAssignment) error {
	count, err := tx.ScheduleAssignment.Query().Where(scheduleassignment.PointID(a.PointID)).Count(ctx)
	if err != nil {
		return err
	}
	if count >= maxAssignmentsAPoint {
		return errs.New(errs.LimitExceeded, "the point %q has its limit of %d schedules", a.PointKey, maxAssignmentsAPoint)
	}
	return tx.ScheduleAssignment.Create().SetScheduleID(schedule.ID).SetPointID(a.PointID).SetPointKey(a.PointKey).
		SetPriority(a.Priority).SetEnabled(a.Enabled).Exec(ctx)
}

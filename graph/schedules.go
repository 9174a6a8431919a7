package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/schedule"
	"github.com/fieldgraph/fieldgraph/ent/scheduleassignment"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/schedules"
	"github.com/fieldgraph/fieldgraph/internal/schedules/timetable"
)

// MaxScheduleAssignments is the most that a schedule has.
const MaxScheduleAssignments = schedules.MaxAssignments

const defaultSchedulePreview = 20

type (
	scheduleResolver           struct{ *core }
	scheduleAssignmentResolver struct{ *core }
)

// Schedule returns the resolvers of the type Schedule.
func (r *Resolver) Schedule() exec.ScheduleResolver { return scheduleResolver{r.core} }

// ScheduleAssignment returns the resolvers of the type ScheduleAssignment.
func (r *Resolver) ScheduleAssignment() exec.ScheduleAssignmentResolver {
	return scheduleAssignmentResolver{r.core}
}

func (r queryResolver) Schedule(ctx context.Context, id int64) (*ent.Schedule, error) {
	return orNull(r.db.Schedule.Get(ctx, id))
}

func (r queryResolver) Schedules(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	offset *int, where *ent.ScheduleWhereInput, orderBy *ent.ScheduleOrder,
) (*ent.ScheduleConnection, error) {
	if err := checkOffset(offset); err != nil {
		return nil, err
	}
	return paginate(ctx, r.core, r.db.Schedule.Query().Offset(model.Or(offset, 0)), page{first, last, after, before},
		ent.WithScheduleFilter(filterOf(where)), ent.WithScheduleOrder(orderBy))
}

func (r mutationResolver) CreateSchedule(ctx context.Context, input model.ScheduleInput) (*ent.Schedule, error) {
	return r.services.Schedules.Create(ctx, input)
}

func (r mutationResolver) UpdateSchedule(ctx context.Context, id int64, input model.ScheduleUpdate, ifUpdatedAt *time.Time) (*ent.Schedule, error) {
	return r.services.Schedules.Update(ctx, id, input, ifUpdatedAt)
}

func (r mutationResolver) DeleteSchedule(ctx context.Context, id int64) (int64, error) {
	return r.services.Schedules.Delete(ctx, id)
}

func (r mutationResolver) AssignSchedule(
	ctx context.Context, id int64, input model.ScheduleAssignmentInput, ifUpdatedAt *time.Time,
) (*ent.ScheduleAssignment, error) {
	return r.services.Schedules.Assign(ctx, id, input, ifUpdatedAt)
}

func (r mutationResolver) UnassignSchedule(ctx context.Context, id int64, pointKey string, ifUpdatedAt *time.Time) (*ent.Schedule, error) {
	return r.services.Schedules.Unassign(ctx, id, pointKey, ifUpdatedAt)
}

func scheduleID(s *ent.Schedule) int64 { return s.ID }

// scheduleOf is the edge from a row to its schedule.
func scheduleOf[T any](ctx context.Context, c *core, row *T, reference func(*T) int64) (*ent.Schedule, error) {
	return batch.Load(ctx, row, "schedule", reference, func(ids []int64) (map[int64]*ent.Schedule, error) {
		return batch.Index(ctx, c.db.Schedule.Query().Where(schedule.IDIn(ids...)), scheduleID)
	})
}

func scheduleSiteID(s *ent.Schedule) int64 { return model.Or(s.SiteID, 0) }

func (r scheduleResolver) Site(ctx context.Context, s *ent.Schedule) (*ent.Asset, error) {
	return assetOf(ctx, r.core, s, "site", scheduleSiteID)
}

func (r scheduleResolver) timetable(ctx context.Context, s *ent.Schedule) (*timetable.Timetable, error) {
	zone, err := batch.Load(ctx, s, "zone", scheduleSiteID, func(ids []int64) (map[int64]string, error) {
		return r.services.Schedules.SiteZones(ctx, ids)
	})
	if err != nil {
		return nil, err
	}
	return schedules.OwnTimetable(s, zone)
}

func (r scheduleResolver) EffectiveTimeZone(ctx context.Context, s *ent.Schedule) (string, error) {
	table, err := r.timetable(ctx, s)
	if err != nil {
		return "", err
	}
	return table.Zone().String(), nil
}

func (r scheduleResolver) PresentValue(ctx context.Context, s *ent.Schedule) (*model.Value, error) {
	table, err := r.timetable(ctx, s)
	if err != nil {
		return nil, err
	}
	return table.At(r.services.Clock.Now()).OrNil(), nil
}

func (r scheduleResolver) Preview(ctx context.Context, s *ent.Schedule, from, to *time.Time, first *int) ([]*model.ScheduleChange, error) {
	table, err := r.timetable(ctx, s)
	if err != nil {
		return nil, err
	}
	return r.services.Schedules.Preview(table, from, to, model.Or(first, defaultSchedulePreview))
}

func assignedScheduleID(a *ent.ScheduleAssignment) int64 { return a.ScheduleID }

func scheduledPointID(a *ent.ScheduleAssignment) int64 { return a.PointID }

func (r scheduleResolver) Assignments(ctx context.Context, s *ent.Schedule, first *int) ([]*ent.ScheduleAssignment, error) {
	count := model.Or(first, defaultPage)
	if count < 0 || count > schedules.MaxAssignments {
		return nil, errs.New(errs.Invalid, "first must be from 0 to %d", schedules.MaxAssignments)
	}
	type assignmentsKey struct{ count int }
	return batch.Load(ctx, s, assignmentsKey{count}, scheduleID, func(ids []int64) (map[int64][]*ent.ScheduleAssignment, error) {
		ofThese := scheduleassignment.ScheduleIDIn(ids...)
		query := r.db.ScheduleAssignment.Query().Where(firstPerParent(scheduleassignment.FieldScheduleID, count, ofThese))
		return batch.Group(ctx, query.Order(scheduleassignment.ByID()), ids, assignedScheduleID)
	})
}

func (r scheduleResolver) AssignmentCount(ctx context.Context, s *ent.Schedule) (int, error) {
	return batch.Load(ctx, s, "assignmentCount", scheduleID, func(ids []int64) (map[int64]int, error) {
		var rows []struct {
			ScheduleID int64 `json:"schedule_id"`
			Count      int   `json:"count"`
		}
		err := r.db.ScheduleAssignment.Query().Where(scheduleassignment.ScheduleIDIn(ids...)).
			GroupBy(scheduleassignment.FieldScheduleID).Aggregate(ent.Count()).Scan(ctx, &rows)
		counts := make(map[int64]int, len(rows))
		for _, row := range rows {
			counts[row.ScheduleID] = row.Count
		}
		return counts, err
	})
}

func (r scheduleAssignmentResolver) Schedule(ctx context.Context, a *ent.ScheduleAssignment) (*ent.Schedule, error) {
	return scheduleOf(ctx, r.core, a, assignedScheduleID)
}

func (r scheduleAssignmentResolver) Point(ctx context.Context, a *ent.ScheduleAssignment) (*ent.Point, error) {
	return pointOf(ctx, r.core, a, scheduledPointID)
}

func (r scheduleAssignmentResolver) TimeZone(ctx context.Context, a *ent.ScheduleAssignment) (string, error) {
	zones, err := batch.Load(ctx, a, "zones", scheduledPointID, func(ids []int64) (map[int64]map[int64]string, error) {
		return r.services.Schedules.Zones(ctx, ids)
	})
	return zones[a.ID], err
}

func (r scheduleAssignmentResolver) Command(ctx context.Context, a *ent.ScheduleAssignment) (*ent.Command, error) {
	array, err := priorityArrayOf(ctx, r.core, a, scheduledPointID)
	for _, level := range array {
		if holdingScheduleID(level) == a.ScheduleID {
			return level, nil
		}
	}
	return nil, err
}

func holdingScheduleID(c *ent.Command) int64 {
	if c.HolderKind != model.HolderSchedule {
		return 0
	}
	return c.HolderID
}

func (r commandResolver) Schedule(ctx context.Context, c *ent.Command) (*ent.Schedule, error) {
	return scheduleOf(ctx, r.core, c, holdingScheduleID)
}

func (r pointResolver) ScheduleAssignments(ctx context.Context, p *ent.Point) ([]*ent.ScheduleAssignment, error) {
	return batch.Load(ctx, p, "scheduleAssignments", pointID, func(ids []int64) (map[int64][]*ent.ScheduleAssignment, error) {
		query := r.db.ScheduleAssignment.Query().Where(scheduleassignment.PointIDIn(ids...)).
			Order(scheduleassignment.ByPriority(), scheduleassignment.ByID())
		return batch.Group(ctx, query, ids, scheduledPointID)
	})
}

func (r pointResolver) timetable(ctx context.Context, p *ent.Point) (*timetable.Timetable, error) {
	return batch.Load(ctx, p, "timetable", pointID, func(ids []int64) (map[int64]*timetable.Timetable, error) {
		return r.services.Schedules.Timetables(ctx, ids)
	})
}

func (r pointResolver) ScheduledValue(ctx context.Context, p *ent.Point) (*model.Value, error) {
	table, err := r.timetable(ctx, p)
	if err != nil || table == nil {
		return nil, err
	}
	return table.At(r.services.Clock.Now()).OrNil(), nil
}

func (r pointResolver) SchedulePreview(ctx context.Context, p *ent.Point, from, to *time.Time, first *int) ([]*model.ScheduleChange, error) {
	table, err := r.timetable(ctx, p)
	if err != nil {
		return nil, err
	}
	return r.services.Schedules.Preview(table, from, to, model.Or(first, defaultSchedulePreview))
}

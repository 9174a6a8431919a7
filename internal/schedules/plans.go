package schedules

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/ent/scheduleassignment"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/schedules/timetable"
)

// Few enough ids a statement for both databases.
const idsAStatement = 2000

// plan is what the schedules want of one point, and what they hold of it.
type plan struct {
	// duties are its assignments, the one that decides first. Of two at one level, that is the one
	// that holds it, or else the older.
	duties []duty
	// held are the levels that schedules hold, highest first.
	held []*ent.Command
}

// duty is an assignment, with its schedule as an edge, and its timetable in the point's zone.
type duty struct {
	*ent.ScheduleAssignment
	table *timetable.Timetable
	// command is the level that it holds, or nil.
	command *ent.Command
}

func (d duty) active() bool { return d.Enabled && d.Edges.Schedule.Enabled }

// obsolete returns the held levels that no active assignment stands for, highest first.
func (p plan) obsolete() []*ent.Command {
	return slices.DeleteFunc(slices.Clone(p.held), func(level *ent.Command) bool {
		return slices.ContainsFunc(p.duties, func(d duty) bool { return d.active() && d.command == level })
	})
}

// settled reports whether there is nothing to do for the point now.
func (p plan) settled(now time.Time) bool {
	return len(p.obsolete()) == 0 && !slices.ContainsFunc(p.duties, func(d duty) bool {
		return d.Problem != nil || (d.active() && (d.command == nil || d.command.Value != d.table.At(now)))
	})
}

// nextChange returns when one of the point's schedules gives another value, and at most a day ahead.
func (p plan) nextChange(now time.Time) time.Time {
	next := now.Add(24 * time.Hour)
	for _, d := range p.duties {
		if !d.active() {
			continue
		}
		for change := range d.table.Changes(now, next) {
			next = change.Time
			break
		}
	}
	return next
}

// plans returns the plan of each of the points that has one. ctx must pass the read checks.
func (s *Service) plans(ctx context.Context, pointIDs []int64) (map[int64]plan, error) {
	plans, tables := map[int64]plan{}, newTimetables()
	return plans, s.store.Snapshot(ctx, func(ctx context.Context) error {
		for ids := range slices.Chunk(pointIDs, idsAStatement) {
			if err := s.loadPlans(ctx, ids, tables, plans); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *Service) loadPlans(ctx context.Context, pointIDs []int64, tables *timetables, plans map[int64]plan) error {
	held, err := s.store.Command.Query().Where(command.PointIDIn(pointIDs...), command.HolderKindEQ(model.HolderSchedule)).
		Order(command.ByPriority()).All(ctx)
	if err != nil {
		return err
	}
	for _, level := range held {
		plans[level.PointID] = plan{held: append(plans[level.PointID].held, level)}
	}
	assignments, err := s.store.ScheduleAssignment.Query().Where(scheduleassignment.PointIDIn(pointIDs...)).
		WithSchedule(func(schedules *ent.ScheduleQuery) { schedules.WithSite() }).All(ctx)
	if err != nil || len(assignments) == 0 {
		return err
	}
	zones, err := tree.PointZones(ctx, s.store.Client, pointIDs)
	if err != nil {
		return err
	}
	for _, assignment := range assignments {
		p, schedule := plans[assignment.PointID], assignment.Edges.Schedule
		d := duty{ScheduleAssignment: assignment}
		if d.table, err = tables.get(schedule, cmp.Or(zones[assignment.PointID], ownZone(schedule))); err != nil {
			return err
		}
		for _, level := range p.held {
			if level.Priority == assignment.Priority && holderOf(schedule).Holds(level) {
				d.command = level
			}
		}
		p.duties = append(p.duties, d)
		slices.SortFunc(p.duties, byPrecedence)
		plans[assignment.PointID] = p
	}
	return nil
}

func byPrecedence(a, b duty) int {
	switch {
	case a.Priority != b.Priority:
		return cmp.Compare(a.Priority, b.Priority)
	case a.command != nil:
		return -1
	case b.command != nil:
		return 1
	default:
		return cmp.Compare(a.ID, b.ID)
	}
}

// ownZone returns the zone of a schedule. Its site counts if it is loaded as an edge.
func ownZone(schedule *ent.Schedule) string {
	if site := schedule.Edges.Site; site != nil {
		return site.TimeZone
	}
	return model.Or(schedule.TimeZone, "UTC")
}

// timetables compiles each schedule, and loads each zone, once.
type timetables struct {
	compiled map[int64]*timetable.Timetable
	zones    map[string]*time.Location
}

func newTimetables() *timetables {
	return &timetables{compiled: map[int64]*timetable.Timetable{}, zones: map[string]*time.Location{}}
}

func (t *timetables) get(schedule *ent.Schedule, zone string) (_ *timetable.Timetable, err error) {
	if t.compiled[schedule.ID] == nil {
		if t.compiled[schedule.ID], err = compile(schedule); err != nil {
			return nil, err
		}
	}
	if t.zones[zone] == nil {
		if t.zones[zone], err = model.LoadZone(zone); err != nil {
			return nil, err
		}
	}
	return t.compiled[schedule.ID].In(t.zones[zone]), nil
}

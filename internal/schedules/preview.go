package schedules

import (
	"cmp"
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/schedules/timetable"
)

const (
	maxPreviewDays    = 366
	maxPreviewChanges = 1000
)

// Timetables returns, for each of the points that has an enabled schedule, the timetable of the
// highest, in the zone in which it runs there.
func (s *Service) Timetables(ctx context.Context, pointIDs []int64) (map[int64]*timetable.Timetable, error) {
	ctx, _, err := access.Authorize(ctx, access.SchedulesRead)
	if err != nil {
		return nil, err
	}
	plans, err := s.plans(ctx, pointIDs)
	tables := map[int64]*timetable.Timetable{}
	for pointID, p := range plans {
		for _, d := range p.duties {
			if d.active() {
				tables[pointID] = d.table
				break
			}
		}
	}
	return tables, err
}

// Zones returns the zone in which each assignment of the points runs, by point and then by assignment.
func (s *Service) Zones(ctx context.Context, pointIDs []int64) (map[int64]map[int64]string, error) {
	ctx, _, err := access.Authorize(ctx, access.SchedulesRead)
	if err != nil {
		return nil, err
	}
	plans, err := s.plans(ctx, pointIDs)
	zones := map[int64]map[int64]string{}
	for pointID, p := range plans {
		zones[pointID] = map[int64]string{}
		for _, d := range p.duties {
			zones[pointID][d.ID] = d.table.Zone().String()
		}
	}
	return zones, err
}

// SiteZones returns the zones of the sites that schedules name, which takes no right to read sites.
func (s *Service) SiteZones(ctx context.Context, siteIDs []int64) (map[int64]string, error) {
	ctx, _, err := access.Authorize(ctx, access.SchedulesRead)
	if err != nil {
		return nil, err
	}
	sites, err := s.store.Asset.Query().Where(asset.IDIn(siteIDs...)).All(ctx)
	zones := make(map[int64]string, len(sites))
	for _, site := range sites {
		zones[site.ID] = site.TimeZone
	}
	return zones, err
}

// OwnTimetable returns the timetable of a schedule in its own zone. siteZone is empty if it names no site.
func OwnTimetable(schedule *ent.Schedule, siteZone string) (*timetable.Timetable, error) {
	return newTimetables().get(schedule, cmp.Or(siteZone, ownZone(schedule)))
}

// Preview returns the first changes after from and up to to. A nil timetable has none.
func (s *Service) Preview(table *timetable.Timetable, from, to *time.Time, first int) ([]*model.ScheduleChange, error) {
	after := model.Or(from, s.clock.Now())
	horizon := after.Add(maxPreviewDays * 24 * time.Hour)
	until := model.Or(to, horizon)
	switch {
	case first < 0:
		return nil, errs.New(errs.Invalid, "first must not be negative")
	case first > maxPreviewChanges:
		return nil, errs.New(errs.LimitExceeded, "first is %d, and the limit is %d changes", first, maxPreviewChanges)
	case until.Before(after):
		return nil, errs.New(errs.Invalid, "to must not lie before from, which is now unless given")
	case until.After(horizon):
		return nil, errs.New(errs.LimitExceeded, "a preview covers at most %d days", maxPreviewDays)
	}
	changes := []*model.ScheduleChange{}
	if table == nil || first == 0 {
		return changes, nil
	}
	for change := range table.Changes(after, until) {
		if changes = append(changes, &change); len(changes) == first {
			break
		}
	}
	return changes, nil
}

package notifications

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/notificationroute"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/schedules"
)

// A wait for on-call hours is reckoned anew this often, since a site's time zone may have changed.
const longestWait = time.Hour

// route is an enabled route, with its schedule loaded.
type route struct {
	*ent.NotificationRoute
	// filter is nil for any point.
	filter tagexpr.Expr
}

func enabledRoutes(ctx context.Context, client *ent.Client) ([]route, error) {
	rows, err := withSchedule(client.NotificationRoute.Query()).Where(notificationroute.Enabled(true)).Order(notificationroute.ByID()).All(ctx)
	routes := make([]route, len(rows))
	for i, row := range rows {
		filter, _ := parseFilter(row.Filter) // It was checked when stored. If it fails now, too much is told and not too little.
		routes[i] = route{row, filter}
	}
	return routes, err
}

func withSchedule(query *ent.NotificationRouteQuery) *ent.NotificationRouteQuery {
	return query.WithSchedule(func(q *ent.ScheduleQuery) { q.WithSite() })
}

func parseFilter(text string) (tagexpr.Expr, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	return tagexpr.Parse(text)
}

func (r route) takes(a *ent.Alarm, where place) bool {
	holds := func(key string) bool {
		return slices.Contains(where.line.Keys(), key) || slices.ContainsFunc(where.points, tagexpr.Under(key).Matches)
	}
	return a.Severity.AtLeast(r.MinSeverity) &&
		(len(r.Kinds) == 0 || slices.Contains(r.Kinds, a.Kind)) &&
		(len(r.DeviceKeys) == 0 || slices.Contains(r.DeviceKeys, where.deviceKey)) &&
		(len(r.AssetKeys) == 0 || slices.ContainsFunc(r.AssetKeys, holds)) &&
		(r.filter == nil || slices.ContainsFunc(where.points, r.filter.Matches))
}

// offCallUntil returns zero during on-call hours, and else when to ask again. A schedule that cannot
// give such hours must cost no alarm, so it is always on call.
func offCallUntil(schedule *ent.Schedule, now time.Time) time.Time {
	if schedule == nil || !schedule.Enabled || schedule.ValueType != model.ScheduleBinary {
		return time.Time{}
	}
	table, err := schedules.OwnTimetable(schedule, "")
	if err != nil {
		return time.Time{}
	}
	if level, _ := table.At(now).Level(); level != 0 {
		return time.Time{}
	}
	for change := range table.Changes(now, now.Add(longestWait)) {
		return change.Time
	}
	return now.Add(longestWait)
}

// OnCall reports, for each of some routes, whether it is on call now.
func (s *Service) OnCall(ctx context.Context, routeIDs []int64) (map[int64]bool, error) {
	ctx, _, err := access.Authorize(ctx, access.NotificationsRead)
	if err != nil {
		return nil, err
	}
	rows, err := withSchedule(s.store.NotificationRoute.Query()).Where(notificationroute.IDIn(routeIDs...)).All(ctx)
	onCall := map[int64]bool{}
	for _, row := range rows {
		onCall[row.ID] = row.Enabled && offCallUntil(row.Edges.Schedule, s.clock.Now()).IsZero()
	}
	return onCall, err
}

package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/notificationrecipient"
	"github.com/fieldgraph/fieldgraph/ent/notificationroute"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/notifications"
)

type (
	notificationResolver      struct{ *core }
	notificationRouteResolver struct{ *core }
)

// Notification returns the resolvers of the type Notification.
func (r *Resolver) Notification() exec.NotificationResolver { return notificationResolver{r.core} }

// NotificationRoute returns the resolvers of the type NotificationRoute.
func (r *Resolver) NotificationRoute() exec.NotificationRouteResolver {
	return notificationRouteResolver{r.core}
}

func (r queryResolver) NotificationRecipients(ctx context.Context) ([]*ent.NotificationRecipient, error) {
	return r.db.NotificationRecipient.Query().Order(notificationrecipient.ByID()).All(ctx)
}

func (r queryResolver) NotificationRecipient(ctx context.Context, id int64) (*ent.NotificationRecipient, error) {
	return orNull(r.db.NotificationRecipient.Get(ctx, id))
}

func (r queryResolver) NotificationRoutes(ctx context.Context) ([]*ent.NotificationRoute, error) {
	return r.db.NotificationRoute.Query().Order(notificationroute.ByID()).All(ctx)
}

func (r queryResolver) NotificationRoute(ctx context.Context, id int64) (*ent.NotificationRoute, error) {
	return orNull(r.db.NotificationRoute.Get(ctx, id))
}

func (r queryResolver) Notifications(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.NotificationWhereInput, orderBy *ent.NotificationOrder,
) (*ent.NotificationConnection, error) {
	return paginate(ctx, r.core, r.db.Notification.Query(), page{first, last, after, before},
		ent.WithNotificationFilter(filterOf(where)), ent.WithNotificationOrder(orderBy))
}

func (r queryResolver) Notification(ctx context.Context, id int64) (*ent.Notification, error) {
	return orNull(r.db.Notification.Get(ctx, id))
}

func (r queryResolver) SiteDigest(ctx context.Context, siteKey string) (*model.SiteDigest, error) {
	return r.services.Notifications.SiteDigest(ctx, siteKey)
}

func (r mutationResolver) CreateNotificationRecipient(ctx context.Context, input model.NotificationRecipientInput) (*ent.NotificationRecipient, error) {
	return r.services.Notifications.CreateRecipient(ctx, input)
}

func (r mutationResolver) UpdateNotificationRecipient(
	ctx context.Context, id int64, input model.NotificationRecipientUpdate,
) (*ent.NotificationRecipient, error) {
	return r.services.Notifications.UpdateRecipient(ctx, id, input)
}

func (r mutationResolver) DeleteNotificationRecipient(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Notifications.DeleteRecipient(ctx, id)
}

func (r mutationResolver) TestNotificationRecipient(ctx context.Context, id int64) (*ent.Notification, error) {
	return r.services.Notifications.TestRecipient(ctx, id)
}

func (r mutationResolver) CreateNotificationRoute(ctx context.Context, input model.NotificationRouteInput) (*ent.NotificationRoute, error) {
	return r.services.Notifications.CreateRoute(ctx, input.NotificationRouteUpdate)
}

func (r mutationResolver) UpdateNotificationRoute(ctx context.Context, id int64, input model.NotificationRouteUpdate) (*ent.NotificationRoute, error) {
	return r.services.Notifications.UpdateRoute(ctx, id, input)
}

func (r mutationResolver) DeleteNotificationRoute(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Notifications.DeleteRoute(ctx, id)
}

func (r mutationResolver) RetryNotification(ctx context.Context, id int64) (*ent.Notification, error) {
	return r.services.Notifications.Retry(ctx, id)
}

func (r mutationResolver) SetSiteDigest(ctx context.Context, siteKey string, input model.SiteDigestUpdate) (*model.SiteDigest, error) {
	return r.services.Notifications.SetSiteDigest(ctx, siteKey, input)
}

func (r mutationResolver) ClearSiteDigest(ctx context.Context, siteKey string) (bool, error) {
	return r.services.Notifications.ClearSiteDigest(ctx, siteKey)
}

func (r notificationRouteResolver) Schedule(ctx context.Context, route *ent.NotificationRoute) (*ent.Schedule, error) {
	return scheduleOf(ctx, r.core, route, func(route *ent.NotificationRoute) int64 { return model.Or(route.ScheduleID, 0) })
}

func (r notificationRouteResolver) OnCall(ctx context.Context, route *ent.NotificationRoute) (bool, error) {
	routeID := func(route *ent.NotificationRoute) int64 { return route.ID }
	return batch.Load(ctx, route, "onCall", routeID, func(ids []int64) (map[int64]bool, error) {
		return r.services.Notifications.OnCall(ctx, ids)
	})
}

func (r notificationResolver) Subject(ctx context.Context, n *ent.Notification) (*string, error) {
	subject, err := notifications.Subject(ctx, n)
	return &subject, err
}

func (r notificationResolver) Alarm(ctx context.Context, n *ent.Notification) (*ent.Alarm, error) {
	alarmID := func(n *ent.Notification) int64 { return model.Or(n.AlarmID, 0) }
	return batch.Load(ctx, n, "alarm", alarmID, func(ids []int64) (map[int64]*ent.Alarm, error) {
		return batch.Index(ctx, r.db.Alarm.Query().Where(alarm.IDIn(ids...)), func(a *ent.Alarm) int64 { return a.ID })
	})
}

// Package graph is the GraphQL API: thin resolvers over the domain, and the executor with its limits.
// The REST dialects call the same resolvers in Go.
//
// Resolvers check no permission themselves: the store does for what they read, and the domain for
// what they change.
package graph

import (
	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/assets"
	"github.com/fieldgraph/fieldgraph/internal/backups"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/commissioning"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/discovery"
	"github.com/fieldgraph/fieldgraph/internal/energy"
	"github.com/fieldgraph/fieldgraph/internal/exports"
	"github.com/fieldgraph/fieldgraph/internal/faults"
	"github.com/fieldgraph/fieldgraph/internal/identity"
	"github.com/fieldgraph/fieldgraph/internal/mqtt"
	"github.com/fieldgraph/fieldgraph/internal/notifications"
	"github.com/fieldgraph/fieldgraph/internal/programs"
	"github.com/fieldgraph/fieldgraph/internal/reports"
	"github.com/fieldgraph/fieldgraph/internal/schedules"
	"github.com/fieldgraph/fieldgraph/internal/sensors"
	"github.com/fieldgraph/fieldgraph/internal/system"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
	"github.com/fieldgraph/fieldgraph/internal/webhooks"
)

// Services are what the resolvers call.
type Services struct {
	// DB is for reading only.
	DB        *ent.Client
	Identity  *identity.Service
	Telemetry *telemetry.Service
	Mqtt      *mqtt.Service
	Commands  *commands.Service
	Devices   *devices.Service
	Alarms    *alarms.Service
	System    *system.Service
	Clock     clockwork.Clock

	Assets        *assets.Service
	Discovery     *discovery.Service
	Commissioning *commissioning.Service
	Sensors       *sensors.Service
	Faults        *faults.Service
	Programs      *programs.Service
	Schedules     *schedules.Service

	Energy        *energy.Service
	Reports       *reports.Service
	Notifications *notifications.Service
	Webhooks      *webhooks.Service
	Exports       *exports.Service
	Backups       *backups.Service
}

// Resolver is the root of all resolvers.
type Resolver struct{ core *core }

// core is shared by the resolvers of all types.
type core struct {
	services Services
	db       *ent.Client
	maxPage  int
}

// NewResolver returns resolvers whose pages hold at most maxPage items.
func NewResolver(services Services, maxPage int) *Resolver {
	return &Resolver{&core{services: services, db: services.DB, maxPage: maxPage}}
}

// MaxPage returns the most items that a page may hold.
func (r *Resolver) MaxPage() int { return r.core.maxPage }

type (
	queryResolver        struct{ *core }
	mutationResolver     struct{ *core }
	subscriptionResolver struct{ *core }
	pointResolver        struct{ *core }
	pointEventResolver   struct{ *core }
	deviceResolver       struct{ *core }
	alarmResolver        struct{ *core }
	alarmRuleResolver    struct{ *core }
	userResolver         struct{ *core }
	sessionResolver      struct{ *core }
	apiKeyResolver       struct{ *core }
)

// Query returns the resolvers of the type Query.
func (r *Resolver) Query() exec.QueryResolver { return queryResolver{r.core} }

// Mutation returns the resolvers of the type Mutation.
func (r *Resolver) Mutation() exec.MutationResolver { return mutationResolver{r.core} }

// Subscription returns the resolvers of the type Subscription. They need a context from WithStream.
func (r *Resolver) Subscription() exec.SubscriptionResolver { return subscriptionResolver{r.core} }

// Point returns the resolvers of the type Point.
func (r *Resolver) Point() exec.PointResolver { return pointResolver{r.core} }

// PointEvent returns the resolvers of the type PointEvent.
func (r *Resolver) PointEvent() exec.PointEventResolver { return pointEventResolver{r.core} }

// Device returns the resolvers of the type Device.
func (r *Resolver) Device() exec.DeviceResolver { return deviceResolver{r.core} }

// Alarm returns the resolvers of the type Alarm.
func (r *Resolver) Alarm() exec.AlarmResolver { return alarmResolver{r.core} }

// AlarmRule returns the resolvers of the type AlarmRule.
func (r *Resolver) AlarmRule() exec.AlarmRuleResolver { return alarmRuleResolver{r.core} }

// User returns the resolvers of the type User.
func (r *Resolver) User() exec.UserResolver { return userResolver{r.core} }

// Session returns the resolvers of the type Session.
func (r *Resolver) Session() exec.SessionResolver { return sessionResolver{r.core} }

// ApiKey returns the resolvers of the type ApiKey.
//
//nolint:revive // gqlgen names it after the GraphQL type.
func (r *Resolver) ApiKey() exec.ApiKeyResolver { return apiKeyResolver{r.core} }

// orNull makes a missing row a null field.
func orNull[T any](row *T, err error) (*T, error) { return row, ent.MaskNotFound(err) }

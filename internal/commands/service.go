// Package commands writes to points. Each writable point has a priority array of 16 levels; the
// highest level that is held decides the point's value.
//
// The device is written first, and the array is stored once the device has confirmed. So a failed
// write changes nothing, and the array never claims a value that the device did not take.
package commands

import (
	"context"
	"log/slog"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// The levels of a priority array.
const (
	HighestPriority = 1
	DefaultPriority = 8
	LowestPriority  = 16
)

// Field reaches the devices.
type Field interface {
	Poller(ctx context.Context, deviceID int64) (gateway.Poller, error)
	OnCommandLost(fn func(realmID, pointID int64, had model.Value))
}

// Service is the priority arrays of all realms.
type Service struct {
	store   *store.Store
	points  *telemetry.Service
	field   Field
	brokers Brokers
	clock   clockwork.Clock
	log     *slog.Logger
	locks   pointLocks
	expiry  expiry
	lost    lostCommands
}

// New returns a Service. Commands expire, and are sent again, while Run runs.
func New(st *store.Store, points *telemetry.Service, field Field, brokers Brokers, clock clockwork.Clock, log *slog.Logger) *Service {
	s := &Service{store: st, points: points, field: field, brokers: brokers, clock: clock, log: log}
	field.OnCommandLost(s.lost.add)
	return s
}

// Write holds one level of a point's priority array, and returns once the device has confirmed.
// Under a higher level, it is only stored.
func (s *Service) Write(ctx context.Context, key string, value model.Value, priority int, expiresAt *time.Time) (*ent.Point, error) {
	details := audit.Fields{"value": value, "priority": priority}
	if expiresAt != nil {
		details["expiresAt"] = model.FormatTime(*expiresAt)
	}
	return s.command(ctx, key, change{
		priority: priority,
		hold:     &ent.Command{Priority: priority, Value: value, ExpiresAt: expiresAt},
		action:   audit.Action{Verb: "write", Type: "point", Resource: key, Details: details},
	})
}

// Release gives up one level, and returns once the device has confirmed what takes over.
func (s *Service) Release(ctx context.Context, key string, priority int) (*ent.Point, error) {
	return s.command(ctx, key, change{
		priority: priority,
		action:   audit.Action{Verb: "release", Type: "point", Resource: key, Details: audit.Fields{"priority": priority}},
	})
}

// command carries out a caller's change, and audits it whether it succeeds or not.
func (s *Service) command(ctx context.Context, key string, c change) (*ent.Point, error) {
	ctx, _, err := access.Authorize(ctx, access.PointsWrite)
	if err != nil {
		return nil, err
	}
	point, err := telemetry.FindPoint(ctx, s.store.Client, key)
	if err == nil && (c.priority < HighestPriority || c.priority > LowestPriority) {
		err = errs.New(errs.Invalid, "priority must be from %d (highest) to %d", HighestPriority, LowestPriority)
	}
	if err == nil {
		point, err = s.apply(ctx, point.ID, c)
	}
	if err != nil {
		c.action.Err = err
		return nil, audit.Failed(ctx, s.store, c.action)
	}
	return point, nil
}

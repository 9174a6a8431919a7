// Package commands writes to points. Each writable point has a priority array of 16 levels; the
// highest level that is held decides the point's value. People, schedules and programs share it.
// A commandable BACnet object has an array of its own, in which each of our levels is mirrored.
//
// The device is written first, and the array is stored once the device has confirmed. So a failed
// write changes nothing, and the array never claims a value that the device did not take.
package commands

import (
	"context"
	"log/slog"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/commands/keylock"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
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
	journal *journal.Journal
	points  *telemetry.Service
	field   Field
	brokers Brokers
	clock   clockwork.Clock
	log     *slog.Logger
	// locks has one change at a time work on each point, so that device and array agree on the order.
	locks   keylock.Locks
	expiry  expiry
	lost    lostCommands
	refresh func(ctx context.Context, pointID int64)
}

// New returns a Service. Commands expire, and are sent again, while Run runs.
func New(
	st *store.Store, j *journal.Journal, points *telemetry.Service, field Field, brokers Brokers, clock clockwork.Clock, log *slog.Logger,
) *Service {
	s := &Service{
		store: st, journal: j, points: points, field: field, brokers: brokers, clock: clock, log: log,
		refresh: func(context.Context, int64) {},
	}
	field.OnCommandLost(s.lost.add)
	return s
}

// BeforeFallback names what brings a point's levels up to date before an expiry or a repeat sends
// one of them, so that the device is not given a value that is no longer due. Call it before Run.
func (s *Service) BeforeFallback(refresh func(ctx context.Context, pointID int64)) {
	s.refresh = refresh
}

// Result is what a change to a priority array came to.
type Result struct {
	Point *ent.Point
	// Command is the level that was taken, and nil after a release.
	Command *ent.Command
	// HiddenBy is the level in force if that lies above Command, and else 0.
	HiddenBy int
}

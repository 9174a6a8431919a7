// Package sensors is the devices that push their readings: their settings and tokens, their stays
// at sites, the points that their reports create, and whether they are online.
package sensors

import (
	"context"
	"log/slog"
	"sync"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/assets"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// Service is the pushed devices of all realms.
type Service struct {
	store   *store.Store
	points  *telemetry.Service
	alarms  *alarms.Service
	devices *devices.Service
	assets  *assets.Service
	clock   clockwork.Clock
	log     *slog.Logger
	// settingRange keeps two edits of a sensor that has no rule from each creating one.
	settingRange sync.Mutex
}

// New returns the Service. Run then takes silent devices offline.
func New(
	st *store.Store, points *telemetry.Service, rules *alarms.Service, all *devices.Service, tree *assets.Service,
	clock clockwork.Clock, log *slog.Logger,
) *Service {
	return &Service{store: st, points: points, alarms: rules, devices: all, assets: tree, clock: clock, log: log}
}

// inService selects the pushed devices that are not retired.
var inService = device.And(device.ProtocolEQ(model.ProtocolPush), device.RetiredAtIsNil())

func find(ctx context.Context, tx *store.Tx, key string) (*ent.Device, error) {
	d, err := tx.Device.Query().Where(inService, device.Key(key)).Only(ctx)
	if ent.IsNotFound(err) {
		return nil, noDevice("key", key)
	}
	return d, err
}

func noDevice(by, value string) error {
	return errs.New(errs.NotFound, "no pushed device in service has the %s %.100q", by, value).Because(errs.DeviceNotFound)
}

func sensorsOf(ctx context.Context, tx *store.Tx, d *ent.Device) ([]*ent.Point, error) {
	return tx.Point.Query().Where(point.DeviceID(d.ID)).Order(point.ByID()).All(ctx)
}

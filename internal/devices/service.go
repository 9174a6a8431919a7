// Package devices keeps the field devices' settings, runs a gateway for each, and turns what the
// gateways report into samples and statuses.
package devices

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// Alarms is what devices need of the alarms.
type Alarms interface {
	// Crosses says whether a change of value matters to a rule, however small it is.
	Crosses(pointID int64, from, to model.Value) bool
	// DeviceDown and DeviceUp raise and clear a device's own alarm.
	DeviceDown(ctx context.Context, tx *store.Tx, d *ent.Device, reason string, since time.Time) error
	DeviceUp(ctx context.Context, tx *store.Tx, d *ent.Device) (wasDown bool, err error)
	// These keep the alarms that a device reports itself.
	RaiseFromDevice(ctx context.Context, tx *store.Tx, report alarms.DeviceReport) (*ent.Alarm, error)
	ClearFromDevice(ctx context.Context, tx *store.Tx, alarmID int64) error
	AcknowledgeFromDevice(ctx context.Context, tx *store.Tx, alarmID int64) error
	OnDeviceAlarmAcknowledged(fn func())
}

// Drivers has a gateway for each protocol. That of BACnet is a gateway.BacnetNetwork too.
type Drivers map[model.Protocol]gateway.Driver

// A device that could not be started is tried again at this interval.
const retryEvery = 5 * time.Second

// Service is the devices of all realms.
type Service struct {
	store   *store.Store
	journal *journal.Journal
	points  *telemetry.Service
	alarms  Alarms
	drivers Drivers
	clock   clockwork.Clock
	log     *slog.Logger
	wake    chan struct{}
	onLost  func(realmID, pointID int64, had model.Value)
	// owed is signalled when a device may be owed an acknowledgement.
	owed chan struct{}

	// syncing is held while devices are stopped and started.
	syncing sync.Mutex
	closed  bool

	mu      sync.Mutex
	running map[int64]*running
	// outdated is the devices that do not run as their settings say.
	outdated map[int64]struct{}
}

var isPolled = device.And(device.Enabled(true), device.ProtocolNEQ(model.ProtocolPush))

// reconfigured announces devices whose settings have changed, or that are gone.
var reconfigured = journal.JSONTopic[[]int64]("device-settings")

// Open marks what was read before this start as stale. Run then polls the devices.
func Open(
	ctx context.Context, st *store.Store, j *journal.Journal, points *telemetry.Service,
	alarming Alarms, drivers Drivers, clock clockwork.Clock, log *slog.Logger,
) (*Service, error) {
	s := &Service{
		store: st, journal: j, points: points, alarms: alarming, drivers: drivers, clock: clock, log: log,
		wake: make(chan struct{}, 1), running: map[int64]*running{}, outdated: map[int64]struct{}{},
		onLost: func(int64, int64, model.Value) {}, owed: make(chan struct{}, 1),
	}
	alarming.OnDeviceAlarmAcknowledged(s.mayOwe)
	StatusChanges.Observe(j, func(_ *journal.Entry, e StatusEvent) {
		if e.Online && e.Protocol == model.ProtocolBacnet {
			s.mayOwe()
		}
	})
	reconfigured.Observe(j, func(_ *journal.Entry, ids []int64) { s.outdate(ids...) })
	points.Changes.Observe(j, func(_ *journal.Entry, batch *telemetry.Batch) {
		for i := range batch.Changes {
			if change := &batch.Changes[i]; change.Class == telemetry.Removed && change.Point.DeviceID != 0 {
				s.outdate(change.Point.DeviceID)
			}
		}
	})
	err := st.Write(access.System(ctx), func(ctx context.Context, tx *store.Tx) error {
		enabled, err := tx.Device.Query().Where(isPolled).WithPoints(onlyIDs).All(ctx)
		for _, d := range enabled {
			markUnread(points.Edit(tx), d.Edges.Points)
			s.outdate(d.ID)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("cannot load the devices: %w", err)
	}
	return s, nil
}

// OnCommandLost sets whom to tell when a writable point comes back from an outage with another
// value than it had, or when a commandable object may have lost a level. fn must not block. Call this before Run.
func (s *Service) OnCommandLost(fn func(realmID, pointID int64, had model.Value)) { s.onLost = fn }

// outdate runs before the next write can, so nothing that was read under the old settings is stored.
func (s *Service) outdate(ids ...int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, id := range ids {
		s.outdated[id] = struct{}{}
		if r, ok := s.running[id]; ok {
			r.superseded.Store(true)
		}
	}
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Run keeps every enabled device polled until ctx ends, and then stops them all.
func (s *Service) Run(ctx context.Context) {
	defer s.stopAll()
	ticker := s.clock.NewTicker(retryEvery)
	defer ticker.Stop()
	for {
		if err := s.sync(ctx); err != nil && ctx.Err() == nil {
			s.log.Error("cannot start a device; trying again", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-s.wake:
		case <-ticker.Chan():
		}
	}
}

func (s *Service) stopAll() {
	s.syncing.Lock()
	defer s.syncing.Unlock()
	s.closed = true
	s.mu.Lock()
	all := maps.Clone(s.running)
	s.mu.Unlock()
	for id := range all {
		s.stop(id)
	}
}

// sync restarts the outdated devices. All stop before any starts, since a link that they share
// may have changed its settings.
func (s *Service) sync(ctx context.Context) error {
	ctx = access.System(ctx)
	s.syncing.Lock()
	defer s.syncing.Unlock()
	if s.closed {
		return nil
	}
	s.mu.Lock()
	outdated := s.outdated
	s.outdated = map[int64]struct{}{}
	s.mu.Unlock()

	for id := range outdated {
		s.stop(id)
	}
	var failures []error
	for _, id := range slices.Sorted(maps.Keys(outdated)) { // Where two clash, the older keeps the link.
		if settled, err := s.start(ctx, id); !settled {
			failures = append(failures, err)
			s.mu.Lock()
			s.outdated[id] = struct{}{}
			s.mu.Unlock()
		}
	}
	return errors.Join(failures...)
}

func (s *Service) stop(id int64) {
	s.mu.Lock()
	r := s.running[id]
	s.mu.Unlock()
	if r == nil {
		return
	}
	if r.poller != nil {
		r.poller.Stop()
	}
	if r.failing { // Its successor finds out anew.
		s.points.SetUnstored(maps.Keys(r.points), false)
	}
	s.mu.Lock()
	delete(s.running, id)
	s.mu.Unlock()
}

// start reports whether the device now runs, or has no need to.
func (s *Service) start(ctx context.Context, id int64) (settled bool, err error) {
	d, err := s.store.Device.Query().Where(device.ID(id), isPolled).WithPoints().WithRealm().Only(ctx)
	if err != nil {
		return ent.IsNotFound(err), err
	}
	r := newRunning(s, d)
	s.mu.Lock()
	_, changedMeanwhile := s.outdated[id]
	r.superseded.Store(changedMeanwhile)
	s.running[id] = r
	s.mu.Unlock()

	var poller gateway.Poller
	if err = checkReach(d.Edges.Realm, d); err == nil {
		poller, err = s.drivers[d.Protocol].Start(describe(d, d.Edges.Points), r)
	}
	s.mu.Lock()
	r.poller, r.startErr = poller, err
	s.mu.Unlock()
	if err != nil {
		r.Down(ctx, err.Error()) // The reason is shown on the device, and needs no log line each time.
	}
	return err == nil, nil
}

// Poller returns the gateway's handle on a device, as its latest settings describe it.
func (s *Service) Poller(ctx context.Context, deviceID int64) (gateway.Poller, error) {
	syncErr := s.sync(ctx)
	s.syncing.Lock()
	s.mu.Lock()
	r := s.running[deviceID]
	s.mu.Unlock()
	s.syncing.Unlock()
	switch {
	case r != nil && r.poller != nil:
		return exact(r.poller, r.points), nil
	case r == nil && syncErr != nil:
		return nil, syncErr
	case r == nil:
		return nil, errs.New(errs.Unavailable, "the point's device is not enabled")
	default:
		return nil, errs.New(errs.Unavailable, "the device %q is not being polled: %v", r.device.Key, r.startErr)
	}
}

// describe returns a device as its gateway sees it.
func describe(d *ent.Device, points []*ent.Point) gateway.Device {
	described := gateway.Device{Key: d.Key, PollEvery: d.PollEvery.Length(), Modbus: d.Modbus, Bacnet: d.Bacnet}
	for _, p := range points {
		described.Points = append(described.Points, gateway.Point{ID: p.ID, Key: p.Key, Writable: p.Writable, Modbus: p.Modbus, Bacnet: p.Bacnet})
	}
	return described
}

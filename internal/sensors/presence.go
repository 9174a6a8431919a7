package sensors

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	// Silent devices are looked for at this interval. Unlike a timer, that stays right when the clock jumps.
	tickEvery = time.Second
	// So many go offline in one transaction, so that an outage of all holds up no other write.
	offlineBatch = 50
)

func onlineUntil(seen time.Time, cadence model.Duration) time.Time {
	return seen.Add(2 * cadence.Length())
}

// Run takes silent devices offline until ctx ends.
func (s *Service) Run(ctx context.Context) {
	ticker := s.clock.NewTicker(tickEvery)
	defer ticker.Stop()
	for failing := false; ; {
		err := s.Step(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			s.log.Error("cannot take silent devices offline; trying again", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
		}
	}
}

// Step takes offline every device that has been silent for more than twice its cadence.
func (s *Service) Step(ctx context.Context) error {
	ctx = access.System(ctx)
	for {
		if due, err := s.store.Device.Query().Where(device.OnlineUntilLT(s.clock.Now())).Exist(ctx); err != nil || !due {
			return err
		}
		count, err := store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int, error) {
			silent, err := tx.Device.Query().Where(device.OnlineUntilLT(tx.Now)).Limit(offlineBatch).All(ctx)
			for _, d := range silent {
				ctx, reason := access.SystemIn(ctx, d.RealmID), "it has not reported for more than twice its cadence"
				if err := s.goOffline(ctx, s.points.Edit(tx), d, d.Update(), reason, *d.OnlineUntil); err != nil {
					return 0, err
				}
			}
			return len(silent), err
		})
		if err != nil || count < offlineBatch {
			return err
		}
	}
}

// goOffline stores that a device is offline since a time, with whatever else the update holds.
func (s *Service) goOffline(
	ctx context.Context, edit *telemetry.Edit, d *ent.Device, update *ent.DeviceUpdateOne, reason string, since time.Time,
) error {
	updated, err := update.SetOnline(false).ClearOnlineUntil().SetLastError(reason).Save(ctx)
	if err != nil {
		return err
	}
	points, err := sensorsOf(ctx, edit.Tx, d)
	for _, p := range points {
		edit.SetStatus(p.ID, model.StatusDown, 0)
	}
	if err != nil || d.LastError != nil { // It was known to be offline.
		return err
	}
	if err := alarms.LogDeviceStatus(ctx, edit.Tx, points, false, since); err != nil {
		return err
	}
	return s.devices.AnnounceStatusSince(ctx, edit.Tx, updated, since)
}

// hear stores that a device has reported. After an outage, a sensor that the report did not
// refresh still has its old value, and so is STALE until its next.
func (s *Service) hear(ctx context.Context, edit *telemetry.Edit, d *ent.Device, points []*ent.Point) error {
	tx := edit.Tx
	updated, err := d.Update().SetOnline(true).SetLastSeenAt(tx.Now).SetOnlineUntil(onlineUntil(tx.Now, *d.Cadence)).ClearLastError().Save(ctx)
	if err != nil || d.Online {
		return err
	}
	for _, p := range points {
		if state, _ := edit.State(p.ID); state.Status.HasAny(model.StatusDown) {
			edit.SetStatus(p.ID, model.StatusStale, model.StatusDown)
		}
	}
	if d.LastError != nil { // A first report ends no outage.
		if err := alarms.LogDeviceStatus(ctx, tx, points, true, tx.Now); err != nil {
			return err
		}
	}
	return s.devices.AnnounceStatus(ctx, tx, updated)
}

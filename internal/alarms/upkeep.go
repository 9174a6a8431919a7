package alarms

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// timetable does work whose times are in the database, and reads it only when they may have changed.
type timetable struct {
	// next returns when work is next due, or zero, and run does some of what is.
	next func(context.Context) (time.Time, error)
	run  func(context.Context, *store.Tx) error
	// known says that due is up to date. The journal's observers take it back.
	known atomic.Bool
	due   time.Time
}

func (t *timetable) step(ctx context.Context, st *store.Store, clock clockwork.Clock) error {
	for !t.known.Swap(true) || reached(clock.Now(), t.due) {
		var err error
		if reached(clock.Now(), t.due) {
			err = st.Write(ctx, t.run)
		}
		if err == nil {
			t.due, err = t.next(ctx)
		}
		if err != nil {
			t.known.Store(false)
			return err
		}
	}
	return nil
}

// mayMoveExpiry counts a device's alarm in, whose end gives the suppressed ones their times.
func mayMoveExpiry(e Event) bool {
	return e.Alarm.ShelvedUntil != nil || e.Alarm.SuppressedUntil != nil || e.Alarm.Kind == model.DeviceDown
}

func (s *Service) nextExpiry(ctx context.Context) (due time.Time, err error) {
	shelved, shelvedErr := s.store.Alarm.Query().Where(isShelved).Order(alarm.ByShelvedUntil()).Limit(1).All(ctx)
	settling, settlingErr := s.store.Alarm.Query().Where(isSettling).Order(alarm.BySuppressedUntil()).Limit(1).All(ctx)
	for _, a := range slices.Concat(shelved, settling) {
		due = earliest(due, earliest(model.Or(a.ShelvedUntil, time.Time{}), model.Or(a.SuppressedUntil, time.Time{})))
	}
	return due, errors.Join(shelvedErr, settlingErr)
}

func (s *Service) expireDue(ctx context.Context, tx *store.Tx) error {
	l := s.ledger(tx)
	due, err := l.load(ctx, tx.Alarm.Query().Where(alarm.Or(alarm.ShelvedUntilLTE(tx.Now), alarm.SuppressedUntilLTE(tx.Now))).Limit(maxEffects))
	if err != nil {
		return err
	}
	for _, a := range due {
		l.expire(a, tx.Now)
	}
	return l.save(ctx)
}

// A device with no points can go unnoticed by the engine, so orphans are also looked for at this interval.
const sweepEvery = time.Minute

// isOrphan selects the active alarms whose rule, point or device is gone, or whose device is disabled.
var isOrphan = alarm.And(isActive, alarm.RuleIDIsNil(), alarm.Or(
	alarm.KindNotIn(model.External, model.DeviceDown),
	alarm.And(alarm.KindEQ(model.External), alarm.PointIDIsNil(), alarm.Or(alarm.DeviceIDIsNil(), alarm.Not(isFromDevice))),
	alarm.And(alarm.KindEQ(model.DeviceDown), alarm.Not(alarm.HasDeviceWith(device.Enabled(true)))),
))

// sweep clears the orphans. The caller holds mu.
func (s *Service) sweep(ctx context.Context) error {
	for now := s.clock.Now(); s.engine.orphans || now.Sub(s.sweptAt).Abs() >= sweepEvery; {
		found, err := s.store.Alarm.Query().Where(isOrphan).Exist(ctx)
		if err == nil && found {
			err = s.store.Write(ctx, s.clearOrphans)
		}
		if err != nil {
			return err
		}
		s.engine.orphans, s.sweptAt = found, now
	}
	return nil
}

func (s *Service) clearOrphans(ctx context.Context, tx *store.Tx) error {
	l := s.ledger(tx)
	orphans, err := l.load(ctx, tx.Alarm.Query().Where(isOrphan).WithDevice().Limit(maxEffects))
	if err != nil {
		return err
	}
	for _, a := range orphans {
		d := a.Edges.Device
		if a.Edges = (ent.AlarmEdges{}); a.Kind != model.DeviceDown || d == nil {
			l.clearNow(a)
		} else if err := l.endOutage(ctx, a, d); err != nil {
			return err
		}
	}
	return l.save(ctx)
}

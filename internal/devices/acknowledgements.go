package devices

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/fieldalarm"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// A device is sent so many acknowledgements in one step.
const acknowledgeAtOnce = 100

// isOwed selects the transitions that a device waits for, and whose alarms have been acknowledged here.
// That is all the queue there is, so an acknowledgement survives an outage and a restart.
var isOwed = fieldalarm.And(isAwaited, fieldalarm.HasAlarmWith(alarm.Acknowledged(true), alarm.AcknowledgedByNEQ(alarms.AtDevice)))

func (s *Service) mayOwe() {
	select {
	case s.owed <- struct{}{}:
	default:
	}
}

// RunAcknowledgements tells devices of their alarms that are acknowledged, until ctx ends.
func (s *Service) RunAcknowledgements(ctx context.Context) {
	for failing := false; ; {
		var retry <-chan time.Time
		err := s.StepAcknowledgements(ctx)
		if err != nil {
			retry = s.clock.After(retryEvery)
		}
		if err != nil && !failing && ctx.Err() == nil {
			s.log.Warn("cannot acknowledge an alarm at its device; trying until it works", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-s.owed:
		case <-retry:
		}
	}
}

// StepAcknowledgements sends what is owed to the devices that are online, side by side.
func (s *Service) StepAcknowledgements(ctx context.Context) error {
	ctx = access.System(ctx)
	var deviceIDs []int64
	err := s.store.FieldAlarm.Query().Where(isOwed, fieldalarm.HasDeviceWith(device.Online(true))).
		GroupBy(fieldalarm.FieldDeviceID).Scan(ctx, &deviceIDs)
	failures := make([]error, len(deviceIDs))
	var sending sync.WaitGroup
	for i, id := range deviceIDs {
		sending.Go(func() { failures[i] = s.acknowledgeAt(ctx, id) })
	}
	sending.Wait()
	return errors.Join(append(failures, err)...)
}

func (s *Service) acknowledgeAt(ctx context.Context, deviceID int64) error {
	poller, err := s.Poller(ctx, deviceID)
	bacnet, ok := poller.(gateway.BacnetPoller)
	if !ok {
		return err
	}
	owed, err := s.store.FieldAlarm.Query().Where(fieldalarm.DeviceID(deviceID), isOwed).
		Order(fieldalarm.ByID()).Limit(acknowledgeAtOnce).WithAlarm().All(ctx)
	for _, row := range owed {
		if err := s.acknowledge(ctx, bacnet, row); err != nil {
			return err
		}
	}
	if len(owed) == acknowledgeAtOnce {
		s.mayOwe()
	}
	return err
}

func (s *Service) acknowledge(ctx context.Context, poller gateway.BacnetPoller, row *ent.FieldAlarm) error {
	a, stage := row.Edges.Alarm, model.AcknowledgementConfirmed
	if err := poller.Acknowledge(ctx, transitionOf(row), *a.AcknowledgedBy); err != nil {
		if code := errs.CodeOf(err); code != errs.Conflict && code != errs.Invalid {
			return err
		}
		stage = model.AcknowledgementRefused
		s.log.Warn("a device has refused the acknowledgement of an alarm", "alarm", a.ID, "object", a.PointKey, "error", err)
	}
	return s.store.Write(access.SystemIn(ctx, row.RealmID), func(ctx context.Context, tx *store.Tx) error {
		update := tx.FieldAlarm.Update().Where(fieldalarm.ID(row.ID))
		if stage == model.AcknowledgementRefused { // It may have been acknowledged there meanwhile.
			update.Where(isAwaited)
		}
		return update.SetAcknowledgement(stage).Exec(ctx)
	})
}

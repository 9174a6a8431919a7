package alarms

import (
	"context"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	deviceSource = "bacnet:"
	// AtDevice stands for whoever has acknowledged an alarm at its device or another workstation.
	AtDevice = "(at the device)"
)

var isFromDevice = alarm.SourceHasPrefix(deviceSource)

// DeviceReport is an alarm that a device has raised itself. The methods for these work within the
// transaction and the realm of the device, which keeps track of its alarms by their ids.
type DeviceReport struct {
	Device *ent.Device
	// Object names what is in alarm, such as analog-input-1. Point is nil if that is no point.
	Object   string
	Point    *ent.Point
	Severity model.Severity
	Message  string
}

// RaiseFromDevice raises an EXTERNAL alarm.
func (s *Service) RaiseFromDevice(ctx context.Context, tx *store.Tx, r DeviceReport) (*ent.Alarm, error) {
	a := &ent.Alarm{RealmID: r.Device.RealmID, DeviceID: &r.Device.ID, PointKey: r.Device.Key + "/" + r.Object}
	if r.Point != nil {
		a.PointID = &r.Point.ID
	}
	return a, s.ledger(tx).raiseReported(ctx, a, Report{Source: deviceSource + a.PointKey, Severity: r.Severity, Message: r.Message})
}

// ClearFromDevice clears an alarm, unless it has cleared.
func (s *Service) ClearFromDevice(ctx context.Context, tx *store.Tx, alarmID int64) error {
	l := s.ledger(tx)
	found, err := l.load(ctx, tx.Alarm.Query().Where(alarm.ID(alarmID), isActive))
	if err != nil || len(found) == 0 {
		return err
	}
	l.expire(found[0], tx.Now)
	l.clearNow(found[0])
	return l.save(ctx)
}

// AcknowledgeFromDevice notes that an alarm was acknowledged at its device, unless it has been here.
func (s *Service) AcknowledgeFromDevice(ctx context.Context, tx *store.Tx, alarmID int64) error {
	l := s.ledger(tx)
	l.actor = new(AtDevice)
	found, err := l.load(ctx, tx.Alarm.Query().Where(alarm.ID(alarmID)))
	if err != nil || len(found) == 0 || !l.acknowledge(found[0], nil) {
		return err
	}
	if err := record(ctx, tx, "acknowledge", "alarm", alarmID, audit.Fields{"pointKey": found[0].PointKey, "atDevice": true}); err != nil {
		return err
	}
	return l.save(ctx)
}

// OnDeviceAlarmAcknowledged has fn called after each write that acknowledges alarms of devices. It must not block.
func (s *Service) OnDeviceAlarmAcknowledged(fn func()) {
	events.Observe(s.journal, func(_ *journal.Entry, all []Event) {
		if slices.ContainsFunc(all, func(e Event) bool {
			return e.Transition == model.Acknowledged && strings.HasPrefix(model.Or(e.Alarm.Source, ""), deviceSource)
		}) {
			fn()
		}
	})
}

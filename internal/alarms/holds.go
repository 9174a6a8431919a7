package alarms

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
)

// origin is what raises alarms one after another: a rule, a source on a point, or a device.
// It is zero for an alarm whose origin has been deleted.
type origin struct {
	ruleID, pointID, deviceID int64
	source                    string
}

func originOf(a *ent.Alarm) origin {
	switch {
	case a.Kind == model.DeviceDown:
		return origin{deviceID: model.Or(a.DeviceID, 0)}
	case a.Kind == model.External && a.PointID != nil:
		return origin{pointID: *a.PointID, source: *a.Source}
	default:
		return origin{ruleID: model.Or(a.RuleID, 0)}
	}
}

// alarms selects the origin's alarms.
func (o origin) alarms() predicate.Alarm {
	switch {
	case o.deviceID != 0:
		return alarm.And(alarm.DeviceID(o.deviceID), alarm.KindEQ(model.DeviceDown))
	case o.pointID != 0:
		return alarm.And(alarm.PointID(o.pointID), alarm.Source(o.source))
	default:
		return alarm.RuleID(o.ruleID)
	}
}

// holds is what may hold back some alarms that are about to be raised.
type holds struct {
	silences silences
	// shelved has the newest shelved alarm of each origin, from which the next one takes over.
	shelved map[origin]*ent.Alarm
	// devices has those of the alarms' points, and outages their own alarms.
	devices map[int64]*ent.Device
	outages map[int64][]*ent.Alarm
	// rule is that of the alarm at hand, if it has one.
	rule *ent.AlarmRule
}

// holdsOver passes over the drafts that are nil.
func (l *ledger) holdsOver(ctx context.Context, drafts ...*ent.Alarm) (*holds, error) {
	ctx = access.System(ctx)
	var pointIDs, deviceIDs []int64
	var first time.Time
	for _, a := range drafts {
		if a == nil || a.PointID == nil {
			continue
		}
		if pointIDs, first = append(pointIDs, *a.PointID), earliest(first, a.RaisedAt.UTC()); a.DeviceID != nil {
			deviceIDs = append(deviceIDs, *a.DeviceID)
		}
	}
	held := &holds{}
	if pointIDs, deviceIDs = distinct(pointIDs), distinct(deviceIDs); len(pointIDs) == 0 {
		return held, nil
	}
	shelved, err := l.find(ctx, alarm.PointIDIn(pointIDs...), isShelved)
	if err != nil {
		return nil, err
	}
	held.shelved = byOrigin(shelved)
	if held.silences, err = silencesOver(ctx, l.tx, pointIDs, first); err != nil || len(deviceIDs) == 0 {
		return held, err
	}

	ofDevices := alarm.And(alarm.DeviceIDIn(deviceIDs...), alarm.KindEQ(model.DeviceDown))
	running, runningErr := l.find(ctx, ofDevices, alarm.ClearedAtIsNil())
	ended, endedErr := l.find(ctx, ofDevices, alarm.ClearedAtGT(first))
	devices, err := l.tx.Device.Query().Where(device.IDIn(deviceIDs...)).
		Select(device.FieldPollEvery, device.FieldCadence, device.FieldOnlineUntil).All(ctx)
	held.devices, held.outages = map[int64]*ent.Device{}, map[int64][]*ent.Alarm{}
	for _, d := range devices {
		held.devices[d.ID] = d
	}
	for _, outage := range slices.Concat(running, ended) {
		held.outages[*outage.DeviceID] = append(held.outages[*outage.DeviceID], outage)
	}
	return held, errors.Join(err, runningErr, endedErr)
}

// byOrigin takes alarms oldest first, and keeps the newest of each origin.
func byOrigin(alarms []*ent.Alarm) map[origin]*ent.Alarm {
	newest := make(map[origin]*ent.Alarm, len(alarms))
	for _, a := range alarms {
		newest[originOf(a)] = a
	}
	delete(newest, origin{})
	return newest
}

// suppression returns whether a new alarm's device is down, and when that ends if this is known.
// The engine and the device's status are not in step, so a timeout can be seen to pass after the
// outage has ended, or before a silent device has been taken offline.
func (h *holds) suppression(a *ent.Alarm, now time.Time) (suppressed bool, until *time.Time) {
	d := h.devices[model.Or(a.DeviceID, 0)]
	if d == nil {
		return false, nil
	}
	for _, outage := range h.outages[d.ID] {
		switch {
		case outage.Active:
			return true, nil
		case a.Kind == model.Stale && !a.RaisedAt.Before(outage.RaisedAt) && a.RaisedAt.Before(*outage.ClearedAt):
			return true, new(settledAt(d, h.rule, *outage.ClearedAt))
		}
	}
	if a.Kind == model.Stale && d.OnlineUntil != nil && !a.RaisedAt.Before(*d.OnlineUntil) {
		return true, new(settledAt(d, h.rule, now))
	}
	return false, nil
}

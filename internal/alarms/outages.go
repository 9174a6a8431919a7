package alarms

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// A device that is back has at least this long to bring a reading for each of its points.
const minSettling = 10 * time.Second

// DeviceDown raises a device's alarm as of a time, unless it is raised, and suppresses the active
// alarms of its points behind it. It works within another area's transaction.
func (s *Service) DeviceDown(ctx context.Context, tx *store.Tx, d *ent.Device, reason string, since time.Time) error {
	ctx, l, own := access.System(ctx), s.ledger(tx), origin{deviceID: d.ID}.alarms()
	if raised, err := l.find(ctx, own, alarm.ClearedAtIsNil()); err != nil || len(raised) > 0 {
		return err
	}
	shelved, err := l.find(ctx, own, isShelved)
	if err != nil {
		return err
	}
	pointIDs, err := tx.Point.Query().Where(point.DeviceID(d.ID)).IDs(ctx)
	if err != nil {
		return err
	}
	behind, err := l.find(ctx, isActive, alarm.PointIDIn(pointIDs...))
	if err != nil {
		return err
	}
	severity, err := gravestOf(ctx, tx, pointIDs, behind)
	if err != nil {
		return err
	}
	since = since.UTC().Truncate(time.Microsecond)
	l.raise(&ent.Alarm{
		RealmID: d.RealmID, DeviceID: &d.ID, PointKey: d.Key, Kind: model.DeviceDown, Severity: severity, BeganAt: since, RaisedAt: since,
		Message: model.Clip(fmt.Sprintf("%s is down: %s", d.Key, reason), maxTextBytes), Thresholds: &model.AlarmThresholds{},
	}, &holds{shelved: byOrigin(shelved)})
	for _, a := range behind {
		a.SuppressedUntil = nil
		if l.touch(a); !a.Suppressed {
			a.Suppressed = true
			l.tell(a, model.Suppressed, latest(since, a.RaisedAt), nil)
		}
	}
	return l.save(ctx)
}

// gravestOf returns the severity of a device's alarm, which must matter as much as any that it may hide.
func gravestOf(ctx context.Context, tx *store.Tx, pointIDs []int64, active []*ent.Alarm) (model.Severity, error) {
	used, err := tx.AlarmRule.Query().Where(alarmrule.PointIDIn(pointIDs...), alarmrule.Enabled(true)).
		GroupBy(alarmrule.FieldSeverity).Strings(ctx)
	for _, a := range active {
		used = append(used, string(a.Severity))
	}
	gravest := model.SeverityWarning
	for _, name := range used {
		if severity := model.Severity(name); severity.AtLeast(gravest) {
			gravest = severity
		}
	}
	return gravest, err
}

// DeviceUp clears a device's alarm, ends the suppression of its points' alarms, and reports whether
// it was down. It works within another area's transaction.
func (s *Service) DeviceUp(ctx context.Context, tx *store.Tx, d *ent.Device) (wasDown bool, err error) {
	l := s.ledger(tx)
	raised, err := l.find(ctx, origin{deviceID: d.ID}.alarms(), alarm.ClearedAtIsNil())
	if err != nil || len(raised) == 0 {
		return false, err
	}
	if err := l.endOutage(access.System(ctx), raised[0], d); err != nil {
		return false, err
	}
	return true, l.save(ctx)
}

func (l *ledger) endOutage(ctx context.Context, outage *ent.Alarm, d *ent.Device) error {
	l.expire(outage, l.tx.Now)
	l.clearNow(outage)
	pointIDs, err := l.tx.Point.Query().Where(point.DeviceID(d.ID)).IDs(ctx)
	if err != nil {
		return err
	}
	behind, err := l.load(ctx, l.tx.Alarm.Query().Where(isActive, alarm.PointIDIn(pointIDs...)).
		WithRule(func(q *ent.AlarmRuleQuery) { q.Select(alarmrule.FieldOffDelay) }))
	for _, a := range slices.DeleteFunc(behind, func(a *ent.Alarm) bool { return !a.Suppressed }) {
		rule := a.Edges.Rule
		if a.Edges = (ent.AlarmEdges{}); a.Withheld && a.Kind == model.Stale {
			a.SuppressedUntil = new(settledAt(d, rule, l.tx.Now))
			l.touch(a)
		} else {
			l.unsuppress(a, l.tx.Now)
		}
	}
	return err
}

// settledAt returns by when a device that is back should have cleared a STALE rule's alarm. Its
// points do not all report at once, and without this their alarms would flood in on recovery.
func settledAt(d *ent.Device, rule *ent.AlarmRule, back time.Time) time.Time {
	settled := back.UTC().Add(max(minSettling, d.PollEvery.Length(), model.Or(d.Cadence, model.Duration{}).Length()))
	if rule == nil {
		return settled
	}
	return rule.OffDelay.After(settled)
}

// raiseForDeadDevices gives an alarm to the devices that went down under a release that raised none.
func (s *Service) raiseForDeadDevices(ctx context.Context, tx *store.Tx) error {
	dead, err := tx.Device.Query().Where(device.Enabled(true), device.Online(false), device.LastErrorNotNil()).All(ctx)
	for _, d := range dead {
		if err := s.DeviceDown(ctx, tx, d, *d.LastError, tx.Now); err != nil {
			return err
		}
	}
	return err
}

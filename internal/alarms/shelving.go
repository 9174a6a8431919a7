package alarms

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const maxShelvingDays = 30

// Shelve sets an alarm aside for a time, with those that its origin raises meanwhile.
func (s *Service) Shelve(ctx context.Context, id int64, shelving model.AlarmShelving) (*ent.Alarm, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsShelve)
	if err != nil {
		return nil, err
	}
	if (shelving.Until == nil) == (shelving.Duration == nil) {
		return nil, errs.New(errs.Invalid, "a shelving needs an end: give until or duration, and not both")
	}
	if err := model.CheckText("the reason", model.Or(shelving.Reason, ""), maxTextBytes); err != nil {
		return nil, err
	}
	if err := s.Step(ctx); err != nil { // What was raised before is not withheld.
		return nil, err
	}
	return s.handle(ctx, id, func(ctx context.Context, l *ledger, given *ent.Alarm) error {
		now := l.tx.Now
		until := model.Or(shelving.Until, model.Or(shelving.Duration, model.Duration{}).After(now)).UTC().Truncate(time.Microsecond)
		if !until.After(now) || until.After(now.AddDate(0, 0, maxShelvingDays)) {
			return errs.New(errs.Invalid, "a shelving must end after now (%s), and within %d days", model.FormatTime(now), maxShelvingDays)
		}
		all, err := l.find(ctx, alarm.Or(alarm.ID(id), alarm.And(originOf(given).alarms(), alarm.Or(isActive, isShelved))))
		if err != nil {
			return err
		}
		for _, a := range all {
			a.ShelvedUntil, a.ShelvedBy, a.ShelveReason = &until, l.actor, shelving.Reason
			l.tell(a, model.Shelved, now, shelving.Reason)
		}
		return record(ctx, l.tx, "shelve", "alarm", id, audit.Fields{"pointKey": given.PointKey, "until": until, "reason": shelving.Reason})
	})
}

// Unshelve ends the shelving of an alarm and of the others of its origin, if there is one.
// It refuses an alarm that only something else has set aside, as that would not come back.
func (s *Service) Unshelve(ctx context.Context, id int64) (*ent.Alarm, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsShelve)
	if err != nil {
		return nil, err
	}
	if err := s.Step(ctx); err != nil { // So that what has ended does not come back.
		return nil, err
	}
	return s.handle(ctx, id, func(ctx context.Context, l *ledger, given *ent.Alarm) error {
		all, err := l.find(ctx, isShelved, alarm.Or(alarm.ID(id), originOf(given).alarms()))
		if err != nil {
			return err
		}
		switch {
		case len(all) > 0:
		case given.OutOfService:
			return errs.New(errs.Conflict, "the alarm %d is not shelved: its rule is out of service, until returnAlarmRuleToService", id)
		case given.Suppressed:
			return errs.New(errs.Conflict, "the alarm %d is not shelved: it is suppressed by an outage of its device, and comes back by itself", id)
		}
		for _, a := range all {
			l.unshelve(a, l.tx.Now)
		}
		return record(ctx, l.tx, "unshelve", "alarm", id, audit.Fields{"pointKey": given.PointKey})
	})
}

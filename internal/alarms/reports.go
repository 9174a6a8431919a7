package alarms

import (
	"cmp"
	"context"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const maxSourceBytes = 1024

// Report is another area's word on a condition that it watches itself.
type Report struct {
	PointID int64
	// Source says who reports, such as program:night:block-3. It has one alarm at a time on each point.
	Source string
	Active bool
	// Severity is WARNING unless given.
	Severity model.Severity
	Message  string
	Value    model.Value
}

// Report raises and clears EXTERNAL alarms; a report that is no news writes nothing. It works within
// another area's transaction and in its realm, and leaves authorising and auditing to it.
func (s *Service) Report(ctx context.Context, tx *store.Tx, reports ...Report) error {
	caller, err := access.Caller(ctx)
	if err != nil {
		return err
	}
	for _, report := range reports {
		if err := s.report(access.SystemIn(ctx, caller.RealmID), tx, caller.RealmID, report); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) report(ctx context.Context, tx *store.Tx, realmID int64, r Report) error {
	l, severity := s.ledger(tx), cmp.Or(r.Severity, model.SeverityWarning)
	if err := cmp.Or(model.CheckName("the source", r.Source, maxSourceBytes), model.CheckEnum(severity)); err != nil {
		return err
	}
	raised, err := l.find(ctx, isActive, origin{pointID: r.PointID, source: r.Source}.alarms())
	if isRaised := len(raised) > 0 && raised[0].RealmID == realmID; err != nil || isRaised == r.Active {
		return err
	}
	if !r.Active {
		l.expire(raised[0], tx.Now)
		l.clearNow(raised[0])
		return l.save(ctx)
	}
	p, err := tx.Point.Get(ctx, r.PointID)
	if err != nil {
		return store.OrNotFound(err, "there is no point with the id %d", r.PointID)
	}
	return l.raiseReported(ctx, &ent.Alarm{RealmID: p.RealmID, PointID: &p.ID, DeviceID: p.DeviceID, PointKey: p.Key}, r)
}

// raiseReported raises and saves an alarm of which only the subject is filled in.
func (l *ledger) raiseReported(ctx context.Context, a *ent.Alarm, r Report) error {
	a.Source, a.Kind, a.Severity = &r.Source, model.External, cmp.Or(r.Severity, model.SeverityWarning)
	a.Message = cmp.Or(model.Clip(r.Message, maxTextBytes), r.Source+" has raised an alarm")
	a.TriggerValue, a.Thresholds, a.BeganAt, a.RaisedAt = r.Value.OrNil(), &model.AlarmThresholds{}, l.tx.Now, l.tx.Now
	held, err := l.holdsOver(ctx, a)
	if err != nil {
		return err
	}
	l.raise(a, held)
	return l.save(ctx)
}

// Withdraw clears the alarms of the sources that start with a prefix, but for those that keep, unless
// it is nil, returns true for. It works as Report does.
func (s *Service) Withdraw(ctx context.Context, tx *store.Tx, sourcePrefix string, keep func(pointID int64, source string) bool) error {
	caller, err := access.Caller(ctx)
	if err != nil {
		return err
	}
	l := s.ledger(tx)
	raised, err := l.find(ctx, isActive, alarm.RuleIDIsNil(), alarm.KindEQ(model.External))
	if err != nil {
		return err
	}
	for _, a := range raised {
		if a.RealmID == caller.RealmID && strings.HasPrefix(*a.Source, sourcePrefix) && (keep == nil || !keep(model.Or(a.PointID, 0), *a.Source)) {
			l.clearNow(a)
		}
	}
	return l.save(ctx)
}

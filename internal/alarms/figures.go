package alarms

import (
	"context"
	"time"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/alarms/load"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxFiguresDays   = 366
	maxFiguresAlarms = 1_000_000
	maxChatterers    = 100
	maxRatePeriods   = 1000
	scanPage         = 5000
)

// Period selects the alarms that were raised from one time up to another, and have at least a severity.
type Period struct {
	From, To time.Time
	Least    model.Severity
}

func (p Period) check(ctx context.Context) error {
	switch _, err := access.Require(ctx, access.AlarmsRead); {
	case err != nil:
		return err
	case !p.To.After(p.From):
		return errs.New(errs.Invalid, "to must lie after from")
	case p.To.After(p.From.AddDate(0, 0, maxFiguresDays)):
		return errs.New(errs.LimitExceeded, "from and to must be at most %d days apart", maxFiguresDays)
	default:
		return model.CheckEnum(p.Least)
	}
}

func (p Period) alarms() predicate.Alarm {
	var severities []model.Severity
	for _, name := range p.Least.Values() {
		if severity := model.Severity(name); severity.AtLeast(p.Least) {
			severities = append(severities, severity)
		}
	}
	return alarm.And(alarm.RaisedAtGTE(p.From.UTC()), alarm.RaisedAtLT(p.To.UTC()), alarm.SeverityIn(severities...))
}

// Figures measures the load that a period's alarms have put on operators, and names its worst chatterers.
func (s *Service) Figures(ctx context.Context, period Period, chatterers int) (*model.AlarmFigures, error) {
	if err := period.check(ctx); err != nil {
		return nil, err
	}
	if chatterers < 0 || chatterers > maxChatterers {
		return nil, errs.New(errs.Invalid, "chatterers must be from 0 to %d", maxChatterers)
	}
	var meter load.Meter
	figures := &model.AlarmFigures{Floods: []*model.AlarmFlood{}}
	err := s.store.Snapshot(ctx, func(ctx context.Context) (err error) {
		if figures.Chatterers, err = s.chatterers(ctx, period, chatterers); err != nil {
			return err
		}
		ranks, chatter := map[chatterKey]int{}, make([]load.Chatter, len(figures.Chatterers))
		for i, c := range figures.Chatterers {
			ranks[chatterKey{c.PointKey, c.Kind, optionalOf(c.RuleID), optionalOf(c.Source)}] = i
		}
		return s.scan(ctx, period, func(a *ent.Alarm) {
			if i, listed := ranks[chatterKey{a.PointKey, a.Kind, optionalOf(a.RuleID), optionalOf(a.Source)}]; listed && chatter[i].Add(a.RaisedAt) {
				figures.Chatterers[i].Rapid++
			}
			if a.Withheld {
				figures.Withheld++
			} else {
				meter.Add(a.RaisedAt.UTC())
			}
		})
	})
	if err != nil {
		return nil, err
	}
	meter.Finish()
	figures.Count, figures.PeakInTenMinutes, figures.FloodCount = meter.Count, meter.Peak, meter.FloodCount
	for _, flood := range meter.Floods {
		figures.Floods = append(figures.Floods, new(model.AlarmFlood(flood)))
	}
	if passed := earliest(period.To, s.clock.Now()).Sub(period.From); passed > 0 {
		figures.PerHour = float64(meter.Count) / passed.Hours()
		figures.PerTenMinutes = float64(meter.Count) * load.Window.Minutes() / passed.Minutes()
		figures.FloodShare = min(1, meter.Flooded.Seconds()/passed.Seconds())
	}
	return figures, nil
}

type chatterKey struct {
	pointKey string
	kind     model.AlarmKind
	ruleID   optional[int64]
	source   optional[string]
}

// chatterers leaves the counting to the database, as there may be an origin for every point.
func (s *Service) chatterers(ctx context.Context, period Period, limit int) ([]*model.AlarmChatterer, error) {
	var groups []struct {
		PointKey string `sql:"point_key"`
		Kind     model.AlarmKind
		RuleID   *int64 `sql:"rule_id"`
		Source   *string
		Count    int
	}
	worst := []*model.AlarmChatterer{}
	if limit == 0 {
		return worst, nil
	}
	worstFirst := func(q *sql.Selector) {
		q.Having(sql.ExprP("COUNT(*) > 1")).OrderExpr(sql.Expr("COUNT(*) DESC, MIN(id)"))
	}
	err := s.store.Alarm.Query().Where(period.alarms()).Order(worstFirst).Limit(limit).
		GroupBy(alarm.FieldPointKey, alarm.FieldKind, alarm.FieldRuleID, alarm.FieldSource).Aggregate(ent.Count()).Scan(ctx, &groups)
	for _, g := range groups {
		worst = append(worst, &model.AlarmChatterer{PointKey: g.PointKey, Kind: g.Kind, RuleID: g.RuleID, Source: g.Source, Count: g.Count})
	}
	return worst, err
}

// Rate counts the alarms that were announced in each part of a period.
func (s *Service) Rate(ctx context.Context, period Period, every model.Duration) (rates []*model.AlarmRate, err error) {
	if err := period.check(ctx); err != nil {
		return nil, err
	}
	length := every.Length()
	if length < time.Minute {
		return nil, errs.New(errs.Invalid, "every must be a minute or more")
	}
	for from := period.From; from.Before(period.To); from = from.Add(length) {
		if rates = append(rates, &model.AlarmRate{From: from}); len(rates) > maxRatePeriods {
			return nil, errs.New(errs.LimitExceeded, "the range has more than the limit of %d periods of %s", maxRatePeriods, every)
		}
	}
	return rates, s.store.Snapshot(ctx, func(ctx context.Context) error {
		return s.scan(ctx, period, func(a *ent.Alarm) {
			if !a.Withheld {
				rates[a.RaisedAt.Sub(period.From)/length].Count++
			}
		})
	})
}

// scan shows visit a period's alarms, oldest first, and holds one page of them at a time.
func (s *Service) scan(ctx context.Context, period Period, visit func(*ent.Alarm)) error {
	count, err := s.store.Alarm.Query().Where(period.alarms()).Count(ctx)
	if err != nil {
		return err
	}
	if count > maxFiguresAlarms {
		return errs.New(errs.LimitExceeded, "the range holds %d alarms, and the limit is %d", count, maxFiguresAlarms)
	}
	for lastID := int64(0); ; {
		page, err := s.store.Alarm.Query().Where(period.alarms(), alarm.Or(alarm.RaisedAtGT(period.From.UTC()), alarm.IDGT(lastID))).
			Order(alarm.ByRaisedAt(), alarm.ByID()).Limit(scanPage).
			Select(alarm.FieldRaisedAt, alarm.FieldWithheld, alarm.FieldPointKey, alarm.FieldKind, alarm.FieldRuleID, alarm.FieldSource).All(ctx)
		for _, a := range page {
			visit(a)
			period.From, lastID = a.RaisedAt, a.ID
		}
		if err != nil || len(page) < scanPage {
			return err
		}
	}
}

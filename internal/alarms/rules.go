package alarms

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	maxRulesPerPoint = 32
	maxDelay         = 366 * 24 * time.Hour
)

// CreateRule creates a rule, and applies it to the point's present state.
func (s *Service) CreateRule(ctx context.Context, input model.AlarmRuleInput) (*ent.AlarmRule, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(model.CheckEnum(input.Kind), checkSettings(input.AlarmRuleUpdate)); err != nil {
		return nil, err
	}
	if input.Limit == nil {
		return nil, errs.New(errs.Invalid, "a %s rule needs a limit", input.Kind)
	}
	return s.changeRule(ctx, "create", input, func(ctx context.Context, tx *store.Tx) (*ent.AlarmRule, error) {
		point, err := s.watchablePoint(ctx, tx, input.PointKey)
		if err != nil {
			return nil, err
		}
		rule, err := tx.AlarmRule.Create().SetPoint(point).SetKind(input.Kind).SetNillableLimit(input.Limit).
			SetDeadband(model.Or(input.Deadband, 0)).
			SetOnDelay(model.Or(input.OnDelay, model.Duration{})).SetOffDelay(model.Or(input.OffDelay, model.Duration{})).
			SetSeverity(model.Or(input.Severity, model.SeverityWarning)).SetNillableMessage(input.Message).
			SetEnabled(model.Or(input.Enabled, true)).Save(ctx)
		if err != nil {
			return nil, err
		}
		s.restart(tx, rule, point)
		return rule, nil
	})
}

// UpdateRule changes a rule. Its alarm and its running delay stay, unless the change ends them.
func (s *Service) UpdateRule(ctx context.Context, id int64, input model.AlarmRuleUpdate) (*ent.AlarmRule, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	if err := checkSettings(input); err != nil {
		return nil, err
	}
	return s.changeRule(ctx, "update", input, func(ctx context.Context, tx *store.Tx) (*ent.AlarmRule, error) {
		old, err := findRule(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		rule, err := old.Update().SetNillableLimit(input.Limit).SetNillableDeadband(input.Deadband).
			SetNillableOnDelay(input.OnDelay).SetNillableOffDelay(input.OffDelay).
			SetNillableSeverity(input.Severity).SetNillableMessage(input.Message).SetNillableEnabled(input.Enabled).Save(ctx)
		if err != nil {
			return nil, err
		}
		s.restart(tx, rule, old.Edges.Point)
		return rule, nil
	})
}

// DeleteRule deletes a rule. Its alarm clears, and stands until it is acknowledged.
func (s *Service) DeleteRule(ctx context.Context, id int64) error {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return err
	}
	_, err = s.changeRule(ctx, "delete", nil, func(ctx context.Context, tx *store.Tx) (*ent.AlarmRule, error) {
		rule, err := findRule(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		rule.Enabled = false
		s.restart(tx, rule, rule.Edges.Point)
		if err := s.storeEffects(ctx, tx); err != nil {
			return nil, err
		}
		return rule, tx.AlarmRule.DeleteOne(rule).Exec(ctx)
	})
	return err
}

// changeRule makes a change with the engine at the very end of the journal. It thus falls between
// two entries, and the same way after a restart.
func (s *Service) changeRule(
	ctx context.Context, verb string, details any, change func(context.Context, *store.Tx) (*ent.AlarmRule, error),
) (rule *ent.AlarmRule, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for rule == nil {
		if err := s.catchUp(access.System(ctx)); err != nil {
			return nil, err
		}
		err := s.write(ctx, func(ctx context.Context, tx *store.Tx) error {
			if done, err := s.consume(ctx, s.journal.Head(), tx.Now); err != nil || !done {
				return err // A flood has come meanwhile, and goes first.
			}
			if err := s.storeEffects(ctx, tx); err != nil {
				return err
			}
			if rule, err = change(ctx, tx); err != nil {
				return err
			}
			// An entry with no events still moves the stored position, which makes other nodes reload.
			if err := events.Append(ctx, s.journal, tx, rule.RealmID, []Event{}); err != nil {
				return err
			}
			s.read.Seq = s.journal.Appended(tx)
			return audit.Record(ctx, tx, audit.Action{
				Verb: verb, Type: "alarm_rule", Resource: strconv.FormatInt(rule.ID, 10), Details: details,
			})
		})
		if err != nil {
			return nil, err
		}
	}
	return rule, nil
}

// restart puts a rule's new settings in force, with the state that it had.
func (s *Service) restart(tx *store.Tx, rule *ent.AlarmRule, point *ent.Point) {
	s.stale = true // Until the commit.
	old := s.engine.remove(rule.PointID, rule.ID)
	m := newMonitor(rule, point, old != nil && old.active)
	if m.pending != nil && (!rule.Enabled || !m.wouldFlip(m.pending.value)) {
		m.pending = nil
		s.engine.effects.delays[m] = struct{}{}
	}
	if !rule.Enabled {
		if m.active {
			m.active = false
			s.engine.flipped(m, flip{at: tx.Now})
		}
		return
	}
	s.engine.add(m)
	state, _ := s.points.Edit(tx).State(rule.PointID)
	s.engine.observe(m, tx.Now, state, false)
	s.engine.advance(tx.Now)
}

func findRule(ctx context.Context, tx *store.Tx, id int64) (*ent.AlarmRule, error) {
	rule, err := tx.AlarmRule.Query().Where(alarmrule.ID(id)).WithPoint().Only(ctx)
	return rule, store.OrNotFound(err, "there is no alarm rule with the id %d", id)
}

// watchablePoint returns a point that can take one more limit rule.
func (s *Service) watchablePoint(ctx context.Context, tx *store.Tx, key string) (*ent.Point, error) {
	point, err := telemetry.FindPoint(ctx, tx.Client, key)
	if err != nil {
		return nil, err
	}
	if valueType := model.Or(point.ValueType, model.TypeNumber); valueType != model.TypeNumber {
		return nil, errs.New(errs.Invalid, "a limit needs a point of the type %s, and %q is a %s", model.TypeNumber, key, valueType)
	}
	rules, err := tx.AlarmRule.Query().Where(alarmrule.PointID(point.ID)).Count(ctx)
	if err != nil {
		return nil, err
	}
	if rules >= maxRulesPerPoint {
		return nil, errs.New(errs.LimitExceeded, "the point %q has its limit of %d alarm rules", key, maxRulesPerPoint)
	}
	// A first value that was text would otherwise leave the rule blind for ever.
	return point, s.points.Edit(tx).Declare(ctx, point.ID, model.TypeNumber)
}

func checkSettings(input model.AlarmRuleUpdate) error {
	deadband := model.Or(input.Deadband, 0)
	switch {
	case model.Float(model.Or(input.Limit, 0)).IsNull():
		return errs.New(errs.Invalid, "limit must be a finite number")
	case model.Float(deadband).IsNull() || deadband < 0:
		return errs.New(errs.Invalid, "deadband must be a finite number, 0 or more")
	case max(model.Or(input.OnDelay, model.Duration{}).Length(), model.Or(input.OffDelay, model.Duration{}).Length()) > maxDelay:
		return errs.New(errs.Invalid, "onDelay and offDelay must be at most a year")
	}
	return cmp.Or(
		model.CheckEnum(model.Or(input.Severity, model.SeverityWarning)),
		model.CheckText("the message", model.Or(input.Message, ""), maxTextBytes),
	)
}

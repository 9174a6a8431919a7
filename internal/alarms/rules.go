package alarms

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	maxRulesPerPoint = 32
	maxRulesPerCall  = 1000
	// maxComparers bounds the rules that compare with one point, since each of its samples steps them all.
	maxComparers = 256
)

// CreateRule creates a rule, and applies it to the point's present state. Like every change to a
// rule it waits for the engine, so it must not be called from inside a transaction or a job.
func (s *Service) CreateRule(ctx context.Context, input model.AlarmRuleInput) (*ent.AlarmRule, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	return s.createRule(ctx, input, false)
}

var errRuleExists = errors.New("the point has a rule of that kind")

// EnsureRule is CreateRule, unless the point has a rule of that kind: then it returns the oldest,
// as it is, and writes nothing. A default rule can so be asked for again after a crash, or twice at once.
func (s *Service) EnsureRule(ctx context.Context, input model.AlarmRuleInput) (*ent.AlarmRule, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	for {
		watched, err := telemetry.FindPoint(ctx, s.store.Client, input.PointKey)
		if err != nil {
			return nil, err
		}
		rules, err := ownRules(ctx, s.store.Client, watched)
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(rules, func(rule *ent.AlarmRule) bool { return rule.Kind == input.Kind }); i >= 0 {
			return rules[i], nil
		}
		if created, err := s.createRule(ctx, input, true); !errors.Is(err, errRuleExists) {
			return created, err
		}
	}
}

// CreateRules is CreateRule for many, all or none.
func (s *Service) CreateRules(ctx context.Context, inputs []*model.AlarmRuleInput) (rules []*ent.AlarmRule, err error) {
	if ctx, _, err = access.Authorize(ctx, access.AlarmsManage); err != nil {
		return nil, err
	}
	if len(inputs) > maxRulesPerCall {
		return nil, errs.New(errs.LimitExceeded, "%d rules are given, and the limit is %d a call", len(inputs), maxRulesPerCall)
	}
	for i, input := range inputs {
		if err := cmp.Or(checkKind(input.Kind), checkInput(input.AlarmRuleUpdate)); err != nil {
			return nil, errs.In(err, "inputs[%d]", i)
		}
	}
	err = s.changeRules(ctx, func(ctx context.Context, tx *store.Tx) error {
		ids := make([]int64, len(inputs))
		for i, input := range inputs {
			if ids[i], err = s.insertRule(ctx, tx, *input, false); err != nil {
				return errs.In(err, "inputs[%d]", i)
			}
			if err := record(ctx, tx, "create", "alarm_rule", ids[i], input); err != nil {
				return err
			}
		}
		rules, err = s.enforce(ctx, tx, ids...)
		return err
	})
	return rules, err
}

func (s *Service) createRule(ctx context.Context, input model.AlarmRuleInput, onlyOfItsKind bool) (*ent.AlarmRule, error) {
	if err := cmp.Or(checkKind(input.Kind), checkInput(input.AlarmRuleUpdate)); err != nil {
		return nil, err
	}
	return s.changeRule(ctx, "create", input, func(ctx context.Context, tx *store.Tx) (int64, error) {
		return s.insertRule(ctx, tx, input, onlyOfItsKind)
	})
}

func (s *Service) insertRule(ctx context.Context, tx *store.Tx, input model.AlarmRuleInput, onlyOfItsKind bool) (id int64, err error) {
	watched, err := telemetry.FindPoint(ctx, tx.Client, input.PointKey)
	if err != nil {
		return 0, err
	}
	others, err := ownRules(ctx, tx.Client, watched)
	switch {
	case err != nil:
		return 0, err
	case onlyOfItsKind && slices.ContainsFunc(others, func(other *ent.AlarmRule) bool { return other.Kind == input.Kind }):
		return 0, errRuleExists
	case len(others) >= maxRulesPerPoint:
		return 0, errs.New(errs.LimitExceeded, "the point %q has its limit of %d alarm rules", watched.Key, maxRulesPerPoint)
	}
	zone, err := tree.PointZone(ctx, tx.Client, watched)
	if err != nil {
		return 0, err
	}
	draft := newRule(input.Kind)
	draft.PointID, draft.TimeZone = watched.ID, zone
	if err := s.revise(ctx, tx, draft, watched, input.AlarmRuleUpdate); err != nil {
		return 0, err
	}
	created, err := ruleBuilder(tx, draft).Save(ctx)
	if err != nil {
		return 0, err
	}
	return created.ID, nil
}

// ownRules returns a point's rules that no template made, oldest first. It names no realm, which
// the point has settled, so that the database has no other index to prefer.
func ownRules(ctx context.Context, client *ent.Client, p *ent.Point) ([]*ent.AlarmRule, error) {
	rules, err := client.AlarmRule.Query().Where(alarmrule.PointID(p.ID)).Order(alarmrule.ByID()).All(access.System(ctx))
	return slices.DeleteFunc(rules, func(rule *ent.AlarmRule) bool { return rule.TemplateID != nil }), err
}

// UpdateRule changes a rule. Its alarm and its running delay stay, unless the change ends them.
func (s *Service) UpdateRule(ctx context.Context, id int64, input model.AlarmRuleUpdate) (*ent.AlarmRule, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	if err := checkInput(input); err != nil {
		return nil, err
	}
	return s.changeRule(ctx, "update", input, func(ctx context.Context, tx *store.Tx) (int64, error) {
		draft, err := findRule(ctx, tx, id)
		if err != nil {
			return 0, err
		}
		onlySwitches := reflect.DeepEqual(input, model.AlarmRuleUpdate{Enabled: input.Enabled, IfUpdatedAt: input.IfUpdatedAt})
		if draft.TemplateID != nil && !onlySwitches {
			return 0, madeByTemplate(draft)
		}
		if err := checkUnchanged("rule", UpdatedAt(draft), input.IfUpdatedAt); err != nil {
			return 0, err
		}
		if err := s.revise(ctx, tx, draft, draft.Edges.Point, input); err != nil {
			return 0, err
		}
		return id, saveRule(ctx, tx, draft)
	})
}

func madeByTemplate(rule *ent.AlarmRule) error {
	return errs.New(errs.Conflict, "the template %d has made this rule; change that, or disable the rule", *rule.TemplateID)
}

// revise changes a rule in memory, and checks what comes of it.
func (s *Service) revise(ctx context.Context, tx *store.Tx, draft *ent.AlarmRule, watched *ent.Point, input model.AlarmRuleUpdate) error {
	apply(draft, input)
	if draft.ID == 0 || input.AlarmValue != nil {
		if err := s.needType(ctx, tx, draft, watched); err != nil {
			return err
		}
	}
	if input.OtherPointKey == nil {
		return checkRule(draft)
	}
	other, err := telemetry.FindPoint(ctx, tx.Client, *input.OtherPointKey)
	if err != nil {
		return errs.In(err, "otherPointKey")
	}
	if other.ID == draft.PointID {
		return errs.New(errs.Invalid, "a point cannot be compared with itself")
	}
	draft.OtherPointID = &other.ID
	if err := checkRule(draft); err != nil {
		return err
	}
	comparers, err := tx.AlarmRule.Query().Where(alarmrule.OtherPointID(other.ID), alarmrule.IDNEQ(draft.ID)).Count(access.System(ctx))
	switch {
	case err != nil:
		return err
	case comparers >= maxComparers:
		return errs.New(errs.LimitExceeded, "the point %q has its limit of %d rules that compare with it", other.Key, maxComparers)
	case !canEqual(typeOf(watched), typeOf(other)):
		return errs.New(errs.Invalid, "%q is a %s and %q a %s, which cannot be compared", watched.Key, typeOf(watched), other.Key, typeOf(other))
	}
	return s.needType(ctx, tx, draft, other)
}

func (s *Service) needType(ctx context.Context, tx *store.Tx, rule *ent.AlarmRule, p *ent.Point) error {
	switch {
	case !fits(rule, p) && measures(rule.Kind):
		return errs.New(errs.Invalid, "a limit needs a point of the type %s, and %q is a %s", model.TypeNumber, p.Key, typeOf(p))
	case !fits(rule, p):
		return errs.New(errs.Invalid, "%q is a %s, and can never have the value at which this %s rule raises", p.Key, typeOf(p), rule.Kind)
	case measures(rule.Kind): // A first value that was text would otherwise leave the rule blind for ever.
		return s.points.Edit(tx).Declare(ctx, p.ID, model.TypeNumber)
	default:
		return nil
	}
}

// DeleteRule deletes a rule. Its alarm clears, and stands until it is acknowledged.
func (s *Service) DeleteRule(ctx context.Context, id int64) error {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return err
	}
	return s.changeRules(ctx, func(ctx context.Context, tx *store.Tx) error {
		rule, err := findRule(ctx, tx, id)
		if err != nil {
			return err
		}
		if rule.TemplateID != nil {
			return madeByTemplate(rule)
		}
		rule.Enabled = false
		s.restart(tx, rule)
		if err := s.storeEffects(ctx, tx); err != nil {
			return err
		}
		if err := tx.AlarmRule.DeleteOne(rule).Exec(ctx); err != nil {
			return err
		}
		return record(ctx, tx, "delete", "alarm_rule", id, nil)
	})
}

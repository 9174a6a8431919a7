package faults

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/faultrule"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxRules     = 500
	maxNameBytes = 256
	maxTextBytes = 4096
)

func defaultRule() ent.FaultRule {
	return ent.FaultRule{
		Category: model.FaultGeneral, Severity: model.SeverityWarning, EquipmentTags: []string{}, Units: []string{},
		ConfirmationCount: 3, MaxAge: model.Span(30 * time.Minute), Enabled: true,
	}
}

// edited returns a rule with the settings that input gives in their place, if it is valid then.
func edited(rule ent.FaultRule, input model.FaultRuleInput) (ent.FaultRule, error) {
	rule.Name, rule.Enabled = model.Or(input.Name, rule.Name), model.Or(input.Enabled, rule.Enabled)
	rule.Description, rule.Guidance = model.Or(input.Description, rule.Description), model.Or(input.Guidance, rule.Guidance)
	rule.Category, rule.Severity = model.Or(input.Category, rule.Category), model.Or(input.Severity, rule.Severity)
	rule.ConfirmationCount, rule.MaxAge = model.Or(input.ConfirmationCount, rule.ConfirmationCount), model.Or(input.MaxAge, rule.MaxAge)
	if input.EquipmentTags != nil {
		rule.EquipmentTags = input.EquipmentTags
	}
	if input.Units != nil {
		rule.Units = input.Units
	}
	if rule.Condition = cmp.Or(input.Condition, rule.Condition); rule.Condition == nil {
		return rule, errs.New(errs.Invalid, "a rule needs a condition")
	}
	rule.Condition = new(detect.WithDefaults(*rule.Condition))
	if model.CheckEnum(rule.Severity) != nil || rule.Severity == model.SeverityLifeSafety {
		return rule, errs.New(errs.Invalid, "the severity of a fault is INFO, WARNING or CRITICAL")
	}
	return rule, cmp.Or(
		model.CheckName("the name", rule.Name, maxNameBytes),
		model.CheckText("the description", rule.Description, maxTextBytes),
		model.CheckText("the guidance", rule.Guidance, maxTextBytes),
		errs.In(model.CheckEnum(rule.Category), "category"),
		errs.In(detect.CheckTags(rule.EquipmentTags), "equipmentTags"),
		settingsOf(&rule).Check(),
	)
}

func apply(rule ent.FaultRule, m *ent.FaultRuleMutation) {
	m.SetName(rule.Name)
	m.SetDescription(rule.Description)
	m.SetGuidance(rule.Guidance)
	m.SetCategory(rule.Category)
	m.SetSeverity(rule.Severity)
	m.SetEquipmentTags(rule.EquipmentTags)
	m.SetCondition(rule.Condition)
	m.SetUnits(rule.Units)
	m.SetConfirmationCount(rule.ConfirmationCount)
	m.SetMaxAge(rule.MaxAge)
	m.SetEnabled(rule.Enabled)
}

// checkScript must be called outside a write.
func (s *Service) checkScript(ctx context.Context, realmID int64, condition *model.FaultCondition) error {
	if condition == nil || condition.Script == nil {
		return nil
	}
	script := *condition.Script
	if err := model.CheckText("the script", script, len(script)); err != nil { // The sandbox bounds its size.
		return errs.In(err, "condition")
	}
	return scriptRefusal(s.sandbox.Check(ctx, sandboxKey(realmID), script))
}

// CreateRule creates a rule, and binds it.
func (s *Service) CreateRule(ctx context.Context, input model.FaultRuleInput) (*ent.FaultRule, error) {
	return s.changeRule(ctx, "create", &input, func(ctx context.Context, tx *store.Tx) (*ent.FaultRule, error) {
		rule, err := edited(defaultRule(), input)
		if err != nil {
			return nil, err
		}
		count, err := tx.FaultRule.Query().Count(ctx)
		if err == nil && count >= maxRules {
			err = errs.New(errs.LimitExceeded, "the realm has %d fault rules, which is the limit", count)
		}
		if err := cmp.Or(err, needFreeName(ctx, tx, rule)); err != nil {
			return nil, err
		}
		create := tx.FaultRule.Create().SetUpdatedAt(tx.Now)
		apply(rule, create.Mutation())
		return create.Save(ctx)
	})
}

// UpdateRule changes a rule, unless it has been changed since ifUpdatedAt.
func (s *Service) UpdateRule(ctx context.Context, id int64, input model.FaultRuleInput, ifUpdatedAt *time.Time) (*ent.FaultRule, error) {
	return s.changeRule(ctx, "update", &input, func(ctx context.Context, tx *store.Tx) (*ent.FaultRule, error) {
		old, err := s.findRule(ctx, id)
		if err != nil {
			return nil, err
		}
		if ifUpdatedAt != nil && ifUpdatedAt.UnixMilli() != old.UpdatedAt.UnixMilli() {
			return nil, errs.New(errs.Conflict, "the fault rule %q was changed at %s, after you read it", old.Name, model.FormatTime(old.UpdatedAt))
		}
		rule, err := edited(*old, input)
		if err == nil && rule.Name != old.Name {
			err = needFreeName(ctx, tx, rule)
		}
		if err != nil {
			return nil, err
		}
		updatedAt := old.UpdatedAt.Add(time.Millisecond)
		if tx.Now.After(updatedAt) {
			updatedAt = tx.Now
		}
		update := old.Update().SetUpdatedAt(updatedAt)
		apply(rule, update.Mutation())
		return update.Save(ctx)
	})
}

// DeleteRule deletes a rule that is not built in. Its faults stay, cleared.
func (s *Service) DeleteRule(ctx context.Context, id int64) error {
	_, err := s.changeRule(ctx, "delete", &model.FaultRuleInput{}, func(ctx context.Context, tx *store.Tx) (*ent.FaultRule, error) {
		old, err := s.findRule(ctx, id)
		if err != nil {
			return nil, err
		}
		if old.BuiltinID != nil {
			return nil, errs.New(errs.Malformed, "the rule %s is built in, and cannot be deleted; disable it instead", *old.BuiltinID)
		}
		return old, tx.FaultRule.DeleteOne(old).Exec(ctx)
	})
	return err
}

// changeRule authorises and audits a change, and returns once the bindings have followed it.
func (s *Service) changeRule(
	ctx context.Context, verb string, input *model.FaultRuleInput, change func(context.Context, *store.Tx) (*ent.FaultRule, error),
) (*ent.FaultRule, error) {
	ctx, caller, err := access.Authorize(ctx, access.FaultsManage)
	if err != nil {
		return nil, err
	}
	if err := s.checkScript(ctx, caller.RealmID, input.Condition); err != nil {
		return nil, err
	}
	rule, err := store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.FaultRule, error) {
		rule, err := change(ctx, tx)
		if err != nil {
			return nil, err
		}
		return rule, errors.Join(
			ruleChanges.Append(ctx, s.journal, tx, caller.RealmID, rule.ID),
			audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "fdd_rule", Resource: strconv.FormatInt(rule.ID, 10), Details: input}),
		)
	})
	if err == nil {
		_ = s.step(ctx, bindNow) // The change is made. If binding fails, Run tries again, and reports it.
	}
	return rule, err
}

func (s *Service) findRule(ctx context.Context, id int64) (*ent.FaultRule, error) {
	rule, err := s.store.FaultRule.Get(ctx, id)
	return rule, store.OrNotFound(err, "there is no fault rule with the id %d", id)
}

func needFreeName(ctx context.Context, tx *store.Tx, rule ent.FaultRule) error {
	taken, err := tx.FaultRule.Query().Where(faultrule.Name(rule.Name)).Exist(ctx)
	if taken {
		return errs.New(errs.Conflict, "a fault rule with the name %q exists already", rule.Name)
	}
	return err
}

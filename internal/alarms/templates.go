package alarms

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	maxTemplatesPerRealm = 200
	maxNameBytes         = 256
)

// CreateTemplate creates a template, and returns once each of its points has its rule.
func (s *Service) CreateTemplate(ctx context.Context, input model.AlarmTemplateInput) (*ent.AlarmTemplate, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(checkKind(input.Kind), checkTemplateInput(input.AlarmTemplateUpdate)); err != nil {
		return nil, err
	}
	t := &ent.AlarmTemplate{Kind: input.Kind, OtherPointTags: []string{}, Settings: &model.AlarmRuleUpdate{}, Enabled: true}
	if err := reviseTemplate(t, input.AlarmTemplateUpdate); err != nil {
		return nil, err
	}
	return s.changeTemplate(ctx, "create", input, func(ctx context.Context, tx *store.Tx) (*ent.AlarmTemplate, error) {
		count, err := tx.AlarmTemplate.Query().Count(ctx)
		if err != nil {
			return nil, err
		}
		if count >= maxTemplatesPerRealm {
			return nil, errs.New(errs.LimitExceeded, "the realm has its limit of %d alarm templates", maxTemplatesPerRealm)
		}
		return tx.AlarmTemplate.Create().SetKind(t.Kind).SetName(t.Name).SetTags(t.Tags).SetOtherPointTags(t.OtherPointTags).
			SetSettings(t.Settings).SetEnabled(t.Enabled).SetUpdatedAt(tx.Now).Save(ctx)
	})
}

// UpdateTemplate changes a template, and returns once its rules have followed. They keep their state.
func (s *Service) UpdateTemplate(ctx context.Context, id int64, input model.AlarmTemplateUpdate) (*ent.AlarmTemplate, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	if err := checkTemplateInput(input); err != nil {
		return nil, err
	}
	return s.changeTemplate(ctx, "update", input, func(ctx context.Context, tx *store.Tx) (*ent.AlarmTemplate, error) {
		t, err := findTemplate(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		if err := cmp.Or(checkUnchanged("template", t.UpdatedAt, input.IfUpdatedAt), reviseTemplate(t, input)); err != nil {
			return nil, err
		}
		return t.Update().SetName(t.Name).SetTags(t.Tags).SetOtherPointTags(t.OtherPointTags).
			SetSettings(t.Settings).SetEnabled(t.Enabled).SetUpdatedAt(nextVersion(t.UpdatedAt, tx.Now)).Save(ctx)
	})
}

// changeTemplate stores a change, which the rules then follow in transactions of their own, so that
// many points hold up no other write. What a crash cuts short, the next start completes.
func (s *Service) changeTemplate(
	ctx context.Context, verb string, details any, change func(context.Context, *store.Tx) (*ent.AlarmTemplate, error),
) (*ent.AlarmTemplate, error) {
	changed, err := store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.AlarmTemplate, error) {
		t, err := change(ctx, tx)
		if err != nil {
			return nil, err
		}
		if err := templateChanges.Append(ctx, s.journal, tx, t.RealmID, t.ID); err != nil {
			return nil, err
		}
		return t, record(ctx, tx, verb, "alarm_template", t.ID, details)
	})
	if err != nil {
		return nil, err
	}
	return changed, s.Step(ctx)
}

// DeleteTemplate deletes a template with its rules. Their alarms clear, and stand until they are acknowledged.
func (s *Service) DeleteTemplate(ctx context.Context, id int64) error {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return err
	}
	err = s.changeRules(ctx, func(ctx context.Context, tx *store.Tx) error {
		t, err := findTemplate(ctx, tx, id)
		if err != nil {
			return err
		}
		rules, err := tx.AlarmRule.Query().Where(alarmrule.TemplateID(id)).Select(alarmrule.FieldPointID).All(ctx)
		if err != nil {
			return err
		}
		s.dismiss(rules)
		if err := tx.AlarmTemplate.DeleteOne(t).Exec(ctx); err != nil {
			return err
		}
		return record(ctx, tx, "delete", "alarm_template", id, nil)
	})
	if err != nil {
		return err
	}
	return s.Step(ctx)
}

// RuleCounts returns how many rules each of some templates has made.
func (s *Service) RuleCounts(ctx context.Context, templateIDs []int64) (map[int64]int, error) {
	var groups []struct {
		TemplateID int64 `sql:"template_id"`
		Count      int
	}
	err := s.store.AlarmRule.Query().Where(alarmrule.TemplateIDIn(templateIDs...)).
		GroupBy(alarmrule.FieldTemplateID).Aggregate(ent.Count()).Scan(ctx, &groups)
	counts := make(map[int64]int, len(groups))
	for _, group := range groups {
		counts[group.TemplateID] = group.Count
	}
	return counts, err
}

func findTemplate(ctx context.Context, tx *store.Tx, id int64) (*ent.AlarmTemplate, error) {
	t, err := tx.AlarmTemplate.Get(ctx, id)
	return t, store.OrNotFound(err, "there is no alarm template with the id %d", id)
}

// checkTemplateInput checks each setting by itself.
func checkTemplateInput(input model.AlarmTemplateUpdate) error {
	settings := model.Or(input.Settings, model.AlarmRuleUpdate{})
	if model.Or(settings.TimeZone, "") == "" {
		settings.TimeZone = nil
	}
	return cmp.Or(
		errs.In(telemetry.CheckTags(input.Tags), "tags"),
		errs.In(telemetry.CheckTags(input.OtherPointTags), "otherPointTags"),
		errs.In(checkInput(settings), "settings"),
	)
}

// reviseTemplate changes a template in memory, and checks what comes of it.
func reviseTemplate(t *ent.AlarmTemplate, input model.AlarmTemplateUpdate) error {
	t.Name, t.Enabled = model.Or(input.Name, t.Name), model.Or(input.Enabled, t.Enabled)
	if input.Tags != nil {
		t.Tags = tagSet(input.Tags)
	}
	if input.OtherPointTags != nil {
		t.OtherPointTags = tagSet(input.OtherPointTags)
	}
	rule := ruleOf(t)
	apply(rule, model.Or(input.Settings, model.AlarmRuleUpdate{}))
	t.Settings = settingsOf(rule)
	switch paired := hasOtherPoint(t.Kind); {
	case len(t.Tags) == 0:
		return errs.New(errs.Invalid, "a template needs a tag; every point has the tag point")
	case paired && len(t.OtherPointTags) == 0:
		return errs.New(errs.Invalid, "a %s template needs otherPointTags", t.Kind)
	case !paired && len(t.OtherPointTags) > 0:
		return errs.New(errs.Invalid, "a %s template takes no otherPointTags", t.Kind)
	case paired:
		rule.OtherPointID = new(int64) // Each point has its own.
	}
	return cmp.Or(model.CheckName("the name", t.Name, maxNameBytes), errs.In(checkRule(rule), "settings"))
}

func tagSet(tags []string) []string {
	return append([]string{}, slices.Compact(slices.Sorted(slices.Values(tags)))...)
}

// ruleOf returns a rule with a template's settings, and no point yet. Its zone is empty unless the template names one.
func ruleOf(t *ent.AlarmTemplate) *ent.AlarmRule {
	rule := newRule(t.Kind)
	apply(rule, *t.Settings)
	rule.TemplateID, rule.TemplateVersion, rule.TimeZoneFixed = &t.ID, new(t.UpdatedAt.UTC()), rule.TimeZone != ""
	return rule
}

// settingsOf is the reverse of ruleOf.
func settingsOf(r *ent.AlarmRule) *model.AlarmRuleUpdate {
	settings := &model.AlarmRuleUpdate{
		Limit: r.Limit, OkMin: r.OkMin, OkMax: r.OkMax, MaxDelta: r.MaxDelta, MinRate: r.MinRate, MaxRate: r.MaxRate, Offset: r.Offset,
		Interval: r.Interval, Timeout: r.Timeout, AlarmValue: r.AlarmValue, AlarmStates: r.AlarmStates, Windows: r.Windows,
		Deadband: &r.Deadband, OnDelay: &r.OnDelay, OffDelay: &r.OffDelay, Severity: &r.Severity, Message: r.Message, Latching: &r.Latching,
	}
	if r.TimeZone != "" {
		settings.TimeZone = &r.TimeZone
	}
	return settings
}

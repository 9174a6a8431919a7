package sensors

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const maxLabelBytes = 128

func checkLabel(label *string) error {
	if model.Or(label, "") == "" {
		return nil
	}
	return model.CheckName("the label", *label, maxLabelBytes)
}

// UpdateSensor changes a sensor's range rule and the label that it shows. Reports still find it by
// the label in its key: a device that knows nothing of the change would otherwise feed a new sensor,
// with none of the rules.
func (s *Service) UpdateSensor(ctx context.Context, key string, input model.SensorUpdate) (*ent.Point, error) {
	permission := access.PointsManage
	if input.Range != nil {
		if _, err := access.Require(ctx, access.AlarmsManage); err != nil {
			return nil, err
		}
		if input.Label == nil {
			permission = access.AlarmsManage
		}
	}
	ctx, _, err := access.Authorize(ctx, permission)
	if err != nil {
		return nil, err
	}
	old, err := telemetry.FindPoint(ctx, s.store.Client, key)
	if err := cmp.Or(err, checkLabel(input.Label)); err != nil {
		return nil, err
	}
	if old.SensorKind == nil {
		return nil, errs.New(errs.Invalid, "the point %q is not a sensor of a pushed device", key)
	}
	if input.Range != nil { // First, since only it can still be refused.
		if err := s.setRange(ctx, old, *input.Range); err != nil {
			return nil, err
		}
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Point, error) {
		update := tx.Point.UpdateOneID(old.ID)
		setText(input.Label, update.Mutation().SetSensorLabel, update.Mutation().ClearSensorLabel)
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, store.OrNotFound(err, "the point %q has been deleted", key)
		}
		return updated, audit.Record(ctx, tx, audit.Action{Verb: "update", Type: "sensor", Resource: key, Details: input})
	})
}

// setRange creates, changes or deletes a sensor's oldest RANGE rule, of those that no template has made.
func (s *Service) setRange(ctx context.Context, p *ent.Point, input model.AlarmRuleUpdate) error {
	s.settingRange.Lock()
	defer s.settingRange.Unlock()
	rule, err := s.store.AlarmRule.Query().Where(alarmrule.PointID(p.ID), alarmrule.KindEQ(model.Range), alarmrule.TemplateIDIsNil()).
		Order(alarmrule.ByID()).First(ctx)
	switch missing := ent.IsNotFound(err); {
	case missing && !keepsABound(&ent.AlarmRule{}, input) && (len(input.Clear) > 0 || !model.Or(input.Enabled, true)):
		return nil // It asks for no rule, and there is none.
	case missing:
		input.Severity = cmp.Or(input.Severity, new(model.SeverityCritical))
		_, err = s.alarms.CreateRule(ctx, model.AlarmRuleInput{PointKey: p.Key, Kind: model.Range, AlarmRuleUpdate: input})
	case err == nil && keepsABound(rule, input):
		_, err = s.alarms.UpdateRule(ctx, rule.ID, input)
	case err == nil:
		err = s.alarms.DeleteRule(ctx, rule.ID)
	}
	return err
}

func keepsABound(rule *ent.AlarmRule, input model.AlarmRuleUpdate) bool {
	return input.OkMin != nil || input.OkMax != nil || len(input.Windows) > 0 ||
		(rule.OkMin != nil && !slices.Contains(input.Clear, model.SettingOkMin)) ||
		(rule.OkMax != nil && !slices.Contains(input.Clear, model.SettingOkMax)) ||
		(len(rule.Windows) > 0 && input.Windows == nil)
}

package alarms

import (
	"context"
	"errors"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// newRule returns a rule with the default settings.
func newRule(kind model.AlarmKind) *ent.AlarmRule {
	return &ent.AlarmRule{Kind: kind, Severity: model.SeverityWarning, Enabled: true, Windows: []*model.AlarmWindow{}}
}

func ruleBuilder(tx *store.Tx, rule *ent.AlarmRule) *ent.AlarmRuleCreate {
	return withSettings(tx.AlarmRule.Create().SetPointID(rule.PointID).SetKind(rule.Kind).SetNillableTemplateID(rule.TemplateID), rule)
}

// saveRule stores the settings of a rule that exists.
func saveRule(ctx context.Context, tx *store.Tx, rule *ent.AlarmRule) (err error) {
	update := tx.AlarmRule.Update().Where(alarmrule.ID(rule.ID)).ClearTimeZoneSince().SetEditedAt(nextVersion(UpdatedAt(rule), tx.Now))
	for column, bound := range map[string]*float64{
		alarmrule.FieldOkMin: rule.OkMin, alarmrule.FieldOkMax: rule.OkMax,
		alarmrule.FieldMinRate: rule.MinRate, alarmrule.FieldMaxRate: rule.MaxRate,
	} {
		if bound == nil {
			err = errors.Join(err, update.Mutation().ClearField(column))
		}
	}
	return errors.Join(err, withSettings(update, rule).Exec(ctx))
}

// withSettings gives a builder the settings that a rule has.
func withSettings[B interface{ Mutation() *ent.AlarmRuleMutation }](builder B, rule *ent.AlarmRule) B {
	m := builder.Mutation()
	setGiven(m.SetLimit, rule.Limit)
	setGiven(m.SetOkMin, rule.OkMin)
	setGiven(m.SetOkMax, rule.OkMax)
	setGiven(m.SetMaxDelta, rule.MaxDelta)
	setGiven(m.SetInterval, rule.Interval)
	setGiven(m.SetMinRate, rule.MinRate)
	setGiven(m.SetMaxRate, rule.MaxRate)
	setGiven(m.SetTimeout, rule.Timeout)
	setGiven(m.SetOtherPointID, rule.OtherPointID)
	setGiven(m.SetOffset, rule.Offset)
	setGiven(m.SetMessage, rule.Message)
	setGiven(m.SetAlarmValue, rule.AlarmValue)
	setGiven(m.SetTemplateVersion, rule.TemplateVersion)
	if len(rule.AlarmStates) > 0 {
		m.SetAlarmStates(rule.AlarmStates)
	}
	m.SetLatching(rule.Latching)
	m.SetTimeZoneFixed(rule.TimeZoneFixed)
	m.SetWindows(rule.Windows)
	m.SetTimeZone(rule.TimeZone)
	m.SetDeadband(rule.Deadband)
	m.SetOnDelay(rule.OnDelay)
	m.SetOffDelay(rule.OffDelay)
	m.SetSeverity(rule.Severity)
	m.SetEnabled(rule.Enabled)
	return builder
}

func setGiven[T any](set func(T), value *T) {
	if value != nil {
		set(*value)
	}
}

// withPoints loads what a monitor must know of its points.
func withPoints(rules *ent.AlarmRuleQuery) *ent.AlarmRuleQuery {
	return rules.WithOtherPoint(func(q *ent.PointQuery) { q.Select(point.FieldKey) }).WithPoint(func(q *ent.PointQuery) {
		q.WithDevice(func(q *ent.DeviceQuery) { q.Select(device.FieldPollEvery) }).Select(point.FieldKey, point.FieldDeviceID, point.FieldValueType)
	})
}

func findRule(ctx context.Context, tx *store.Tx, id int64) (*ent.AlarmRule, error) {
	rule, err := withPoints(tx.AlarmRule.Query()).Where(alarmrule.ID(id)).Only(ctx)
	return rule, store.OrNotFound(err, "there is no alarm rule with the id %d", id)
}

// UpdatedAt returns when a rule's settings were last changed.
func UpdatedAt(rule *ent.AlarmRule) time.Time { return model.Or(rule.EditedAt, rule.CreatedAt) }

// nextVersion returns the time of an edit, which a client that counts in milliseconds can tell from the last.
func nextVersion(last, now time.Time) time.Time { return latest(now, last.Add(time.Millisecond)).UTC() }

func checkUnchanged(what string, updatedAt time.Time, read *time.Time) error {
	if read != nil && read.UnixMilli() != updatedAt.UnixMilli() {
		return errs.New(errs.Conflict, "the %s was changed at %s; read it again", what, model.FormatTime(updatedAt))
	}
	return nil
}

package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
)

func (r queryResolver) Alarms(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	offset *int, where *ent.AlarmWhereInput, orderBy *ent.AlarmOrder,
) (*ent.AlarmConnection, error) {
	if err := checkOffset(offset); err != nil {
		return nil, err
	}
	return paginate(ctx, r.core, r.db.Alarm.Query().Offset(model.Or(offset, 0)), page{first, last, after, before},
		ent.WithAlarmFilter(filterOf(where)), ent.WithAlarmOrder(orderBy))
}

func (r queryResolver) Alarm(ctx context.Context, id int64) (*ent.Alarm, error) {
	return orNull(r.db.Alarm.Get(ctx, id))
}

func (r queryResolver) AlarmSummary(ctx context.Context) ([]*model.AlarmCount, error) {
	return r.services.Alarms.Summary(ctx)
}

func (r queryResolver) AlarmRules(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.AlarmRuleWhereInput, orderBy *ent.AlarmRuleOrder,
) (*ent.AlarmRuleConnection, error) {
	return paginate(ctx, r.core, r.db.AlarmRule.Query(), page{first, last, after, before},
		ent.WithAlarmRuleFilter(filterOf(where)), ent.WithAlarmRuleOrder(orderBy))
}

func (r mutationResolver) CreateAlarmRule(ctx context.Context, input model.AlarmRuleInput) (*ent.AlarmRule, error) {
	return r.services.Alarms.CreateRule(ctx, input)
}

func (r mutationResolver) CreateAlarmRules(ctx context.Context, inputs []*model.AlarmRuleInput) ([]*ent.AlarmRule, error) {
	return r.services.Alarms.CreateRules(ctx, inputs)
}

func (r mutationResolver) UpdateAlarmRule(ctx context.Context, id int64, input model.AlarmRuleUpdate) (*ent.AlarmRule, error) {
	return r.services.Alarms.UpdateRule(ctx, id, input)
}

func (r mutationResolver) DeleteAlarmRule(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Alarms.DeleteRule(ctx, id)
}

func (r mutationResolver) AcknowledgeAlarm(ctx context.Context, id int64, note *string) (*ent.Alarm, error) {
	return r.services.Alarms.Acknowledge(ctx, id, note)
}

func (r mutationResolver) RecomputeAlarms(ctx context.Context, pointKey string) (int, error) {
	return r.services.Alarms.Recompute(ctx, pointKey)
}

func (r subscriptionResolver) AlarmChanged(
	ctx context.Context, minSeverity *model.Severity, after *model.Cursor, opening *bool,
) (<-chan *exec.AlarmEvent, error) {
	feed, err := r.services.Alarms.Watch(ctx, model.Or(minSeverity, model.SeverityInfo), after, model.Or(opening, true))
	if err != nil {
		return nil, err
	}
	return forward(ctx, feed, func(item *journal.Item[alarms.Event]) *exec.AlarmEvent {
		return &exec.AlarmEvent{Cursor: item.Cursor, Transition: item.Event.Transition, Time: item.Event.Time, Alarm: item.Event.Alarm}
	})
}

func pointOfAlarm(a *ent.Alarm) int64 { return model.Or(a.PointID, 0) }

func pointOfRule(rule *ent.AlarmRule) int64 { return rule.PointID }

func (r alarmResolver) Point(ctx context.Context, a *ent.Alarm) (*ent.Point, error) {
	return pointOf(ctx, r.core, a, pointOfAlarm)
}

func (r alarmResolver) Rule(ctx context.Context, a *ent.Alarm) (*ent.AlarmRule, error) {
	ruleOfAlarm := func(a *ent.Alarm) int64 { return model.Or(a.RuleID, 0) }
	return batch.Load(ctx, a, "rule", ruleOfAlarm, func(ids []int64) (map[int64]*ent.AlarmRule, error) {
		return batch.Index(ctx, r.db.AlarmRule.Query().Where(alarmrule.IDIn(ids...)), func(rule *ent.AlarmRule) int64 { return rule.ID })
	})
}

func (r alarmRuleResolver) Point(ctx context.Context, rule *ent.AlarmRule) (*ent.Point, error) {
	return pointOf(ctx, r.core, rule, pointOfRule)
}

func (r alarmRuleResolver) OtherPoint(ctx context.Context, rule *ent.AlarmRule) (*ent.Point, error) {
	other := func(rule *ent.AlarmRule) int64 { return model.Or(rule.OtherPointID, 0) }
	return batch.Load(ctx, rule, "otherPoint", other, func(ids []int64) (map[int64]*ent.Point, error) {
		return batch.Index(ctx, r.db.Point.Query().Where(point.IDIn(ids...)), pointID)
	})
}

func (r alarmRuleResolver) State(ctx context.Context, rule *ent.AlarmRule) (model.AlarmRuleState, error) {
	ruleID := func(rule *ent.AlarmRule) int64 { return rule.ID }
	return batch.Load(ctx, rule, "state", ruleID, func(ids []int64) (map[int64]model.AlarmRuleState, error) {
		return r.services.Alarms.States(ctx, ids)
	})
}

func (alarmRuleResolver) UpdatedAt(_ context.Context, rule *ent.AlarmRule) (*time.Time, error) {
	return new(alarms.UpdatedAt(rule)), nil
}

func (r pointResolver) AlarmRules(ctx context.Context, p *ent.Point) ([]*ent.AlarmRule, error) {
	return batch.Load(ctx, p, "alarmRules", pointID, func(ids []int64) (map[int64][]*ent.AlarmRule, error) {
		return batch.Group(ctx, r.db.AlarmRule.Query().Where(alarmrule.PointIDIn(ids...)).Order(alarmrule.ByID()), ids, pointOfRule)
	})
}

func (r pointResolver) StandingAlarms(ctx context.Context, p *ent.Point, first *int) ([]*ent.Alarm, error) {
	size, err := r.pageSize("first", first)
	if err != nil {
		return nil, err
	}
	return batch.Load(ctx, p, [...]any{"standingAlarms", size}, pointID, func(ids []int64) (map[int64][]*ent.Alarm, error) {
		wanted := firstPerParent(alarm.FieldPointID, size, alarm.And(alarm.PointIDIn(ids...), alarm.Standing(true)))
		return batch.Group(ctx, r.db.Alarm.Query().Where(wanted).Order(alarm.ByID()), ids, pointOfAlarm)
	})
}

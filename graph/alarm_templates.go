package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmtemplate"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type alarmTemplateResolver struct{ *core }

// AlarmTemplate returns the resolvers of the type AlarmTemplate.
func (r *Resolver) AlarmTemplate() exec.AlarmTemplateResolver { return alarmTemplateResolver{r.core} }

func (r queryResolver) AlarmTemplates(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.AlarmTemplateWhereInput, orderBy *ent.AlarmTemplateOrder,
) (*ent.AlarmTemplateConnection, error) {
	return paginate(ctx, r.core, r.db.AlarmTemplate.Query(), page{first, last, after, before},
		ent.WithAlarmTemplateFilter(filterOf(where)), ent.WithAlarmTemplateOrder(orderBy))
}

func (r queryResolver) AlarmTemplate(ctx context.Context, id int64) (*ent.AlarmTemplate, error) {
	return orNull(r.db.AlarmTemplate.Get(ctx, id))
}

func (r mutationResolver) CreateAlarmTemplate(ctx context.Context, input model.AlarmTemplateInput) (*ent.AlarmTemplate, error) {
	return r.services.Alarms.CreateTemplate(ctx, input)
}

func (r mutationResolver) UpdateAlarmTemplate(ctx context.Context, id int64, input model.AlarmTemplateUpdate) (*ent.AlarmTemplate, error) {
	return r.services.Alarms.UpdateTemplate(ctx, id, input)
}

func (r mutationResolver) DeleteAlarmTemplate(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Alarms.DeleteTemplate(ctx, id)
}

func alarmTemplateID(t *ent.AlarmTemplate) int64 { return t.ID }

func (r alarmTemplateResolver) RuleCount(ctx context.Context, t *ent.AlarmTemplate) (int, error) {
	return batch.Load(ctx, t, "ruleCount", alarmTemplateID, func(ids []int64) (map[int64]int, error) {
		return r.services.Alarms.RuleCounts(ctx, ids)
	})
}

func (r alarmRuleResolver) Template(ctx context.Context, rule *ent.AlarmRule) (*ent.AlarmTemplate, error) {
	templateOfRule := func(rule *ent.AlarmRule) int64 { return model.Or(rule.TemplateID, 0) }
	return batch.Load(ctx, rule, "template", templateOfRule, func(ids []int64) (map[int64]*ent.AlarmTemplate, error) {
		return batch.Index(ctx, r.db.AlarmTemplate.Query().Where(alarmtemplate.IDIn(ids...)), alarmTemplateID)
	})
}

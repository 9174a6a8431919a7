package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/faultrule"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/faults"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
)

type (
	faultResolver        struct{ *core }
	faultBindingResolver struct{ *core }
)

// Fault returns the resolvers of the type Fault.
func (r *Resolver) Fault() exec.FaultResolver { return faultResolver{r.core} }

// FaultBinding returns the resolvers of the type FaultBinding.
func (r *Resolver) FaultBinding() exec.FaultBindingResolver { return faultBindingResolver{r.core} }

func (r queryResolver) Faults(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.FaultWhereInput, orderBy *ent.FaultOrder,
) (*ent.FaultConnection, error) {
	return paginate(ctx, r.core, r.db.Fault.Query(), page{first, last, after, before},
		ent.WithFaultFilter(filterOf(where)), ent.WithFaultOrder(orderBy))
}

func (r queryResolver) Fault(ctx context.Context, id int64) (*ent.Fault, error) {
	return orNull(r.db.Fault.Get(ctx, id))
}

func (r queryResolver) FaultRules(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.FaultRuleWhereInput, orderBy *ent.FaultRuleOrder,
) (*ent.FaultRuleConnection, error) {
	return paginate(ctx, r.core, r.db.FaultRule.Query(), page{first, last, after, before},
		ent.WithFaultRuleFilter(filterOf(where)), ent.WithFaultRuleOrder(orderBy))
}

func (r queryResolver) FaultRule(ctx context.Context, id int64) (*ent.FaultRule, error) {
	return orNull(r.db.FaultRule.Get(ctx, id))
}

func (r queryResolver) FaultBindings(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor, where *ent.FaultBindingWhereInput,
) (*ent.FaultBindingConnection, error) {
	if err := r.services.Faults.Refresh(ctx); err != nil {
		return nil, err
	}
	return paginate(ctx, r.core, r.db.FaultBinding.Query(), page{first, last, after, before}, ent.WithFaultBindingFilter(filterOf(where)))
}

func (r queryResolver) TryFaultRule(
	ctx context.Context, id *int64, rule *model.FaultRuleInput, equipmentKey *string, from, to time.Time, first *int,
) (*model.FaultTrial, error) {
	size, err := r.pageSize("first", first)
	if err != nil {
		return nil, err
	}
	return r.services.Faults.Try(ctx, model.FaultTrialQuery{RuleID: id, Rule: rule, EquipmentKey: equipmentKey, From: from, To: to, First: size})
}

func (r mutationResolver) CreateFaultRule(ctx context.Context, input model.FaultRuleInput) (*ent.FaultRule, error) {
	return r.services.Faults.CreateRule(ctx, input)
}

func (r mutationResolver) UpdateFaultRule(ctx context.Context, id int64, input model.FaultRuleInput, ifUpdatedAt *time.Time) (*ent.FaultRule, error) {
	return r.services.Faults.UpdateRule(ctx, id, input, ifUpdatedAt)
}

func (r mutationResolver) DeleteFaultRule(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Faults.DeleteRule(ctx, id)
}

func (r mutationResolver) AcknowledgeFault(ctx context.Context, id int64, note *string) (*ent.Fault, error) {
	return r.services.Faults.Acknowledge(ctx, id, note)
}

func (r subscriptionResolver) FaultChanged(
	ctx context.Context, minSeverity *model.Severity, after *model.Cursor, opening *bool,
) (<-chan *exec.FaultEvent, error) {
	feed, err := r.services.Faults.Watch(ctx, model.Or(minSeverity, model.SeverityInfo), after, model.Or(opening, true))
	if err != nil {
		return nil, err
	}
	return forward(ctx, feed, func(item *journal.Item[faults.Event]) *exec.FaultEvent {
		return &exec.FaultEvent{Cursor: item.Cursor, Transition: item.Event.Transition, Time: item.Event.Time, Fault: item.Event.Fault}
	})
}

func (r faultResolver) Rule(ctx context.Context, f *ent.Fault) (*ent.FaultRule, error) {
	return faultRuleOf(ctx, r.core, f, func(f *ent.Fault) int64 { return f.RuleID })
}

func (r faultResolver) Equipment(ctx context.Context, f *ent.Fault) (*ent.Asset, error) {
	return assetOf(ctx, r.core, f, "equipment", func(f *ent.Fault) int64 { return f.EquipmentID })
}

func (r faultBindingResolver) Rule(ctx context.Context, b *ent.FaultBinding) (*ent.FaultRule, error) {
	return faultRuleOf(ctx, r.core, b, func(b *ent.FaultBinding) int64 { return b.RuleID })
}

func (r faultBindingResolver) Equipment(ctx context.Context, b *ent.FaultBinding) (*ent.Asset, error) {
	return assetOf(ctx, r.core, b, "equipment", func(b *ent.FaultBinding) int64 { return b.EquipmentID })
}

func (r faultBindingResolver) Status(ctx context.Context, b *ent.FaultBinding) (*model.FaultBindingStatus, error) {
	bindingID := func(b *ent.FaultBinding) int64 { return b.ID }
	return batch.Load(ctx, b, "status", bindingID, func(ids []int64) (map[int64]*model.FaultBindingStatus, error) {
		return r.services.Faults.Statuses(ctx, ids)
	})
}

func faultRuleOf[T any](ctx context.Context, c *core, row *T, reference func(*T) int64) (*ent.FaultRule, error) {
	return batch.Load(ctx, row, "rule", reference, func(ids []int64) (map[int64]*ent.FaultRule, error) {
		return batch.Index(ctx, c.db.FaultRule.Query().Where(faultrule.IDIn(ids...)), func(rule *ent.FaultRule) int64 { return rule.ID })
	})
}

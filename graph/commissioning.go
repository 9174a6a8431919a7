package graph

import (
	"context"
	"fmt"
	"time"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/commissioningitem"
	"github.com/fieldgraph/fieldgraph/ent/commissioningsession"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type (
	commissioningSessionResolver struct{ *core }
	commissioningItemResolver    struct{ *core }
)

// CommissioningSession returns the resolvers of the type CommissioningSession.
func (r *Resolver) CommissioningSession() exec.CommissioningSessionResolver {
	return commissioningSessionResolver{r.core}
}

// CommissioningItem returns the resolvers of the type CommissioningItem.
func (r *Resolver) CommissioningItem() exec.CommissioningItemResolver {
	return commissioningItemResolver{r.core}
}

func (r queryResolver) CommissioningSessions(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.CommissioningSessionWhereInput, orderBy *ent.CommissioningSessionOrder,
) (*ent.CommissioningSessionConnection, error) {
	return paginate(ctx, r.core, r.db.CommissioningSession.Query(), page{first, last, after, before},
		ent.WithCommissioningSessionFilter(filterOf(where)), ent.WithCommissioningSessionOrder(orderBy))
}

func (r queryResolver) CommissioningSession(ctx context.Context, id int64) (*ent.CommissioningSession, error) {
	return orNull(r.db.CommissioningSession.Get(ctx, id))
}

func (r mutationResolver) StartCommissioning(ctx context.Context, deviceKey string, note *string) (*ent.CommissioningSession, error) {
	return r.services.Commissioning.Start(ctx, deviceKey, note)
}

func (r mutationResolver) VerifyCommissioningItem(ctx context.Context, id int64, note *string, ifUpdatedAt *time.Time) (*ent.CommissioningItem, error) {
	return r.services.Commissioning.Mark(ctx, id, model.CommissioningVerified, note, ifUpdatedAt)
}

func (r mutationResolver) FailCommissioningItem(ctx context.Context, id int64, note string, ifUpdatedAt *time.Time) (*ent.CommissioningItem, error) {
	return r.services.Commissioning.Mark(ctx, id, model.CommissioningFailed, &note, ifUpdatedAt)
}

func (r mutationResolver) DeferCommissioningItem(ctx context.Context, id int64, note string, ifUpdatedAt *time.Time) (*ent.CommissioningItem, error) {
	return r.services.Commissioning.Mark(ctx, id, model.CommissioningDeferred, &note, ifUpdatedAt)
}

func (r mutationResolver) ReopenCommissioningItem(ctx context.Context, id int64, note *string, ifUpdatedAt *time.Time) (*ent.CommissioningItem, error) {
	return r.services.Commissioning.Mark(ctx, id, model.CommissioningOpen, note, ifUpdatedAt)
}

func (r mutationResolver) SignOffCommissioning(ctx context.Context, id int64, note *string) (*ent.CommissioningSession, error) {
	return r.services.Commissioning.SignOff(ctx, id, note)
}

func (r mutationResolver) DeleteCommissioningSession(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Commissioning.Delete(ctx, id)
}

func commissioningSessionID(s *ent.CommissioningSession) int64 { return s.ID }

func sessionOfCommissioningItem(item *ent.CommissioningItem) int64 { return item.SessionID }

func (r commissioningSessionResolver) Device(ctx context.Context, s *ent.CommissioningSession) (*ent.Device, error) {
	deviceOfSession := func(s *ent.CommissioningSession) int64 { return s.DeviceID }
	return batch.Load(ctx, s, "device", deviceOfSession, func(ids []int64) (map[int64]*ent.Device, error) {
		return batch.Index(ctx, r.db.Device.Query().Where(device.IDIn(ids...)), deviceID)
	})
}

// refresh runs once a response, for a session and its siblings.
func (r commissioningSessionResolver) refresh(ctx context.Context, s *ent.CommissioningSession) error {
	_, err := batch.Load(ctx, s, "refresh", commissioningSessionID, func(ids []int64) (map[int64]struct{}, error) {
		return nil, r.services.Commissioning.Refresh(ctx, ids)
	})
	return err
}

func (r commissioningSessionResolver) Progress(ctx context.Context, s *ent.CommissioningSession) (*model.CommissioningProgress, error) {
	if err := r.refresh(ctx, s); err != nil {
		return nil, err
	}
	return batch.Load(ctx, s, "progress", commissioningSessionID, func(ids []int64) (map[int64]*model.CommissioningProgress, error) {
		return r.services.Commissioning.Progress(ctx, ids)
	})
}

func (r commissioningSessionResolver) Items(
	ctx context.Context, s *ent.CommissioningSession, first *int, after *model.Cursor,
	kind *model.CommissioningCheck, state *model.CommissioningItemState,
) (*ent.CommissioningItemConnection, error) {
	if err := r.refresh(ctx, s); err != nil {
		return nil, err
	}
	found, err := pageOfChildren(ctx, r.core, s, commissioningSessionID, first, after, r.checklist(ctx, kind, state))
	if err != nil {
		return nil, err
	}
	conn := &ent.CommissioningItemConnection{Edges: []*ent.CommissioningItemEdge{}, PageInfo: found.info, TotalCount: found.total}
	for _, item := range found.rows {
		conn.Edges = append(conn.Edges, item.ToEdge(nil))
	}
	return conn, nil
}

func (r commissioningSessionResolver) checklist(
	ctx context.Context, kind *model.CommissioningCheck, state *model.CommissioningItemState,
) childList[ent.CommissioningItem] {
	const column = commissioningitem.FieldSessionID
	selected := func(sessions []int64) predicate.CommissioningItem {
		conditions := []predicate.CommissioningItem{commissioningitem.SessionIDIn(sessions...)}
		if kind != nil {
			conditions = append(conditions, commissioningitem.KindEQ(*kind))
		}
		if state != nil {
			conditions = append(conditions, commissioningitem.StateEQ(*state))
		}
		return commissioningitem.And(conditions...)
	}
	return childList[ent.CommissioningItem]{
		name:     fmt.Sprintf("items %s %s", model.Or(kind, ""), model.Or(state, "")),
		parentOf: sessionOfCommissioningItem,
		cursorOf: func(item *ent.CommissioningItem) ent.Cursor { return item.ToEdge(nil).Cursor },
		page: func(sessions []int64, afterID int64, size int) batch.Query[ent.CommissioningItem] {
			wanted := firstPerParent(column, size, commissioningitem.And(selected(sessions), commissioningitem.IDGT(afterID)))
			return r.db.CommissioningItem.Query().Where(wanted).Order(commissioningitem.ByID())
		},
		count: func(sessions []int64, into any) error {
			asParent := func(s *sql.Selector) string { return sql.As(s.GroupBy(column).C(column), "parent_id") }
			return r.db.CommissioningItem.Query().Where(selected(sessions)).Aggregate(asParent, ent.Count()).Scan(ctx, into)
		},
	}
}

func (r commissioningItemResolver) Session(ctx context.Context, item *ent.CommissioningItem) (*ent.CommissioningSession, error) {
	return batch.Load(ctx, item, "session", sessionOfCommissioningItem, func(ids []int64) (map[int64]*ent.CommissioningSession, error) {
		return batch.Index(ctx, r.db.CommissioningSession.Query().Where(commissioningsession.IDIn(ids...)), commissioningSessionID)
	})
}

func (r commissioningItemResolver) Point(ctx context.Context, item *ent.CommissioningItem) (*ent.Point, error) {
	return pointOf(ctx, r.core, item, func(item *ent.CommissioningItem) int64 { return item.PointID })
}

func (r commissioningItemResolver) Rule(ctx context.Context, item *ent.CommissioningItem) (*ent.AlarmRule, error) {
	ruleOfItem := func(item *ent.CommissioningItem) int64 { return model.Or(item.RuleID, 0) }
	return batch.Load(ctx, item, "rule", ruleOfItem, func(ids []int64) (map[int64]*ent.AlarmRule, error) {
		return batch.Index(ctx, r.db.AlarmRule.Query().Where(alarmrule.IDIn(ids...)), func(rule *ent.AlarmRule) int64 { return rule.ID })
	})
}

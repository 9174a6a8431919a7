package commissioning

import (
	"context"
	"maps"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/commissioningitem"
	"github.com/fieldgraph/fieldgraph/ent/commissioningsession"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// rowsPerStatement keeps a statement within both databases' limits on parameters.
const rowsPerStatement = 500

// check is what an item is about. ruleID is 0 but for an alarm.
type check struct {
	sessionID, pointID, ruleID int64
	kind                       model.CommissioningCheck
}

func checkOf(item *ent.CommissioningItem) check {
	return check{sessionID: item.SessionID, pointID: item.PointID, ruleID: model.Or(item.RuleID, 0), kind: item.Kind}
}

// Refresh brings the checklists of those sessions that are open up to their devices' points and
// rules. Doing so when they are read, and at the sign-off, keeps it off every path that makes a point.
func (s *Service) Refresh(ctx context.Context, sessionIDs []int64) error {
	caller, err := access.Require(ctx, access.CommissioningRead)
	if err != nil {
		return err
	}
	ctx = store.Aside(access.SystemIn(ctx, caller.RealmID))
	missing, obsolete, err := s.compare(ctx, sessionIDs)
	if err != nil || len(missing)+len(obsolete) == 0 {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return s.amend(ctx, tx, sessionIDs...) })
}

func (s *Service) amend(ctx context.Context, tx *store.Tx, sessionIDs ...int64) error {
	missing, obsolete, err := s.compare(ctx, sessionIDs)
	if err != nil {
		return err
	}
	for ids := range slices.Chunk(obsolete, rowsPerStatement) {
		if _, err := tx.CommissioningItem.Delete().Where(commissioningitem.IDIn(ids...)).Exec(ctx); err != nil {
			return err
		}
	}
	for items := range slices.Chunk(missing, rowsPerStatement) {
		err := tx.CommissioningItem.MapCreateBulk(items, func(create *ent.CommissioningItemCreate, i int) {
			item := items[i]
			create.SetSessionID(item.SessionID).SetKind(item.Kind).SetState(model.CommissioningOpen).SetUpdatedAt(tx.Now).
				SetPointID(item.PointID).SetPointKey(item.PointKey).SetPointName(item.PointName).
				SetNillableRuleID(item.RuleID).SetNillableAlarmKind(item.AlarmKind)
		}).Exec(ctx)
		if err != nil {
			return err
		}
	}
	return nil
}

// compare returns the items that the sessions lack, and the ids of open ones with nothing left to
// check. An item that has been marked stays, so that deleting a point hides no failure.
func (s *Service) compare(ctx context.Context, sessionIDs []int64) (missing []*ent.CommissioningItem, obsolete []int64, err error) {
	sessionOf, err := s.workable(ctx, sessionIDs)
	if err != nil || len(sessionOf) == 0 {
		return nil, nil, err
	}
	wanted, err := s.checklists(ctx, sessionOf)
	if err != nil {
		return nil, nil, err
	}
	listed, err := s.store.Client.CommissioningItem.Query().Where(commissioningitem.SessionIDIn(slices.Collect(maps.Values(sessionOf))...)).
		Select(commissioningitem.FieldSessionID, commissioningitem.FieldPointID, commissioningitem.FieldRuleID,
			commissioningitem.FieldKind, commissioningitem.FieldState).All(ctx)
	unmatched := make(map[check]*ent.CommissioningItem, len(listed))
	for _, item := range listed {
		unmatched[checkOf(item)] = item
	}
	for _, item := range wanted {
		if unmatched[checkOf(item)] == nil {
			missing = append(missing, item)
		}
		delete(unmatched, checkOf(item))
	}
	for _, item := range unmatched {
		if item.State == model.CommissioningOpen {
			obsolete = append(obsolete, item.ID)
		}
	}
	return missing, obsolete, err
}

// workable returns, by the id of the device, those of the sessions that are open and have one in use.
func (s *Service) workable(ctx context.Context, sessionIDs []int64) (map[int64]int64, error) {
	db := s.store.Client
	sessions, err := db.CommissioningSession.Query().Where(commissioningsession.IDIn(sessionIDs...), commissioningsession.SignedOffAtIsNil()).All(ctx)
	if err != nil || len(sessions) == 0 {
		return nil, err
	}
	sessionOf := make(map[int64]int64, len(sessions))
	for _, session := range sessions {
		sessionOf[session.DeviceID] = session.ID
	}
	inUse, err := db.Device.Query().Where(device.IDIn(slices.Collect(maps.Keys(sessionOf))...), device.RetiredAtIsNil()).IDs(ctx)
	maps.DeleteFunc(sessionOf, func(deviceID, _ int64) bool { return !slices.Contains(inUse, deviceID) })
	return sessionOf, err
}

// checklists returns, unsaved, the items that the devices call for now, point by point.
func (s *Service) checklists(ctx context.Context, sessionOf map[int64]int64) (items []*ent.CommissioningItem, err error) {
	db, ofTheDevices := s.store.Client, point.DeviceIDIn(slices.Collect(maps.Keys(sessionOf))...)
	rules, err := db.AlarmRule.Query().Where(alarmrule.HasPointWith(ofTheDevices)).Order(alarmrule.ByID()).
		Select(alarmrule.FieldPointID, alarmrule.FieldKind).All(ctx)
	if err != nil {
		return nil, err
	}
	rulesOf := map[int64][]*ent.AlarmRule{}
	for _, rule := range rules {
		rulesOf[rule.PointID] = append(rulesOf[rule.PointID], rule)
	}
	points, err := db.Point.Query().Where(ofTheDevices).Order(point.ByID()).
		Select(point.FieldDeviceID, point.FieldKey, point.FieldName, point.FieldWritable).All(ctx)
	for _, p := range points {
		add := func(kind model.CommissioningCheck) *ent.CommissioningItem {
			item := &ent.CommissioningItem{SessionID: sessionOf[*p.DeviceID], Kind: kind, PointID: p.ID, PointKey: p.Key, PointName: p.Name}
			items = append(items, item)
			return item
		}
		add(model.CommissioningRead)
		if p.Writable {
			add(model.CommissioningWrite)
		}
		for _, rule := range rulesOf[p.ID] {
			item := add(model.CommissioningAlarm)
			item.RuleID, item.AlarmKind = &rule.ID, &rule.Kind
		}
	}
	return items, err
}

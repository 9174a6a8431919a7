package alarms

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/alarmtemplate"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// One transaction looks at this many points, and changes about this many rules.
const followBatch = 500

// followTemplates gives the points in the backlog the rules that their tags ask for. The caller holds mu.
func (s *Service) followTemplates(ctx context.Context) (failures error) {
	for realmID, pointIDs := range s.backlog.take() {
		if err := s.followIn(access.SystemIn(ctx, realmID), pointIDs); err != nil {
			s.backlog.addAll(realmID)
			failures = errors.Join(failures, err)
		}
	}
	return failures
}

// followIn takes nil for all of the realm's points.
func (s *Service) followIn(ctx context.Context, pointIDs []int64) (err error) {
	if pointIDs == nil {
		pointIDs, err = s.store.Point.Query().Order(point.ByID()).IDs(ctx)
	} else {
		pointIDs, err = s.withPartners(ctx, pointIDs)
	}
	if err != nil {
		return err
	}
	for some := range slices.Chunk(pointIDs, followBatch) {
		// Mostly there is nothing to do, and finding that out takes no write.
		plan, err := planRules(ctx, s.store.Client, some)
		for more := plan.size() > 0; more && err == nil; more = plan.size() >= followBatch {
			err = s.changeRulesLocked(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
				if plan, err = planRules(ctx, tx.Client, some); err != nil {
					return err
				}
				return s.carryOut(ctx, tx, plan)
			})
		}
		if err != nil {
			return err
		}
		if err := s.catchUp(access.System(ctx)); err != nil { // Alarms do not wait for the rest.
			return err
		}
	}
	return nil
}

// withPartners adds the points that may gain or lose one of the given as their other point.
func (s *Service) withPartners(ctx context.Context, pointIDs []int64) ([]int64, error) {
	templates, err := s.store.AlarmTemplate.Query().Select(alarmtemplate.FieldKind).All(ctx)
	if err != nil || !slices.ContainsFunc(templates, isPaired) {
		return pointIDs, err
	}
	all := slices.Clone(pointIDs)
	for some := range slices.Chunk(pointIDs, followBatch) {
		points, pointsErr := taggedPoints(ctx, s.store.Client, point.IDIn(some...))
		neighbours, neighboursErr := s.store.Point.Query().Where(onEquipmentOf(points)).IDs(access.System(ctx))
		var comparing []int64
		err := s.store.AlarmRule.Query().Where(alarmrule.OtherPointIDIn(some...)).Select(alarmrule.FieldPointID).Scan(access.System(ctx), &comparing)
		if err := cmp.Or(pointsErr, neighboursErr, err); err != nil {
			return nil, err
		}
		all = append(append(all, neighbours...), comparing...)
	}
	return distinct(all), nil
}

func isPaired(t *ent.AlarmTemplate) bool { return hasOtherPoint(t.Kind) }

// taggedPoints names no realm, which the ids in where have settled, so that their index is used.
func taggedPoints(ctx context.Context, client *ent.Client, where predicate.Point) ([]*ent.Point, error) {
	points, err := client.Point.Query().Where(where).
		Select(point.FieldTags, point.FieldValueType, point.FieldAssetID, point.FieldDeviceID).All(access.System(ctx))
	slices.SortFunc(points, func(a, b *ent.Point) int { return cmp.Compare(a.ID, b.ID) })
	return points, err
}

// equipmentOf returns the id of a point's asset, or else that of its device, or 0. No two entities share an id.
func equipmentOf(p *ent.Point) int64 { return model.Or(cmp.Or(p.AssetID, p.DeviceID), 0) }

func onEquipmentOf(points []*ent.Point) predicate.Point {
	ids := make([]int64, len(points))
	for i, p := range points {
		ids[i] = equipmentOf(p)
	}
	ids = distinct(ids)
	return point.Or(point.AssetIDIn(ids...), point.And(point.DeviceIDIn(ids...), point.AssetIDIsNil()))
}

// rulePlan is what it takes for some points to have the rules that the templates ask for.
type rulePlan struct{ create, update, remove []*ent.AlarmRule }

func (p rulePlan) size() int { return len(p.create) + len(p.update) + len(p.remove) }

// planRules stops early once the plan has followBatch changes.
func planRules(ctx context.Context, client *ent.Client, pointIDs []int64) (plan rulePlan, err error) {
	templates, templatesErr := client.AlarmTemplate.Query().Order(alarmtemplate.ByID()).All(ctx)
	points, pointsErr := taggedPoints(ctx, client, point.IDIn(pointIDs...))
	rules, rulesErr := client.AlarmRule.Query().Where(alarmrule.PointIDIn(pointIDs...)).Select(
		alarmrule.FieldPointID, alarmrule.FieldTemplateID, alarmrule.FieldTemplateVersion, alarmrule.FieldOtherPointID,
		alarmrule.FieldEnabled, alarmrule.FieldCreatedAt, alarmrule.FieldEditedAt,
	).All(access.System(ctx))
	if err := cmp.Or(templatesErr, pointsErr, rulesErr); err != nil {
		return plan, err
	}
	made := map[[2]int64]*ent.AlarmRule{}
	for _, rule := range rules {
		made[[2]int64{model.Or(rule.TemplateID, 0), rule.PointID}] = rule
	}
	neighbours := map[int64][]*ent.Point{}
	if slices.ContainsFunc(templates, isPaired) {
		all, err := taggedPoints(ctx, client, onEquipmentOf(points))
		if err != nil {
			return plan, err
		}
		for _, p := range all {
			neighbours[equipmentOf(p)] = append(neighbours[equipmentOf(p)], p)
		}
	}
	for _, t := range templates {
		wanted := wantedBy(t, neighbours)
		for _, p := range points {
			if plan.add(made[[2]int64{t.ID, p.ID}], wanted(p)); plan.size() >= followBatch {
				return plan, nil
			}
		}
	}
	return plan, nil
}

// add takes nil for a rule that is not there, or not wanted.
func (p *rulePlan) add(has, wanted *ent.AlarmRule) {
	switch {
	case has == nil && wanted == nil:
	case has == nil:
		p.create = append(p.create, wanted)
	case wanted == nil:
		p.remove = append(p.remove, has)
	case !has.TemplateVersion.Equal(*wanted.TemplateVersion) || model.Or(has.OtherPointID, 0) != model.Or(wanted.OtherPointID, 0):
		wanted.ID, wanted.Enabled, wanted.CreatedAt, wanted.EditedAt = has.ID, has.Enabled, has.CreatedAt, has.EditedAt
		p.update = append(p.update, wanted)
	}
}

// wantedBy returns a function that gives the rule that a template asks of a point, or nil.
func wantedBy(t *ent.AlarmTemplate, neighbours map[int64][]*ent.Point) func(*ent.Point) *ent.AlarmRule {
	pattern, own, other := ruleOf(t), tagexpr.AllOf(t.Tags), tagexpr.AllOf(t.OtherPointTags)
	matches := func(tags tagexpr.Expr, p *ent.Point) bool {
		return tags.Matches(tagexpr.Facts{Marker: tagexpr.Point, Tags: p.Tags}) && fits(pattern, p)
	}
	return func(p *ent.Point) *ent.AlarmRule {
		if !t.Enabled || !matches(own, p) {
			return nil
		}
		rule := *pattern
		if rule.PointID = p.ID; !isPaired(t) {
			return &rule
		}
		for _, candidate := range neighbours[equipmentOf(p)] {
			if candidate.ID != p.ID && matches(other, candidate) && canEqual(typeOf(p), typeOf(candidate)) {
				rule.OtherPointID = &candidate.ID
				return &rule
			}
		}
		return nil
	}
}

func (s *Service) carryOut(ctx context.Context, tx *store.Tx, plan rulePlan) error {
	var pointIDs, ruleIDs, removedIDs []int64
	written := slices.Concat(plan.create, plan.update)
	for _, rule := range written {
		pointIDs = append(pointIDs, rule.PointID)
	}
	zones, err := tree.PointZones(ctx, tx.Client, pointIDs)
	if err != nil {
		return err
	}
	for _, rule := range written {
		rule.TimeZone = cmp.Or(rule.TimeZone, zones[rule.PointID], defaultZone)
	}
	for some := range slices.Chunk(plan.create, createBatch) {
		builders := make([]*ent.AlarmRuleCreate, len(some))
		for i, rule := range some {
			builders[i] = ruleBuilder(tx, rule)
		}
		created, err := tx.AlarmRule.CreateBulk(builders...).Save(ctx)
		if err != nil {
			return err
		}
		for _, rule := range created {
			ruleIDs = append(ruleIDs, rule.ID)
		}
	}
	for _, rule := range plan.update {
		if err := saveRule(ctx, tx, rule); err != nil {
			return err
		}
		ruleIDs = append(ruleIDs, rule.ID)
	}
	for _, rule := range plan.remove {
		removedIDs = append(removedIDs, rule.ID)
	}
	s.dismiss(plan.remove)
	if _, err := tx.AlarmRule.Delete().Where(alarmrule.IDIn(removedIDs...)).Exec(access.System(ctx)); err != nil {
		return err
	}
	_, err = s.enforce(ctx, tx, ruleIDs...)
	return err
}

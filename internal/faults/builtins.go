package faults

import (
	"context"
	"errors"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/faultrule"
	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// seedRealms gives each realm the built-in rules that it lacks. Those that it has are its users' to edit.
func (s *Service) seedRealms(ctx context.Context, tx *store.Tx) error {
	realmIDs, realmsErr := tx.Realm.Query().IDs(ctx)
	stored, rulesErr := tx.FaultRule.Query().Where(faultrule.BuiltinIDNotNil()).Select(faultrule.FieldRealmID, faultrule.FieldBuiltinID).All(ctx)
	if err := errors.Join(realmsErr, rulesErr); err != nil {
		return err
	}
	has := map[int64]map[string]bool{}
	for _, rule := range stored {
		if has[rule.RealmID] == nil {
			has[rule.RealmID] = map[string]bool{}
		}
		has[rule.RealmID][*rule.BuiltinID] = true
	}
	for _, id := range realmIDs {
		if err := s.seed(access.SystemIn(ctx, id), has[id]); err != nil {
			return err
		}
	}
	return nil
}

// seedNewRealms is a hook that creates the built-in rules in the transaction that creates a realm.
func (s *Service) seedNewRealms(next ent.Mutator) ent.Mutator {
	return ent.MutateFunc(func(ctx context.Context, m ent.Mutation) (ent.Value, error) {
		result, err := next.Mutate(ctx, m)
		if created, ok := result.(*ent.Realm); ok && err == nil && m.Op().Is(ent.OpCreate) {
			err = s.seed(access.SystemIn(ctx, created.ID), nil)
		}
		return result, err
	})
}

func (s *Service) seed(ctx context.Context, has map[string]bool) error {
	var creates []*ent.FaultRuleCreate
	for _, builtin := range detect.Builtins() {
		if has[builtin.ID] {
			continue
		}
		rule := defaultRule()
		rule.Name, rule.Description, rule.Guidance = builtin.Name, builtin.Description, builtin.Guidance
		rule.Category, rule.Severity, rule.EquipmentTags = builtin.Category, builtin.Severity, []string{builtin.EquipmentTag}
		rule.Condition, rule.Units = &builtin.Condition, builtin.Units
		create := s.store.FaultRule.Create().SetBuiltinID(builtin.ID).SetUpdatedAt(s.now())
		apply(rule, create.Mutation())
		creates = append(creates, create)
	}
	if len(creates) == 0 {
		return nil
	}
	return s.store.FaultRule.CreateBulk(creates...).Exec(ctx)
}

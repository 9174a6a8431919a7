package alarms

import (
	"cmp"
	"context"
	"strconv"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// changeRules makes a change with the engine at the very end of the journal. It thus falls between
// two entries, and the same way after a restart.
func (s *Service) changeRules(ctx context.Context, change func(context.Context, *store.Tx) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changeRulesLocked(ctx, change)
}

func (s *Service) changeRulesLocked(ctx context.Context, change func(context.Context, *store.Tx) error) error {
	caller, err := access.Caller(ctx)
	for changed := false; err == nil && !changed; {
		if err := s.catchUp(access.System(ctx)); err != nil {
			return err
		}
		err = s.write(ctx, func(ctx context.Context, tx *store.Tx) error {
			if done, err := s.consume(ctx, s.journal.Head(), tx.Now); err != nil || !done {
				return err // A flood has come meanwhile, and goes first.
			}
			if s.engine.effects.urgent() { // Else a change that is refused costs no reload.
				if err := s.storeEffects(ctx, tx); err != nil {
					return err
				}
			}
			if err := change(ctx, tx); err != nil {
				return err
			}
			// An entry with no events still moves the stored position, which makes other nodes reload.
			if err := events.Append(ctx, s.journal, tx, caller.RealmID, []Event{}); err != nil {
				return err
			}
			s.read.Seq, changed = s.journal.Appended(tx), true
			return nil
		})
	}
	return err
}

// changeRule is changeRules for one rule, whose id the change returns. It audits and enforces that.
func (s *Service) changeRule(
	ctx context.Context, verb string, details any, change func(context.Context, *store.Tx) (int64, error),
) (*ent.AlarmRule, error) {
	var rules []*ent.AlarmRule
	err := s.changeRules(ctx, func(ctx context.Context, tx *store.Tx) error {
		id, err := change(ctx, tx)
		if err != nil {
			return err
		}
		if rules, err = s.enforce(ctx, tx, id); err != nil {
			return err
		}
		return record(ctx, tx, verb, "alarm_rule", id, details)
	})
	if err != nil {
		return nil, err
	}
	return rules[0], nil
}

func record(ctx context.Context, tx *store.Tx, verb, what string, id int64, details any) error {
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: what, Resource: strconv.FormatInt(id, 10), Details: details})
}

// enforce puts rules in force as they have been stored, and returns them, oldest first.
func (s *Service) enforce(ctx context.Context, tx *store.Tx, ids ...int64) ([]*ent.AlarmRule, error) {
	rules, err := withPoints(tx.AlarmRule.Query()).Where(alarmrule.IDIn(ids...)).Order(alarmrule.ByID()).All(access.System(ctx))
	for _, rule := range rules {
		s.restart(tx, rule)
	}
	return rules, err
}

// restart puts a rule's new settings in force, with the state that it had.
func (s *Service) restart(tx *store.Tx, rule *ent.AlarmRule) {
	s.stale = true // Until the commit.
	old := cmp.Or(s.engine.remove(rule.PointID, rule.ID), &monitor{})
	old.Zone, old.WindowsAt = rule.TimeZone, tx.Now
	m := newMonitor(rule, old.active, old.memory)
	if !rule.Enabled {
		s.engine.stop(m, tx.Now)
		return
	}
	// An earlier rule of the same change may have moved the engine on, so the row can be out of date.
	if m.pending = old.pending; m.pending != nil || rule.PendingSince != nil {
		s.engine.effects.delayed[m] = struct{}{}
	}
	if m.pending != nil && judgesValue(rule.Kind) && !m.wouldFlip(m.condition.zoneOfValue(rule.Kind, m.pending.value)) {
		m.pending = nil
	}
	s.engine.add(m)
	edit := s.points.Edit(tx)
	own, _ := edit.State(rule.PointID)
	if other, compares := edit.State(m.otherID()); compares {
		s.engine.observe(m, tx.Now, &own, &other, false)
	} else {
		s.engine.observe(m, tx.Now, &own, nil, false)
	}
	s.engine.advance(tx.Now)
}

// dismiss takes rules that are being deleted out of the engine. The next sweep clears their alarms.
func (s *Service) dismiss(rules []*ent.AlarmRule) {
	s.stale = true // Until the commit.
	for _, rule := range rules {
		if m := s.engine.remove(rule.PointID, rule.ID); m != nil && m.Overdue && !m.polled {
			s.engine.effects.freshness[rule.PointID] = struct{}{}
		}
		s.engine.orphans = true
	}
}

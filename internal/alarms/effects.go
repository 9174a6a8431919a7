package alarms

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// storeEffects writes what the engine has done: alarms, their events, point statuses and delays.
func (s *Service) storeEffects(ctx context.Context, tx *store.Tx) error {
	done := s.engine.takeEffects()
	happened := outbox{}
	for _, t := range done.transitions {
		if err := s.storeTransition(access.SystemIn(ctx, t.monitor.rule.RealmID), tx, t, happened); err != nil {
			return err
		}
	}
	ctx = access.System(ctx)
	if done.orphans {
		if err := clearAlarms(ctx, tx.Alarm.Query().Where(alarm.RuleIDIsNil()), tx.Now, happened); err != nil {
			return err
		}
	}
	for m := range done.delays {
		if err := storeDelay(ctx, tx, m); err != nil {
			return err
		}
	}
	return happened.send(ctx, s.journal, tx)
}

func (s *Service) storeTransition(ctx context.Context, tx *store.Tx, t transition, happened outbox) error {
	rule, edit := t.monitor.rule, s.points.Edit(tx)
	if t.pointInAlarm {
		edit.SetStatus(rule.PointID, model.StatusAlarm, 0)
	} else {
		edit.SetStatus(rule.PointID, 0, model.StatusAlarm)
	}
	if _, exists := edit.State(rule.PointID); !exists {
		return nil // Its rules are gone with it, and their alarms are cleared as orphans.
	}
	if !t.raised {
		return clearAlarms(ctx, tx.Alarm.Query().Where(alarm.RuleID(rule.ID)), t.at, happened)
	}
	raised, err := tx.Alarm.Create().
		SetRuleID(rule.ID).SetPointID(rule.PointID).SetPointKey(t.monitor.pointKey).
		SetKind(rule.Kind).SetSeverity(rule.Severity).SetMessage(t.monitor.message(t.value)).SetTriggerValue(t.value).
		SetActive(true).SetAcknowledged(false).SetStanding(true).SetRaisedAt(t.at).
		Save(ctx)
	if err == nil {
		happened.add(model.Raised, t.at, raised)
	}
	return err
}

func clearAlarms(ctx context.Context, query *ent.AlarmQuery, at time.Time, happened outbox) error {
	active, err := query.Where(alarm.Active(true)).All(ctx)
	if err != nil {
		return err
	}
	for _, a := range active {
		cleared, err := a.Update().SetActive(false).SetStanding(!a.Acknowledged).SetClearedAt(at).Save(ctx)
		if err != nil {
			return err
		}
		happened.add(model.Cleared, at, cleared)
	}
	return nil
}

func storeDelay(ctx context.Context, tx *store.Tx, m *monitor) error {
	update := tx.AlarmRule.Update().Where(alarmrule.ID(m.rule.ID))
	if m.pending == nil {
		return update.ClearPendingSince().ClearPendingSampleAt().ClearPendingValue().Exec(ctx)
	}
	return update.SetPendingSince(m.pending.since).SetPendingSampleAt(m.pending.sampleAt).SetPendingValue(m.pending.value).Exec(ctx)
}

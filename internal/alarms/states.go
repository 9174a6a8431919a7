package alarms

import (
	"cmp"
	"context"
	"slices"
	"time"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// ent writes a test for true as the bare column, for which SQLite uses no index.
var (
	isActive   = predicate.Alarm(sql.FieldIn(alarm.FieldActive, true))
	isStanding = predicate.Alarm(sql.FieldIn(alarm.FieldStanding, true))
	// A range, since SQLite uses no index for IS NOT NULL either.
	isShelved  = alarm.ShelvedUntilGT(time.Unix(0, 0).UTC())
	isSettling = alarm.SuppressedUntilGT(time.Unix(0, 0).UTC())
)

// StateOf returns where an alarm stands in the lifecycle of ISA-18.2.
func StateOf(a *ent.Alarm) model.AlarmState {
	switch {
	case a.OutOfService:
		return model.AlarmOutOfService
	case a.ShelvedUntil != nil:
		return model.AlarmShelved
	case a.Suppressed:
		return model.AlarmSuppressed
	case !a.Standing:
		return model.AlarmNormal
	case !a.Active:
		return model.AlarmReturnedUnacknowledged
	case a.Latched && a.Acknowledged:
		return model.AlarmLatchedAcknowledged
	case a.Latched:
		return model.AlarmLatchedUnacknowledged
	case a.Acknowledged:
		return model.AlarmAcknowledged
	default:
		return model.AlarmUnacknowledged
	}
}

// Summary counts the alarms that stand or are shelved, for each severity, least first.
func (s *Service) Summary(ctx context.Context) ([]*model.AlarmCount, error) {
	type group struct {
		Severity                         model.Severity
		Active, Acknowledged, Suppressed bool
		OutOfService                     bool `sql:"out_of_service"`
		Count                            int
	}
	var standing, shelved []group
	err := s.store.Snapshot(ctx, func(ctx context.Context) error {
		count := func(into *[]group, where ...predicate.Alarm) error {
			return s.store.Alarm.Query().Where(where...).
				GroupBy(alarm.FieldSeverity, alarm.FieldActive, alarm.FieldAcknowledged, alarm.FieldSuppressed, alarm.FieldOutOfService).
				Aggregate(ent.Count()).Scan(ctx, into)
		}
		return cmp.Or(count(&standing, isStanding, alarm.ShelvedUntilIsNil()), count(&shelved, isShelved))
	})
	if err != nil {
		return nil, err
	}
	severities := model.SeverityInfo.Values()
	counts := make([]*model.AlarmCount, len(severities))
	for i, severity := range severities {
		counts[i] = &model.AlarmCount{Severity: model.Severity(severity)}
	}
	for i, g := range slices.Concat(standing, shelved) {
		switch count := counts[slices.Index(severities, string(g.Severity))]; {
		case g.OutOfService:
			count.OutOfService += g.Count
		case i >= len(standing):
			count.Shelved += g.Count
		case g.Suppressed:
			count.Suppressed += g.Count
		case !g.Active:
			count.Cleared += g.Count
		case g.Acknowledged:
			count.Acknowledged += g.Count
		default:
			count.Unacknowledged += g.Count
		}
	}
	return counts, nil
}

// States returns where each of some rules stands.
func (s *Service) States(ctx context.Context, ruleIDs []int64) (map[int64]model.AlarmRuleState, error) {
	states := make(map[int64]model.AlarmRuleState, len(ruleIDs))
	for _, id := range ruleIDs {
		states[id] = model.RuleOK
	}
	return states, s.store.Snapshot(ctx, func(ctx context.Context) error {
		delayed, delayedErr := s.store.AlarmRule.Query().Where(alarmrule.IDIn(ruleIDs...), alarmrule.PendingSinceNotNil()).IDs(ctx)
		active, activeErr := s.store.Alarm.Query().Where(alarm.RuleIDIn(ruleIDs...), isActive).Select(alarm.FieldRuleID).All(ctx)
		for _, id := range delayed {
			states[id] = model.RuleGrace
		}
		for _, a := range active {
			states[*a.RuleID] = model.RuleAlarm
		}
		return cmp.Or(delayedErr, activeErr)
	})
}

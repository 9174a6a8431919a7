package alarms

import (
	"context"
	"slices"
	"strconv"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const maxTextBytes = 2048

// Acknowledge marks an alarm as seen. The first acknowledgement stays; another changes nothing.
func (s *Service) Acknowledge(ctx context.Context, id int64, note *string) (*ent.Alarm, error) {
	ctx, caller, err := access.Authorize(ctx, access.AlarmsAcknowledge)
	if err != nil {
		return nil, err
	}
	if err := model.CheckText("the note", model.Or(note, ""), maxTextBytes); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Alarm, error) {
		found, err := tx.Alarm.Get(ctx, id)
		if err != nil || found.Acknowledged {
			return found, store.OrNotFound(err, "there is no alarm with the id %d", id)
		}
		acknowledged, err := found.Update().SetAcknowledged(true).SetStanding(found.Active).
			SetAcknowledgedAt(tx.Now).SetAcknowledgedBy(caller.Name).SetNillableNote(note).Save(ctx)
		if err != nil {
			return nil, err
		}
		happened := outbox{}
		happened.add(model.Acknowledged, tx.Now, acknowledged)
		if err := happened.send(ctx, s.journal, tx); err != nil {
			return nil, err
		}
		return acknowledged, audit.Record(ctx, tx, audit.Action{
			Verb: "acknowledge", Type: "alarm", Resource: strconv.FormatInt(id, 10),
			Details: audit.Fields{"pointKey": found.PointKey, "note": note},
		})
	})
}

// Summary counts the standing alarms of each severity, least first.
func (s *Service) Summary(ctx context.Context) ([]*model.AlarmCount, error) {
	var groups []struct {
		Severity             model.Severity
		Active, Acknowledged bool
		Count                int
	}
	err := s.store.Alarm.Query().Where(alarm.Standing(true)).
		GroupBy(alarm.FieldSeverity, alarm.FieldActive, alarm.FieldAcknowledged).Aggregate(ent.Count()).Scan(ctx, &groups)
	if err != nil {
		return nil, err
	}
	severities := model.SeverityInfo.Values()
	counts := make([]*model.AlarmCount, len(severities))
	for i, severity := range severities {
		counts[i] = &model.AlarmCount{Severity: model.Severity(severity)}
	}
	for _, group := range groups {
		switch count := counts[slices.Index(severities, string(group.Severity))]; {
		case !group.Active:
			count.Cleared += group.Count
		case group.Acknowledged:
			count.Acknowledged += group.Count
		default:
			count.Unacknowledged += group.Count
		}
	}
	return counts, nil
}

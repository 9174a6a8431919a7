package alarms

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxTextBytes           = 2048
	maxAcknowledgedPerCall = 10_000
)

// handle lets the caller do something to one alarm, and returns that as it is afterwards.
func (s *Service) handle(ctx context.Context, id int64, do func(context.Context, *ledger, *ent.Alarm) error) (*ent.Alarm, error) {
	caller, err := access.Caller(ctx)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Alarm, error) {
		a, err := tx.Alarm.Get(ctx, id)
		if err != nil {
			return nil, store.OrNotFound(err, "there is no alarm with the id %d", id)
		}
		l := s.ledger(tx)
		l.actor, l.loaded[id] = &caller.Name, a
		if err := do(ctx, l, a); err != nil {
			return nil, err
		}
		return a, l.save(ctx)
	})
}

func authorizeAcknowledging(ctx context.Context, note *string) (context.Context, *access.Principal, error) {
	ctx, caller, err := access.Authorize(ctx, access.AlarmsAcknowledge)
	if err != nil {
		return ctx, nil, err
	}
	return ctx, caller, model.CheckText("the note", model.Or(note, ""), maxTextBytes)
}

// Acknowledge marks an alarm as seen, and resets it if it is latched. The first acknowledgement stays.
func (s *Service) Acknowledge(ctx context.Context, id int64, note *string) (*ent.Alarm, error) {
	ctx, _, err := authorizeAcknowledging(ctx, note)
	if err != nil {
		return nil, err
	}
	return s.handle(ctx, id, func(ctx context.Context, l *ledger, a *ent.Alarm) error {
		if !l.acknowledge(a, note) {
			return nil
		}
		return record(ctx, l.tx, "acknowledge", "alarm", id, audit.Fields{"pointKey": a.PointKey, "note": note})
	})
}

// Reset clears a latched alarm, and acknowledges it if nobody has.
func (s *Service) Reset(ctx context.Context, id int64, note *string) (*ent.Alarm, error) {
	ctx, _, err := authorizeAcknowledging(ctx, note)
	if err != nil {
		return nil, err
	}
	if err := s.Step(ctx); err != nil { // So that the latest sample decides.
		return nil, err
	}
	return s.handle(ctx, id, func(ctx context.Context, l *ledger, a *ent.Alarm) error {
		switch {
		case !a.Active:
			return errs.New(errs.Conflict, "the alarm %d has cleared already", id)
		case !a.Latched:
			return errs.New(errs.Conflict, "the condition of the alarm %d still holds", id)
		}
		l.acknowledge(a, note)
		return record(ctx, l.tx, "reset", "alarm", id, audit.Fields{"pointKey": a.PointKey, "note": note})
	})
}

// Selection picks alarms by one of IDs and Filter.
type Selection struct {
	IDs    []int64
	Filter func(*ent.AlarmQuery) (*ent.AlarmQuery, error)
}

// AcknowledgeMany is Acknowledge for many alarms, all or none. It returns how many it changed.
func (s *Service) AcknowledgeMany(ctx context.Context, selected Selection, note *string) (int, error) {
	ctx, caller, err := authorizeAcknowledging(ctx, note)
	switch {
	case err != nil:
		return 0, err
	case (selected.IDs == nil) == (selected.Filter == nil):
		return 0, errs.New(errs.Invalid, "give ids or where, and not both")
	case len(selected.IDs) > maxAcknowledgedPerCall:
		return 0, errs.New(errs.LimitExceeded, "%d ids are given, and the limit is %d", len(selected.IDs), maxAcknowledgedPerCall)
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int, error) {
		l := s.ledger(tx)
		l.actor = &caller.Name
		found, err := selected.load(ctx, l)
		if err != nil {
			return 0, err
		}
		var changed []int64
		for _, a := range found {
			if l.acknowledge(a, note) {
				changed = append(changed, a.ID)
			}
		}
		if err := l.save(ctx); err != nil {
			return 0, err
		}
		// The event log has them all.
		details := audit.Fields{"count": len(changed), "ids": changed[:min(len(changed), idBatch)], "note": note}
		return len(changed), audit.Record(ctx, tx, audit.Action{Verb: "acknowledge_all", Type: "alarm", Plural: true, Details: details})
	})
}

func (s Selection) load(ctx context.Context, l *ledger) ([]*ent.Alarm, error) {
	if s.Filter == nil {
		found, err := l.load(ctx, l.tx.Alarm.Query().Where(alarm.IDIn(s.IDs...)))
		for _, id := range s.IDs {
			if err == nil && l.loaded[id] == nil {
				return nil, errs.New(errs.NotFound, "there is no alarm with the id %d", id)
			}
		}
		return found, err
	}
	query, err := s.Filter(l.tx.Alarm.Query().Where(isStanding, alarm.Or(alarm.Acknowledged(false), alarm.Latched(true))))
	if err != nil {
		return nil, err
	}
	found, err := l.load(ctx, query.Limit(maxAcknowledgedPerCall+1))
	if len(found) > maxAcknowledgedPerCall {
		return nil, errs.New(errs.LimitExceeded, "where selects more than the limit of %d alarms to acknowledge", maxAcknowledgedPerCall)
	}
	return found, err
}

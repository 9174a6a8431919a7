package commissioning

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// unconfirmed is the flags with which a value says nothing of what the device holds now.
const unconfirmed = model.StatusDown | model.StatusFault | model.StatusStale | model.StatusDisabled

var verbs = map[model.CommissioningItemState]string{
	model.CommissioningVerified: "verify",
	model.CommissioningFailed:   "fail",
	model.CommissioningDeferred: "defer",
	model.CommissioningOpen:     "reopen",
}

// Mark puts an item in a state, with what its point shows, unless it has changed since ifUpdatedAt.
func (s *Service) Mark(
	ctx context.Context, id int64, state model.CommissioningItemState, note *string, ifUpdatedAt *time.Time,
) (*ent.CommissioningItem, error) {
	ctx, caller, err := access.Authorize(ctx, access.CommissioningManage)
	if err != nil {
		return nil, err
	}
	if note, err = checkedNote(note); err != nil {
		return nil, err
	}
	if note == nil && (state == model.CommissioningFailed || state == model.CommissioningDeferred) {
		return nil, errs.New(errs.Invalid, "to %s an item, give a note that says why", verbs[state])
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.CommissioningItem, error) {
		item, err := findItem(ctx, tx, id, ifUpdatedAt)
		if err != nil {
			return nil, err
		}
		update := item.Update().SetState(state).SetMarkedBy(caller.Name).SetMarkedAt(tx.Now).SetUpdatedAt(nextUpdate(item.UpdatedAt, tx.Now))
		if update.SetNillableNote(note); note == nil {
			update.ClearNote()
		}
		if err := s.observe(ctx, tx, item, update, state == model.CommissioningVerified); err != nil {
			return nil, err
		}
		if item, err = update.Save(ctx); err != nil {
			return nil, err
		}
		return item, audit.Record(ctx, tx, audit.Action{
			Verb: verbs[state], Type: "commission_item", Resource: item.PointKey,
			Details: audit.Fields{"session": item.SessionID, "item": id, "kind": item.Kind, "note": note, "reading": item.Reading},
		})
	})
}

func findItem(ctx context.Context, tx *store.Tx, id int64, ifUpdatedAt *time.Time) (*ent.CommissioningItem, error) {
	item, err := tx.CommissioningItem.Get(ctx, id)
	if err != nil {
		return nil, store.OrNotFound(err, "there is no commissioning item with the id %d", id)
	}
	if ifUpdatedAt != nil && ifUpdatedAt.UnixMilli() != item.UpdatedAt.UnixMilli() {
		return nil, errs.New(errs.Conflict, "the item for %s was changed at %s, after you read it", item.PointKey, model.FormatTime(item.UpdatedAt))
	}
	_, _, err = findWorkable(ctx, tx, item.SessionID)
	return item, err
}

// observe adds to an update what the item's point shows now.
func (s *Service) observe(ctx context.Context, tx *store.Tx, item *ent.CommissioningItem, update *ent.CommissioningItemUpdateOne, verifying bool) error {
	p, err := tx.Point.Get(ctx, item.PointID)
	switch {
	case ent.IsNotFound(err) && verifying:
		return cannotVerify(item, "the point was deleted")
	case ent.IsNotFound(err):
		update.ClearReading()
		return nil
	case err != nil:
		return err
	}
	shown, err := s.points.State(ctx, p.ID)
	if err != nil {
		return err
	}
	update.SetPointName(p.Name).SetReading(&model.CommissioningReading{
		Value: shown.Value.OrNil(), Unit: p.Unit, Time: model.TimeOrNil(shown.Time), Status: shown.Status.Names(),
	})
	if !verifying {
		return nil
	}
	return checkVerifiable(ctx, tx, item, p, shown)
}

func checkVerifiable(ctx context.Context, tx *store.Tx, item *ent.CommissioningItem, p *ent.Point, shown model.PointState) error {
	switch {
	case item.Kind == model.CommissioningRead && shown.Status.HasAny(unconfirmed):
		return cannotVerify(item, "the point is "+string((shown.Status & unconfirmed).Names()[0]))
	case item.Kind == model.CommissioningRead && shown.Value.IsNull():
		return cannotVerify(item, "the point has no value")
	case item.Kind == model.CommissioningWrite && !p.Writable:
		return cannotVerify(item, "the point is no longer writable")
	case item.Kind == model.CommissioningAlarm:
		if exists, err := tx.AlarmRule.Query().Where(alarmrule.ID(*item.RuleID)).Exist(ctx); err != nil || exists {
			return err
		}
		return cannotVerify(item, "the alarm rule was deleted")
	default:
		return nil
	}
}

func cannotVerify(item *ent.CommissioningItem, reason string) error {
	return errs.New(errs.Conflict, "the %s check of %s cannot be verified: %s", item.Kind, item.PointKey, reason)
}

// nextUpdate rises even if the clock does not, so that ifUpdatedAt tells any two versions apart.
func nextUpdate(last, now time.Time) time.Time {
	if least := last.Add(time.Millisecond); now.Before(least) {
		return least
	}
	return now
}

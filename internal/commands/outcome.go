package commands

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// storeOutcome stores a change that the device has taken.
func (s *Service) storeOutcome(ctx context.Context, tx *store.Tx, point *ent.Point, c change, result outcome) (_ *Result, err error) {
	for _, level := range result.expired {
		err := audit.Record(access.SystemIn(ctx, point.RealmID), tx, audit.Action{
			Verb: "release", Type: "point", Resource: point.Key,
			Details: audit.Fields{"priority": level.Priority, "holder": level.Holder, "expiredAt": model.FormatTime(*level.ExpiresAt)},
		})
		if err != nil {
			return nil, err
		}
		if err := s.vacate(ctx, tx, level); err != nil {
			return nil, err
		}
	}
	stored := &Result{HiddenBy: HiddenBy(result.held, c.priority)}
	switch {
	case c.hold != nil:
		stored.Command, err = s.storeCommand(ctx, tx, point, c, result.replaced)
	case result.replaced != nil:
		err = s.vacate(ctx, tx, result.replaced)
	}
	if err != nil {
		return nil, err
	}
	if stored.Point, err = tx.Point.Get(ctx, point.ID); err != nil {
		return nil, store.OrNotFound(err, "the point has been deleted")
	}
	s.storeState(tx, stored.Point, result)
	if c.action.Verb != "" && (c.priority != 0 || result.send == c.again) {
		c.action.Resource = cmp.Or(c.action.Resource, point.Key)
		if err := audit.Record(ctx, tx, c.action); err != nil {
			return nil, err
		}
	}
	return stored, nil
}

func (s *Service) vacate(ctx context.Context, tx *store.Tx, level *ent.Command) error {
	if _, err := tx.Command.Delete().Where(command.ID(level.ID)).Exec(ctx); err != nil {
		return err
	}
	return Vacated.Append(ctx, s.journal, tx, level.RealmID, Level{level.PointID, level.Priority})
}

func (s *Service) storeState(tx *store.Tx, point *ent.Point, result outcome) {
	overridden := point.DeviceFlags & model.StatusOverridden
	if slices.ContainsFunc(result.held, func(level *ent.Command) bool { return level.HolderKind == model.HolderOperator }) {
		overridden = model.StatusOverridden
	}
	if edit := s.points.Edit(tx); !inField(point) && !result.send.IsNull() {
		edit.SetValue(point.ID, result.send, overridden, model.StatusOverridden)
	} else { // A device's value comes from the device.
		edit.SetStatus(point.ID, overridden, model.StatusOverridden)
	}
}

func (s *Service) storeCommand(ctx context.Context, tx *store.Tx, point *ent.Point, c change, replaced *ent.Command) (*ent.Command, error) {
	if !inField(point) {
		if err := s.declare(ctx, tx, point.ID, c.hold.Value); err != nil {
			return nil, err
		}
	}
	if c.by.Holds(replaced) { // It keeps its row, or a busy program would use up the ids.
		updated, err := tx.Command.UpdateOneID(replaced.ID).SetValue(c.hold.Value).Save(ctx)
		return updated, store.OrNotFound(err, "the point has been deleted")
	}
	expiresAt := c.hold.ExpiresAt
	if c.wanted != nil {
		wanted, err := c.wanted(ctx, tx.Client)
		if err != nil {
			return nil, err
		}
		if !wanted {
			expiresAt = &tx.Now
		}
	}
	if replaced != nil {
		if err := s.vacate(ctx, tx, replaced); err != nil {
			return nil, err
		}
	}
	if expiresAt != nil {
		tx.AfterCommit(s.expiry.rescan)
	}
	return tx.Command.Create().SetPoint(point).SetPriority(c.priority).SetValue(c.hold.Value).
		SetNillableOriginal(c.hold.Original).SetNillableExpiresAt(expiresAt).
		SetHolder(c.by.Name).SetHolderKind(c.by.Kind).SetHolderID(c.by.ID).Save(ctx)
}

// declare gives a point with no device the type of its command. As nothing has been written yet,
// a change since the first check can still refuse that.
func (s *Service) declare(ctx context.Context, tx *store.Tx, pointID int64, value model.Value) error {
	point, err := tx.Point.Get(ctx, pointID)
	if err != nil {
		return store.OrNotFound(err, "the point has been deleted")
	}
	if err := CheckValue(point, value); err != nil {
		return err
	}
	return s.points.Edit(tx).Declare(ctx, point.ID, value.Type())
}

package commands

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	// A command that has waited this long for its link is no longer sent.
	commandTimeout = 30 * time.Second
	maxYears       = 100
)

// apply makes one change to a point's array, at its device and then in the store.
func (s *Service) apply(ctx context.Context, pointID int64, c change) (*ent.Point, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	unlock, err := s.locks.lock(ctx, pointID)
	if err != nil {
		return nil, err
	}
	defer unlock()
	// From here on a caller who hangs up must not leave the device written and the array not.
	ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), commandTimeout)
	defer cancel()

	point, err := s.store.Point.Get(ctx, pointID)
	if err != nil {
		return nil, store.OrNotFound(err, "the point has been deleted")
	}
	array, err := s.store.Command.Query().Where(command.PointID(pointID)).Order(command.ByPriority()).All(ctx)
	if err != nil {
		return nil, err
	}
	now := s.clock.Now()
	if err := check(point, c.hold, now); err != nil {
		return nil, err
	}
	result := c.on(array, now, point.RelinquishDefault)
	if err := s.send(ctx, point, array, c.hold, result.send); err != nil {
		return nil, err
	}
	return store.Update(context.WithoutCancel(ctx), s.store, func(ctx context.Context, tx *store.Tx) (*ent.Point, error) {
		if err := s.storeOutcome(ctx, tx, point, c, result); err != nil {
			return nil, err
		}
		return tx.Point.Get(ctx, pointID)
	})
}

func check(point *ent.Point, hold *ent.Command, now time.Time) error {
	switch {
	case hold == nil:
		return nil
	case !point.Writable:
		return errs.New(errs.Invalid, "the point %q is not writable", point.Key)
	case hold.ExpiresAt != nil && !hold.ExpiresAt.After(now):
		return errs.New(errs.Invalid, "expiresAt (%s) has passed already", model.FormatTime(*hold.ExpiresAt))
	case hold.ExpiresAt != nil && hold.ExpiresAt.After(now.AddDate(maxYears, 0, 0)):
		return errs.New(errs.Invalid, "expiresAt is more than %d years ahead; leave it out for a command that stays", maxYears)
	default:
		return telemetry.SettingsOf(point).CheckCommand(point.Key, model.Or(point.ValueType, ""), hold.Value)
	}
}

// send notes on hold what the point is to return to, and writes value to the device unless it is null.
func (s *Service) send(ctx context.Context, point *ent.Point, array []*ent.Command, hold *ent.Command, value model.Value) (err error) {
	var poller gateway.Commander
	if inField(point) && (hold != nil || !value.IsNull()) {
		if poller, err = s.commanderOf(ctx, point); err != nil {
			return err
		}
	}
	if hold != nil {
		if err := checkFits(poller, point, hold.Value); err != nil {
			return err
		}
		if hold.Original, err = s.original(ctx, point, array, poller); err != nil {
			return err
		}
	}
	// A point that was made read-only in the middle of a command can only give up its levels.
	if poller == nil || value.IsNull() || !point.Writable {
		return nil
	}
	return poller.Write(ctx, point.ID, value)
}

// checkFits refuses now what the device could not be sent later: a command that a higher level
// hides, and the value that is to follow the last release.
func checkFits(poller gateway.Commander, point *ent.Point, value model.Value) error {
	if poller == nil {
		return nil
	}
	if err := poller.CheckWrite(point.ID, value); err != nil || point.RelinquishDefault == nil {
		return err
	}
	return errs.In(poller.CheckWrite(point.ID, *point.RelinquishDefault), "the point's relinquishDefault")
}

// original returns what a point read before any of its commands.
func (s *Service) original(ctx context.Context, point *ent.Point, array []*ent.Command, poller gateway.Commander) (*model.Value, error) {
	if len(array) > 0 {
		return array[0].Original, nil
	}
	if poller != nil { // The last poll may be long past.
		if err := poller.Read(ctx, point.ID); err != nil {
			return nil, err
		}
	}
	state, err := s.points.State(ctx, point.ID)
	return state.Value.OrNil(), err
}

func (s *Service) storeOutcome(ctx context.Context, tx *store.Tx, point *ent.Point, c change, result outcome) error {
	for _, level := range result.expired {
		err := audit.Record(access.SystemIn(ctx, point.RealmID), tx, audit.Action{
			Verb: "release", Type: "point", Resource: point.Key,
			Details: audit.Fields{"priority": level.Priority, "expiredAt": model.FormatTime(*level.ExpiresAt)},
		})
		if err != nil {
			return err
		}
	}
	for _, level := range append(result.expired, result.replaced...) {
		if _, err := tx.Command.Delete().Where(command.ID(level.ID)).Exec(ctx); err != nil {
			return err
		}
	}
	if c.hold != nil {
		if err := s.storeCommand(ctx, tx, point, c.hold); err != nil {
			return err
		}
	}
	overridden := model.StatusOverridden
	if len(result.held) == 0 {
		overridden = 0
	}
	if edit := s.points.Edit(tx); !inField(point) && !result.send.IsNull() {
		edit.SetValue(point.ID, result.send, overridden, model.StatusOverridden)
	} else { // A device's value comes from the device.
		edit.SetStatus(point.ID, overridden, model.StatusOverridden)
	}
	if c.priority == 0 && (c.again.IsNull() || result.send != c.again) {
		return nil
	}
	return audit.Record(ctx, tx, c.action)
}

func (s *Service) storeCommand(ctx context.Context, tx *store.Tx, point *ent.Point, hold *ent.Command) error {
	caller, err := access.Caller(ctx)
	if err != nil {
		return err
	}
	if !inField(point) { // With no device written yet, a change since the first check can still refuse it.
		if point, err = tx.Point.Get(ctx, point.ID); err != nil {
			return store.OrNotFound(err, "the point has been deleted")
		}
		if err := check(point, &ent.Command{Value: hold.Value}, tx.Now); err != nil {
			return err
		}
		if err := s.points.Edit(tx).Declare(ctx, point.ID, hold.Value.Type()); err != nil {
			return err
		}
	}
	if hold.ExpiresAt != nil {
		tx.AfterCommit(s.expiry.rescan)
	}
	return tx.Command.Create().SetPoint(point).SetPriority(hold.Priority).SetValue(hold.Value).
		SetNillableOriginal(hold.Original).SetNillableExpiresAt(hold.ExpiresAt).SetHolder(caller.Name).Exec(ctx)
}

package commands

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	// A command that has waited this long for its link is no longer sent.
	commandTimeout = 30 * time.Second
	maxYears       = 100
)

// apply makes one change to a point's array, at its device and then in the store.
func (s *Service) apply(ctx context.Context, pointID int64, c change) (*Result, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	unlock, err := s.locks.Lock(ctx, pointID)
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
	array, err := s.arrayOf(ctx, pointID)
	if err != nil {
		return nil, err
	}
	now := s.clock.Now()
	if err := check(point, c.hold, now); err != nil {
		return nil, err
	}
	result := c.on(array, now, point.RelinquishDefault)
	if c.admit != nil {
		if err := c.admit(result.replaced); err != nil {
			return nil, err
		}
	}
	switch {
	case c.priority == 0 && len(result.expired) == 0 && result.send.IsNull():
		return &Result{Point: point}, nil
	case hasOwnArray(point):
		err = s.sendLevels(ctx, point, c, result)
	default:
		err = s.sendWinner(ctx, point, array, c, result.send)
	}
	if err != nil {
		return nil, err
	}
	return store.Update(context.WithoutCancel(ctx), s.store, func(ctx context.Context, tx *store.Tx) (*Result, error) {
		return s.storeOutcome(ctx, tx, point, c, result)
	})
}

// arrayOf returns the held levels of a point, highest first.
func (s *Service) arrayOf(ctx context.Context, pointID int64) ([]*ent.Command, error) {
	return s.store.Command.Query().Where(command.PointID(pointID)).Order(command.ByPriority()).All(ctx)
}

// checkUp spares a link the timeouts of a device that is known to be down. Its polls find it again.
func (s *Service) checkUp(ctx context.Context, point *ent.Point) error {
	state, err := s.points.State(ctx, point.ID)
	if inField(point) && state.Status.HasAny(model.StatusDown) {
		return errs.New(errs.Unavailable, "the point %q is DOWN: its device does not answer", point.Key)
	}
	return err
}

func check(point *ent.Point, hold *ent.Command, now time.Time) error {
	switch {
	case hold == nil:
		return nil
	case hasExpired(hold, now):
		return errs.New(errs.Invalid, "expiresAt (%s) has passed already", model.FormatTime(*hold.ExpiresAt))
	case hold.ExpiresAt != nil && hold.ExpiresAt.After(now.AddDate(maxYears, 0, 0)):
		return errs.New(errs.Invalid, "expiresAt is more than %d years ahead; leave it out for a command that stays", maxYears)
	default:
		return CheckValue(point, hold.Value)
	}
}

// sendWinner notes on the new command what the point is to return to, and writes value to the device
// unless it is null.
func (s *Service) sendWinner(ctx context.Context, point *ent.Point, array []*ent.Command, c change, value model.Value) (err error) {
	// A resend follows the poll that found the device again, and may come before DOWN has gone.
	if c.unattended() && !value.IsNull() && c.again.IsNull() {
		if err := s.checkUp(ctx, point); err != nil {
			return err
		}
	}
	hold := c.hold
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

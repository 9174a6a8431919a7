package commands

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// hasOwnArray reports whether the point's device decides between the levels, others' among them.
func hasOwnArray(p *ent.Point) bool { return p.Bacnet != nil && p.Bacnet.Commandable }

func (s *Service) ownArrayOf(ctx context.Context, p *ent.Point) (gateway.BacnetPoller, error) {
	poller, err := s.field.Poller(ctx, *p.DeviceID)
	if err != nil {
		return nil, err
	}
	bacnet, ok := poller.(gateway.BacnetPoller)
	if !ok {
		return nil, errs.New(errs.Unavailable, "the gateway of the point %q cannot write at a priority", p.Key)
	}
	return bacnet, nil
}

// sendLevels makes a change in the device's own array. A level that is given up is written as null.
// So is one that a person releases and we do not hold: a write that timed out may have arrived.
func (s *Service) sendLevels(ctx context.Context, p *ent.Point, c change, result outcome) error {
	if !p.Writable { // It holds no level, so there is none to give up.
		return nil
	}
	if c.unattended() {
		if err := s.checkUp(ctx, p); err != nil {
			return err
		}
	}
	poller, err := s.ownArrayOf(ctx, p)
	if err != nil {
		return err
	}
	var value model.Value
	if c.hold != nil {
		value = c.hold.Value
		if err := poller.CheckWrite(p.ID, value); err != nil {
			return err
		}
	}
	for _, level := range slices.Backward(result.expired) { // Lowest first, so that none takes over on the way.
		if level.Priority == c.priority {
			continue
		}
		if err := poller.WriteAt(ctx, p.ID, model.Value{}, level.Priority); err != nil {
			return err
		}
	}
	if c.priority == 0 {
		return nil
	}
	return poller.WriteAt(ctx, p.ID, value, c.priority)
}

// restoreLevels writes the levels again that we hold and the device has free. It leaves alone one
// that another client has taken over.
func (s *Service) restoreLevels(ctx context.Context, p *ent.Point) {
	restored, err := s.writeLostLevels(ctx, p)
	action := audit.Action{Verb: "resend", Type: "point", Resource: p.Key, Details: audit.Fields{"priorities": restored}, Err: err}
	switch {
	case len(restored) == 0 && err == nil:
	case err == nil:
		err = s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return audit.Record(ctx, tx, action) })
	case len(restored) > 0:
		err = audit.Failed(ctx, s.store, action)
	}
	if err != nil && ctx.Err() == nil {
		s.log.Warn("cannot send a command again", "point", p.Key, "error", err)
	}
}

// writeLostLevels returns the priorities that it has tried.
func (s *Service) writeLostLevels(ctx context.Context, p *ent.Point) (tried []int, err error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	unlock, err := s.locks.Lock(ctx, p.ID)
	if err != nil {
		return nil, err
	}
	defer unlock()
	array, err := s.arrayOf(ctx, p.ID)
	if err != nil || len(array) == 0 {
		return nil, err
	}
	poller, err := s.ownArrayOf(ctx, p)
	if err != nil {
		return nil, err
	}
	theirs, err := poller.Priorities(ctx, p.ID)
	for _, level := range array {
		if err == nil && theirs[level.Priority-1].IsNull() && !hasExpired(level, s.clock.Now()) {
			tried, err = append(tried, level.Priority), poller.WriteAt(ctx, p.ID, level.Value, level.Priority)
		}
	}
	return tried, err
}

// Abandon forgets the levels held in a BACnet device, or in one of its points, without telling the device.
func (s *Service) Abandon(ctx context.Context, deviceKey string, pointKey *string) (*ent.Device, error) {
	if _, err := access.Require(ctx, access.DevicesWrite); err != nil {
		return nil, err
	}
	ctx, _, err := access.Authorize(ctx, access.PointsWrite)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
		d, err := tx.Device.Query().Where(device.Key(deviceKey), device.ProtocolEQ(model.ProtocolBacnet)).Only(ctx)
		if err != nil {
			return nil, store.OrNotFound(err, "there is no BACnet device with the key %.100q", deviceKey)
		}
		query := tx.Point.Query().Where(point.DeviceID(d.ID))
		if pointKey != nil {
			query.Where(point.Key(*pointKey))
		}
		points, err := query.All(ctx)
		if err != nil {
			return nil, err
		}
		if pointKey != nil && len(points) == 0 {
			return nil, errs.New(errs.NotFound, "the device %q has no point with the key %.100q", deviceKey, *pointKey)
		}
		for _, p := range points {
			if err := s.abandon(ctx, tx, p); err != nil {
				return nil, err
			}
		}
		return d, audit.Record(ctx, tx, audit.Action{
			Verb: "update", Type: "device", Resource: d.Key, Details: audit.Fields{"abandonCommands": true, "pointKey": pointKey},
		})
	})
}

func (s *Service) abandon(ctx context.Context, tx *store.Tx, p *ent.Point) error {
	if !hasOwnArray(p) {
		return nil
	}
	array, err := tx.Command.Query().Where(command.PointID(p.ID)).All(ctx)
	if err != nil {
		return err
	}
	for _, level := range array {
		details := audit.Fields{"priority": level.Priority, "value": level.Value, "holder": level.Holder, "abandoned": true}
		if err := audit.Record(ctx, tx, audit.Action{Verb: "release", Type: "point", Resource: p.Key, Details: details}); err != nil {
			return err
		}
		if err := s.vacate(ctx, tx, level); err != nil {
			return err
		}
	}
	s.storeState(tx, p, outcome{})
	return nil
}

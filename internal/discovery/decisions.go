package discovery

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

type decision func(ctx context.Context, tx *store.Tx, d *ent.DiscoveredDevice) (*ent.DiscoveredDevice, error)

// decide does something with a find, in one audited transaction.
func (s *Service) decide(ctx context.Context, id int64, verb string, details any, apply decision) (*ent.DiscoveredDevice, error) {
	ctx, _, err := access.Authorize(ctx, access.DiscoveryManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.DiscoveredDevice, error) {
		if err := s.relink(ctx, tx); err != nil {
			return nil, err
		}
		d, err := tx.DiscoveredDevice.Get(ctx, id)
		if err != nil {
			return nil, store.OrNotFound(err, "there is no discovered device with the id %d", id)
		}
		if d, err = apply(ctx, tx, d); err != nil {
			return nil, err
		}
		return d, audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "device", Resource: d.Key, Details: details})
	})
}

// SetIgnored ignores a find, or undoes that.
func (s *Service) SetIgnored(ctx context.Context, id int64, ignored bool) (*ent.DiscoveredDevice, error) {
	verb, transition := "unignore", model.DeviceUnignored
	if ignored {
		verb, transition = "ignore", model.DeviceIgnored
	}
	return s.decide(ctx, id, verb, nil, func(ctx context.Context, tx *store.Tx, d *ent.DiscoveredDevice) (*ent.DiscoveredDevice, error) {
		if ignored && d.DeviceID != nil {
			return nil, errs.New(errs.Conflict, "%s is accepted; delete its device before ignoring it", d.Key)
		}
		if d.Ignored == ignored {
			return d, nil
		}
		d, err := d.Update().SetIgnored(ignored).Save(ctx)
		if err != nil {
			return nil, err
		}
		return d, s.announce(ctx, tx, d, transition, "")
	})
}

// Forget deletes a find, but not its device.
func (s *Service) Forget(ctx context.Context, id int64) error {
	_, err := s.decide(ctx, id, "forget", nil, func(ctx context.Context, tx *store.Tx, d *ent.DiscoveredDevice) (*ent.DiscoveredDevice, error) {
		return d, tx.DiscoveredDevice.DeleteOne(d).Exec(ctx)
	})
	return err
}

// Package assets keeps the places and things to which devices belong.
package assets

import (
	"cmp"
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxKeyBytes     = 128
	maxNameBytes    = 256
	maxAddressBytes = 1024
)

// Service is the assets of all realms.
type Service struct {
	store  *store.Store
	alarms *alarms.Service
}

// New returns the Service.
func New(st *store.Store, rules *alarms.Service) *Service { return &Service{store: st, alarms: rules} }

// Find returns the asset with a key, or NOT_FOUND.
func Find(ctx context.Context, tx *store.Tx, key string) (*ent.Asset, error) {
	found, err := tx.Asset.Query().Where(asset.Key(key)).Only(ctx)
	if ent.IsNotFound(err) {
		return nil, errs.New(errs.NotFound, "there is no asset with the key %.100q", key).Because(errs.SiteNotFound)
	}
	return found, err
}

// Create creates an asset.
func (s *Service) Create(ctx context.Context, input model.AssetInput) (*ent.Asset, error) {
	ctx, _, err := access.Authorize(ctx, access.AssetsWrite)
	if err != nil {
		return nil, err
	}
	settings := model.AssetUpdate{
		Name: &input.Name, TimeZone: cmp.Or(input.TimeZone, new("UTC")), Vertical: input.Vertical, Address: input.Address,
	}
	if err := cmp.Or(model.CheckEnum(input.Kind), check(settings)); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Asset, error) {
		key, err := keyFor(ctx, tx, input)
		if err != nil {
			return nil, err
		}
		builder := tx.Asset.Create().SetKind(input.Kind).SetKey(key).
			SetName(input.Name).SetTimeZone(*settings.TimeZone).SetNillableVertical(input.Vertical)
		if model.Or(input.Address, "") != "" {
			builder.SetAddress(*input.Address)
		}
		created, err := builder.Save(ctx)
		if err != nil {
			return nil, store.OrConflict(err, "an asset with the key %q exists already", key)
		}
		return created, audit.Record(ctx, tx, audit.Action{Verb: "create", Type: "asset", Resource: key, Details: input})
	})
}

func keyFor(ctx context.Context, tx *store.Tx, input model.AssetInput) (string, error) {
	if input.Key != nil {
		return *input.Key, model.CheckName("the key", *input.Key, maxKeyBytes)
	}
	return model.FreeKey(input.Name, func(key string) (bool, error) { return tx.Asset.Query().Where(asset.Key(key)).Exist(ctx) })
}

// Update changes an asset. The rules of its devices' points follow it to a new time zone.
func (s *Service) Update(ctx context.Context, key string, input model.AssetUpdate) (*ent.Asset, error) {
	ctx, _, err := access.Authorize(ctx, access.AssetsWrite)
	if err != nil {
		return nil, err
	}
	if err := check(input); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Asset, error) {
		old, err := Find(ctx, tx, key)
		if err != nil {
			return nil, err
		}
		update := old.Update().SetNillableName(input.Name).SetNillableTimeZone(input.TimeZone).SetNillableVertical(input.Vertical)
		if input.Address != nil && *input.Address == "" {
			update.ClearAddress()
		} else {
			update.SetNillableAddress(input.Address)
		}
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		if updated.TimeZone != old.TimeZone {
			if err := s.rezoneRules(ctx, tx, updated); err != nil {
				return nil, err
			}
		}
		return updated, audit.Record(ctx, tx, audit.Action{Verb: "update", Type: "asset", Resource: key, Details: input})
	})
}

func (s *Service) rezoneRules(ctx context.Context, tx *store.Tx, site *ent.Asset) error {
	pointIDs, err := tx.Point.Query().Where(point.HasDeviceWith(device.SiteID(site.ID))).IDs(ctx)
	if err != nil {
		return err
	}
	return s.alarms.SetTimeZone(ctx, tx, pointIDs, site.TimeZone)
}

// Delete deletes an asset that has no devices but retired ones, and returns its id.
func (s *Service) Delete(ctx context.Context, key string) (int64, error) {
	ctx, _, err := access.Authorize(ctx, access.AssetsDelete)
	if err != nil {
		return 0, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := Find(ctx, tx, key)
		if err != nil {
			return 0, err
		}
		devices, err := tx.Device.Query().Where(device.SiteID(old.ID), device.RetiredAtIsNil()).Count(ctx)
		if err != nil {
			return 0, err
		}
		if devices > 0 {
			return 0, errs.New(errs.Conflict, "the site %q still has devices (%d); move or remove them first", old.Name, devices).
				Because(errs.SiteNotEmpty)
		}
		if err := tx.Asset.DeleteOne(old).Exec(ctx); err != nil {
			return 0, err
		}
		return old.ID, audit.Record(ctx, tx, audit.Action{Verb: "delete", Type: "asset", Resource: key})
	})
}

func check(input model.AssetUpdate) error {
	_, zoneErr := model.LoadZone(model.Or(input.TimeZone, "UTC"))
	return cmp.Or(
		zoneErr,
		model.CheckName("the name", model.Or(input.Name, "unchanged"), maxNameBytes),
		errs.In(model.CheckEnum(model.Or(input.Vertical, model.VerticalHACCP)), "the vertical"),
		model.CheckText("the address", model.Or(input.Address, ""), maxAddressBytes),
	)
}

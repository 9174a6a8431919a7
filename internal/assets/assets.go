// Package assets keeps the tree of sites, spaces and equipment, and searches it together with the
// points that are its leaves.
package assets

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	maxKeyBytes     = 256
	maxAddressBytes = 1024
	// A search by tags reads all of a realm's assets.
	maxAssets = 100_000
)

// Service is the assets of all realms. It has no state of its own.
type Service struct {
	store   *store.Store
	journal *journal.Journal
	points  *telemetry.Service
}

// New returns the Service.
func New(st *store.Store, j *journal.Journal, points *telemetry.Service) *Service {
	return &Service{store: st, journal: j, points: points}
}

// Create creates an asset.
func (s *Service) Create(ctx context.Context, input model.AssetInput) (*ent.Asset, error) {
	ctx, _, err := access.Authorize(ctx, access.AssetsWrite)
	if err != nil {
		return nil, err
	}
	settings := model.AssetUpdate{Name: &input.Name, TimeZone: input.TimeZone, Vertical: input.Vertical, Address: input.Address, Tags: input.Tags}
	if err := cmp.Or(model.CheckEnum(input.Kind), check(input.Kind, settings)); err != nil {
		return nil, err
	}
	if settings, err = withZoneTag(&ent.Asset{Kind: input.Kind}, settings); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Asset, error) {
		key, err := keyFor(ctx, tx, input)
		if err := cmp.Or(err, checkRoom(ctx, tx)); err != nil {
			return nil, err
		}
		details, err := tree.Details{}.Revised(ctx, tx.Client, tree.Marker(input.Kind), input.TreeDetails)
		if err := cmp.Or(err, checkPlace(&ent.Asset{Key: key, Kind: input.Kind}, details.Line)); err != nil {
			return nil, err
		}
		builder := tx.Asset.Create().SetKind(input.Kind).SetKey(key).SetTimeZone(details.Line.Zone())
		apply(builder.Mutation(), settings, details)
		created, err := s.create(ctx, tx, builder)
		if err != nil {
			return nil, err
		}
		return created, audit.Record(ctx, tx, audit.Action{Verb: "create", Type: "asset", Resource: key, Details: input})
	})
}

func (s *Service) create(ctx context.Context, tx *store.Tx, builder *ent.AssetCreate) (*ent.Asset, error) {
	created, err := builder.Save(ctx)
	if err != nil {
		return nil, err
	}
	if created.Kind == model.AssetEquipment {
		if err := s.adoptPoints(ctx, tx, created); err != nil {
			return nil, err
		}
	}
	return created, s.announce(ctx, tx, created)
}

func (s *Service) announce(ctx context.Context, tx *store.Tx, changed ...*ent.Asset) error {
	return tree.Changes.Append(ctx, s.journal, tx, changed[0].RealmID, tree.Change{AssetIDs: idsOf(changed)})
}

func idsOf(assets []*ent.Asset) []int64 {
	ids := make([]int64, len(assets))
	for i, a := range assets {
		ids[i] = a.ID
	}
	return ids
}

func keyFor(ctx context.Context, tx *store.Tx, input model.AssetInput) (string, error) {
	if input.Key == nil {
		return freeKey(ctx, tx, input.Name)
	}
	if err := cmp.Or(model.CheckName("the key", *input.Key, maxKeyBytes), tree.CheckUnreserved(*input.Key)); err != nil {
		return "", err
	}
	taken, err := tree.HasKey(ctx, tx.Client, *input.Key)
	if taken {
		return "", errs.New(errs.Conflict, "an asset or a point with the key %q exists already", *input.Key)
	}
	return *input.Key, err
}

func freeKey(ctx context.Context, tx *store.Tx, name string) (string, error) {
	return model.FreeKey(name, func(key string) (bool, error) { return isTaken(ctx, tx, key) })
}

// isTaken reports whether a key that nobody asked for must give way to another.
func isTaken(ctx context.Context, tx *store.Tx, key string) (bool, error) {
	taken, err := tree.HasKey(ctx, tx.Client, key)
	return taken || tree.CheckUnreserved(key) != nil, err
}

func checkRoom(ctx context.Context, tx *store.Tx) error {
	count, err := tx.Asset.Query().Count(ctx)
	if count >= maxAssets {
		return errs.New(errs.LimitExceeded, "the realm has its limit of %d assets", maxAssets)
	}
	return err
}

// Update changes an asset. What it holds follows it to a new place or time zone.
func (s *Service) Update(ctx context.Context, key string, input model.AssetUpdate) (*ent.Asset, error) {
	ctx, _, err := access.Authorize(ctx, access.AssetsWrite)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Asset, error) {
		old, err := tree.Find(ctx, tx.Client, key)
		if err != nil {
			return nil, err
		}
		if err := cmp.Or(check(old.Kind, input), tree.CheckUnchanged(key, tree.UpdatedAt(old), input.IfUpdatedAt)); err != nil {
			return nil, err
		}
		settings, err := withZoneTag(old, input)
		if err != nil {
			return nil, err
		}
		line, err := tree.LineTo(ctx, tx.Client, old.ParentID)
		if err != nil {
			return nil, err
		}
		details := tree.Details{Line: line, Refs: old.Refs, Properties: old.Properties}
		details, err = details.Revised(ctx, tx.Client, tree.Marker(old.Kind), input.TreeDetails)
		if err := cmp.Or(err, checkPlace(old, details.Line)); err != nil {
			return nil, err
		}
		update := edit(tx, old).SetAutomatic(false)
		apply(update.Mutation(), settings, details)
		updated, err := s.save(ctx, tx, old, update)
		if err != nil {
			return nil, err
		}
		return updated, audit.Record(ctx, tx, audit.Action{Verb: "update", Type: "asset", Resource: key, Details: input})
	})
}

func edit(tx *store.Tx, a *ent.Asset) *ent.AssetUpdateOne {
	return a.Update().SetChangedAt(tree.NextUpdate(tx.Now, tree.UpdatedAt, a))
}

// Delete deletes an asset that no device in service needs, and returns its id. What it held goes to
// the top of the tree.
func (s *Service) Delete(ctx context.Context, key string) (int64, error) {
	ctx, _, err := access.Authorize(ctx, access.AssetsDelete)
	if err != nil {
		return 0, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
		old, err := tree.Find(ctx, tx.Client, key)
		if err != nil {
			return 0, err
		}
		if err := checkUnused(ctx, tx, old); err != nil {
			return 0, err
		}
		if err := s.remove(ctx, tx, old); err != nil {
			return 0, err
		}
		return old.ID, audit.Record(ctx, tx, audit.Action{Verb: "delete", Type: "asset", Resource: key})
	})
}

func checkUnused(ctx context.Context, tx *store.Tx, a *ent.Asset) error {
	devices, err := tx.Device.Query().Where(device.Or(device.SiteID(a.ID), device.EquipmentID(a.ID)), device.RetiredAtIsNil()).
		Select(device.FieldKey).Strings(ctx)
	switch {
	case len(devices) == 0:
		return err
	case a.Kind == model.AssetSite:
		return errs.New(errs.Conflict, "the site %q still has devices (%d); move or remove them first", a.Name, len(devices)).
			Because(errs.SiteNotEmpty)
	default:
		return errs.New(errs.Conflict, "%q is the equipment of the device %q; delete or retire that first", a.Key, devices[0])
	}
}

func check(kind model.AssetKind, input model.AssetUpdate) error {
	if kind != model.AssetSite && (input.TimeZone != nil || input.Vertical != nil) {
		return errs.New(errs.Invalid, "only a site has a time zone or a vertical of its own")
	}
	_, zoneErr := model.LoadZone(model.Or(input.TimeZone, tree.DefaultZone))
	return cmp.Or(
		zoneErr,
		tree.CheckName(model.Or(input.Name, "unchanged")),
		errs.In(model.CheckEnum(model.Or(input.Vertical, model.VerticalHACCP)), "the vertical"),
		model.CheckText("the address", model.Or(input.Address, ""), maxAddressBytes),
		telemetry.CheckTags(input.Tags),
		checkMarkers(kind, input.Tags),
	)
}

// checkMarkers keeps an asset from being found as something that it is not.
func checkMarkers(kind model.AssetKind, tags []string) error {
	for _, marker := range []string{tagexpr.Site, tagexpr.Space, tagexpr.Equip, tagexpr.Point} {
		if marker != tree.Marker(kind) && slices.Contains(tags, marker) {
			return errs.New(errs.Invalid, "the tag %q marks another kind of thing, and this asset is of the kind %s", marker, kind)
		}
	}
	return nil
}

// apply sets what is given on an asset that is being created or updated.
func apply(m *ent.AssetMutation, input model.AssetUpdate, details tree.Details) {
	if input.Name != nil {
		m.SetName(*input.Name)
	}
	if input.TimeZone != nil {
		m.SetTimeZone(*input.TimeZone)
	}
	if input.Vertical != nil {
		m.SetVertical(*input.Vertical)
	}
	if input.Address != nil && *input.Address == "" {
		m.ClearAddress()
	} else if input.Address != nil {
		m.SetAddress(*input.Address)
	}
	if input.Tags != nil {
		m.SetTags(slices.Compact(slices.Sorted(slices.Values(input.Tags))))
	}
	if parent := details.Line.Last(); parent != nil {
		m.SetParentID(parent.ID)
	} else {
		m.ClearParentID()
	}
	details.Apply(m)
}

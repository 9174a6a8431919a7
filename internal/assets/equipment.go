package assets

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Every device has a piece of equipment in the tree. The functions here keep it so, within the
// transaction that changes the device, whose caller has been authorised for that.

// FindSite returns the site with a key, or NOT_FOUND.
func FindSite(ctx context.Context, tx *store.Tx, key string) (*ent.Asset, error) {
	found, err := tree.Find(ctx, tx.Client, key)
	if err == nil && found.Kind != model.AssetSite {
		return nil, errs.New(errs.NotFound, "the asset %q is not a site", key).Because(errs.SiteNotFound)
	}
	return found, err
}

// Equip gives a device that has just been saved its equipment, and returns the device. That is the
// equipment with the device's key, which is created if need be; if something else has that key, it
// gets another.
func (s *Service) Equip(ctx context.Context, tx *store.Tx, d *ent.Device) (*ent.Device, error) {
	equipment, err := tx.Asset.Query().Where(asset.Key(d.Key), asset.KindEQ(model.AssetEquipment)).Only(ctx)
	free := err == nil
	if free {
		var bound bool
		bound, err = tx.Device.Query().Where(device.EquipmentID(equipment.ID)).Exist(ctx)
		free = !bound
	}
	if ent.MaskNotFound(err) != nil {
		return nil, err
	}
	if !free {
		if equipment, err = s.createEquipment(ctx, tx, d); err != nil {
			return nil, err
		}
	}
	if d, err = d.Update().SetEquipmentID(equipment.ID).Save(ctx); err != nil {
		return nil, err
	}
	return d, s.Follow(ctx, tx, d)
}

func (s *Service) createEquipment(ctx context.Context, tx *store.Tx, d *ent.Device) (*ent.Asset, error) {
	key := d.Key
	taken, err := isTaken(ctx, tx, key)
	if taken {
		key, err = freeKey(ctx, tx, key+" equipment")
	}
	if err != nil {
		return nil, err
	}
	line, err := tree.LineTo(ctx, tx.Client, d.SiteID)
	if err := cmp.Or(err, checkDepth(&ent.Asset{Key: key}, len(line)+1)); err != nil {
		return nil, err
	}
	return s.create(ctx, tx, tx.Asset.Create().SetKind(model.AssetEquipment).SetKey(key).SetName(d.Name).
		SetNillableParentID(d.SiteID).SetTimeZone(line.Zone()).SetAutomatic(true))
}

// Follow brings the equipment of a device that has just been saved to the device's site, if it has
// one, and gives it the device's name, unless someone has edited it.
func (s *Service) Follow(ctx context.Context, tx *store.Tx, d *ent.Device) error {
	line, err := tree.LineTo(ctx, tx.Client, d.EquipmentID)
	if err != nil || len(line) == 0 {
		return err
	}
	equipment, site := line.Last(), line.Site()
	update := edit(tx, equipment)
	renamed := equipment.Automatic && equipment.Name != d.Name
	if renamed {
		update.SetName(d.Name)
	}
	away := d.SiteID != nil && (site == nil || site.ID != *d.SiteID)
	if away {
		update.SetParentID(*d.SiteID)
	}
	if renamed || away {
		_, err = s.save(ctx, tx, equipment, update)
	}
	return err
}

// Unequip deletes the equipment of a device that has just been deleted, unless someone has edited it,
// or has put something else under it.
func (s *Service) Unequip(ctx context.Context, tx *store.Tx, d *ent.Device) error {
	equipment, err := tx.Asset.Query().Where(asset.ID(model.Or(d.EquipmentID, 0)), asset.Automatic(true)).Only(ctx)
	if err != nil {
		return ent.MaskNotFound(err)
	}
	hasAssets, assetErr := tx.Asset.Query().Where(tree.ChildrenOf(equipment.ID)).Exist(ctx)
	hasPoints, err := tx.Point.Query().Where(tree.PointsOf(equipment.ID)).Exist(ctx)
	if err := cmp.Or(assetErr, err); err != nil || hasAssets || hasPoints {
		return err
	}
	return s.remove(ctx, tx, equipment)
}

// adoptPoints gives new equipment the points that have no place, and whose keys start with its own
// and a slash. Those of a device belong with the equipment of that.
func (s *Service) adoptPoints(ctx context.Context, tx *store.Tx, equipment *ent.Asset) error {
	// As a range, which the index of keys can serve: 0 comes after the slash.
	points, err := tx.Point.Query().Where(point.KeyGTE(equipment.Key+"/"), point.KeyLT(equipment.Key+"0"), point.AssetIDIsNil()).
		Select(point.FieldCreatedAt, point.FieldChangedAt, point.FieldDeviceID).All(ctx)
	if err != nil {
		return err
	}
	points = slices.DeleteFunc(points, func(p *ent.Point) bool { return p.DeviceID != nil })
	return s.place(ctx, tx, points, nil, equipment)
}

const equipAtOnce = 100

// EquipAll gives equipment to the devices in service that an earlier release has stored, and puts
// their points under it.
func (s *Service) EquipAll(ctx context.Context) error {
	for more := true; more; {
		err := s.store.Write(access.System(ctx), func(ctx context.Context, tx *store.Tx) error {
			devices, err := tx.Device.Query().Where(device.EquipmentIDIsNil(), device.RetiredAtIsNil()).
				Order(device.ByID()).Limit(equipAtOnce).WithPoints().All(ctx)
			more = len(devices) == equipAtOnce
			for _, d := range devices {
				if err := s.equipOld(access.SystemIn(ctx, d.RealmID), tx, d); err != nil {
					return err
				}
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("cannot put the devices in the tree: %w", err)
		}
	}
	return nil
}

// equipOld leaves the points' alarm rules in their zones: those had their site's, or were given their own.
func (s *Service) equipOld(ctx context.Context, tx *store.Tx, d *ent.Device) error {
	equipped, err := s.Equip(ctx, tx, d)
	if err != nil {
		return err
	}
	return s.points.Edit(tx).Place(ctx, d.Edges.Points, equipped.EquipmentID)
}

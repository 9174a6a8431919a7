package assets

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// An asset can hold those of its own rank or a higher one.
var ranks = map[model.AssetKind]int{model.AssetSite: 0, model.AssetSpace: 1, model.AssetEquipment: 2}

// checkPlace refuses to put an asset at the end of a line.
func checkPlace(a *ent.Asset, line tree.Line) error {
	parent := line.Last()
	if parent == nil {
		return nil
	}
	if i := slices.IndexFunc(line, func(above *ent.Asset) bool { return above.ID == a.ID }); i >= 0 {
		return errs.New(errs.Invalid, "%q cannot go under %q, as that would make a cycle: %s",
			a.Key, parent.Key, strings.Join(append(line[i:].Keys(), a.Key), " > "))
	}
	if ranks[a.Kind] < ranks[parent.Kind] {
		return errs.New(errs.Invalid, "the %s %q cannot go under the %s %q",
			strings.ToLower(string(a.Kind)), a.Key, strings.ToLower(string(parent.Kind)), parent.Key)
	}
	return checkDepth(a, len(line)+1)
}

func checkDepth(a *ent.Asset, depth int) error {
	if depth > tree.MaxDepth {
		return errs.New(errs.LimitExceeded, "%q would lie %d levels deep, and the limit is %d", a.Key, depth, tree.MaxDepth)
	}
	return nil
}

// save stores a change to an asset, and has all beneath it follow.
func (s *Service) save(ctx context.Context, tx *store.Tx, old *ent.Asset, update *ent.AssetUpdateOne) (*ent.Asset, error) {
	updated, err := update.Save(ctx)
	if err != nil {
		return nil, err
	}
	moved := model.Or(updated.ParentID, 0) != model.Or(old.ParentID, 0)
	if !moved && updated.TimeZone == old.TimeZone {
		return updated, s.announce(ctx, tx, updated)
	}
	b, err := loadBranches(ctx, tx, updated.ID)
	if err != nil {
		return nil, err
	}
	if moved {
		if err := b.check(ctx, tx); err != nil {
			return nil, err
		}
	}
	b.zones[old.ID] = old.TimeZone
	return b.forest[updated.ID], s.follow(ctx, tx, b, moved)
}

// remove deletes an asset. A pushed device whose equipment lay beneath it stays at its site.
func (s *Service) remove(ctx context.Context, tx *store.Tx, gone *ent.Asset) error {
	children, childErr := tx.Asset.Query().Where(tree.ChildrenOf(gone.ID)).All(ctx)
	points, err := tx.Point.Query().Where(tree.PointsOf(gone.ID)).Select(point.FieldCreatedAt, point.FieldChangedAt).All(ctx)
	if err := cmp.Or(childErr, err); err != nil {
		return err
	}
	if err := s.place(ctx, tx, points, gone, nil); err != nil {
		return err
	}
	err = tx.Asset.Update().Where(tree.Among(idsOf(children)...)).ClearParentID().
		SetChangedAt(tree.NextUpdate(tx.Now, tree.UpdatedAt, children...)).Exec(ctx)
	if err != nil {
		return err
	}
	if err := tx.Asset.DeleteOne(gone).Exec(ctx); err != nil {
		return err
	}
	s.points.Edit(tx).Forget(gone.RealmID, gone.Key)
	if err := s.announce(ctx, tx, gone); err != nil || len(children) == 0 {
		return err
	}
	b, err := loadBranches(ctx, tx, idsOf(children)...)
	if err != nil {
		return err
	}
	if err := b.returnStrays(ctx, tx); err != nil {
		return err
	}
	return s.follow(ctx, tx, b, true)
}

// place moves points from one asset to another. Nil is the top of the tree.
func (s *Service) place(ctx context.Context, tx *store.Tx, points []*ent.Point, from, to *ent.Asset) error {
	var toID *int64
	if to != nil {
		toID = &to.ID
	}
	if err := s.points.Edit(tx).Place(ctx, points, toID); err != nil || zoneOf(from) == zoneOf(to) {
		return err
	}
	ids := make([]int64, len(points))
	for i, p := range points {
		ids[i] = p.ID
	}
	return s.points.Edit(tx).Rezone(ctx, ids, zoneOf(to))
}

func zoneOf(a *ent.Asset) string {
	if a == nil {
		return tree.DefaultZone
	}
	return a.TimeZone
}

// branches are some assets with all beneath them, just after those have moved or got another zone.
type branches struct {
	members []*ent.Asset
	// forest has the members, and the assets above them.
	forest tree.Forest
	// zones has the time zone that each member had before.
	zones map[int64]string
}

func loadBranches(ctx context.Context, tx *store.Tx, rootIDs ...int64) (*branches, error) {
	forest, err := tree.Ancestry(ctx, tx.Client, rootIDs...)
	if err != nil {
		return nil, err
	}
	b := &branches{forest: forest, zones: map[int64]string{}}
	b.members, err = tx.Asset.Query().Where(tree.Below(rootIDs...)).Order(asset.ByID()).All(ctx)
	forest.Add(b.members...)
	for _, a := range b.members {
		b.zones[a.ID] = a.TimeZone
	}
	return b, err
}

func (b *branches) check(ctx context.Context, tx *store.Tx) error {
	for _, a := range b.members {
		if err := checkDepth(a, len(b.forest.Line(a.ID))); err != nil {
			return err
		}
	}
	pushed, err := b.pushedDevices(ctx, tx)
	for _, d := range pushed {
		if b.isStray(d) {
			return errs.New(errs.Conflict, "this would take the pushed device %q away from its site; use moveDevice for that", d.Key)
		}
	}
	return err
}

// pushedDevices returns those in service whose equipment is a member, the topmost first.
func (b *branches) pushedDevices(ctx context.Context, tx *store.Tx) ([]*ent.Device, error) {
	pushed, err := tx.Device.Query().
		Where(device.EquipmentIDIn(idsOf(b.members)...), device.SiteIDNotNil(), device.RetiredAtIsNil()).Order(device.ByID()).All(ctx)
	slices.SortStableFunc(pushed, func(x, y *ent.Device) int {
		return cmp.Compare(len(b.forest.Line(*x.EquipmentID)), len(b.forest.Line(*y.EquipmentID)))
	})
	return pushed, err
}

func (b *branches) isStray(pushed *ent.Device) bool {
	site := b.forest.Site(*pushed.EquipmentID)
	return site == nil || site.ID != *pushed.SiteID
}

// returnStrays puts the equipment that has lost its device's site directly under that.
func (b *branches) returnStrays(ctx context.Context, tx *store.Tx) error {
	pushed, err := b.pushedDevices(ctx, tx)
	if err != nil {
		return err
	}
	for _, d := range pushed {
		if !b.isStray(d) {
			continue
		}
		if b.forest[*d.SiteID] == nil {
			line, err := tree.LineTo(ctx, tx.Client, d.SiteID)
			if err != nil {
				return err
			}
			b.forest.Add(line...)
		}
		equipment := b.forest[*d.EquipmentID]
		if err := edit(tx, equipment).SetParentID(*d.SiteID).Exec(ctx); err != nil {
			return err
		}
		equipment.ParentID = d.SiteID
	}
	return nil
}

// follow gives the members, and their points, the time zones of their places, and announces them.
func (s *Service) follow(ctx context.Context, tx *store.Tx, b *branches, moved bool) error {
	assetsByZone, pointsByZone := map[string][]int64{}, map[string][]int64{}
	for _, a := range b.members {
		if a.TimeZone = b.forest.Line(a.ID).Zone(); a.TimeZone != b.zones[a.ID] {
			assetsByZone[a.TimeZone] = append(assetsByZone[a.TimeZone], a.ID)
		}
	}
	points, err := tx.Point.Query().Where(tree.PointsOf(idsOf(b.members)...)).Select(point.FieldAssetID).All(ctx)
	if err != nil {
		return err
	}
	for _, p := range points {
		if moved {
			s.points.Edit(tx).Moved(p.ID)
		}
		if zone := b.forest[*p.AssetID].TimeZone; zone != b.zones[*p.AssetID] {
			pointsByZone[zone] = append(pointsByZone[zone], p.ID)
		}
	}
	for zone, ids := range assetsByZone {
		if err := tx.Asset.Update().Where(tree.Among(ids...)).SetTimeZone(zone).Exec(ctx); err != nil {
			return err
		}
		if err := s.points.Edit(tx).Rezone(ctx, pointsByZone[zone], zone); err != nil {
			return err
		}
	}
	return s.announce(ctx, tx, b.members...)
}

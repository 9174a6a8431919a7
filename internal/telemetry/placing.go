package telemetry

import (
	"context"
	"maps"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Rezoner makes what depends on the time zone of points follow them to another, within a transaction.
type Rezoner func(ctx context.Context, tx *store.Tx, pointIDs []int64, zone string) error

// OnRezone sets who is told of points that get another time zone. Call it before the server runs.
func (s *Service) OnRezone(rezone Rezoner) { s.rezone = rezone }

// Rezone tells of points that the transaction has given another time zone.
func (e *Edit) Rezone(ctx context.Context, pointIDs []int64, zone string) error {
	if len(pointIDs) == 0 {
		return nil
	}
	return e.service.rezone(ctx, e.Tx, pointIDs, zone)
}

// Place puts points directly under an asset, or at the top of the tree for nil. It does not Rezone
// them. Of each it reads the id and the two times.
func (e *Edit) Place(ctx context.Context, points []*ent.Point, assetID *int64) error {
	if len(points) == 0 {
		return nil
	}
	ids := make([]int64, len(points))
	for i, p := range points {
		ids[i] = p.ID
		e.redefine(p.ID, func(d *Definition) { d.AssetID = model.Or(assetID, 0) })
	}
	update := e.Tx.Point.Update().Where(tree.Among(ids...)).SetChangedAt(tree.NextUpdate(e.Tx.Now, tree.PointUpdatedAt, points...))
	setOrClear(assetID, update.Mutation().SetAssetID, update.Mutation().ClearAssetID)
	return update.Exec(ctx)
}

// Moved announces points that have other assets above them, because the transaction has moved one.
func (e *Edit) Moved(pointIDs ...int64) {
	for _, id := range pointIDs {
		e.redefine(id, func(*Definition) {})
	}
}

func (e *Edit) redefine(id int64, change func(*Definition)) {
	if p := e.point(id); p != nil {
		next := *p.Definition
		change(&next)
		p.Definition, p.realm.defined = &next, append(p.realm.defined, &next)
	}
}

// revise puts a point's new place, refs and properties into its mutation.
func (e *Edit) revise(ctx context.Context, old *ent.Point, m *ent.PointMutation, input model.TreeDetails) error {
	line, err := tree.LineTo(ctx, e.Tx.Client, old.AssetID)
	if err != nil {
		return err
	}
	details, err := tree.Details{Line: line, Refs: old.Refs, Properties: old.Properties}.Revised(ctx, e.Tx.Client, tagexpr.Point, input)
	if err != nil {
		return err
	}
	details.Apply(m)
	setOrClear(details.ParentID(), m.SetAssetID, m.ClearAssetID)
	if zone := details.Line.Zone(); old.ID != 0 && zone != line.Zone() {
		return e.Rezone(ctx, []int64{old.ID}, zone)
	}
	return nil
}

const (
	// How many of a key's slashes may end the key of its equipment.
	maxPrefixes    = 8
	prefixesAtOnce = 200
)

func prefixesOf(key string) (prefixes []string) {
	for i := 1; i < len(key) && len(prefixes) < maxPrefixes; i++ {
		if key[i] == '/' {
			prefixes = append(prefixes, key[:i])
		}
	}
	return prefixes
}

// equipmentFor finds the equipment that points with the keys belong under: for each, that with the
// longest key that it starts with, up to a slash.
func (e *Edit) equipmentFor(ctx context.Context, realmID int64, keys ...string) (map[string]*int64, error) {
	byPrefix := map[string]*int64{}
	for _, key := range keys {
		for _, prefix := range prefixesOf(key) {
			byPrefix[prefix] = nil
		}
	}
	for some := range slices.Chunk(slices.Collect(maps.Keys(byPrefix)), prefixesAtOnce) {
		found, err := e.Tx.Asset.Query().Where(asset.KeyIn(some...), asset.KindEQ(model.AssetEquipment)).
			Select(asset.FieldKey).All(access.SystemIn(ctx, realmID))
		if err != nil {
			return nil, err
		}
		for _, equipment := range found {
			byPrefix[equipment.Key] = &equipment.ID
		}
	}
	byKey := map[string]*int64{}
	for _, key := range keys {
		for _, prefix := range prefixesOf(key) {
			if id := byPrefix[prefix]; id != nil {
				byKey[key] = id
			}
		}
	}
	return byKey, nil
}

// placeByKey gives their equipment to the new points whose place has not been decided.
func (e *Edit) placeByKey(ctx context.Context, realmID int64, builders []*ent.PointCreate) error {
	undecided := map[string]*ent.PointCreate{}
	for _, builder := range builders {
		if _, placed := builder.Mutation().AssetID(); !placed && !builder.Mutation().AssetIDCleared() {
			key, _ := builder.Mutation().Key()
			undecided[key] = builder
		}
	}
	equipment, err := e.equipmentFor(ctx, realmID, slices.Collect(maps.Keys(undecided))...)
	for key, id := range equipment {
		undecided[key].SetAssetID(*id)
	}
	return err
}

// describePlaces tells definitions that nobody shares yet which assets lie above them.
func describePlaces(ctx context.Context, client *ent.Client, defined []*Definition) error {
	above := map[int64][]tagexpr.Ancestor{}
	for _, d := range defined {
		above[d.AssetID] = nil
	}
	forest, err := tree.Ancestry(ctx, client, slices.Collect(maps.Keys(above))...)
	for id := range above {
		above[id] = forest.Line(id).Ancestors()
	}
	for _, d := range defined {
		d.Above = above[d.AssetID]
	}
	return err
}

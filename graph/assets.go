package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/assets"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type assetResolver struct{ *core }

// Asset returns the resolvers of the type Asset.
func (r *Resolver) Asset() exec.AssetResolver { return assetResolver{r.core} }

func (r queryResolver) Asset(ctx context.Context, key string) (*ent.Asset, error) {
	return orNull(r.db.Asset.Query().Where(asset.Key(key)).Only(ctx))
}

func (r queryResolver) Assets(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.AssetWhereInput, orderBy *ent.AssetOrder, filter, under *string,
) (*ent.AssetConnection, error) {
	selected, err := r.services.Assets.SelectAssets(ctx, assets.Selection{Filter: filter, Under: under})
	if err != nil {
		return nil, err
	}
	return paginate(ctx, r.core, r.db.Asset.Query().Where(selected), page{first, last, after, before},
		ent.WithAssetFilter(filterOf(where)), ent.WithAssetOrder(orderBy))
}

func (r mutationResolver) CreateAsset(ctx context.Context, input model.AssetInput) (*ent.Asset, error) {
	return r.services.Assets.Create(ctx, input)
}

func (r mutationResolver) UpdateAsset(ctx context.Context, key string, input model.AssetUpdate) (*ent.Asset, error) {
	return r.services.Assets.Update(ctx, key, input)
}

func (r mutationResolver) DeleteAsset(ctx context.Context, key string) (int64, error) {
	return r.services.Assets.Delete(ctx, key)
}

func assetID(a *ent.Asset) int64 { return a.ID }

func parentOfAsset(a *ent.Asset) int64 { return model.Or(a.ParentID, 0) }

func assetOfPoint(p *ent.Point) int64 { return model.Or(p.AssetID, 0) }

func equipmentOfDevice(d *ent.Device) int64 { return model.Or(d.EquipmentID, 0) }

// siteOf is the edge from a row to its site.
func siteOf[T any](ctx context.Context, c *core, row *T, reference func(*T) int64) (*ent.Asset, error) {
	return assetOf(ctx, c, row, "site", reference)
}

// assetOf is a named edge from a row to an asset.
func assetOf[T any](ctx context.Context, c *core, row *T, edge string, reference func(*T) int64) (*ent.Asset, error) {
	return batch.Load(ctx, row, edge, reference, func(ids []int64) (map[int64]*ent.Asset, error) {
		return batch.Index(ctx, c.db.Asset.Query().Where(tree.Among(ids...)), assetID)
	})
}

func (r deviceResolver) Equipment(ctx context.Context, d *ent.Device) (*ent.Asset, error) {
	return assetOf(ctx, r.core, d, "equipment", equipmentOfDevice)
}

func (r assetResolver) Device(ctx context.Context, a *ent.Asset) (*ent.Device, error) {
	return batch.Load(ctx, a, "device", assetID, func(ids []int64) (map[int64]*ent.Device, error) {
		return batch.Index(ctx, r.db.Device.Query().Where(device.EquipmentIDIn(ids...)), equipmentOfDevice)
	})
}

func (assetResolver) EffectiveTags(_ context.Context, a *ent.Asset) ([]string, error) {
	return tree.Tags(a), nil
}

func (assetResolver) UpdatedAt(_ context.Context, a *ent.Asset) (*time.Time, error) {
	return new(tree.UpdatedAt(a)), nil
}

func (r assetResolver) Children(ctx context.Context, a *ent.Asset, first *int, after *model.Cursor) (*ent.AssetConnection, error) {
	found, err := pageOfChildren(ctx, r.core, a, assetID, first, after, childList[ent.Asset]{
		name: "children", parentOf: parentOfAsset, cursorOf: func(child *ent.Asset) ent.Cursor { return child.ToEdge(nil).Cursor },
		page: func(parents []int64, afterID int64, size int) batch.Query[ent.Asset] {
			wanted := firstPerParent(asset.FieldParentID, size, asset.And(asset.ParentIDIn(parents...), asset.IDGT(afterID)))
			return r.db.Asset.Query().Where(wanted).Order(asset.ByID())
		},
		count: func(parents []int64, into any) error {
			return r.db.Asset.Query().Where(tree.ChildrenOf(parents...)).GroupBy(asset.FieldParentID).Aggregate(ent.Count()).Scan(ctx, into)
		},
	})
	conn := &ent.AssetConnection{Edges: []*ent.AssetEdge{}, PageInfo: found.info, TotalCount: found.total}
	for _, child := range found.rows {
		conn.Edges = append(conn.Edges, child.ToEdge(nil))
	}
	return conn, err
}

func (r assetResolver) Points(ctx context.Context, a *ent.Asset, first *int, after *model.Cursor) (*ent.PointConnection, error) {
	return pageOfPoints(ctx, r.core, a, assetID, first, after, point.FieldAssetID, assetOfPoint)
}

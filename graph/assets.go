package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func (r queryResolver) Asset(ctx context.Context, key string) (*ent.Asset, error) {
	return orNull(r.db.Asset.Query().Where(asset.Key(key)).Only(ctx))
}

func (r queryResolver) Assets(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
	where *ent.AssetWhereInput, orderBy *ent.AssetOrder,
) (*ent.AssetConnection, error) {
	return paginate(ctx, r.core, r.db.Asset.Query(), page{first, last, after, before},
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

// siteOf is the edge from a row to its site.
func siteOf[T any](ctx context.Context, c *core, row *T, reference func(*T) int64) (*ent.Asset, error) {
	return batch.Load(ctx, row, "site", reference, func(ids []int64) (map[int64]*ent.Asset, error) {
		return batch.Index(ctx, c.db.Asset.Query().Where(asset.IDIn(ids...)), func(a *ent.Asset) int64 { return a.ID })
	})
}

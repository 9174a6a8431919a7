package opensense

import (
	"context"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type site struct {
	ID        string  `json:"id"`
	Name      string  `json:"name"`
	Vertical  *string `json:"vertical" jsonschema:"nullable"`
	Timezone  string  `json:"timezone"`
	Address   *string `json:"address" jsonschema:"nullable"`
	CreatedAt string  `json:"created_at"`
}

func siteOf(asset *ent.Asset, err error) (site, error) {
	if err != nil {
		return site{}, err
	}
	worded := site{
		ID: siteIDs.format(asset.ID), Name: asset.Name, Timezone: asset.TimeZone, Address: asset.Address, CreatedAt: stamp(asset.CreatedAt),
	}
	if asset.Vertical != nil {
		worded.Vertical = new(lower(*asset.Vertical))
	}
	return worded, nil
}

func verticalOf(name *string) *model.Vertical {
	if name == nil {
		return nil
	}
	return new(model.Vertical(strings.ToUpper(*name)))
}

func (a *api) findSite(ctx context.Context, id string) (*ent.Asset, error) {
	where := &ent.AssetWhereInput{ID: new(siteIDs.parse(id)), Kind: new(model.AssetSite)}
	found, err := a.graph.Query().Assets(ctx, new(1), nil, nil, nil, where, nil, nil, nil)
	if err != nil {
		return nil, err
	}
	if len(found.Edges) == 0 {
		return nil, siteIDs.notFound(id)
	}
	return found.Edges[0].Node, nil
}

func (a *api) listSites(ctx context.Context, in pageParams) (list[site], error) {
	first, after, err := a.page(in)
	if err != nil {
		return list[site]{}, err
	}
	found, err := a.graph.Query().Assets(ctx, first, after, nil, nil, &ent.AssetWhereInput{Kind: new(model.AssetSite)}, nil, nil, nil)
	if err != nil {
		return list[site]{}, inQuery(err)
	}
	return listOf(found.Edges, found.PageInfo, func(edge *ent.AssetEdge) (site, error) { return siteOf(edge.Node, nil) })
}

func (a *api) getSite(ctx context.Context, in byID) (site, error) {
	return siteOf(a.findSite(ctx, in.ID))
}

type newSite struct {
	Body struct {
		Name     string  `json:"name"`
		Vertical string  `json:"vertical" jsonschema:"enum=haccp,enum=legionella,enum=server_room,enum=climate,enum=energy"`
		Timezone *string `json:"timezone,omitempty"`
		Address  *string `json:"address,omitempty"`
	}
}

func (a *api) createSite(ctx context.Context, in newSite) (site, error) {
	return siteOf(a.graph.Mutation().CreateAsset(ctx, model.AssetInput{
		Kind: model.AssetSite, Name: in.Body.Name, Vertical: verticalOf(&in.Body.Vertical), TimeZone: in.Body.Timezone, Address: in.Body.Address,
	}))
}

type siteChange struct {
	byID
	Body struct {
		Name     *string          `json:"name,omitempty"`
		Vertical *string          `json:"vertical,omitempty"`
		Timezone *string          `json:"timezone,omitempty"`
		Address  nullable[string] `json:"address,omitempty" jsonschema:"nullable"`
	}
}

func (a *api) updateSite(ctx context.Context, in siteChange) (site, error) {
	old, err := a.findSite(ctx, in.ID)
	if err != nil {
		return site{}, err
	}
	return siteOf(a.graph.Mutation().UpdateAsset(ctx, old.Key, model.AssetUpdate{
		Name: in.Body.Name, Vertical: verticalOf(in.Body.Vertical), TimeZone: in.Body.Timezone, Address: in.Body.Address.orEmpty(),
	}))
}

func (a *api) deleteSite(ctx context.Context, id string) error {
	old, err := a.findSite(ctx, id)
	if err == nil {
		_, err = a.graph.Mutation().DeleteAsset(ctx, old.Key)
	}
	return err
}

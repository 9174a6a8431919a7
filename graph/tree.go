package graph

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func (r queryResolver) Tree(
	ctx context.Context, kind *model.TreeNodeKind, parentKey, under, filter *string, first, offset *int,
) (*exec.TreePage, error) {
	query := model.TreeQuery{Kind: kind, ParentKey: parentKey, Under: under, Filter: filter}
	nodes, total, err := r.services.Assets.List(ctx, query, model.Or(first, defaultPage), model.Or(offset, 0))
	if err != nil {
		return nil, err
	}
	found := &exec.TreePage{TotalCount: total, Nodes: make([]*exec.TreeNode, len(nodes))}
	for i, node := range nodes {
		found.Nodes[i] = TreeNodeOf(node.Asset, node.Point)
	}
	return found, nil
}

// TreeNodeOf returns the node of an asset or, if that is nil, of a point.
func TreeNodeOf(a *ent.Asset, p *ent.Point) *exec.TreeNode {
	switch {
	case a != nil:
		return &exec.TreeNode{Key: a.Key, Name: a.Name, Kind: model.TreeNodeKind(a.Kind), Asset: a}
	case p.Virtual:
		return &exec.TreeNode{Key: p.Key, Name: p.Name, Kind: model.TreeVirtualPoint, Point: p}
	default:
		return &exec.TreeNode{Key: p.Key, Name: p.Name, Kind: model.TreePoint, Point: p}
	}
}

// lineAbove returns the assets above a row. One statement serves all its siblings, at any depth.
func lineAbove[T any](ctx context.Context, c *core, row *T, parentOf func(*T) int64) (tree.Line, error) {
	line, err := batch.Load(ctx, row, "lineAbove", parentOf, func(ids []int64) (map[int64]tree.Line, error) {
		forest, err := tree.Ancestry(ctx, c.db, ids...)
		lines := make(map[int64]tree.Line, len(ids))
		for _, id := range ids {
			lines[id] = forest.Line(id)
		}
		return lines, err
	})
	if line == nil {
		line = tree.Line{}
	}
	return line, err
}

func treeRefs(own map[string]string, above tree.Line) []*model.TreeRef {
	all, refs := tagexpr.Facts{Refs: own, Above: above.Ancestors()}.AllRefs(), []*model.TreeRef{}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		refs = append(refs, &model.TreeRef{Name: name, Key: all[name]})
	}
	return refs
}

func treeProperties(all map[string]string) []*model.TreeProperty {
	properties := []*model.TreeProperty{}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		properties = append(properties, &model.TreeProperty{Name: name, Value: all[name]})
	}
	return properties
}

func (r assetResolver) Parent(ctx context.Context, a *ent.Asset) (*ent.Asset, error) {
	line, err := lineAbove(ctx, r.core, a, parentOfAsset)
	return line.Last(), err
}

func (r assetResolver) Ancestors(ctx context.Context, a *ent.Asset) ([]*ent.Asset, error) {
	return lineAbove(ctx, r.core, a, parentOfAsset)
}

func (r assetResolver) Path(ctx context.Context, a *ent.Asset) ([]string, error) {
	line, err := lineAbove(ctx, r.core, a, parentOfAsset)
	return append(line.Keys(), a.Key), err
}

func (r assetResolver) Site(ctx context.Context, a *ent.Asset) (*ent.Asset, error) {
	if a.Kind == model.AssetSite {
		return a, nil
	}
	line, err := lineAbove(ctx, r.core, a, parentOfAsset)
	return line.Site(), err
}

func (r assetResolver) Refs(ctx context.Context, a *ent.Asset) ([]*model.TreeRef, error) {
	line, err := lineAbove(ctx, r.core, a, parentOfAsset)
	return treeRefs(a.Refs, line), err
}

func (assetResolver) Properties(_ context.Context, a *ent.Asset) ([]*model.TreeProperty, error) {
	return treeProperties(a.Properties), nil
}

func (r pointResolver) Parent(ctx context.Context, p *ent.Point) (*ent.Asset, error) {
	line, err := lineAbove(ctx, r.core, p, assetOfPoint)
	return line.Last(), err
}

func (r pointResolver) Ancestors(ctx context.Context, p *ent.Point) ([]*ent.Asset, error) {
	return lineAbove(ctx, r.core, p, assetOfPoint)
}

func (r pointResolver) Path(ctx context.Context, p *ent.Point) ([]string, error) {
	line, err := lineAbove(ctx, r.core, p, assetOfPoint)
	return append(line.Keys(), p.Key), err
}

func (r pointResolver) TimeZone(ctx context.Context, p *ent.Point) (*string, error) {
	line, err := lineAbove(ctx, r.core, p, assetOfPoint)
	return new(line.Zone()), err
}

func (r pointResolver) Refs(ctx context.Context, p *ent.Point) ([]*model.TreeRef, error) {
	line, err := lineAbove(ctx, r.core, p, assetOfPoint)
	return treeRefs(p.Refs, line), err
}

func (pointResolver) Properties(_ context.Context, p *ent.Point) ([]*model.TreeProperty, error) {
	return treeProperties(p.Properties), nil
}

func (pointResolver) UpdatedAt(_ context.Context, p *ent.Point) (*time.Time, error) {
	return new(tree.PointUpdatedAt(p)), nil
}

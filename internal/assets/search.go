package assets

import (
	"context"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// Selection is what has all of Tags, matches the tag expression Filter, and lies beneath the asset
// with the key Under. Each is optional.
type Selection struct {
	Tags          []string
	Filter, Under *string
}

// expr returns nil for a selection that asks for nothing.
func (sel Selection) expr() (tagexpr.Expr, error) {
	var parts []tagexpr.Expr
	if len(sel.Tags) > 0 {
		if err := telemetry.CheckTags(sel.Tags); err != nil {
			return nil, err
		}
		parts = append(parts, tagexpr.AllOf(sel.Tags))
	}
	if sel.Filter != nil {
		parsed, err := tagexpr.Parse(*sel.Filter)
		if err != nil {
			return nil, errs.In(err, "filter")
		}
		parts = append(parts, parsed)
	}
	if sel.Under != nil {
		parts = append(parts, tagexpr.Under(*sel.Under))
	}
	if len(parts) == 0 {
		return nil, nil
	}
	return tagexpr.All(parts...), nil
}

// PointCondition returns a selection as a condition on points, or nil if it asks for nothing. The
// asset that it names must exist, unless mayBeGone.
func (s *Service) PointCondition(ctx context.Context, sel Selection, mayBeGone bool) (tagexpr.Expr, error) {
	if _, err := access.Require(ctx, access.PointsRead); err != nil {
		return nil, err
	}
	if sel.Under != nil {
		if _, err := tree.Find(ctx, s.store.Client, *sel.Under); err != nil && (!mayBeGone || errs.CodeOf(err) != errs.NotFound) {
			return nil, errs.In(err, "under")
		}
	}
	return sel.expr()
}

func everything(*sql.Selector) {}

// SelectPoints returns the condition of a query for the selected points. It must be told whether
// that will be ordered by key.
func (s *Service) SelectPoints(ctx context.Context, sel Selection, byKey bool) (predicate.Point, error) {
	wanted, err := s.PointCondition(ctx, sel, false)
	if wanted == nil {
		return everything, err
	}
	ids, err := s.points.Search(ctx, wanted)
	if byKey {
		return tree.AmongByKey(ids...), err
	}
	return tree.Among(ids...), err
}

// SelectAssets returns the condition of a query for the selected assets.
func (s *Service) SelectAssets(ctx context.Context, sel Selection) (predicate.Asset, error) {
	if _, err := access.Require(ctx, access.AssetsRead); err != nil {
		return nil, err
	}
	wanted, err := sel.expr()
	if wanted == nil {
		return everything, err
	}
	query := s.store.Asset.Query()
	if sel.Under != nil {
		root, err := tree.Find(ctx, s.store.Client, *sel.Under)
		if err != nil {
			return nil, errs.In(err, "under")
		}
		query.Where(asset.Or(tree.Above(root.ID), tree.Below(root.ID)))
	}
	candidates, err := query.Select(asset.FieldKind, asset.FieldKey, asset.FieldParentID, asset.FieldTags, asset.FieldRefs).All(ctx)
	return tree.Among(matching(candidates, wanted)...), err
}

// matching needs, with each of the candidates, all that lie above it.
func matching(candidates []*ent.Asset, wanted tagexpr.Expr) (ids []int64) {
	forest := tree.Forest{}
	forest.Add(candidates...)
	for _, a := range candidates {
		if wanted.Matches(forest.Facts(a)) {
			ids = append(ids, a.ID)
		}
	}
	return ids
}

package assets

import (
	"cmp"
	"context"
	stdsql "database/sql"

	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/asset"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Node is an asset or a point; the other is nil.
type Node struct {
	Asset *ent.Asset
	Point *ent.Point
}

// List returns a part of the assets and points that a query selects, in the order of their names,
// and how many there are in all.
func (s *Service) List(ctx context.Context, query model.TreeQuery, first, offset int) (nodes []Node, total int, err error) {
	caller, err := access.Require(ctx, access.AssetsRead)
	if _, pointsErr := access.Require(ctx, access.PointsRead); err != nil || pointsErr != nil {
		return nil, 0, cmp.Or(err, pointsErr)
	}
	switch {
	case first < 0:
		return nil, 0, errs.New(errs.Invalid, "first must not be negative")
	case offset < 0:
		return nil, 0, errs.New(errs.Invalid, "offset must not be negative")
	case first > model.MaxTreeNodes:
		return nil, 0, errs.New(errs.LimitExceeded, "first is %d, and the limit is %d nodes", first, model.MaxTreeNodes)
	}
	err = s.store.Snapshot(ctx, func(ctx context.Context) error {
		l, err := s.listingOf(ctx, query)
		if err != nil {
			return err
		}
		l.realmID = caller.RealmID
		counted, err := s.numbers(ctx, l.selecting(sql.Count("*")))
		if err != nil {
			return err
		}
		ids, err := s.numbers(ctx, l.selecting("id").OrderBy("name", "id").Limit(first).Offset(offset))
		if err != nil {
			return err
		}
		total = int(counted[0])
		nodes, err = s.load(ctx, ids)
		return err
	})
	return nodes, total, err
}

// listing is a query over two tables, which ent cannot make.
type listing struct {
	dialect string
	realmID int64
	assets  []predicate.Asset
	points  []predicate.Point
}

func (s *Service) listingOf(ctx context.Context, query model.TreeQuery) (*listing, error) {
	selection := Selection{Filter: query.Filter, Under: query.Under}
	assets, assetsErr := s.SelectAssets(ctx, selection)
	points, err := s.SelectPoints(ctx, selection, false)
	if err := cmp.Or(assetsErr, err); err != nil {
		return nil, err
	}
	l := &listing{dialect: dialect.SQLite, assets: []predicate.Asset{assets}, points: []predicate.Point{points}}
	if s.store.Shared() {
		l.dialect = dialect.Postgres
	}
	if query.Kind != nil {
		if err := model.CheckEnum(*query.Kind); err != nil {
			return nil, errs.In(err, "the kind")
		}
		l.narrow(asset.KindEQ(model.AssetKind(*query.Kind)), pointsOfKind(*query.Kind))
	}
	switch {
	case query.ParentKey == nil:
	case *query.ParentKey == "":
		l.narrow(asset.ParentIDIsNil(), point.AssetIDIsNil())
	default:
		ids, err := s.store.Asset.Query().Where(asset.Key(*query.ParentKey)).IDs(ctx)
		if err != nil {
			return nil, err
		}
		l.narrow(tree.ChildrenOf(ids...), tree.PointsOf(ids...))
	}
	return l, nil
}

func (l *listing) narrow(assets predicate.Asset, points predicate.Point) {
	l.assets, l.points = append(l.assets, assets), append(l.points, points)
}

func pointsOfKind(kind model.TreeNodeKind) predicate.Point {
	switch kind {
	case model.TreeVirtualPoint:
		return point.Virtual(true)
	case model.TreePoint:
		return point.Or(point.VirtualIsNil(), point.Virtual(false))
	default:
		return tree.Among()
	}
}

func (l *listing) selecting(column string) *sql.Selector {
	build := sql.Dialect(l.dialect)
	rowsOf := func(table string) *sql.Selector {
		return build.Select("id", "name").From(build.Table(table)).Where(sql.EQ(asset.FieldRealmID, l.realmID))
	}
	assets, points := rowsOf(asset.Table), rowsOf(point.Table)
	for i := range l.assets {
		l.assets[i](assets)
		l.points[i](points)
	}
	return build.Select(column).From(assets.UnionAll(points).As("nodes"))
}

func (s *Service) numbers(ctx context.Context, selector *sql.Selector) (numbers []int64, err error) {
	statement, args := selector.Query()
	err = s.store.Rows(ctx, statement, args, func(row *stdsql.Rows) error {
		numbers = append(numbers, 0)
		return row.Scan(&numbers[len(numbers)-1])
	})
	return numbers, err
}

func (s *Service) load(ctx context.Context, ids []int64) ([]Node, error) {
	assets, assetsErr := s.store.Asset.Query().Where(tree.Among(ids...)).All(ctx)
	points, err := s.store.Point.Query().Where(tree.Among(ids...)).All(ctx)
	byID := make(map[int64]Node, len(ids))
	for _, a := range assets {
		byID[a.ID] = Node{Asset: a}
	}
	for _, p := range points {
		byID[p.ID] = Node{Point: p}
	}
	nodes := make([]Node, len(ids))
	for i, id := range ids {
		nodes[i] = byID[id]
	}
	return nodes, cmp.Or(assetsErr, err)
}

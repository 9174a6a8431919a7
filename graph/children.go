package graph

import (
	"cmp"
	"context"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// childList says how to read a connection that each of many parents has, for all of them at once.
type childList[T any] struct {
	name     string
	parentOf func(*T) int64
	cursorOf func(*T) ent.Cursor
	// page selects, in the order of their ids, the first few of each parent's rows behind an id.
	page func(parents []int64, afterID int64, size int) batch.Query[T]
	// count scans the parents' ids with the number of their rows.
	count func(parents []int64, into any) error
}

// childCount has a field for each column by which rows are counted. One of them is set.
type childCount struct {
	DeviceID int64 `sql:"device_id"`
	AssetID  int64 `sql:"asset_id"`
	ParentID int64 `sql:"parent_id"`
	Count    int
}

type childPage[T any] struct {
	rows  []*T
	info  ent.PageInfo
	total int
}

func pageOfChildren[Parent, T any](
	ctx context.Context, c *core, parent *Parent, idOf func(*Parent) int64, first *int, after *model.Cursor, list childList[T],
) (found childPage[T], err error) {
	size, sizeErr := c.pageSize("first", first)
	cursor, err := listCursor("after", after)
	if err := cmp.Or(sizeErr, err); err != nil {
		return found, err
	}
	afterID := model.Or(cursor, ent.Cursor{}).ID
	rows, err := batch.Load(ctx, parent, [...]any{list.name, size, afterID}, idOf, func(ids []int64) (map[int64][]*T, error) {
		return batch.Group(ctx, list.page(ids, afterID, size+1), ids, list.parentOf)
	})
	if err != nil {
		return found, err
	}
	found.rows, found.info = rows[:min(size, len(rows))], ent.PageInfo{HasNextPage: len(rows) > size, HasPreviousPage: after != nil}
	if count := len(found.rows); count > 0 {
		found.info.StartCursor, found.info.EndCursor = new(list.cursorOf(rows[0])), new(list.cursorOf(rows[count-1]))
	}
	if ent.Selects(ctx, "totalCount") {
		found.total, err = batch.Load(ctx, parent, [...]any{list.name, "count"}, idOf, list.counts)
	}
	return found, err
}

func (list childList[T]) counts(parents []int64) (map[int64]int, error) {
	var groups []childCount
	err := list.count(parents, &groups)
	counts := make(map[int64]int, len(groups))
	for _, group := range groups {
		counts[cmp.Or(group.DeviceID, group.AssetID, group.ParentID)] = group.Count
	}
	return counts, err
}

// pageOfPoints is the connection from a row to the points that have its id in a column.
func pageOfPoints[Parent any](
	ctx context.Context, c *core, parent *Parent, idOf func(*Parent) int64, first *int, after *model.Cursor,
	column string, parentOf func(*ent.Point) int64,
) (*ent.PointConnection, error) {
	found, err := pageOfChildren(ctx, c, parent, idOf, first, after, childList[ent.Point]{
		name: "points", parentOf: parentOf, cursorOf: func(p *ent.Point) ent.Cursor { return p.ToEdge(nil).Cursor },
		page: func(parents []int64, afterID int64, size int) batch.Query[ent.Point] {
			wanted := firstPerParent(column, size, point.And(sql.FieldIn(column, parents...), point.IDGT(afterID)))
			return c.db.Point.Query().Where(wanted).Order(point.ByID())
		},
		count: func(parents []int64, into any) error {
			return c.db.Point.Query().Where(sql.FieldIn(column, parents...)).GroupBy(column).Aggregate(ent.Count()).Scan(ctx, into)
		},
	})
	if err != nil {
		return nil, err
	}
	conn := &ent.PointConnection{Edges: []*ent.PointEdge{}, PageInfo: found.info, TotalCount: found.total}
	for _, p := range found.rows {
		conn.Edges = append(conn.Edges, p.ToEdge(nil))
	}
	return conn, nil
}

package graph

import (
	"context"
	"errors"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const defaultPage = 100

// page is the arguments of a Relay connection.
type page struct {
	first, last   *int
	after, before *model.Cursor
}

type pageable[Option, Connection any] interface {
	Paginate(ctx context.Context, after *ent.Cursor, first *int, before *ent.Cursor, last *int, options ...Option) (*Connection, error)
}

// paginate is ent's Paginate with a default page size, a limit, and coded errors.
func paginate[Option, Connection any](
	ctx context.Context, c *core, query pageable[Option, Connection], p page, options ...Option,
) (*Connection, error) {
	if p.first != nil && p.last != nil {
		return nil, errs.New(errs.Invalid, "give first or last, not both")
	}
	name, size := "first", &p.first
	if p.last != nil {
		name, size = "last", &p.last
	}
	count, err := c.pageSize(name, *size)
	if err != nil {
		return nil, err
	}
	*size = &count
	after, err := listCursor("after", p.after)
	if err != nil {
		return nil, err
	}
	before, err := listCursor("before", p.before)
	if err != nil {
		return nil, err
	}
	connection, err := query.Paginate(ctx, after, p.first, before, p.last, options...)
	if errors.Is(err, ent.ErrCursorOrder) {
		return nil, errs.New(errs.Invalid, "the cursor is from a list in another order; give the same orderBy")
	}
	return connection, err
}

func (c *core) pageSize(name string, given *int) (int, error) {
	switch size := model.Or(given, min(defaultPage, c.maxPage)); {
	case size < 0:
		return 0, errs.New(errs.Invalid, "%s must not be negative", name)
	case size > c.maxPage:
		return 0, errs.New(errs.LimitExceeded, "%s is %d, and the limit is %d items a page", name, size, c.maxPage)
	default:
		return size, nil
	}
}

func listCursor(name string, cursor *model.Cursor) (*ent.Cursor, error) {
	if cursor == nil {
		return nil, nil
	}
	var decoded ent.Cursor
	if err := decoded.UnmarshalGQL(string(*cursor)); err != nil || decoded.ID < 1 {
		return nil, errs.New(errs.Invalid, "%s is not the cursor of a list", name)
	}
	return &decoded, nil
}

func checkOffset(offset *int) error {
	if model.Or(offset, 0) < 0 {
		return errs.New(errs.Invalid, "offset must not be negative")
	}
	return nil
}

// firstPerParent selects, of the rows that meet condition, the first few of each parent by id.
func firstPerParent(parentColumn string, count int, condition func(*sql.Selector)) func(*sql.Selector) {
	return func(outer *sql.Selector) {
		build := sql.Dialect(outer.Dialect())
		numbered := build.Select("id").From(build.Table(outer.TableName())).
			AppendSelectExprAs(sql.RowNumber().PartitionBy(parentColumn).OrderBy("id"), "place")
		condition(numbered)
		outer.Where(sql.In(outer.C("id"), build.Select("id").From(numbered.As("numbered")).Where(sql.LTE("place", count))))
	}
}

package tree

import (
	"strconv"

	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent/predicate"
)

// Each condition here picks rows by their ids, from a subquery. SQLite, which has no statistics, then
// looks the rows up; given a condition on another column, it may read the whole realm instead.

// Among selects rows by any number of ids, which travel as one argument.
func Among(ids ...int64) func(*sql.Selector) { return in("id", "", ids, "") }

// AmongByKey is Among for points that are to be ordered by key. Left to itself, SQLite would spare
// the sorting by reading every key.
func AmongByKey(ids ...int64) predicate.Point {
	return in("key", `SELECT "key" FROM points WHERE id IN (`, ids, `)`)
}

// Above selects assets, and all that hold them.
func Above(ids ...int64) predicate.Asset {
	return walk(ids, `SELECT parent_id FROM assets JOIN walk ON assets.id = walk.id WHERE parent_id IS NOT NULL`)
}

// Below selects assets, and all assets beneath them.
func Below(ids ...int64) predicate.Asset {
	return walk(ids, `SELECT assets.id FROM assets JOIN walk ON parent_id = walk.id`)
}

// ChildrenOf selects the assets directly under some.
func ChildrenOf(ids ...int64) predicate.Asset {
	return in("id", `SELECT id FROM assets WHERE parent_id IN (`, ids, `)`)
}

// PointsOf selects the points directly under some assets.
func PointsOf(assetIDs ...int64) predicate.Point {
	return in("id", `SELECT id FROM points WHERE asset_id IN (`, assetIDs, `)`)
}

func walk(from []int64, step string) func(*sql.Selector) {
	return in("id", `WITH RECURSIVE walk (id) AS (`, from, ` UNION `+step+`) SELECT id FROM walk`)
}

// in is "column IN (before, a SELECT of the ids, after)".
func in(column, before string, ids []int64, after string) func(*sql.Selector) {
	var list []byte
	for i, id := range ids {
		if i > 0 {
			list = append(list, ',')
		}
		list = strconv.AppendInt(list, id, 10)
	}
	return func(s *sql.Selector) {
		opening := s.C(column) + " IN (" + before
		s.Where(sql.P(func(b *sql.Builder) {
			b.WriteString(opening)
			if s.Dialect() == dialect.Postgres {
				b.WriteString("SELECT unnest(").Arg("{" + string(list) + "}").WriteString("::bigint[])")
			} else {
				b.WriteString("SELECT value FROM json_each(").Arg("[" + string(list) + "]").WriteString(")")
			}
			b.WriteString(after + ")")
		}))
	}
}

package tree_test

import (
	"context"
	stdsql "database/sql"
	"strings"
	"testing"

	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/sql"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// SQLite has no statistics, so its plan for an empty table is its plan for a full one.
func TestSQLiteLooksRowsUpAndNeverReadsAWholeRealm(t *testing.T) {
	s := testdb.Open(t, testdb.SQLite(t), clockwork.NewFakeClock())
	for name, query := range map[string]struct {
		table, order string
		where        func(*sql.Selector)
	}{
		"by key":          {"points", "id", point.Key("ahu1/temp")},
		"by tag":          {"points", "id", tree.Among(1, 2)},
		"by tag, by name": {"points", "name", tree.Among(1, 2)},
		"by tag, by key":  {"points", "key", tree.AmongByKey(1, 2)},
		"points of":       {"points", "id", tree.PointsOf(1, 2)},
		"children of":     {"assets", "id", tree.ChildrenOf(1, 2)},
		"above":           {"assets", "id", tree.Above(1, 2)},
		"below":           {"assets", "id", tree.Below(1, 2)},
	} {
		selector := sql.Dialect(dialect.SQLite).Select("*").From(sql.Table(query.table)).Where(sql.EQ("realm_id", 1)).OrderBy(query.order, "id").Limit(100)
		query.where(selector)
		statement, args := selector.Query()
		var plan []string
		require.NoError(t, s.Rows(t.Context(), "EXPLAIN QUERY PLAN "+statement, args, func(row *stdsql.Rows) error {
			plan = append(plan, "")
			return row.Scan(new(int), new(int), new(int), &plan[len(plan)-1])
		}))
		steps := strings.Join(plan, "\n")
		assert.Contains(t, steps, "SEARCH "+query.table, name)
		assert.NotRegexp(t, `SCAN (points|assets)|\(realm_id=\?\)|AUTOMATIC`, steps, name)
	}
}

func TestMoreIDsThanADatabaseCanBindAreOneArgument(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		s := testdb.Open(t, db, clockwork.NewFakeClock())
		ctx, _ := testdb.Realm(t, s, "ours")
		theirs, _ := testdb.Realm(t, s, "theirs")
		sensor, err := store.Update(ctx, s, func(ctx context.Context, tx *store.Tx) (*ent.Point, error) {
			site := tx.Asset.Create().SetKind(model.AssetSite).SetKey("s").SetName("s").SetTimeZone("Asia/Tokyo").SaveX(ctx)
			room := tx.Asset.Create().SetKind(model.AssetSpace).SetKey("r").SetName("r").SetTimeZone("Asia/Tokyo").SetParent(site).SaveX(ctx)
			return tx.Point.Create().SetKey("p").SetName("p").SetTags([]string{}).SetWritable(false).SetDeadband(0).SetAsset(room).Save(ctx)
		})
		require.NoError(t, err)
		ids := make([]int64, 70_000)
		for i := range ids {
			ids[i] = sensor.ID + int64(i)
		}
		zones, err := tree.PointZones(ctx, s.Client, ids)
		require.NoError(t, err)
		assert.Equal(t, map[int64]string{sensor.ID: "Asia/Tokyo"}, zones)

		forest, err := tree.Ancestry(theirs, s.Client, *sensor.AssetID)
		require.NoError(t, err)
		assert.Empty(t, forest)
	})
}

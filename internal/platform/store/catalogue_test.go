package store_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// What the catalogue lacks, no backup would hold.
func TestTheCatalogueHasEveryTableAndColumnOfTheDatabase(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		present, err := testdb.Open(t, db, clockwork.NewFakeClock()).Columns(t.Context())
		require.NoError(t, err)
		maps.DeleteFunc(present, func(name string, _ []string) bool {
			return strings.HasPrefix(name, "river_") || strings.HasPrefix(name, "sqlite_")
		})
		for _, known := range store.Catalogue() {
			var names []string
			for _, column := range known.Columns {
				names = append(names, column.Name)
			}
			assert.ElementsMatch(t, present[known.Name], names, known.Name)
			delete(present, known.Name)
		}
		assert.Empty(t, slices.Collect(maps.Keys(present)))
	})
}

package assets_test

import (
	"fmt"
	"math"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestAssetsAndPointsAreFoundByExpressionAndSubtree(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		building(s)
		do(s, createPoint("calc", `virtual: true, name: "Zz", tags: ["siteRef=hq", "site"]`))
		other := s.Realm("other")
		other.Must(mutation(createAsset("EQUIPMENT", "ahu1", `tags: ["ahu"]`), createPoint("ahu1/theirs", `tags: ["temp"]`)))
		for range 2 {
			for _, search := range [][3]string{
				{"assets", `filter: "ahu and not disabled"`, "ahu1"},
				{"assets", `filter: "site or floor >= 2"`, "depot floor2 hq"},
				{"assets", `filter: "equip and siteRef == @depot"`, "ahu2"},
				{"assets", `under: "hq"`, "ahu1 floor2"},
				{"assets", `under: "floor2", filter: "siteRef == @hq"`, "ahu1"},
				{"points", `filter: "point and temp"`, "ahu1/temp ahu2/temp"},
				{"points", `filter: "equipRef == @ahu1 and not fan"`, "ahu1/temp"},
				{"points", `filter: "siteRef == @hq"`, "ahu1/fan ahu1/temp"},
				{"points", `filter: "not equipRef"`, "calc"},
				{"points", `under: "hq", tags: ["temp"], filter: "sensor or fan"`, "ahu1/temp"},
				{"points", `under: "hq", first: 1, offset: 1`, "ahu1/temp"},
				{"points", `under: "hq", where: {keyHasSuffix: "fan"}`, "ahu1/fan"},
			} {
				assert.Equal(t, search[2], keysOf(s, search[0], search[1]), search[1])
			}
			s.Restart()
		}
		for arguments, want := range map[string]string{
			`first: 20`:                      "9: calc ahu1 ahu1/fan ahu1/temp ahu2 ahu2/temp depot floor2 hq",
			`first: 2, offset: 3`:            "9: ahu1/temp ahu2",
			`first: 0`:                       "9: ",
			`under: "hq"`:                    "4: ahu1 ahu1/fan ahu1/temp floor2",
			`parentKey: ""`:                  "3: calc depot hq",
			`parentKey: "ahu1", kind: POINT`: "2: ahu1/fan ahu1/temp",
			`kind: VIRTUAL_POINT`:            "1: calc",
			`filter: "disabled or fan"`:      "2: ahu1/fan ahu2",
		} {
			found := s.Admin.Must(`{ tree(` + arguments + `) { totalCount nodes { key } } }`).Get("tree")
			assert.Equal(t, want, found.Get("totalCount").Raw+": "+words(found.Get("nodes.#.key"), " "), arguments)
		}
		for _, list := range []string{"assets", "points", "tree"} {
			s.Admin.Refused("INVALID", "filter: at character 8", `{ `+list+`(filter: "ahu and") { totalCount } }`)
			s.Admin.Refused("NOT_FOUND", `under: there is no asset with the key "x"`, `{ `+list+`(under: "x") { totalCount } }`)
		}
		s.Admin.Refused("INVALID", "negative", `{ tree(offset: -1) { totalCount } }`)
		for _, scope := range []string{"points:read", "assets:read"} {
			half, _ := s.Key(scope)
			half.Refused("FORBIDDEN", "", `{ tree { totalCount } }`)
			half.Refused("FORBIDDEN", "", `{ points(under: "hq") { totalCount } }`)
		}
	})
}

var readCounter = regexp.MustCompile(`(?m)^fieldgraph_db_reads_total (\d+)$`)

// statements returns how many a request takes. Background work may add to the count, never take
// from it, so the least of a few runs is the request's own.
func statements(t *testing.T, c *client.Client, request func()) int {
	t.Helper()
	total := func() int {
		count, err := strconv.Atoi(readCounter.FindStringSubmatch(c.Request(http.MethodGet, "/metrics", nil).Text)[1])
		require.NoError(t, err)
		return count
	}
	least := math.MaxInt
	for range 4 {
		before := total()
		request()
		least = min(least, total()-before)
	}
	return least
}

func TestASubtreeTakesTheSameStatementsWhateverItsSizeAndDepth(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		building(s)
		const query = `{ tree(under: "hq", first: 200) { totalCount nodes {
			asset { path ancestors { key } site { key } refs { key } device { key } children(first: 2) { totalCount edges { node { key } } } points(first: 1) { totalCount } }
			point { value path timeZone parent { key } refs { key } }
		} } }`
		count := func() [2]int {
			return [2]int{
				statements(t, s.Admin, func() { s.Admin.Must(query) }),
				statements(t, s.Admin, func() { require.Equal(t, 200, s.Admin.Request(http.MethodGet, "/api/nodes/hq/hierarchy", nil).Status) }),
			}
		}
		few := count()
		parent := "ahu1"
		for i := range 12 {
			key := fmt.Sprint("part", i)
			do(s, createAsset("EQUIPMENT", key, `parentKey: "`+parent+`"`), createAsset("EQUIPMENT", key+"b", `parentKey: "floor2"`), createPoint(key+"/p", ""))
			parent = key
		}
		assert.Equal(t, few, count())
		assert.Less(t, max(few[0], few[1]), 20)
		assert.EqualValues(t, 40, s.Admin.Must(query).Get("tree.totalCount").Int())
		assert.Len(t, nodeOf(s, "part11/p", "ancestors { key }").Get("ancestors").Array(), 15)

		const children = `query($after: Cursor) { asset(key: "floor2") { children(first: 12, after: $after) {
			totalCount edges { node { key } } pageInfo { hasNextPage endCursor }
		} } }`
		page := s.Admin.Must(children).Get("asset.children")
		assert.Equal(t, "[13,true]", page.Get("[totalCount,pageInfo.hasNextPage]").Raw)
		page = s.Admin.Must(children, client.Vars{"after": page.Get("pageInfo.endCursor").Str}).Get("asset.children")
		assert.Equal(t, `[["part11b"],false]`, page.Get("[edges.#.node.key,pageInfo.hasNextPage]").Raw)
	})
}

// The times for 500 points and for 50,000 should be about the same.
func BenchmarkFindingAPoint(b *testing.B) {
	for _, size := range []int{500, 50_000} {
		s := testserver.Start(b, testserver.Options{})
		do(s, createAsset("EQUIPMENT", "m/7", ""))
		var lines strings.Builder
		for i := range size {
			fmt.Fprintf(&lines, "m,serial=%d v=1\n", i)
		}
		require.Equal(b, http.StatusNoContent, s.Admin.Request(http.MethodPost, "/api/v2/write", lines.String()).Status)
		for _, search := range [][2]string{
			{"key", `point(key: "m/7/v") { key }`},
			{"tag", `points(tags: ["serial=7"]) { totalCount edges { node { key } } }`},
			{"expression", `points(filter: "serial == 7 and not disabled", orderBy: {field: KEY}) { totalCount edges { node { key } } }`},
			{"subtree", `points(under: "m/7") { totalCount edges { node { key } } }`},
		} {
			b.Run(fmt.Sprintf("%s/%d", search[0], size), func(b *testing.B) {
				for b.Loop() {
					require.Contains(b, s.Admin.Must(`{`+search[1]+`}`).Raw, "m/7/v")
				}
			})
		}
	}
}

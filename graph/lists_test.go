package graph_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

func TestListsAreFilteredOrderedAndPaged(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		for _, key := range []string{"b/2", "a/1", "c/3", "a/2", "a%_", "b/1"} {
			s.Admin.Must(`mutation($key: String!, $tags: [String!]) { createPoint(input: {key: $key, tags: $tags}) { id } }`,
				vars{"key": key, "tags": []string{key[:1], "n=" + key[2:]}})
		}
		keys := func(arguments string) string {
			return s.Admin.Must(`{ points(` + arguments + `) { edges { node { key } } } }`).Get("points.edges.#.node.key").Raw
		}
		assert.Equal(t, `["b/2","a/1"]`, keys(`first: 2`))
		assert.Equal(t, `["a%_","b/1"]`, keys(`last: 2`))
		assert.Equal(t, `["c/3","a/2"]`, keys(`first: 2, offset: 2`))
		assert.Equal(t, `["a/2","a/1"]`, keys(`where: {keyHasPrefix: "a/"}, orderBy: {field: KEY, direction: DESC}`))
		assert.Equal(t, `["a%_"]`, keys(`where: {keyContains: "%"}`))
		assert.Equal(t, `[]`, keys(`where: {keyContains: "A"}`))
		assert.Equal(t, `["b/2","c/3"]`, keys(`where: {or: [{key: "c/3"}, {keyHasSuffix: "2", not: {keyContainsFold: "A"}}]}`))
		assert.Equal(t, `[]`, keys(`where: {keyIn: []}`))
		assert.Equal(t, `["c/3"]`, keys(`where: {keyNotIn: [], not: {or: []}, or: [{keyIn: []}, {key: "c/3"}]}`))
		assert.Equal(t, `["b/2","a/2"]`, keys(`tags: ["n=2"]`))
		assert.Equal(t, `["a/2"]`, keys(`tags: ["n=2", "a"]`))
		assert.Equal(t, `[]`, keys(`tags: ["n", "it's \"quoted\""]`))

		for order, want := range map[string]string{"KEY": "a/1 a/2 b/1 b/2 c/3", "CREATED_AT": "b/2 a/1 c/3 a/2 b/1"} {
			var seen []string
			for after, more := any(nil), true; more; {
				// Aliased throughout, which entgql's own paging does not survive.
				page := s.Admin.Must(`query($after: Cursor) { points(first: 2, after: $after, where: {keyContains: "/"}, orderBy: {field: `+order+`}) {
					n: totalCount info: pageInfo { hasNextPage endCursor } e: edges { item: node { key } }
				} }`, vars{"after": after}).Get("points")
				assert.EqualValues(t, 5, page.Get("n").Int())
				for _, key := range page.Get("e.#.item.key").Array() {
					seen = append(seen, key.Str)
				}
				after, more = page.Get("info.endCursor").Str, page.Get("info.hasNextPage").Bool()
			}
			assert.Equal(t, want, strings.Join(seen, " "))
		}
	})
}

func TestTextSortsAndFoldsAlikeOnBothDatabases(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sample("b", 1), sample("a-2", 1), sample("Z", 1), sample("a/1", 1), sample("ä", 1))
		keys := s.Admin.Must(`{ points(orderBy: {field: KEY}) { edges { node { key } } } }`).Get("points.edges.#.node.key").Raw
		assert.Equal(t, `["Z","a-2","a/1","b","ä"]`, keys)

		s.Record(sample("Überdruck Süd", 1))
		s.Admin.Expect(`{"a": {"totalCount": 1}, "b": {"totalCount": 1}}`, `{
			a: points(where: {keyContainsFold: "überDRUCK"}) { totalCount }
			b: points(where: {keyEqualFold: "Überdruck SÜD"}) { totalCount }
		}`)
	})
}

func TestBadListArgumentsAreRefused(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sample("p", 1))
		event := s.Admin.Subscribe(`subscription { pointChanged { cursor } }`).Next().Get("cursor").Str
		byKey := s.Admin.Must(`{ points(orderBy: {field: KEY}) { pageInfo { endCursor } } }`).Get("points.pageInfo.endCursor").Str
		for arguments, cause := range map[string]string{
			`first: -1`:               "first must not be negative",
			`first: 1, last: 1`:       "not both",
			`offset: -1`:              "offset must not be negative",
			`after: "nonsense"`:       "after is not the cursor of a list",
			`after: "` + event + `"`:  "after is not the cursor of a list",
			`where: {not: {}}`:        "where:",
			`where: {key: "a\u0000"}`: "NUL",
			`where: {id: "abc"}`:      "where.id: an id must be",
			`after: "` + byKey + `"`:  "another order",
			`after: "` + byKey + `", orderBy: {field: CREATED_AT}`: "another order",
		} {
			s.Admin.Refused("INVALID", cause, `{ points(`+arguments+`) { totalCount } }`)
		}
		s.Admin.Refused("LIMIT_EXCEEDED", "the limit is 1000", `{ points(first: 1001) { totalCount } }`)
		s.Admin.Refused("INVALID", "not the cursor of a history page", `{ point(key: "p") { history(`+allTime+`, after: "`+event+`") { next } } }`)
	})
}

func TestNodeFindsAnyObjectByItsID(t *testing.T) {
	each(t, func(_ *testing.T, s *server) {
		s.Record(sample("p", 7))
		ids := s.Admin.Must(`{ point(key: "p") { id } me { userId } }`)
		point, user := ids.Get("point.id").Str, ids.Get("me.userId").Str
		s.Admin.Expect(`{"node": {"key": "p", "value": 7}, "nodes": [{"username": "admin"}, null, {"key": "p"}, null]}`,
			`query($point: ID!, $user: ID!) {
				node(id: $point) { ... on Point { key value } }
				nodes(ids: [$user, "999999999999999", $point, "-1"]) { ... on User { username } ... on Point { key } }
			}`, vars{"point": point, "user": user})
	})
}

var readCounter = regexp.MustCompile(`(?m)^fieldgraph_db_reads_total (\d+)$`)

// statements returns how many SQL statements a query takes. Background work may add to the count,
// never take from it, so the least of a few runs is the query's own.
func statements(t *testing.T, c *client.Client, query string) int {
	t.Helper()
	total := func() int {
		count, err := strconv.Atoi(readCounter.FindStringSubmatch(c.Request(http.MethodGet, "/metrics", nil).Text)[1])
		require.NoError(t, err)
		return count
	}
	least := int(^uint(0) >> 1)
	for range 4 {
		before := total()
		c.Must(query)
		least = min(least, total()-before)
	}
	return least
}

func TestStatementsDoNotGrowWithTheResult(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const query = `{
			devices(first: 20) { totalCount edges { node { points(first: 2) { totalCount edges { node {
				value status activePriority commands { value } device { key }
				history(` + allTime + `, first: 5) { samples { value } }
				alarmRules { point { key } }
				standingAlarms { rule { limit } point { value device { key } } }
			} } } } } }
			users { edges { node { roles { name } } } }
			apiKeys { edges { node { owner { username } } } }
			sessions { edges { node { user { username } } } }
		}`
		slave := modbustest.Start(t)
		add := func(i int) {
			key := fmt.Sprint("d", i)
			s.Admin.Must(`mutation($key: String!, $url: String!) {
				createModbusDevice(input: {key: $key, url: $url, points: [{name: "a", address: 0}, {name: "b", address: 1}, {name: "c", address: 2}]}) { id }
			}`, vars{"key": key, "url": slave.URL})
			s.Admin.Await(`{"point":{"value":0}}`, `{ point(key: "`+key+`/a") { value } }`)
			s.Admin.Must(`mutation { createAlarmRule(input: {pointKey: "` + key + `/a", kind: LOW_LIMIT, limit: 5}) { id } }`)
			s.Key("points:read")
		}
		add(0)
		few := statements(t, s.Admin, query)
		for i := 1; i < 12; i++ {
			add(i)
		}
		s.User("second", "viewer")
		assert.Equal(t, 20, few) // One for each list, count and edge; two for a many-to-many.
		assert.Equal(t, few, statements(t, s.Admin, query))

		last := s.Admin.Must(query).Get("devices.edges.11.node.points")
		assert.EqualValues(t, 3, last.Get("totalCount").Int())
		assert.Equal(t, `["d11","d11"]`, last.Get("edges.#.node.device.key").Raw)
		assert.Equal(t, `[[{"rule":{"limit":5},"point":{"value":0,"device":{"key":"d11"}}}],[]]`, last.Get("edges.#.node.standingAlarms").Raw)

		page := s.Admin.Must(`{ device(key: "d3") { points(first: 2) { pageInfo { hasNextPage endCursor } } } }`).Get("device.points.pageInfo")
		assert.True(t, page.Get("hasNextPage").Bool())
		s.Admin.Expect(`{"device": {"points": {"edges": [{"node": {"key": "d3/c"}}], "pageInfo": {"hasNextPage": false}}}}`,
			`query($after: Cursor) { device(key: "d3") { points(after: $after) { edges { node { key } } pageInfo { hasNextPage } } } }`,
			vars{"after": page.Get("endCursor").Str})
	})
}

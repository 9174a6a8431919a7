package graph_test

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestADeepOrCostlyOperationIsRefusedByName(t *testing.T) {
	s := start(t)
	nested := func(pairs int, leaf string) string {
		return `{ point(key: "p") { ` + strings.Repeat(`standingAlarms(first: 1) { point { `, pairs) + leaf + strings.Repeat(` } }`, pairs) + ` } }`
	}
	s.Admin.Must(nested(6, `device { id }`))
	s.Admin.Refused("LIMIT_EXCEEDED", "depth limit of 15", nested(7, `id`))
	s.Admin.Refused("LIMIT_EXCEEDED", "depth limit of 15", nested(6, `...F`)+` fragment F on Point { device { modbus { url } } }`)

	const page = `points(first: 1000) { edges { node { key name value time status } } }`
	s.Admin.Must(`{ ` + page + ` }`)
	var aliases strings.Builder
	for i := range 50 {
		fmt.Fprintf(&aliases, "a%d: %s ", i, page)
	}
	s.Admin.Refused("LIMIT_EXCEEDED", "cost is 305000, and the limit is 250000", `{ `+aliases.String()+` }`)
	s.Admin.Refused("LIMIT_EXCEEDED", "cost", `query($n: Int) { points(first: $n) { edges { node { history(`+allTime+`) { samples { value } } } } } }`, vars{"n": 1000})
	s.Admin.Refused("LIMIT_EXCEEDED", "cost", `{ devices { edges { node { points { edges { node { standingAlarms(first: 100) { id } } } } } } } }`)

	s.Admin.Refused("LIMIT_EXCEEDED", "cost is 260000", `{ `+strings.Repeat(`exportRegisterMap(key: "a") `, 26)+`}`)

	s.Admin.Refused("LIMIT_EXCEEDED", "50000 tokens", `{ points(tags: [`+strings.Repeat(`"" `, 50_000)+`]) { totalCount } }`)
	s.Admin.Refused("LIMIT_EXCEEDED", "2000 fields", `{ `+strings.Repeat(`__typename `, 2001)+`}`)
	s.Anonymous.Refused("LIMIT_EXCEEDED", "128 bytes", `{ `+strings.Repeat("a", 129)+`: __typename }`)
	doubling := `{ ...F0 } fragment F40 on Query { __typename }`
	for i := range 40 {
		doubling += fmt.Sprintf(" fragment F%d on Query { ...F%[2]d ...F%[2]d }", i, i+1)
	}
	s.Anonymous.Refused("LIMIT_EXCEEDED", "2000 fields", doubling)
	s.Anonymous.Refused("GRAPHQL_VALIDATION_FAILED", "within itself", `{ ...F } fragment F on Query { ...F }`)

	where := vars{"key": "p"}
	for range 200 {
		where = vars{"not": where}
	}
	const filtered = `query($where: PointWhereInput) { points(where: $where) { totalCount } }`
	s.Admin.Must(filtered, vars{"where": where["not"]})
	s.Admin.Refused("LIMIT_EXCEEDED", "200 conditions", filtered, vars{"where": where})
}

func TestOperationLimitsAreSettings(t *testing.T) {
	s := start(t, "--max-depth=3", "--max-cost=1200", "--max-page=2", "--max-tokens=90", "--max-fields=8")
	s.Record(sample("a", 1), sample("b", 1), sample("c", 1))
	s.Admin.Expect(`{"points": {"pageInfo": {"hasNextPage": true}}}`, `{ points { pageInfo { hasNextPage } } }`)
	s.Admin.Refused("LIMIT_EXCEEDED", "limit is 2 items", `{ points(last: 3) { totalCount } }`)
	s.Admin.Refused("LIMIT_EXCEEDED", "depth limit of 3", `{ points { edges { node { id } } } }`)
	s.Admin.Refused("LIMIT_EXCEEDED", "limit is 1200", `mutation { a: logout b: logout }`)
	s.Admin.Refused("LIMIT_EXCEEDED", "90 tokens", `{ nodes(ids: [`+strings.Repeat(`1 `, 90)+`]) { id } }`)
	s.Admin.Refused("LIMIT_EXCEEDED", "8 fields", `{ `+strings.Repeat(`__typename `, 9)+`}`)
}

func TestAPersistedQueryIsSentOnceAndThenByItsHash(t *testing.T) {
	s := start(t)
	const query = `{ me { name } }`
	extensions := fmt.Sprintf(`{"persistedQuery": {"version": 1, "sha256Hash": "%x"}}`, sha256.Sum256([]byte(query)))
	byHash := "/graphql?extensions=" + url.QueryEscape(extensions)

	assert.Equal(t, "PERSISTED_QUERY_NOT_FOUND", s.Admin.Request(http.MethodGet, byHash, nil).Code())
	assert.Equal(t, "BAD_REQUEST", s.Admin.Request(http.MethodPost, "/graphql", `{"query": "{ __typename }", "extensions": `+extensions+`}`).Code())
	s.Admin.Request(http.MethodPost, "/graphql", `{"query": "`+query+`", "extensions": `+extensions+`}`)
	assert.JSONEq(t, `{"data": {"me": {"name": "admin"}}}`, s.Admin.Request(http.MethodGet, byHash, nil).Text)
	assert.Equal(t, "UNAUTHENTICATED", s.Anonymous.Request(http.MethodGet, byHash, nil).Code())
}

package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestInfluxDatasClientWritesEveryFieldType(t *testing.T) {
	t.Parallel()
	needNode(t)
	server := process.Serve(t, testdb.SQLite(t))
	writes := startScript(t, "influx.mjs", client.Vars{"url": server.URL, "token": server.Admin.Secret()})
	assert.JSONEq(t, `{"id":"good","stored":true}`, writes.next("good").Raw)
	refused := writes.next("bad")
	assert.EqualValues(t, http.StatusBadRequest, refused.Get("status").Int())
	assert.Contains(t, refused.Get("message").Str, "line 2")

	points := server.Admin.Must(`{ points(orderBy: {field: KEY}) { edges { node { key value time tags } } } }`).Get("points.edges.#.node")
	assert.JSONEq(t, `[
		["cold store/1/a,b=c/air temp", -18.5], ["cold store/1/a,b=c/door", true], ["cold store/1/a,b=c/hours", 7],
		["cold store/1/a,b=c/note", "say \"hi\"\\"], ["cold store/1/a,b=c/starts", -3]
	]`, points.Get("#.[key,value]").Raw)
	assert.JSONEq(t, `["2025-03-01T10:00:00.123Z", ["floor=1", "zone=a,b=c"]]`, points.Get("0.[time,tags]").Raw)
}

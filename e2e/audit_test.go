package e2e

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestTheGraphQLOverHTTPAuditPassesInFull(t *testing.T) {
	t.Parallel()
	needNode(t)
	server := process.Serve(t, testdb.NewSQLite(t))
	for caller, token := range map[string]string{"logged in": server.Admin.Secret(), "anonymous": ""} {
		t.Run(caller, func(t *testing.T) {
			audit := startScript(t, "audit.mjs", client.Vars{"url": server.URL + "/graphql", "token": token}).next("audit")
			assert.JSONEq(t, `{"passed":61,"failed":[]}`, audit.Get("{passed,failed}").Raw)
		})
	}
}

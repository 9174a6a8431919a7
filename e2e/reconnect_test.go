package e2e

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestGraphQLWSReconnectsAfterItsTokenIsRevoked(t *testing.T) {
	needNode(t)
	testdb.Each(t, func(t *testing.T, db store.Config) {
		server := process.Serve(t, db)
		expectReconnect(t, server, func(token string) { server.Anonymous.As(token).Must(`mutation { logout }`) })
	})
}

func TestGraphQLWSReconnectsAfterItsTokenExpires(t *testing.T) {
	needNode(t)
	testdb.Each(t, func(t *testing.T, db store.Config) {
		// The test's own login is made first, and so keeps the default lifetime.
		server := process.Serve(t, db)
		server.Stop()
		server.Restart("--login-lifetime", "3s")
		expectReconnect(t, server, func(string) {})
	})
}

// expectReconnect has a client follow a point across the end of its token, which end may bring about.
func expectReconnect(t *testing.T, server *process.Server, end func(token string)) {
	record(server.Admin, "tank", 1)
	app := startScript(t, "reconnect.mjs", client.Vars{"url": server.URL + "/graphql", "password": process.AdminPassword, "key": "tank"})
	before := app.next("event")
	require.JSONEq(t, `{"value":1,"opening":true}`, before.Get("{value,opening}").Raw)
	token := before.Get("token").Str

	end(token)
	// On a slow machine, earlier tokens may have expired before any event came.
	for closedWith := ""; closedWith != token; {
		closed := app.next("closed")
		require.EqualValues(t, 4403, closed.Get("code").Int())
		closedWith = closed.Get("token").Str
	}
	server.Anonymous.As(token).Refused("UNAUTHENTICATED", "", `{ me { name } }`)

	for value := 2; value <= 3; value++ {
		record(server.Admin, "tank", value)
		after := app.next("event")
		require.EqualValues(t, value, after.Get("value").Int())
		require.False(t, after.Get("opening").Bool(), "it resumes, and does not start anew")
		require.NotEqual(t, token, after.Get("token").Str)
	}
}

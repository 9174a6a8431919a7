package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestTheDemoRunsTwiceOnTheSameDataWithTheSamePassword(t *testing.T) {
	testdb.EachNew(t, func(t *testing.T, db store.Config) {
		server := process.Start(t, append(testdb.Args(db), "--demo"))
		password, contents := visitDemo(t, server)
		server.Stop()

		server.Restart()
		passwordAgain, contentsAgain := visitDemo(t, server)
		server.Stop()
		assert.Equal(t, password, passwordAgain)
		assert.JSONEq(t, contents, contentsAgain, "the second run adds nothing")
	})
}

// visitDemo logs in as the output says, and watches a value move. It returns what the demo has installed.
func visitDemo(t *testing.T, server *process.Server) (password, contents string) {
	password, err := server.AwaitOutput(`username: +admin\n +password: +(\S+)\n`)
	require.NoError(t, err)
	assert.Contains(t, server.Output(), server.URL+"/playground")
	assert.Equal(t, http.StatusOK, server.Anonymous.Request(http.MethodGet, "/playground", nil).Status)
	admin := server.Anonymous.Login("master", "admin", password)

	changes := admin.Subscribe(`subscription { pointChanged { key value sampled } }`)
	defer changes.Close()
	polled := map[string]string{}
	require.True(t, client.Until(func() bool {
		event := changes.Next()
		if !event.Get("sampled").Bool() {
			return false
		}
		key, value := event.Get("key").Str, event.Get("value").Raw
		before, seen := polled[key]
		polled[key] = value
		return seen && before != value
	}), "no value moves")

	admin.Await(`{"devices":{"totalCount":0}}`, `{ devices(where: {online: false}) { totalCount } }`)
	installed := admin.Must(`{ devices { edges { node { id key } } } points { totalCount } alarmRules { totalCount } }`)
	assert.Positive(t, installed.Get("alarmRules.totalCount").Int())
	return password, installed.Raw
}

func TestTheSetupTokenInTheLogOpensTheGate(t *testing.T) {
	testdb.EachNew(t, func(t *testing.T, db store.Config) {
		const setup = `mutation($token: String) { setup(password: "chosen at setup", setupToken: $token) { token } }`
		server := process.Start(t, testdb.Args(db))
		token, err := server.AwaitLog(`setup_token=(\S+)\n`)
		require.NoError(t, err)
		assert.Equal(t, http.StatusOK, server.Anonymous.Request(http.MethodGet, "/healthz", nil).Status)
		assert.Equal(t, http.StatusServiceUnavailable, server.Anonymous.Request(http.MethodGet, "/readyz", nil).Status)

		// Without Origin, a caller on this machine would need no token.
		browser := server.Anonymous.With("Origin", server.URL)
		browser.Refused("UNINITIALIZED", "setup", `{ points { totalCount } }`)
		browser.Refused("FORBIDDEN", "setup_token", setup)
		browser.Refused("FORBIDDEN", "setup_token", setup, client.Vars{"token": token + "x"})
		admin := browser.As(browser.Must(setup, client.Vars{"token": token}).Get("setup.token").Str)
		admin.Expect(`{"me":{"name":"admin"}}`, `{ me { name } }`)
		browser.Refused("CONFLICT", "already", setup, client.Vars{"token": token})
		assert.Equal(t, http.StatusOK, server.Anonymous.Request(http.MethodGet, "/readyz", nil).Status)

		server.Stop()
		server.Restart()
		server.Anonymous.Login("master", "admin", "chosen at setup")
		server.Stop()
		assert.NotContains(t, server.Log(), "setup_token")
	})
}

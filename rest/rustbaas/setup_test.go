package rustbaas_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const get, post = http.MethodGet, http.MethodPost

var uninitialized = testserver.Options{Uninitialized: true}

func TestBeforeSetupOnlyHealthThePagesAndSetupAreServed(t *testing.T) {
	testserver.Each(t, uninitialized, func(t *testing.T, s *testserver.Server) {
		c := s.Anonymous
		assert.JSONEq(t, `{"initialized": false}`, c.Request(get, "/healthz", nil).Text)
		assert.Equal(t, 200, c.Request(get, "/playground", nil).Status)
		_, socket := c.Dial("/graphql", "graphql-transport-ws")
		for _, response := range []client.Response{
			c.Request(get, "/api/points", nil), c.Request(post, "/api/auth/login", "{}"), c.Request(get, "/readyz", nil), socket,
			c.Do(`{ __typename }`), c.With("Accept", "text/event-stream").Do(`subscription { alarmChanged { cursor } }`),
			c.Do(`mutation { setup(password: "long enough") { token } logout }`),
		} {
			assert.Equal(t, 503, response.Status)
			assert.Regexp(t, `(?i)"uninitialized"`, response.Text)
		}

		weak := c.Request(post, "/_/setup", `{"password": "short"}`)
		assert.Equal(t, []any{400, "validation"}, []any{weak.Status, weak.Get("code").Str})
		assert.Equal(t, 422, c.Request(post, "/_/setup", `{}`).Status)
		created := c.Request(post, "/_/setup", `{"password": "long enough"}`)
		assert.Equal(t, 201, created.Status)
		assert.Regexp(t, `^{"id":"[0-9a-f-]{36}","username":"admin","created_at":"2026-03-02T10:00:00Z"}`, created.Text)

		s.Restart()
		again := s.Anonymous.Request(post, "/_/setup", `{"password": "taken over"}`)
		assert.Equal(t, []any{409, "conflict"}, []any{again.Status, again.Get("code").Str})
		assert.JSONEq(t, `{"initialized": true}`, s.Anonymous.Request(get, "/healthz", nil).Text)
		s.Anonymous.Login("master", "admin", "long enough").Expect(`{"me": {"permissions": ["*:*"]}}`, `{ me { permissions } }`)
	})
}

func TestSetupFromABrowserOrThroughAProxyNeedsTheToken(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, uninitialized)
	assert.Contains(t, s.Log(), "setup_token="+s.SetupToken)
	const setup = `mutation($token: String) { setup(password: "long enough", setupToken: $token) { me { name } } }`
	for name, value := range map[string]string{
		"Origin": "http://localhost", "Host": "example.com", "X-Forwarded-For": "127.0.0.1", "Forwarded": "for=127.0.0.1", "X-Real-Ip": "127.0.0.1",
	} {
		remote := s.Anonymous.With(name, value)
		assert.Equal(t, 403, remote.Request(post, "/_/setup", `{"password": "long enough", "setup_token": "guess"}`).Status, name)
		remote.Refused("FORBIDDEN", "setup_token", setup)
	}
	browser := s.Anonymous.With("Origin", "http://localhost")
	browser.Expect(`{"setup": {"me": {"name": "admin"}}}`, setup, client.Vars{"token": s.SetupToken})
	browser.Refused("CONFLICT", "already", setup, client.Vars{"token": s.SetupToken})
}

package rest_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const get, post = http.MethodGet, http.MethodPost

type vars = client.Vars

func start(t *testing.T, args ...string) *testserver.Server {
	t.Helper()
	t.Parallel()
	return testserver.Start(t, testserver.Options{Args: args})
}

func TestRoutingComesBeforeAuthentication(t *testing.T) {
	s := start(t)
	for _, path := range []string{"/nope", "/api/nope", "/api/points/", "/api/alarms/1/nope", "/playground/nope"} {
		response := s.Anonymous.As("wrong").Request(get, path, nil)
		assert.Equal(t, []any{404, "route_not_found"}, []any{response.Status, response.Get("error.code").Str}, path)
		assert.Equal(t, "req_"+response.Header.Get("X-Request-Id"), response.Get("error.request_id").Str)
	}
	wrongMethod := s.Anonymous.Request(http.MethodDelete, "/api/points", nil)
	assert.Equal(t, []any{405, "GET"}, []any{wrongMethod.Status, wrongMethod.Header.Get("Allow")})
	assert.Equal(t, "METHOD_NOT_ALLOWED", s.Anonymous.Request(http.MethodPut, "/graphql", nil).Code())
	assert.Equal(t, http.StatusUnauthorized, s.Anonymous.Request(get, "/api/points", nil).Status)
}

func TestEveryResponseHasTheSecurityHeadersAndARequestID(t *testing.T) {
	s := start(t)
	_, upgrade := s.Admin.Dial("/ws")
	preflight := s.Anonymous.With("Origin", "http://localhost").With("Access-Control-Request-Method", post).Request(http.MethodOptions, "/graphql", nil)
	ids := map[string]bool{}
	for _, response := range []client.Response{
		s.Admin.Do(`{ me { name } }`), s.Anonymous.Request(get, "/nope", nil), s.Anonymous.Request(get, "/playground", nil), upgrade, preflight,
		s.Anonymous.With("X-Request-Id", "not harmless").Request(get, "/healthz", nil),
	} {
		assert.Equal(t, "nosniff", response.Header.Get("X-Content-Type-Options"))
		assert.Equal(t, "DENY", response.Header.Get("X-Frame-Options"))
		assert.Equal(t, "max-age=31536000; includeSubDomains", response.Header.Get("Strict-Transport-Security"))
		assert.Equal(t, "strict-origin-when-cross-origin", response.Header.Get("Referrer-Policy"))
		assert.Regexp(t, `^[0-9a-f-]{36}$`, response.Header.Get("X-Request-Id"))
		ids[response.Header.Get("X-Request-Id")] = true
	}
	assert.Len(t, ids, 6)
}

func TestPagesAndSocketsPassTheSameOriginCheck(t *testing.T) {
	t.Parallel()
	for setting, origins := range map[string]map[string]bool{
		"localhost": {
			"http://localhost:5173": true, "https://127.0.0.1": true, "http://[::1]:3000": true,
			"https://app.example.com": false, "http://localhost.example.com": false, "null": false,
		},
		"https://app.example.com": {"https://app.example.com": true, "http://app.example.com": false, "http://localhost:5173": false},
		"*":                       {"https://app.example.com": true},
	} {
		s := testserver.Start(t, testserver.Options{Args: []string{"--cors-origins", setting, "--max-ws-sockets=10"}})
		origins[s.URL] = true
		for origin, allowed := range origins {
			page := s.Admin.With("Origin", origin)
			preflight := page.With("Access-Control-Request-Method", post).With("Access-Control-Request-Headers", "authorization,x-realm").
				Request(http.MethodOptions, "/graphql", nil)
			assert.Equal(t, allowed, preflight.Header.Get("Access-Control-Allow-Origin") == origin, origin)
			assert.Equal(t, allowed, page.Do(`{ __typename }`).Header.Get("Access-Control-Allow-Origin") == origin, origin)
			for _, path := range []string{"/graphql", "/ws"} {
				_, response := page.Dial(path, "graphql-transport-ws")
				assert.Equal(t, map[bool]int{true: 101, false: 403}[allowed], response.Status, origin)
			}
		}
	}
}

func TestABodyPastTheLimitIsRefusedEvenWithNoLength(t *testing.T) {
	s := start(t, "--max-body=1KiB")
	body := `{"username": "` + strings.Repeat("x", 1024) + `", "password": ""}`
	sized := s.Anonymous.Request(post, "/api/auth/login", body)
	assert.Equal(t, []any{413, "payload_too_large"}, []any{sized.Status, sized.Get("error.code").Str})
	assert.Contains(t, sized.Text, "1024 bytes")

	request, err := http.NewRequestWithContext(t.Context(), post, s.URL+"/api/auth/login", io.MultiReader(strings.NewReader(body)))
	require.NoError(t, err)
	chunked, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	require.NoError(t, chunked.Body.Close())
	assert.Equal(t, http.StatusRequestEntityTooLarge, chunked.StatusCode)
}

func from(c *client.Client, address string) *client.Client { return c.With("X-Forwarded-For", address) }

func TestRequestsAreLimitedByAddressAndInAll(t *testing.T) {
	s := start(t, "--rate-limit=on", "--rate-limit-ip=2/1m", "--rate-limit-global=7/1h", "--trusted-proxies=127.0.0.1")
	status := func(address string) int { return from(s.Admin, address).Request(get, "/api/points", nil).Status }
	assert.Equal(t, []int{200, 200}, []int{status("192.0.2.1"), status("198.51.100.9, 192.0.2.1")})

	refused := from(s.Admin, "192.0.2.1").Request(get, "/api/points", nil)
	assert.Equal(t, []any{429, "30", "rate_limited"}, []any{refused.Status, refused.Header.Get("Retry-After"), refused.Get("error.code").Str})
	inGraphQL := from(s.Admin, "192.0.2.1").Do(`{ me { name } }`)
	assert.Equal(t, []any{429, "30", "RATE_LIMITED"}, []any{inGraphQL.Status, inGraphQL.Header.Get("Retry-After"), inGraphQL.Code()})
	assert.Equal(t, 200, from(s.Admin, "192.0.2.1").Request(get, "/healthz", nil).Status)
	s.Advance(30 * time.Second)
	assert.Equal(t, 200, status("192.0.2.1"))

	assert.Equal(t, []int{200, 200, 429}, []int{status("2001:db8::1"), status("2001:db8::2"), status("2001:db8::3")})
	assert.Equal(t, 200, status("192.0.2.2")) // The seventh, with the admin's login.
	assert.Contains(t, from(s.Admin, "192.0.2.3").Request(get, "/api/points", nil).Text, "too many requests to this server")
}

func TestAForwardedAddressCountsOnlyFromATrustedProxy(t *testing.T) {
	s := start(t, "--rate-limit=on", "--rate-limit-ip=2/1m")
	assert.Equal(t, 200, from(s.Admin, "192.0.2.1").Request(get, "/api/points", nil).Status)
	assert.Equal(t, 429, from(s.Admin, "192.0.2.2").Request(get, "/api/points", nil).Status)
}

func TestFailedLoginsAreLimitedByAddressAndByName(t *testing.T) {
	s := start(t, "--rate-limit=on", "--rate-limit-login-ip=2/10m", "--rate-limit-login-name=3/15m", "--trusted-proxies=127.0.0.0/8")
	login := func(address, username, password string) int {
		return from(s.Anonymous, address).Request(post, "/api/auth/login", vars{"username": username, "password": password}).Status
	}
	for range 4 {
		require.Equal(t, 200, login("192.0.2.1", "admin", testserver.AdminPassword))
	}
	assert.Equal(t, []int{401, 401, 429}, []int{login("192.0.2.1", "admin", "a"), login("192.0.2.1", "admin", "b"), login("192.0.2.1", "other", "c")})
	assert.Equal(t, []int{401, 429}, []int{login("192.0.2.2", "ADMIN", "d"), login("192.0.2.3", "admin", testserver.AdminPassword)})

	inGraphQL := from(s.Anonymous, "192.0.2.1").Do(`mutation { login(username: "admin", password: "e") { token } }`)
	assert.Equal(t, []any{429, "300", "RATE_LIMITED"}, []any{inGraphQL.Status, inGraphQL.Header.Get("Retry-After"), inGraphQL.Code()})
	s.Advance(5 * time.Minute)
	assert.Equal(t, 200, login("192.0.2.1", "admin", testserver.AdminPassword))
}

func TestWithRedisALimitOutlastsARestart(t *testing.T) {
	s := start(t, "--rate-limit=on", "--rate-limit-ip=3/1h", "--redis-url", peer.RedisURL(t))
	assert.Equal(t, 200, s.Admin.Request(get, "/api/points", nil).Status)
	s.Restart()
	assert.Equal(t, 200, s.Admin.Request(get, "/api/points", nil).Status)
	refused := s.Admin.Request(get, "/api/points", nil)
	assert.Equal(t, 429, refused.Status)
	assert.NotEmpty(t, refused.Header.Get("Retry-After"))
}

func TestMetricsNeedAPermissionAndReadinessNeedsTheDatabase(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{DB: testdb.SQLite(t), LogsErrors: true})
	s.Record(testserver.Sample("a", 1), testserver.Sample("b", 1))
	viewer, _ := s.User("viewer", "viewer")
	scraper, _ := s.Key("metrics:read")
	assert.Equal(t, 401, s.Anonymous.Request(get, "/metrics", nil).Status)
	assert.Equal(t, 403, viewer.Request(get, "/metrics", nil).Status)
	metrics := scraper.Request(get, "/metrics", nil).Text
	assert.Contains(t, metrics, "\nfieldgraph_samples_stored_total 2\n")
	assert.Contains(t, metrics, `fieldgraph_http_request_seconds_count{route="/metrics",status="403"} 1`)

	assert.Equal(t, 200, s.Anonymous.Request(get, "/readyz", nil).Status)
	require.NoError(t, s.Store.Close())
	assert.Equal(t, 503, s.Anonymous.Request(get, "/readyz", nil).Status)
	assert.Equal(t, 200, s.Anonymous.Request(get, "/healthz", nil).Status)
}

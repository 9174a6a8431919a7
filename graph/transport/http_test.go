package transport_test

import (
	"bufio"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type vars = client.Vars

const watch = `subscription { pointChanged { value } }`

func start(t *testing.T, args ...string) *testserver.Server {
	t.Helper()
	return testserver.Start(t, testserver.Options{Args: args})
}

func TestABadRequestGetsACodeAndItsCause(t *testing.T) {
	s := start(t)
	for _, bad := range []struct {
		body, code, cause string
		status            int
	}{
		{`{"query": `, "BAD_REQUEST", "ends too early", 400},
		{`{"query": nope}`, "BAD_REQUEST", "at byte 12", 400},
		{`{"query": "{ me { name } }"} {}`, "BAD_REQUEST", "more follows", 400},
		{`{"query": "x", "variables": {"v": NaN}}`, "BAD_REQUEST", "NaN", 400},
		{`{"query": "x", "variables": {"v": -Infinity}}`, "BAD_REQUEST", "Infinity", 400},
		{"{\"query\": \"\xff\"}", "BAD_REQUEST", "UTF-8", 400},
		{`{"query": 1}`, "BAD_REQUEST", "query must be a string", 400},
		{`[{"query": "{ me { name } }"}]`, "BAD_REQUEST", "must be an object", 400},
		{`{}`, "BAD_REQUEST", "no query", 400},
		{`{"query": "` + watch + `"}`, "BAD_REQUEST", "needs a WebSocket", 400},
		{`{"query": "` + strings.Repeat(" ", 1<<20) + `"}`, "PAYLOAD_TOO_LARGE", "1048576 bytes", 413},
		{`{"query": "{"}`, "GRAPHQL_PARSE_FAILED", "Expected Name", 200},
		{`{"query": "query($k: String!) { point(key: $k) { id } }"}`, "GRAPHQL_VALIDATION_FAILED", "variable.k", 200},
	} {
		response := s.Admin.Request(http.MethodPost, "/graphql", bad.body)
		assert.Equal(t, []any{bad.status, bad.code}, []any{response.Status, response.Code()}, "%.60s", bad.body)
		assert.Contains(t, response.Get("errors.0.message").Str, bad.cause)
		assert.False(t, response.Get("data").Exists())
	}

	assert.Equal(t, http.StatusUnsupportedMediaType, s.Admin.With("Content-Type", "text/plain").Do(`mutation { logout }`).Status)
	for _, accept := range []string{"application/json", "text/event-stream"} {
		byGet := s.Admin.With("Accept", accept).Request(http.MethodGet, "/graphql?query="+url.QueryEscape(`mutation { logout }`), nil)
		assert.Equal(t, http.StatusMethodNotAllowed, byGet.Status)
	}
	s.Admin.Expect(`{"me": {"name": "admin"}}`, `{ me { name } }`)
}

func TestAnInternalErrorIsLoggedAndNotShown(t *testing.T) {
	s := testserver.Start(t, testserver.Options{LogsErrors: true})
	s.Admin.Must(`{ me { name } }`)
	require.NoError(t, s.Store.Close())
	response := s.Admin.With("X-Request-Id", "find-me").Do(`{ points { totalCount } }`)
	assert.JSONEq(t, `{"code": "INTERNAL", "requestId": "find-me"}`, response.Get("errors.0.extensions").Raw)
	assert.Equal(t, "internal error", response.Get("errors.0.message").Str)
	assert.Regexp(t, `request_id=find-me error=.*database is closed`, s.Log())
}

// events opens an event stream, and returns a function that reads the next event, or "" at the end.
func events(t *testing.T, c *client.Client, query string) func() (name string, data gjson.Result) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, c.URL+"/graphql?query="+url.QueryEscape(query), nil)
	require.NoError(t, err)
	request.Header = c.With("Accept", "text/event-stream").Header
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, response.Body.Close()) })
	require.Contains(t, response.Header.Get("Content-Type"), "text/event-stream")
	lines := bufio.NewReader(response.Body)
	return func() (name string, _ gjson.Result) {
		for {
			line, err := lines.ReadString('\n')
			if err == io.EOF {
				return "", gjson.Result{}
			}
			require.NoError(t, err)
			if field, value, _ := strings.Cut(strings.TrimSpace(line), ":"); field == "event" {
				name = strings.TrimSpace(value)
			} else if field == "data" {
				return name, gjson.Parse(value)
			}
		}
	}
}

func TestAnEventStreamEndsWithTheReason(t *testing.T) {
	s := start(t)
	expect := func(next func() (string, gjson.Result), path, want string) {
		t.Helper()
		_, data := next()
		assert.Equal(t, want, data.Get(path).String(), data.Raw)
	}
	expectEnd := func(next func() (string, gjson.Result), want string) {
		t.Helper()
		name, _ := next()
		assert.Equal(t, want, name)
	}

	anonymous := events(t, s.Anonymous, watch)
	expect(anonymous, "errors.0.extensions.code", "UNAUTHENTICATED")
	expectEnd(anonymous, "complete")
	query := events(t, s.Admin, `{ me { name } }`)
	expect(query, "data.me.name", "admin")
	expectEnd(query, "complete")

	key, id := s.Key("points:read")
	revoked, kept := events(t, key, watch), events(t, s.Admin, watch)
	s.Record(testserver.Sample("p", "line one\n\nevent: complete"))
	expect(revoked, "data.pointChanged.value", "line one\n\nevent: complete")
	s.Admin.Must(`mutation($id: ID!) { revokeApiKey(id: $id) }`, vars{"id": id})
	s.Record(testserver.Sample("p", "later"))
	expect(revoked, "errors.0.extensions.code", "UNAUTHENTICATED")
	expectEnd(revoked, "complete")

	kept()
	expect(kept, "data.pointChanged.value", "later")
	s.Stop()
	expectEnd(kept, "") // Not complete, so that the client comes back.
}

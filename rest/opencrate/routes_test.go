package opencrate_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const get, post = http.MethodGet, http.MethodPost

type (
	vars   = client.Vars
	server = testserver.Server
)

var sample = testserver.Sample

func each(t *testing.T, test func(t *testing.T, s *server)) {
	t.Helper()
	testserver.Each(t, testserver.Options{}, test)
}

func expectRefusal(t *testing.T, response client.Response, status int, code, cause string) {
	t.Helper()
	assert.Equal(t, []any{status, code}, []any{response.Status, response.Get("error.code").Str}, response.Text)
	assert.Contains(t, response.Get("error.message").Str, cause)
}

func TestLoginGivesATokenThatWorksInGraphQLToo(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		_, id := s.User("olga", "viewer", "operator")
		credentials := vars{"username": "olga", "password": testserver.AdminPassword}
		login := s.Anonymous.Request(post, "/api/auth/login", credentials)
		olga := s.Anonymous.As(login.Get("token").Str)
		me := olga.Must(`{ me { userUuid expiresAt } }`).Get("me")
		assert.JSONEq(t, fmt.Sprintf(`{"id": %q, "username": "olga", "display_name": "olga", "role": "operator"}`, me.Get("userUuid").Str), login.Get("user").Raw)
		assert.Equal(t, me.Get("expiresAt").Str, login.Get("expires_at").Str)

		expectRefusal(t, s.Anonymous.Request(post, "/api/auth/login", vars{"username": "olga", "password": "no"}), 401, "unauthorized", "wrong")
		expectRefusal(t, s.Anonymous.Request(post, "/api/auth/login", vars{"username": "olga"}), 400, "bad_request", "lacks password")
		expectRefusal(t, s.Anonymous.Request(post, "/api/auth/login", `{"username"`), 400, "bad_request", "not valid JSON")

		s.Admin.Must(`mutation($id: ID!) { updateUser(id: $id, input: {disabled: true}) { id } }`, vars{"id": id})
		expectRefusal(t, s.Anonymous.Request(post, "/api/auth/login", credentials), 403, "forbidden", "disabled")
		expectRefusal(t, olga.Request(get, "/api/points", nil), 403, "forbidden", "disabled")
	})
}

func TestPointsAreListedInPagesAndFoundByAnIDWithSlashes(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sample("7/fan", true), sample("7/zone/temp 100%", 21.5), sample("7/write", 1), sample("lone", nil))
		assert.JSONEq(t, `{"items": [{"id": "7/write", "device_id": "7", "point_id": "write", "value": 1, "status": []}],
			"total": 4, "limit": 1, "offset": 1, "next_cursor": "2"}`, s.Admin.Request(get, "/api/points?limit=0&offset=1", nil).Text)
		assert.JSONEq(t, `{"items": [{"id": "lone", "device_id": "", "point_id": "lone", "value": null, "status": []}],
			"total": 4, "limit": 1000, "offset": 3}`, s.Admin.Request(get, "/api/points?limit=5000&cursor=3", nil).Text)
		assert.JSONEq(t, `{"items": [], "total": 4, "limit": 100, "offset": 9}`, s.Admin.Request(get, "/api/points?offset=9", nil).Text)
		expectRefusal(t, s.Admin.Request(get, "/api/points?limit=many", nil), 400, "bad_request", "limit must be an integer")

		for path, id := range map[string]string{
			"7/fan": "7/fan", "7%2Ffan": "7/fan", "7/zone/temp%20100%25": "7/zone/temp 100%", "7%2Fwrite": "7/write", "lone": "lone",
		} {
			assert.Equal(t, id, s.Admin.Request(get, "/api/points/"+path, nil).Get("id").Str)
		}
		assert.Equal(t, 405, s.Admin.Request(get, "/api/points/7/write", nil).Status)
		expectRefusal(t, s.Admin.Request(get, "/api/points/7/nope", nil), 404, "not_found", "7/nope")
	})
}

func TestAWriteOverridesThePointUntilItExpires(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Admin.Must(`mutation { createPoint(input: {key: "7/fan", writable: true}) { id } }`)
		s.Record(sample("7/fan", false), sample("7/temp", 20))
		operator, _ := s.User("operator", "operator")
		viewer, _ := s.User("viewer", "viewer")
		const path = "/api/points/7/fan/write"

		expectRefusal(t, s.Anonymous.Request(post, path, `{`), 401, "unauthorized", "a token or key is needed")
		expectRefusal(t, viewer.Request(post, path, `{"value": true}`), 403, "forbidden", "points:write")
		for _, body := range []string{`{}`, `{"value": null}`, `{"value": "on"}`, `{"value": [1]}`, `{"value": NaN}`, `{"value": true, "priority": "8"}`} {
			expectRefusal(t, operator.Request(post, path, body), 400, "bad_request", "")
		}
		expectRefusal(t, operator.Request(post, path, `{"value": true, "priority": 0}`), 422, "validation_failed", "priority")
		expectRefusal(t, operator.Request(post, path, `{"value": true, "expires_ms": 9223372036854775807}`), 422, "validation_failed", "expires_ms")
		expectRefusal(t, operator.Request(post, "/api/points/7/temp/write", `{"value": 1}`), 422, "validation_failed", "not writable")
		expectRefusal(t, operator.Request(post, "/api/points/7/nope/write", `{"value": 1}`), 404, "not_found", "7/nope")

		written := operator.Request(post, path, vars{"value": true, "priority": 3, "expires_ms": testserver.Epoch.Add(time.Minute).UnixMilli()})
		assert.JSONEq(t, `{"ok": true}`, written.Text)
		assert.JSONEq(t, `{"id": "7/fan", "device_id": "7", "point_id": "fan", "value": true, "status": ["overridden"]}`,
			viewer.Request(get, "/api/points/7/fan", nil).Text)
		s.Admin.Expect(`{"point": {"commands": [{"priority": 3, "holder": "operator"}]}}`, `{ point(key: "7/fan") { commands { priority holder } } }`)
		s.Advance(time.Minute)
		s.Admin.Await(`{"point":{"value":false,"status":[]}}`, `{ point(key: "7/fan") { value status } }`)
	})
}

func TestTheOpenAPIDocumentDescribesWhatTheRoutesAnswer(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	id, _ := raise(s, "1/a", "INFO")
	s.Record(sample("1/none", nil))
	document := s.Anonymous.Request(get, "/openapi/opencrate.json", nil)
	assert.Equal(t, "3.1.0", document.Get("openapi").Str)
	assert.Contains(t, document.Get("paths").Map(), "/api/alarms/{id}/shelve")
	assert.Equal(t, `["limit","offset","cursor","status","severity","device_id","device"]`, document.Get("paths./api/alarms.get.parameters.#.name").Raw)
	assert.Equal(t, `["value"]`, document.Get(`paths./api/points/\{id\}/write.post.requestBody.content.application/json.schema.required`).Raw)

	for described, response := range map[string]client.Response{
		"paths./api/auth/login.post.responses.200":    s.Anonymous.Request(post, "/api/auth/login", vars{"username": "admin", "password": testserver.AdminPassword}),
		"paths./api/points.get.responses.200":         s.Admin.Request(get, "/api/points", nil),
		`paths./api/points/\{id\}.get.responses.200`:  s.Admin.Request(get, "/api/points/1/a", nil),
		"paths./api/alarms.get.responses.200":         s.Admin.Request(get, "/api/alarms", nil),
		`paths./api/alarms/\{id\}.get.responses.200`:  s.Admin.Request(get, "/api/alarms/"+id, nil),
		"paths./api/alarms/summary.get.responses.200": s.Admin.Request(get, "/api/alarms/summary", nil),
		"components.responses.Refusal":                s.Anonymous.Request(get, "/api/points", nil),
	} {
		compiler := jsonschema.NewCompiler()
		require.NoError(t, compiler.AddResource("schema.json", parse(t, document.Get(described+".content.application/json.schema").Raw)))
		schema, err := compiler.Compile("schema.json")
		require.NoError(t, err)
		assert.NoError(t, schema.Validate(parse(t, response.Text)), described)
		assert.Error(t, schema.Validate(parse(t, `{}`)), described)
	}
}

func parse(t *testing.T, text string) any {
	t.Helper()
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
	require.NoError(t, err)
	return value
}

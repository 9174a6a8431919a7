package opencrate_test

import (
	"fmt"
	"net/http"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestUsersAreCreatedListedChangedAndDeleted(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		olga := vars{"username": "olga", "display_name": "Olga", "password": testserver.AdminPassword, "role": "operator"}
		made := s.Admin.Request(post, "/api/users", olga)
		id := made.Get("id").Str
		shown := fmt.Sprintf(`{"id": %q, "username": "olga", "display_name": "Olga", "role": "operator",
			"created_ms": %d, "last_login_ms": null, "disabled": false}`, id, testserver.Epoch.UnixMilli())
		assert.JSONEq(t, shown, made.Text)
		assert.JSONEq(t, `{"items": [`+shown+`], "total": 2, "limit": 1, "offset": 1}`, s.Admin.Request(get, "/api/users?limit=1&offset=1", nil).Text)

		expectRefusal(t, s.Admin.Request(post, "/api/users", olga), 409, "conflict", "exists already")
		for field, bad := range map[string]string{"role": "root", "password": "short", "username": "", "display_name": ""} {
			body := vars{"username": "new", "display_name": "New", "password": testserver.AdminPassword, "role": "viewer"}
			body[field] = bad
			expectRefusal(t, s.Admin.Request(post, "/api/users", body), 422, "validation_failed", field[:4])
			delete(body, field)
			expectRefusal(t, s.Admin.Request(post, "/api/users", body), 400, "bad_request", field)
		}

		login := s.Anonymous.Login("master", "olga", testserver.AdminPassword)
		assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodPut, "/api/users/"+id, vars{"display_name": "O.", "role": "viewer"}).Text)
		login.Expect(`{"me": {"displayName": "O.", "roles": ["viewer"]}}`, `{ me { displayName roles } }`)
		renewed := vars{"display_name": "O.", "role": "viewer", "password": "short"}
		expectRefusal(t, s.Admin.Request(http.MethodPut, "/api/users/"+id, renewed), 422, "validation_failed", "password")
		renewed["password"] = "another long password"
		s.Admin.Request(http.MethodPut, "/api/users/"+id, renewed)
		assert.Equal(t, 401, login.Request(get, "/api/points", nil).Status)
		login = s.Anonymous.Login("master", "olga", "another long password")
		s.Admin.Request(http.MethodPut, "/api/users/"+id, vars{"display_name": "O.", "role": "viewer", "disabled": true})
		expectRefusal(t, login.Request(get, "/api/points", nil), 403, "forbidden", "disabled")

		own := "/api/users/" + s.Admin.Must(`{ me { userUuid } }`).Get("me.userUuid").Str
		expectRefusal(t, s.Admin.Request(http.MethodDelete, own, nil), 400, "bad_request", "yourself")
		expectRefusal(t, s.Admin.Request(http.MethodPut, own, vars{"display_name": "A", "role": "viewer"}), 409, "conflict", "all rights")
		expectRefusal(t, s.Realm("tenant").Request(http.MethodDelete, "/api/users/"+id, nil), 404, "not_found", id)
		assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodDelete, "/api/users/"+id, nil).Text)
		expectRefusal(t, s.Admin.Request(http.MethodDelete, "/api/users/"+id, nil), 404, "not_found", id)

		s.Admin.Must(`mutation { createRole(input: {name: "gateway", permissions: ["samples:write"]}) { id } }`)
		custom, _ := s.User("custom", "gateway")
		path := "/api/users/" + custom.Must(`{ me { userUuid } }`).Get("me.userUuid").Str
		s.Admin.Request(http.MethodPut, path, vars{"display_name": "Renamed", "role": "viewer"})
		custom.Expect(`{"me": {"displayName": "Renamed", "roles": ["gateway"]}}`, `{ me { displayName roles } }`)
	})
}

func TestTheAuditLogIsFilteredAndShownNewestFirst(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Admin.Must(`mutation { createPoint(input: {key: "7/fan", writable: true}) { id } }`)
		olga, _ := s.User("olga", "operator")
		uuid := olga.Must(`{ me { userUuid } }`).Get("me.userUuid").Str
		s.Advance(time.Second)
		olga.Request(post, "/api/points/7/fan/write", vars{"value": true})
		s.Advance(time.Second)
		olga.Request(post, "/api/points/7/nope/write", vars{"value": true})
		written := testserver.Epoch.Add(time.Second).UnixMilli()

		found := s.Admin.Request(get, "/api/audit?action=write_point", nil)
		assert.JSONEq(t, fmt.Sprintf(`{"id": %s, "user_id": %q, "username": "olga", "action": "WritePoint", "resource_type": "point",
			"resource_id": "7/fan", "details": "{\"priority\":8,\"value\":true}", "result": "Success", "error_message": null, "timestamp_ms": %d}`,
			found.Get("1.id").Raw, uuid, written), found.Get("1").Raw)
		assert.Equal(t, "Failure", found.Get("0.result").Str)
		assert.Contains(t, found.Get("0.error_message").Str, "7/nope")

		for query, actions := range map[string]string{
			"user_id=" + uuid:                                `["WritePoint","WritePoint","Login"]`,
			"user=olga&limit=1&offset=2":                     `["Login"]`,
			"action=create_entity":                           `["CreateEntity"]`,
			"action=CreateEntity&resource_type=entity":       `["CreateEntity"]`,
			"action=WritePoint&resource_type=node":           `["WritePoint","WritePoint"]`,
			"action=create_report":                           `[]`,
			"resource_type=point&user_id=admin":              `["CreateEntity"]`,
			fmt.Sprintf("start_ms=%d&end_ms=%[1]d", written): `["WritePoint"]`,
		} {
			assert.Equal(t, actions, s.Admin.Request(get, "/api/audit?"+query, nil).Get("#.action").Raw, query)
		}
		s.Admin.Must(`mutation { createAsset(input: {key: "hq", name: "HQ"}) { id } }`)
		assert.Equal(t, `["hq","7/fan"]`, s.Admin.Request(get, "/api/audit?resource_type=entity&user=admin", nil).Get("#.resource_id").Raw)
		expectRefusal(t, s.Admin.Request(get, "/api/audit?start_ms=yesterday", nil), 400, "bad_request", "start_ms")
		assert.JSONEq(t, "[]", s.Realm("tenant").Request(get, "/api/audit?user=olga", nil).Text)

		listed := s.Admin.Request(get, "/api/audit/actions", nil).Get("@this").Value()
		assert.Subset(t, listed, []any{"login", "write_point", "create_entity", "acknowledge_alarm", "delete_user"})
		assert.NotContains(t, listed, "create_asset")
	})
}

func TestHealthAndInfoTellOfTheCallersRealm(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		status := func(c *client.Client) string {
			health := c.Request(get, "/api/system/health", nil)
			return health.Get("status").Str + "; " + health.Get(`components.#(name=="devices").status`).Str
		}
		slaves := []*modbustest.Slave{modbustest.Start(t), modbustest.Start(t)}
		for i, slave := range slaves {
			s.Admin.Must(`mutation($key: String!, $url: String!) { createModbusDevice(input: {key: $key, url: $url, points: [{name: "p", address: 0}]}) { id } }`,
				vars{"key": fmt.Sprint(i), "url": slave.URL})
		}
		await := func(want string) {
			t.Helper()
			assert.True(t, client.Until(func() bool { s.Advance(time.Second); return status(s.Admin) == want }), status(s.Admin))
		}
		await("healthy; healthy")
		assert.JSONEq(t, `{"name": "database", "status": "healthy"}`, s.Admin.Request(get, "/api/system/health", nil).Get("components.0").Raw)
		slaves[0].AnswerGarbage()
		await("degraded; degraded: 1 of 2 devices are offline")
		slaves[1].AnswerGarbage()
		await("degraded; down: 2 of 2 devices are offline")

		tenant := s.Realm("tenant")
		assert.Equal(t, "healthy; healthy", status(tenant))
		const info = `{"version": "devel", "point_count": %d, "device_count": %[1]d, "scenario_name": %q, "uptime_secs": %d, "build": "%s %s/%s"}`
		uptime := int(s.Clock.Since(testserver.Epoch).Seconds())
		assert.JSONEq(t, fmt.Sprintf(info, 2, "Master", uptime, runtime.Version(), runtime.GOOS, runtime.GOARCH), s.Admin.Request(get, "/api/system/info", nil).Text)
		assert.JSONEq(t, fmt.Sprintf(info, 0, "tenant", uptime, runtime.Version(), runtime.GOOS, runtime.GOARCH), tenant.Request(get, "/api/system/info", nil).Text)
	})
}

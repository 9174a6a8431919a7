package opencrate_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestOverridesAreCreatedListedAndRemoved(t *testing.T) {
	testserver.Each(t, testserver.Options{Args: []string{"--max-page=1"}}, func(t *testing.T, s *server) {
		s.Admin.Must(`mutation { createPoint(input: {key: "7/sp", writable: true}) { id } }`)
		s.Record(sample("7/sp", 20), sample("7/ro", 1))
		operator, _ := s.User("olga", "operator")
		viewer, _ := s.User("vera", "viewer")
		now, later := testserver.Epoch.UnixMilli(), testserver.Epoch.Add(time.Minute).UnixMilli()

		high := operator.Request(post, "/api/overrides", vars{"node_id": "7/sp", "value": 25, "expires_ms": later})
		assert.JSONEq(t, fmt.Sprintf(`{"ok": true, "id": %d}`, high.Get("id").Int()), high.Text)
		assert.JSONEq(t, `{"ok": true, "hidden": true, "hidden_by_priority": 8}`,
			s.Admin.Request(post, "/api/points/7/sp/write", vars{"value": 17, "priority": 10}).Text)
		low := s.Admin.Request(post, "/api/overrides", vars{"device_id": "7", "point_id": "sp", "value": 18, "priority": 10})
		assert.JSONEq(t, fmt.Sprintf(`{"ok": true, "id": %d, "hidden": true, "hidden_by_priority": 8}`, low.Get("id").Int()), low.Text)
		assert.JSONEq(t, fmt.Sprintf(`[
			{"id": %[1]s, "device_id": "7", "point_id": "sp", "original_value": 20, "override_value": 18, "priority": 10,
				"created_ms": %[3]d, "expires_ms": null, "created_by": "admin", "status": "active", "hidden": true, "hidden_by_priority": 8},
			{"id": %[2]s, "device_id": "7", "point_id": "sp", "original_value": 20, "override_value": 25, "priority": 8,
				"created_ms": %[3]d, "expires_ms": %[4]d, "created_by": "olga", "status": "active"}]`, low.Get("id").Raw, high.Get("id").Raw, now, later),
			viewer.Request(get, "/api/overrides", nil).Text)

		path, body := "/api/overrides/"+low.Get("id").Raw, vars{"node_id": "7/sp", "value": 1}
		expectRefusal(t, viewer.Request(post, "/api/overrides", body), 403, "forbidden", "points:write")
		expectRefusal(t, viewer.Request(http.MethodDelete, path, nil), 403, "forbidden", "points:write")
		for method, path := range map[string]string{get: "/api/overrides", post: "/api/overrides", http.MethodDelete: path} {
			expectRefusal(t, s.Anonymous.Request(method, path, body), 401, "unauthorized", "")
		}
		tenant := s.Realm("tenant")
		assert.JSONEq(t, `[]`, tenant.Request(get, "/api/overrides", nil).Text)
		expectRefusal(t, tenant.Request(http.MethodDelete, path, nil), 404, "not_found", "no override")
		expectRefusal(t, operator.Request(post, "/api/overrides", vars{"value": 1}), 400, "bad_request", "lacks node_id")
		expectRefusal(t, operator.Request(post, "/api/overrides", vars{"node_id": "7/sp"}), 400, "bad_request", "lacks value")
		expectRefusal(t, operator.Request(post, "/api/overrides", vars{"node_id": "7/ro", "value": 1}), 422, "validation_failed", "not writable")
		expectRefusal(t, operator.Request(post, "/api/overrides", vars{"node_id": "7/no", "value": 1}), 404, "not_found", "7/no")
		expectRefusal(t, operator.Request(post, "/api/overrides", vars{"node_id": "7/sp", "value": 1, "expires_ms": 1}), 422, "validation_failed", "expires_ms (")

		s.Advance(time.Minute)
		s.Admin.Await(`{"point":{"value":18,"status":["OVERRIDDEN"]}}`, `{ point(key: "7/sp") { value status } }`)
		expectRefusal(t, s.Admin.Request(http.MethodDelete, "/api/overrides/"+high.Get("id").Raw, nil), 404, "not_found", "no override")
		assert.JSONEq(t, `{"ok": true}`, operator.Request(http.MethodDelete, path, nil).Text)
		s.Admin.Expect(`{"point": {"value": 20, "status": []}}`, `{ point(key: "7/sp") { value status } }`)
		again := s.Admin.Request(post, "/api/overrides", body).Get("id").Raw
		assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodDelete, "/api/overrides/"+again, nil).Text)
		assert.JSONEq(t, `[]`, operator.Request(get, "/api/overrides", nil).Text)
	})
}

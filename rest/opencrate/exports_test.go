package opencrate_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestExportTargetsAreKeptWithTheirSecretsMasked(t *testing.T) {
	t.Parallel()
	options := testserver.Options{DB: testdb.SQLite(t), Args: []string{"--allow-outbound", "127.0.0.0/8"}}
	s := testserver.Start(t, options)
	influx := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/health" && r.Header.Get("Authorization") != "Token hush" {
			http.Error(w, `{"message": "unauthorized access"}`, http.StatusUnauthorized)
		}
	}))
	defer influx.Close()
	const targets = "/api/export/targets"
	bucket := func(url, token string) vars {
		return vars{"name": "Cloud", "connector_type": "influxdb", "on_fdd": false, "config": vars{"url": url, "token": token, "org": "o", "bucket": "b"}}
	}
	var ids []any
	for _, body := range []vars{
		bucket(influx.URL, "hush"),
		{"name": "Old", "connector_type": "influxdb", "enabled": false, "config": vars{"url": influx.URL, "database": "d"}},
		{"name": "SQL", "connector_type": "postgresql", "enabled": false, "config": vars{"host": "pg.example", "database": "d", "username": "u", "password": "hush"}},
	} {
		made := s.Admin.Request(post, targets, body)
		require.Regexp(t, `^exp-[0-9a-f]{8}$`, made.Get("id").Str, made.Text)
		ids = append(ids, made.Get("id").Str)
	}
	one, now := fmt.Sprint(targets, "/", ids[0]), testserver.Epoch.UnixMilli()
	assert.JSONEq(t, fmt.Sprintf(`[
		{"id": %q, "name": "Cloud", "connector_type": "influxdb", "on_values": true, "on_alarms": true, "on_fdd": false, "enabled": true,
			"config": {"url": %[4]q, "token": "********", "org": "o", "bucket": "b", "measurement": "point_value"}, "created_ms": %[5]d, "updated_ms": %[5]d},
		{"id": %[2]q, "name": "Old", "connector_type": "influxdb", "on_values": true, "on_alarms": true, "on_fdd": true, "enabled": false,
			"config": {"url": %[4]q, "database": "d", "password": "", "measurement": "point_value"}, "created_ms": %[5]d, "updated_ms": %[5]d},
		{"id": %[3]q, "name": "SQL", "connector_type": "postgresql", "on_values": true, "on_alarms": true, "on_fdd": true, "enabled": false,
			"config": {"host": "pg.example", "port": 5432, "database": "d", "username": "u", "password": "********", "use_tls": false,
				"schema": "opencrate", "table_prefix": "oc_"}, "created_ms": %[5]d, "updated_ms": %[5]d}
	]`, append(ids, influx.URL, now)...), s.Admin.Request(get, targets, nil).Text)

	s.Clock.Advance(time.Second)
	for _, listed := range s.Admin.Request(get, targets, nil).Array() {
		assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodPut, targets+"/"+listed.Get("id").Str, listed.Raw).Text)
	}
	assert.Equal(t, now+1000, s.Admin.Request(get, targets, nil).Get("0.updated_ms").Int())
	assert.JSONEq(t, `{"ok": true, "message": "InfluxDB takes writes"}`, s.Admin.Request(post, one+"/test", nil).Text)
	expectRefusal(t, s.Admin.Request(http.MethodPut, one, bucket("https://other.example", "********")), 422, "validation_failed", "new address")
	s.Admin.Request(http.MethodPut, one, bucket(influx.URL, "wrong"))
	failed := s.Admin.Request(post, one+"/test", nil)
	assert.Equal(t, 200, failed.Status)
	assert.JSONEq(t, `{"ok": false, "message": "the server answered 401: unauthorized access"}`, failed.Text)

	expectRefusal(t, s.Admin.Request(post, targets, bucket(influx.URL, "********")), 422, "validation_failed", "the real one")
	expectRefusal(t, s.Admin.Request(post, targets, vars{"name": "x", "connector_type": "kafka", "config": vars{}}), 422, "validation_failed", "connector_type")
	expectRefusal(t, s.Admin.Request(post, targets, vars{"name": "x", "connector_type": "influxdb"}), 400, "bad_request", "config")

	s.Stop()
	options.Args = append(options.Args, "--secrets-key", "another key, which cannot open what is stored")
	s = testserver.Start(t, options)
	expectRefusal(t, s.Admin.Request(post, one+"/test", nil), 400, "bad_request", "must be given again")
	assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodDelete, one, nil).Text)
	expectRefusal(t, s.Admin.Request(post, one+"/test", nil), 404, "not_found", "export target")
}

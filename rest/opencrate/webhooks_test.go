package opencrate_test

import (
	"fmt"
	"maps"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/receiver"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestWebhookRoutesKeepTheirDocumentedShape(t *testing.T) {
	t.Parallel()
	s, to := testserver.Start(t, testserver.Options{Args: []string{receiver.Allow}}), receiver.Start(t)
	list := func() client.Response { return s.Admin.Request(get, "/api/webhooks", nil) }
	body := func(more client.Vars) client.Vars {
		all := client.Vars{"name": "BMS", "url": to.URL + "/h"}
		maps.Copy(all, more)
		return all
	}
	filters := `[{"tag":"temp","op":"exists"},{"tag":"floor","op":"=","value":"2"},{"tag":"not","op":"!=","value":"a \"b\" and é"}]`
	made := s.Admin.Request(post, "/api/webhooks", body(client.Vars{
		"secret": "s", "headers": `{"X-Key": "k"}`, "tag_filters": filters, "min_severity": "warning", "on_device_down": false,
	}))
	id, now := made.Get("id").Str, testserver.Epoch.UnixMilli()
	path := "/api/webhooks/" + id
	require.JSONEq(t, fmt.Sprintf(`{"ok": true, "id": %q}`, id), made.Text)
	assert.Len(t, id, 36)
	shape := fmt.Sprintf(`[{"id": %q, "name": "BMS", "url": %q, "provider": "generic", "provider_label": "Generic", "has_secret": true,
		"has_headers": true, "min_severity": "warning", "tag_filters": %q, "enabled": true, "created_ms": %d, "updated_ms": %[4]d,
		"on_alarm_raised": true, "on_alarm_cleared": true, "on_alarm_acknowledged": false, "on_device_down": false,
		"on_device_recovered": true, "on_fdd_fault_raised": true, "on_fdd_fault_cleared": true}]`, id, to.URL+"/h", filters, now)
	assert.JSONEq(t, shape, list().Text)
	assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodPut, path, list().Get("0").Raw).Text)
	assert.JSONEq(t, shape, list().Text, "what was read can be sent back")

	s.Admin.Must(`mutation {
		a: createPoint(input: {key: "a/t", tags: ["temp", "floor=2"]}) { id } b: createPoint(input: {key: "b/t", tags: ["temp", "floor=3"]}) { id }
		c: createAlarmRule(input: {pointKey: "a/t", kind: HIGH_LIMIT, limit: 5}) { id }
		d: createAlarmRule(input: {pointKey: "b/t", kind: HIGH_LIMIT, limit: 5}) { id }
	}`)
	s.Record(sample("a/t", 9), sample("b/t", 9))
	s.Advance(0)
	require.NoError(t, s.Services.Webhooks.Step(t.Context()))
	require.NoError(t, s.Jobs.Settle(t.Context()))
	sent := to.Take("/h")
	require.Len(t, sent, 1)
	assert.Equal(t, "a k", sent[0].Get("alarm.device_id").Str+" "+sent[0].Header.Get("X-Key"))

	assert.JSONEq(t, `{"ok": true, "http_status": 200, "error": null}`, s.Admin.Request(post, path+"/test", nil).Text)
	to.Answer("/h", 500)
	assert.JSONEq(t, `{"ok": false, "http_status": 500, "error": "the receiver answered 500 Internal Server Error"}`,
		s.Admin.Request(post, path+"/test", nil).Text)
	log := s.Admin.Request(get, path+"/deliveries", nil)
	assert.JSONEq(t, fmt.Sprintf(`{"id": %d, "endpoint_id": %q, "event_type": "alarm_raised", "timestamp_ms": %d, "status": "delivered",
		"http_status": 200, "error": null, "payload_preview": %q}`, log.Get("2.id").Int(), id, now, sent[0].Body[:200]), log.Get("2").Raw)
	for query, want := range map[string]string{
		"": `["failed","delivered","delivered"]`, "status=delivered&limit=1": `["delivered"]`,
		"status=failed&endpoint_id=" + id: `["failed"]`, "endpoint_id=none": `[]`,
	} {
		assert.Equal(t, want, s.Admin.Request(get, "/api/webhooks/deliveries?"+query, nil).Get("#.status").Raw, query)
	}
	assert.Equal(t, 422, s.Admin.Request(get, "/api/webhooks/deliveries?status=lost", nil).Status)

	assert.JSONEq(t, `{"paused": false}`, s.Admin.Request(get, "/api/webhooks/config", nil).Text)
	assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodPut, "/api/webhooks/config", `{"paused": true}`).Text)
	assert.JSONEq(t, `{"paused": true}`, s.Admin.Request(get, "/api/webhooks/config", nil).Text)

	for field, value := range map[string]string{
		"provider": "fax", "min_severity": "grave", "headers": "[]", "tag_filters": `[{"tag": "a", "op": ">", "value": "1"}]`,
	} {
		refused := s.Admin.Request(post, "/api/webhooks", body(client.Vars{field: value}))
		assert.Equal(t, 422, refused.Status, field)
		assert.Contains(t, refused.Get("error.message").Str, field)
	}
	s.Admin.Request(http.MethodPut, path, body(client.Vars{"tag_filters": nil, "provider": "slack", "secret": "", "headers": "{}", "enabled": false}))
	assert.Equal(t, fmt.Sprintf(`[null,"Slack",%q,false,false,false]`, to.URL+"/***"),
		list().Get("0.[tag_filters,provider_label,url,has_secret,has_headers,enabled]").Raw)

	// What only GraphQL can say survives a client that sends back what it read.
	s.Admin.Must(`mutation($id: ID!, $url: String) {
		updateWebhook(id: $id, input: {format: OPENSENSE, url: $url, tagFilter: "a or b", events: [REPORT_READY]}) { id }
	}`, client.Vars{"id": s.Admin.Must(`{ webhooks { id } }`).Get("webhooks.0.id").Str, "url": to.URL})
	assert.Equal(t, 200, s.Admin.Request(http.MethodPut, path, list().Get("0").Raw).Status)
	s.Admin.Expect(`{"webhooks": [{"format": "OPENSENSE", "tagFilter": "a or b", "events": ["REPORT_READY"]}]}`,
		`{ webhooks { format tagFilter events } }`)

	assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodDelete, path, nil).Text)
	assert.JSONEq(t, "[]", s.Admin.Request(get, "/api/webhooks/deliveries", nil).Text)
	assert.Equal(t, 404, s.Admin.Request(http.MethodDelete, path, nil).Status)
	assert.Equal(t, 404, s.Admin.Request(get, path+"/deliveries", nil).Status)
}

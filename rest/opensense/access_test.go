package opensense_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

// call is a request that works, given the permissions that it needs.
type call struct {
	method, pattern, id, query string
	body                       any
	needs                      string
}

func (c call) by(caller *client.Client) client.Response {
	return caller.Request(c.method, strings.Replace(c.pattern, "{id}", c.id, 1)+c.query, c.body)
}

// managementCalls has one for each route, in an order in which all succeed.
func managementCalls(a *account) []call {
	channel, annex := a.send(co2), a.addSite(vars{"name": "Annex", "vertical": "climate"})
	rule := a.call(201, post, "/v1/channels/"+channel+"/rules", vars{"ok_max": 1}).Get("id").Str
	event, sensor := a.get("/v1/channels/"+channel+"/events").Get("data.0.id").Str, sensorOf(channel)
	const watch = "points:read alarms:read"
	return []call{
		{get, "/v1/sites", "", "", nil, "assets:read"},
		{post, "/v1/sites", "", "", vars{"name": "New", "vertical": "energy"}, "assets:write"},
		{get, "/v1/sites/{id}", a.siteID, "", nil, "assets:read"},
		{patch, "/v1/sites/{id}", a.siteID, "", vars{"name": "Renamed"}, "assets:read assets:write"},
		{patch, "/v1/sites/{id}/notifications", a.siteID, "", vars{"digest": vars{"enabled": true}}, "assets:read notifications:manage"},
		{get, "/v1/devices", "", "?site_id=" + a.siteID, nil, "assets:read devices:read"},
		{post, "/v1/devices", "", "", vars{"site_id": annex, "local_id": "n", "name": "n", "model": "m"}, "assets:read devices:write"},
		{get, "/v1/devices/{id}", a.deviceID, "", nil, "devices:read"},
		{patch, "/v1/devices/{id}", a.deviceID, "", vars{"notes": "n"}, "devices:read devices:write"},
		{post, "/v1/devices/{id}/move", a.deviceID, "", vars{"to_site_id": annex}, "assets:read devices:read devices:write"},
		{get, "/v1/devices/{id}/sensors", a.deviceID, "", nil, watch + " devices:read"},
		{get, "/v1/sensors/{id}", sensor, "", nil, watch},
		{patch, "/v1/sensors/{id}", sensor, "", vars{"ok_max": 2}, watch + " alarms:manage"},
		{post, "/v1/sensors/{id}/silence", sensor, "", vars{"to": at(time.Hour), "reason": "r"}, "points:read alarms:acknowledge"},
		{post, "/v1/sensors/{id}/recompute", sensor, "", nil, "points:read alarms:manage"},
		{get, "/v1/channels/{id}", channel, "", nil, watch},
		{patch, "/v1/channels/{id}", channel, "", vars{"label": "l", "ok_max": 3}, watch + " points:manage alarms:manage"},
		{get, "/v1/channels/{id}/measurements", channel, "", nil, "points:read"},
		{get, "/v1/measurements", "", "?channel_ids=" + channel, nil, "points:read"},
		{get, "/v1/channels/{id}/rules", channel, "", nil, watch},
		{post, "/v1/channels/{id}/rules", channel, "", vars{"ok_min": 0}, "points:read alarms:manage"},
		{patch, "/v1/rules/{id}", rule, "", vars{"grace_min": 1}, "alarms:read alarms:manage"},
		{get, "/v1/channels/{id}/events", channel, "", nil, watch + " devices:read"},
		{post, "/v1/events/{id}/ack", event, "", nil, watch + " devices:read alarms:acknowledge"},
		{del, "/v1/rules/{id}", rule, "", nil, "alarms:read alarms:manage"},
		{post, "/v1/devices/{id}/rotate-token", a.deviceID, "", nil, "devices:read devices:write"},
		{del, "/v1/devices/{id}", a.deviceID, "", nil, "devices:read devices:delete"},
		{del, "/v1/sites/{id}", a.siteID, "", nil, "assets:read assets:delete"},
	}
}

func TestEveryRouteNeedsItsPermissionsAndIsInTheOpenAPIDocument(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		calls, tenant := managementCalls(a), a.Realm("tenant")
		_, device := a.addDevice(a.addSite(vars{"name": "Other", "vertical": "energy"}), "other", nil)
		webhook := a.Anonymous.As(a.webhookSecret())
		paths := a.Anonymous.Request(get, "/openapi/opensense.json", nil).Get("paths").Map()
		keys := map[string]*client.Client{}
		key := func(scopes []string) *client.Client {
			name := fmt.Sprint(scopes)
			if keys[name] == nil {
				keys[name], _ = a.Key(scopes...)
			}
			return keys[name]
		}
		for _, c := range calls {
			refused(t, c.by(a.Anonymous), 401, "auth_required", "")
			refused(t, c.by(a.Anonymous.As("ua_live_wrong")), 401, "token_invalid", "")
			refused(t, c.by(device), 403, "forbidden", "only for ingest")
			refused(t, c.by(webhook), 403, "forbidden", "only for ingest")
			if c.pattern != "/v1/sites" {
				response := c.by(tenant)
				assert.Regexp(t, `^404 (site|device|sensor|channel|rule|event)_not_found$`, fmt.Sprint(response.Status, " ", response.Get("error.code")), c.pattern)
			}
			needs := strings.Fields(c.needs)
			for i, lacking := range needs {
				refused(t, c.by(key(slices.Delete(slices.Clone(needs), i, i+1))), 403, "forbidden", lacking)
			}
			response := c.by(key(needs))
			described := paths[c.pattern].Get(fmt.Sprintf("%s.responses.%d", strings.ToLower(c.method), response.Status))
			require.True(t, described.Exists(), "%s %s: %s", c.method, c.pattern, response.Text)
			response.ForEach(func(name, _ gjson.Result) bool {
				return response.Text == "" || assert.True(t, described.Get("content.application/json.schema.properties."+name.Str).Exists(), "%s %s", c.pattern, name)
			})
		}
		operations := 0
		for path, methods := range paths {
			if !strings.HasPrefix(path, "/v1/ingest") {
				operations += len(methods.Map())
			}
		}
		assert.Len(t, calls, operations)
	})
}

func TestIngestCredentialsAreGoodForIngestAlone(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		issued := a.Admin.Must(`mutation { createWebhookSecret(name: "ttn") { secret webhookSecret { id } } }`).Get("createWebhookSecret")
		webhook, id := a.Anonymous.As(issued.Get("secret").Str), vars{"id": issued.Get("webhookSecret.id").Str}
		shelly := call{method: get, pattern: "/v1/ingest/shelly?device=cellar&temp=1"}
		posted := call{method: post, pattern: "/v1/ingest", body: report(co2)}
		for _, c := range []call{posted, shelly, {method: post, pattern: "/v1/ingest/lorawan", body: "{}"}} {
			refused(t, c.by(a.Anonymous), 401, "auth_required", "")
			refused(t, c.by(a.Anonymous.As("ds_live_wrong")), 401, "token_invalid", "")
			refused(t, c.by(a.user), 403, "forbidden", "device token")
		}
		refused(t, posted.by(webhook), 403, "forbidden", "device token")
		refused(t, a.Anonymous.Request(post, "/v1/ingest?token="+a.device.Secret(), report(co2)), 401, "auth_required", "")
		a.Realm("tenant")
		refused(t, posted.by(a.device.With("X-Realm", "tenant")), 403, "forbidden", "X-Realm")

		for _, c := range []*client.Client{a.device, webhook} {
			for _, operation := range []string{`{ me { realm } }`, `{ permissions { name } }`, `mutation { recordSamples(samples: [{key: "k", value: 1}]) { accepted } }`} {
				c.Refused("FORBIDDEN", "only for ingest", operation)
			}
			assert.Equal(t, 403, c.Request(get, "/api/points", nil).Status)
			socket, response := a.Anonymous.Dial("/ws?token=" + c.Secret())
			assert.Nil(t, socket)
			assert.Equal(t, 403, response.Status)
		}
		a.addDevice(a.siteID, "attic", nil)
		const ingest = `mutation($key: String) { ingest(input: {deviceKey: $key, measurements: [{kind: CO2, value: 1}]}) { sensors { pointKey } } }`
		a.device.Expect(`{"ingest": {"sensors": [{"pointKey": "cellar/co2"}]}}`, ingest)
		assert.Equal(t, `{"code":"FORBIDDEN","reason":"DEVICE_NOT_IN_TOKEN"}`, a.device.Do(ingest, vars{"key": "attic"}).Get("errors.0.extensions").Raw)

		weak, _ := a.Key("api_keys:write")
		weak.Refused("FORBIDDEN", "samples:write", `mutation { createWebhookSecret(name: "x") { secret } }`)
		assert.Equal(t, 200, shelly.by(webhook).Status)
		rotated := a.Anonymous.As(a.Admin.Must(`mutation($id: ID!) { rotateWebhookSecret(id: $id) { secret } }`, id).Get("rotateWebhookSecret.secret").Str)
		refused(t, shelly.by(webhook), 401, "token_invalid", "")
		assert.Equal(t, 200, shelly.by(rotated).Status)
		a.Admin.Must(`mutation($id: ID!) { revokeWebhookSecret(id: $id) }`, id)
		refused(t, shelly.by(rotated), 401, "token_invalid", "")
	})
}

func TestEachFamilyOfRoutesHasItsOwnRateLimit(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		_, attic := a.addDevice(a.siteID, "attic", nil)
		tenant, secret := furnish(t, a.Server, a.Realm("tenant")), a.webhookSecret()
		channel := a.send(co2)
		a.advance(time.Minute)
		exhaust := func(header string, limit int, caller *client.Client, c call) {
			t.Helper()
			for used := 1; used <= limit; used++ {
				h := c.by(caller).Header
				reset := a.Clock.Now().Add(time.Duration(used) * time.Minute / time.Duration(limit)).Unix()
				assert.Equal(t, fmt.Sprintln(limit, limit-used, reset), fmt.Sprintln(h.Get(header), h.Get("X-RateLimit-Remaining"), h.Get("X-RateLimit-Reset")))
			}
			response := c.by(caller)
			refused(t, response, 429, "rate_limited", "")
			assert.Equal(t, []string{"0", fmt.Sprint(60 / limit)}, []string{response.Header.Get("X-RateLimit-Remaining"), response.Header.Get("Retry-After")})
		}
		exhaust("X-RateLimit-Device", 2, a.device, call{method: post, pattern: "/v1/ingest", body: report(co2)})
		exhaust("X-RateLimit-Device", 2, attic, call{method: get, pattern: "/v1/ingest/shelly?device=attic&temp=1"})
		for _, eui := range []string{"0000000000000001", "0000000000000002"} {
			exhaust("X-RateLimit-Device", 2, a.Anonymous, call{method: post, pattern: "/v1/ingest/lorawan?token=" + secret, body: uplink(eui, "")})
		}
		exhaust("X-RateLimit-Read", 3, a.user, call{method: get, pattern: "/v1/measurements?channel_ids=" + channel})
		exhaust("X-RateLimit-Mgmt", 4, a.user, call{method: get, pattern: "/v1/sites"})
		exhaust("X-RateLimit-Mgmt", 4, tenant.user, call{method: get, pattern: "/v1/sites"})
		a.advance(15 * time.Second)
		a.get("/v1/sites")
	}, "--rate-limit=on", "--rate-limit-ingest=2/1m", "--rate-limit-read=3/1m", "--rate-limit-management=4/1m")
}

func TestAnIdempotencyKeyReplaysItsReply(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		keyed := a.user.With("Idempotency-Key", "once")
		body := vars{"site_id": a.siteID, "local_id": "attic", "name": "Attic", "model": "m"}
		first, second := keyed.Request(post, "/v1/devices", body), keyed.Request(post, "/v1/devices", body)
		assert.Equal(t, []any{201, 201, first.Text}, []any{first.Status, second.Status, second.Text})
		assert.Empty(t, first.Header.Get("X-RateLimit-Mgmt"), "rate limits are off")
		body["name"] = "Loft"
		refused(t, keyed.Request(post, "/v1/devices", body), 409, "idempotency_conflict", "")

		a.device = a.device.With("Idempotency-Key", "once")
		a.send(temperature(1))
		assert.EqualValues(t, 1, a.get("/v1/channels/"+a.send(temperature(1))+"/measurements").Get("data.#").Int())
	})
}

package opensense_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

func TestSites(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		a.advance(1500 * time.Millisecond)
		created := a.call(201, post, "/v1/sites", vars{"name": "Bistro", "vertical": "server_room", "timezone": "Europe/Bratislava", "address": "Hlavná 1"})
		id := created.Get("id").Str
		const shape = `{"id": %q, "name": %q, "vertical": %q, "timezone": "Europe/Bratislava", "address": %s, "created_at": "2026-03-02T10:00:01Z"}`
		assert.Regexp(t, `^site_\d+$`, id)
		assert.JSONEq(t, fmt.Sprintf(shape, id, "Bistro", "server_room", `"Hlavná 1"`), created.Text)
		assert.JSONEq(t, created.Text, a.get("/v1/sites/"+id).Text)
		changed := a.call(200, patch, "/v1/sites/"+id, vars{"name": "Racks", "vertical": "energy", "address": nil})
		assert.JSONEq(t, fmt.Sprintf(shape, id, "Racks", "energy", "null"), changed.Text)

		first := a.get("/v1/sites?limit=1")
		assert.Equal(t, `[["UTC"],true]`, first.Get("[data.#.timezone,has_more]").Raw)
		assert.JSONEq(t, `{"data": [`+changed.Text+`], "next_cursor": null, "has_more": false}`, a.get("/v1/sites?limit=1&cursor="+first.Get("next_cursor").Str).Text)
		for _, query := range []string{"limit=0", "limit=501", "limit=x", "cursor=nonsense", "cursor=*"} {
			refused(t, a.user.Request(get, "/v1/sites?"+query, nil), 400, "bad_query", "")
		}
		refused(t, a.user.Request(post, "/v1/sites", vars{"name": "x"}), 400, "missing_field", "vertical")
		refused(t, a.user.Request(post, "/v1/sites", vars{"name": "x", "vertical": "zoo"}), 422, "invalid_field", "vertical")
		refused(t, a.user.Request(patch, "/v1/sites/"+id, vars{"timezone": "Mars/Olympus"}), 422, "invalid_field", "time zone")
		refused(t, a.user.Request(del, "/v1/sites/"+a.siteID, nil), 409, "site_not_empty", "Bistro")
		assert.Empty(t, a.call(204, del, "/v1/sites/"+id, nil).Text)
		refused(t, a.user.Request(get, "/v1/sites/"+id, nil), 404, "site_not_found", id)
	})
}

func TestDevices(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		body := vars{"site_id": a.siteID, "local_id": "fridge", "name": "Fridge", "model": "shelly-h-t-gen3", "cadence_s": 60}
		created := a.call(201, post, "/v1/devices", body)
		id, token := created.Get("id").Str, created.Get("ingest_token").Str
		assert.Regexp(t, `^ds_live_[0-9a-f]{48}$`, token)
		assert.JSONEq(t, fmt.Sprintf(`{"id": %q, "local_id": "fridge", "ingest_token": %q, "ingest_url": "%s/v1/ingest/shelly", "issued_at": %q}`,
			id, token, a.URL, at(0)), created.Text)
		refused(t, a.user.Request(post, "/v1/devices", body), 409, "local_id_taken", "fridge")

		path := "/v1/devices/" + id
		changed := a.call(200, patch, path, vars{"name": "Big fridge", "local_id": "big", "notes": "By the door", "fw_version": "1.4", "site_id": a.siteID})
		assert.JSONEq(t, fmt.Sprintf(`{"id": %q, "site_id": %q, "local_id": "big", "name": "Big fridge", "model": "shelly-h-t-gen3",
			"fw_version": "1.4", "ingest_url_kind": "shelly_get", "last_seen_at": null, "online": false, "notes": "By the door",
			"dev_eui": null, "cadence_s": 60}`, id, a.siteID), changed.Text)
		assert.JSONEq(t, changed.Text, a.get(path).Text)
		refused(t, a.user.Request(patch, path, vars{"local_id": "cellar"}), 409, "local_id_taken", "")
		refused(t, a.user.Request(patch, path, vars{"model": "other"}), 422, "invalid_field", "model")
		refused(t, a.user.Request(patch, path, vars{"site_id": "site_1"}), 422, "invalid_field", "site_id")
		refused(t, a.user.Request(patch, path, vars{"cadence_s": 0}), 422, "invalid_field", "cadence")

		channel := a.send(`{"type": "temperature", "value": 9}`)
		a.addDevice(a.addSite(vars{"name": "Annex", "vertical": "climate"}), "attic", nil)
		for query, want := range map[string]string{
			"site_id=" + a.siteID: `["cellar","big"]`, "account_id=master": `["cellar","big","attic"]`,
			"account_id=master&online=true": `["cellar"]`, "account_id=master&model=SHELLY": `["big"]`,
		} {
			assert.Equal(t, want, a.get("/v1/devices?"+query).Get("data.#.local_id").Raw, query)
		}
		refused(t, a.user.Request(get, "/v1/devices", nil), 400, "bad_query", "site_id")
		refused(t, a.user.Request(get, "/v1/devices?account_id=master&model=%FF%00", nil), 400, "bad_query", "model")
		refused(t, a.user.Request(get, "/v1/devices?account_id=other", nil), 404, "account_not_found", "")
		a.Admin.Refused("INVALID", "not a Modbus device", `mutation { updateModbusDevice(key: "cellar", input: {unit: 2}) { id } }`)

		rotated := a.call(200, post, "/v1/devices/"+a.deviceID+"/rotate-token", nil)
		assert.Equal(t, `["id","local_id","ingest_token","ingest_url","issued_at"]`, rotated.Get("@keys").Raw)
		refused(t, a.device.Request(post, "/v1/ingest", report(co2)), 401, "token_invalid", "")
		a.device = a.Anonymous.As(rotated.Get("ingest_token").Str)
		a.advance(9 * time.Minute)
		a.send(co2)
		a.advance(9 * time.Minute)
		assert.Equal(t, "alarm", a.get("/v1/channels/"+channel).Get("state").Str)

		a.call(204, del, "/v1/devices/"+a.deviceID, nil)
		refused(t, a.device.Request(post, "/v1/ingest", report(co2)), 401, "token_invalid", "")
		refused(t, a.user.Request(get, "/v1/devices/"+a.deviceID, nil), 404, "device_not_found", "")
		assert.Equal(t, `[9]`, a.get("/v1/channels/"+channel+"/measurements").Get("data.#.1").Raw)
		assert.Equal(t, `["no_data",false]`, a.get("/v1/channels/"+channel).Get("[state,rule_enabled]").Raw)
		_, a.device = a.addDevice(a.siteID, "cellar", nil)
		assert.NotEqual(t, channel, a.send(`{"type": "temperature", "value": 3}`))
	})
}

func TestADeviceGoesOfflineOnTheClockAndTakesItsEventsFromSiteToSite(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		path, channel := "/v1/devices/"+a.deviceID, a.send(co2, `{"type": "humidity", "value": 40}`)
		const statuses = `{ device(key: "cellar") { points { edges { node { status } } } } }`
		status := func() string { return a.Admin.Must(statuses).Get("device.points.edges.#.node.status").Raw }
		a.Restart() // No poller may take it up.
		a.user.URL, a.device.URL = a.URL, a.URL
		a.advance(10 * time.Minute)
		assert.Equal(t, `[true,"2026-03-02T10:00:00Z"]`, a.get(path).Get("[online,last_seen_at]").Raw)
		assert.Equal(t, `[[],[]]`, status())

		assert.True(t, client.Until(func() bool { // By the server's own tick.
			a.Clock.Advance(time.Second)
			return !a.get(path).Get("online").Bool()
		}))
		assert.Equal(t, `[["DOWN"],["DOWN"]]`, status())
		assert.Equal(t, "no_data", a.get("/v1/channels/"+channel).Get("state").Str)

		a.advance(time.Hour)
		a.send(co2)
		assert.True(t, a.get(path).Get("online").Bool())
		assert.Equal(t, `[[],["STALE"]]`, status())

		annex := a.addSite(vars{"name": "Annex", "vertical": "climate"})
		moved := a.call(200, post, path+"/move", vars{"to_site_id": annex, "effective_at": at(30 * time.Minute)})
		assert.Equal(t, annex, moved.Get("site_id").Str)
		assert.JSONEq(t, a.get(path).Text, moved.Text)
		events := a.get("/v1/channels/" + channel + "/events")
		assert.Equal(t, fmt.Sprintf(`[["device_online",%q],["device_offline",%q]]`, annex, a.siteID), events.Get("data.#.[kind,site_id]").Raw)
		assert.Equal(t, at(10*time.Minute), events.Get("data.1.opened_at").Str)
		refused(t, a.user.Request(post, "/v1/events/"+events.Get("data.0.id").Str+"/ack", nil), 422, "invalid_field", "no alarm")
		a.Admin.Expect(`{"device": {"site": {"key": "annex"}, "placements": [
			{"site": {"key": "bistro"}, "since": null, "until": "2026-03-02T10:30:00Z"},
			{"site": {"key": "annex"}, "since": "2026-03-02T10:30:00Z", "until": null}]}}`,
			`{ device(key: "cellar") { site { key } placements { site { key } since until } } }`)

		back := func(effective time.Duration) client.Response {
			return a.user.Request(post, path+"/move", vars{"to_site_id": a.siteID, "effective_at": at(effective)})
		}
		refused(t, back(time.Minute), 422, "invalid_field", "before the device's last")
		refused(t, back(48*time.Hour), 422, "ts_in_future", "")
		a.addDevice(a.siteID, "cellar", nil)
		refused(t, back(time.Hour), 409, "local_id_taken", "")

		a.call(200, patch, path, vars{"cadence_s": 10})
		a.advance(21 * time.Second)
		assert.False(t, a.get(path).Get("online").Bool())
	})
}

package opensense_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func temperature(value float64, sinceEpoch ...time.Duration) string {
	if len(sinceEpoch) == 0 {
		return fmt.Sprintf(`{"type": "temperature", "value": %v}`, value)
	}
	return fmt.Sprintf(`{"type": "temperature", "value": %v, "ts": %q}`, value, at(sinceEpoch[0]))
}

func TestSensors(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		channel := a.send(temperature(3.5), `{"type": "temperature", "value": 38, "label": "US", "unit": "°F"}`)
		sensor := sensorOf(channel)
		shape := fmt.Sprintf(`{"id": %q, "channel_id": %q, "device_id": %q, "kind": "temperature", "label": null, "unit": "°C",
			"ok_min": -2, "ok_max": 5, "grace_min": 15, "rule_enabled": true, "last_value": 3.5, "last_ts": %q, "state": "ok"}`,
			sensor, channel, a.deviceID, at(0))
		assert.JSONEq(t, shape, a.get("/v1/sensors/"+sensor).Text)
		assert.JSONEq(t, shape, a.get("/v1/channels/"+channel).Text)
		list := a.get("/v1/devices/" + a.deviceID + "/sensors")
		assert.JSONEq(t, shape, list.Get("data.0").Raw)
		assert.Equal(t, `["US","°F",null,false]`, list.Get("data.1.[label,unit,ok_max,rule_enabled]").Raw, "a rule in °C does not suit °F")
		refused(t, a.user.Request(get, "/v1/sensors/"+channel, nil), 404, "sensor_not_found", "")

		change := func(path string, body vars) string {
			return a.call(200, patch, path, body).Get("[label,ok_min,ok_max,grace_min,rule_enabled,state]").Raw
		}
		path := "/v1/sensors/" + sensor
		assert.Equal(t, `["Walk-in",null,3,15,true,"grace"]`, change(path, vars{"label": "Walk-in", "ok_min": nil, "ok_max": 3}))
		assert.Equal(t, channel, a.send(temperature(3.5)), "the device knows nothing of the new label")
		refused(t, a.user.Request(patch, path, vars{"label": "lost", "ok_min": 4}), 422, "invalid_range", "ok_min must not be above ok_max")
		refused(t, a.user.Request(patch, path, vars{"grace_min": 361}), 422, "grace_too_long", "360")
		assert.Equal(t, `["Walk-in",null,3,15,false,"ok"]`, change("/v1/channels/"+channel, vars{"rule_enabled": false}))
		assert.Equal(t, `[null,null,null,0,false,"ok"]`, change(path, vars{"label": nil, "ok_max": nil}))
		assert.Equal(t, `[null,4,null,0,true,"alarm"]`, change(path, vars{"ok_min": 4}))

		muted := vars{"from": "2026-03-02T11:00:00+01:00", "to": at(5 * time.Minute), "reason": "Defrosting"}
		assert.JSONEq(t, fmt.Sprintf(`{"sensor_id": %q, "from": %q, "to": %q, "reason": "Defrosting"}`, sensor, at(0), at(5*time.Minute)),
			a.call(200, post, path+"/silence", muted).Text)
		assert.Equal(t, "silent", a.get(path).Get("state").Str)
		a.advance(6 * time.Minute)
		assert.Equal(t, "alarm", a.get(path).Get("state").Str)
		assert.Equal(t, `["silence_closed","silence_opened","alarm_opened"]`, a.get("/v1/channels/"+channel+"/events").Get("data.#.kind").Raw)
		refused(t, a.user.Request(post, path+"/silence", vars{"to": "soon", "reason": "x"}), 422, "invalid_field", "to")

		_, a.device = a.addDevice(a.addSite(vars{"name": "Racks", "vertical": "server_room"}), "cellar", nil)
		assert.Equal(t, `[20,80]`, a.get("/v1/channels/"+a.send(`{"type": "humidity", "value": 40}`)).Get("[ok_min,ok_max]").Raw)
	})
}

func TestAnExcursionFromGraceToCleared(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		a.call(200, patch, "/v1/devices/"+a.deviceID, vars{"cadence_s": 3600})
		channel := a.send(temperature(9))
		path := "/v1/channels/" + channel
		a.advance(14 * time.Minute)
		assert.Equal(t, "grace", a.get(path).Get("state").Str)
		a.advance(time.Minute)
		opened := a.get(path + "/events").Get("data.0")
		id := opened.Get("id").Str
		shape := fmt.Sprintf(`{"id": %q, "kind": "alarm_opened", "severity": "alarm", "opened_at": %q, "site_id": %q, "device_id": %q,
			"channel_id": %q, "value_at": 9, "thresholds": {"ok_min": -2, "ok_max": 5}, "rule_id": %q, "cleared_at": null, `,
			id, at(15*time.Minute), a.siteID, a.deviceID, channel, a.get(path+"/rules").Get("data.0.id").Str)
		assert.JSONEq(t, shape+`"acked_at": null, "acked_by": null, "note": null}`, opened.Raw)

		a.advance(time.Minute)
		acknowledged := shape + `"acked_at": "2026-03-02T10:16:00Z", "acked_by": "key:user", "note": "Door shut"}`
		assert.JSONEq(t, acknowledged, a.call(200, post, "/v1/events/"+id+"/ack", vars{"note": "Door shut"}).Text)
		assert.JSONEq(t, acknowledged, a.call(200, post, "/v1/events/"+id+"/ack", nil).Text)
		a.advance(time.Minute)
		a.send(temperature(3))
		a.advance(0)

		kinds := func(query string) string { return a.get(path + "/events?" + query).Get("data.#.kind").Raw }
		assert.Equal(t, `["alarm_cleared","alarm_ack","alarm_opened"]`, kinds(""))
		assert.Equal(t, `["alarm_ack"]`, kinds("kind=alarm_ack"))
		assert.Equal(t, `["alarm_ack"]`, kinds("from="+at(16*time.Minute)+"&to="+at(17*time.Minute)))
		assert.Equal(t, `["alarm_opened"]`, kinds("cursor="+a.get(path+"/events?limit=2").Get("next_cursor").Str))
		refused(t, a.user.Request(get, path+"/events?kind=party", nil), 400, "bad_query", "party")

		a.send(temperature(9, -3*time.Hour), temperature(3, -2*time.Hour))
		recompute := "/v1/sensors/" + sensorOf(channel) + "/recompute"
		assert.JSONEq(t, `{"events_emitted": 2}`, a.call(200, post, recompute, nil).Text)
		assert.JSONEq(t, `{"events_emitted": 0}`, a.call(200, post, recompute, nil).Text)
	})
}

func TestRulesOfEveryKind(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		channel, other := a.send(co2), a.send(`{"type": "co2", "value": 650, "label": "door"}`)
		path, id := "/v1/channels/"+channel+"/rules", ""
		for _, settings := range []string{
			`"kind": "delta", "max_delta": 5, "interval_s": 60`,
			`"kind": "derivative", "min_rate": -1, "max_rate": 1`,
			`"kind": "absence", "min_interval_s": 900`,
			`"kind": "comparison", "another_channel": "` + other + `", "offset": 20`,
			`"kind": "range", "ok_min": 0, "ok_max": 900, "windows": [{"rrule": "FREQ=DAILY;BYHOUR=3;BYMINUTE=0", "duration_min": 20, "ok_max": 10}]`,
		} {
			settings += `, "grace_min": 2, "severity": "warn"`
			created := a.call(201, post, path, "{"+settings+"}")
			id = created.Get("id").Str
			assert.JSONEq(t, fmt.Sprintf(`{"id": %q, "channel_id": %q, "enabled": true, %s}`, id, channel, settings), created.Text)
		}
		assert.JSONEq(t, fmt.Sprintf(`{"id": %q, "channel_id": %q, "kind": "range", "ok_max": 800, "grace_min": 2, "severity": "alarm", "enabled": false}`, id, channel),
			a.call(200, patch, "/v1/rules/"+id, `{"ok_min": null, "ok_max": 800, "severity": "alarm", "enabled": false, "windows": []}`).Text)
		refused(t, a.user.Request(patch, "/v1/rules/"+id, vars{"kind": "delta"}), 422, "invalid_field", "kind")
		a.call(204, del, "/v1/rules/"+id, nil)
		refused(t, a.user.Request(del, "/v1/rules/"+id, nil), 404, "rule_not_found", id)
		assert.Equal(t, `[["delta","derivative","absence","comparison"],null,false]`, a.get(path).Get("[data.#.kind,next_cursor,has_more]").Raw)

		refused(t, a.user.Request(post, path, vars{"kind": "magic"}), 422, "unknown_kind", "kind")
		refused(t, a.user.Request(post, path, vars{"ok_min": 2, "ok_max": 1}), 422, "invalid_range", "ok_min must not be above ok_max")
		refused(t, a.user.Request(post, path, vars{"kind": "delta", "max_delta": 1}), 422, "invalid_field", "interval_s")
		assert.Equal(t, "ok_max must be a number, and not a JSON string", a.user.Request(post, path, vars{"ok_max": "1"}).Get("error.message").Str)
		refused(t, a.user.Request(post, path, vars{"ok_min": 2, "severity": "dire"}), 422, "invalid_field", "severity")
		refused(t, a.user.Request(post, path, vars{"kind": "comparison", "another_channel": "chn_1", "offset": 1}), 404, "channel_not_found", "another_channel")
	})
}

func TestWindowsKeepTheClockOfTheSite(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		a.call(200, patch, "/v1/sites/"+a.siteID, vars{"timezone": "Asia/Tokyo"})
		path := "/v1/channels/" + a.send(co2)
		state := func() string { a.advance(time.Second); return a.get(path).Get("state").Str }
		a.call(200, patch, path, `{"ok_max": 600, "windows": [{"rrule": "FREQ=DAILY;BYHOUR=19;BYMINUTE=0", "duration_min": 20, "ok_max": 900}]}`)
		assert.Equal(t, "ok", state(), "10:00 UTC is 19:00 in Tokyo")
		a.call(200, patch, "/v1/sites/"+a.siteID, vars{"timezone": "Europe/Berlin"})
		assert.Equal(t, "alarm", state())
		seoul := a.addSite(vars{"name": "Seoul", "vertical": "climate", "timezone": "Asia/Seoul"})
		a.call(200, post, "/v1/devices/"+a.deviceID+"/move", vars{"to_site_id": seoul})
		assert.Equal(t, "ok", state())
	})
}

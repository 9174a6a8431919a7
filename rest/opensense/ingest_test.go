package opensense_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

const co2 = `{"type": "co2", "value": 640}`

func TestAReadingReachesEverySurface(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		a.Record(vars{"key": "opening", "value": 1})
		stream := a.Admin.Subscribe(`subscription { pointChanged { key value } }`)
		stream.Expect(`{"key": "opening", "value": 1}`)
		socket, _ := a.Anonymous.Dial("/ws?token=" + a.Admin.Secret())

		response := a.device.Request(post, "/v1/ingest", report(co2))
		id := a.Admin.Must(`{ point(key: "cellar/co2") { id } }`).Get("point.id").Str
		assert.JSONEq(t, `{"accepted": 1, "deduplicated": 0, "channels": [{"type": "co2", "label": null, "channel_id": "chn_`+id+`"}]}`, response.Text)
		stream.Expect(`{"key": "cellar/co2", "value": 640}`)
		assert.Equal(t, `["value_changed","cellar/co2",640]`, socket.Read().Get("[type,payload.node_id,payload.value]").Raw)
		assert.Equal(t, `[640]`, a.Admin.Request(get, "/api/points", nil).Get(`items.#(device_id=="cellar")#.value`).Raw)
	})
}

func TestTheFirstValueOfAnInstantStays(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		counts := func(c *client.Client, body string) string {
			return c.Request(post, "/v1/ingest", body).Get("[accepted,deduplicated,channels.#.label]").Raw
		}
		dated := `{"device": "cellar", "ts": "2026-03-02T10:59:00.000123+01:00", "measurements": [
			{"type": "co2", "value": %d}, {"type": "co2", "value": 2, "label": "door"}, {"type": "co2", "value": 3, "ts": "` + at(-time.Hour) + `"}]}`
		assert.Equal(t, `[3,0,[null,"door"]]`, counts(a.device, fmt.Sprintf(dated, 1)))
		assert.Equal(t, `[0,3,[null,"door"]]`, counts(a.device, fmt.Sprintf(dated, 9)))
		assert.Equal(t, `[1,1,[null]]`, counts(a.device.With("X-Device-Id", "cellar"), `{"device": "other", "measurements": [`+co2+`, {"type": "co2", "value": 5}]}`))
		a.Restart()
		a.user.URL, a.device.URL = a.URL, a.URL
		assert.Equal(t, `[0,3,[null,"door"]]`, counts(a.device, fmt.Sprintf(dated, 9)))

		channel := a.get("/v1/devices/" + a.deviceID + "/sensors").Get("data.0.channel_id").Str
		assert.Equal(t, `[["2026-03-02T09:00:00Z",3],["2026-03-02T09:59:00.000123Z",1],["2026-03-02T10:00:00Z",640]]`,
			a.get("/v1/channels/"+channel+"/measurements").Get("data").Raw)
	})
}

func TestABadMeasurementRefusesItsWholeReport(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		a.Record(vars{"key": "cellar/power", "value": 1})
		for _, bad := range []struct {
			measurement   string
			status        int
			code, message string
		}{
			{`{"type": "temperature", "value": 294}`, 422, "out_of_range", "measurements[1]: 294 is outside the bounds for temperature"},
			{`{"type": "leak", "value": 0.5}`, 422, "out_of_range", "measurements[1]: a leak is 0 or 1"},
			{`{"type": "battery", "value": 16, "unit": "V"}`, 422, "out_of_range", "0 to 15"},
			{`{"type": "radon", "value": 1}`, 422, "unknown_kind", `measurements[1]: "radon"`},
			{`{"type": "co2", "value": 1, "ts": "` + at(31*time.Second) + `"}`, 422, "ts_in_future", "measurements[1]"},
			{`{"type": "co2", "value": 1, "ts": "` + at(-30*24*time.Hour-time.Second) + `"}`, 422, "ts_too_old", "measurements[1]"},
			{`{"type": "co2", "value": 1, "ts": 1772445600}`, 400, "invalid_measurement", "measurements[1]: ts"},
			{`{"type": "co2", "value": "high"}`, 400, "invalid_measurement", "measurements[1]: value"},
			{`{"type": "co2", "value": 1e999}`, 400, "invalid_measurement", "measurements[1]: value"},
			{`{"type": "co2", "value": 1, "unit": "%"}`, 400, "invalid_measurement", `measures in "ppm"`},
			{`{"type": "co2", "value": 1, "label": "a\u0000"}`, 400, "invalid_measurement", "measurements[1]: the label"},
			{`{"type": "co2", "value": null}`, 400, "bad_json", "measurements[1]"},
			{`{"type": "co2", "value": NaN}`, 400, "bad_json", "NaN"},
			{`{"type": "co2", "value": 1, "label": 5}`, 400, "bad_json", "measurements[1]: label must be a string"},
			{`7`, 400, "bad_json", "measurements[1]: it must be an object"},
			{`{"type": "co2"}`, 400, "missing_field", "measurements[1]: the request lacks value"},
			{`{"value": 1}`, 400, "missing_field", "type"},
			{`{"type": "power", "value": 1}`, 409, "conflict", "not this device's"},
			{strings.Join(slices.Repeat([]string{co2}, 32), ","), 400, "invalid_measurement", "the limit is 32"},
		} {
			refused(t, a.device.Request(post, "/v1/ingest", report(co2, bad.measurement)), bad.status, bad.code, bad.message)
		}
		refused(t, a.device.Request(post, "/v1/ingest", report()), 400, "no_measurements", "")
		refused(t, a.device.Request(post, "/v1/ingest", `{"device": "cellar"}`), 400, "missing_field", "measurements")
		refused(t, a.device.Request(post, "/v1/ingest", `{"measurements": []}`), 400, "missing_field", "device")
		assert.Equal(t, `[]`, a.get("/v1/devices/"+a.deviceID+"/sensors").Get("data").Raw)
		assert.Equal(t, `[false,null]`, a.get("/v1/devices/"+a.deviceID).Get("[online,last_seen_at]").Raw)

		tenant := furnish(t, a.Server, a.Realm("tenant"))
		a.Admin.Must(`mutation { setSensorBounds(kind: TEMPERATURE, min: -80, max: 400) { max } }`)
		a.send(`{"type": "temperature", "value": 294}`, `{"type": "leak", "value": true}`)
		refused(t, tenant.device.Request(post, "/v1/ingest", report(`{"type": "temperature", "value": 294}`)), 422, "out_of_range", "200")
		refused(t, a.device.Request(post, "/v1/ingest", report(co2)), 422, "limit_exceeded", "limit of 3 points")
	}, "--max-points=3")
}

func TestConcurrentFirstReadingsMakeOneSensorWithOneRule(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		var senders sync.WaitGroup
		statuses := make([]int, 16)
		for i := range statuses {
			senders.Go(func() {
				value := []int{3, 999}[i%2] // The refused must not take the others of their commit with them.
				statuses[i] = a.device.Request(post, "/v1/ingest", report(fmt.Sprintf(`{"type": "temperature", "value": %d}`, value))).Status
			})
		}
		senders.Wait()
		assert.Equal(t, slices.Repeat([]int{200, 422}, 8), statuses)
		channels := a.get("/v1/devices/" + a.deviceID + "/sensors").Get("data.#.channel_id").Array()
		require.Len(t, channels, 1)
		assert.Equal(t, `[[-2,5,15]]`, a.get("/v1/channels/"+channels[0].Str+"/rules").Get("data.#.[ok_min,ok_max,grace_min]").Raw)
		assert.EqualValues(t, 8, a.get("/v1/channels/"+channels[0].Str+"/measurements").Get("data.#").Int())
	})
}

func TestShellyReportsInItsQuery(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		secret := a.webhookSecret()
		call := func(token, query string) client.Response {
			return a.Anonymous.Request(get, "/v1/ingest/shelly?token="+token+"&"+query, nil)
		}
		response := call(a.device.Secret(), "device=cellar&temp=4.5&hum=nan&battery=5.9&signal=-61")
		assert.Equal(t, `[3,["temperature","battery","signal"]]`, response.Get("[accepted,channels.#.type]").Raw)
		assert.Equal(t, 200, call(secret, "device=cellar&hum=55&ts=2026-03-02T10:30:00+01:00").Status)
		assert.Equal(t, `[["°C",4.5,true],["V",5.9,false],["dBm",-61,false],["%",55,false]]`,
			a.get("/v1/devices/"+a.deviceID+"/sensors").Get("data.#.[unit,last_value,rule_enabled]").Raw)

		a.addDevice(a.siteID, "fading", nil)
		for _, percent := range []string{"11", "9.5"} {
			assert.Equal(t, 200, call(secret, "device=fading&temp=1&battery="+percent).Status)
		}
		a.Admin.Expect(`{"point": {"value": 9.5, "unit": "%"}}`, `{ point(key: "fading/battery") { value unit } }`)

		assert.Equal(t, 200, call(secret, "device=cellar&lwt=offline").Status)
		assert.False(t, a.get("/v1/devices/"+a.deviceID).Get("online").Bool())

		refused(t, call(secret, "device=cellar&temp=1&hum=140"), 422, "out_of_range", "humidity: 140 is outside")
		refused(t, call(secret, "device=cellar&temp=null&battery=80"), 400, "no_measurements", "temp or hum")
		refused(t, call(secret, "device=cellar&temp=warm"), 400, "invalid_measurement", "temp")
		refused(t, call(secret, "device=cellar&temp=1&lwt=maybe"), 400, "bad_query", "lwt")
		refused(t, call(secret, "temp=1"), 400, "missing_field", "device")
		refused(t, call(secret, "device=attic&temp=1"), 404, "device_not_found", "attic")
		refused(t, call(secret, "device=%FF%00&temp=1"), 422, "invalid_field", "UTF-8")
		refused(t, call(a.device.Secret(), "device=attic&temp=1"), 403, "device_not_in_token", "attic")
		a.addDevice(a.addSite(vars{"name": "Annex", "vertical": "climate"}), "cellar", nil)
		refused(t, call(secret, "device=cellar&temp=1"), 409, "conflict", "several sites")
		assert.Equal(t, 200, call(a.device.Secret(), "device=cellar&temp=1").Status)

		kept := a.Log() + a.Admin.Must(`{ auditEntries { edges { node { actor resource details error } } } }`).Raw
		assert.Contains(t, kept, "/v1/ingest/shelly")
		assert.Contains(t, kept, "device:cellar")
		assert.NotContains(t, kept, secret)
		assert.NotContains(t, kept, a.device.Secret())
	}, "--log-level=debug")
}

func uplink(eui, decoded string) string {
	return `{"end_device_ids": {"device_id": "probe-1", "application_ids": {"application_id": "bistro"}, "dev_eui": "` + eui + `"},
		"received_at": "2020-01-01T00:00:00.123456789Z",
		"uplink_message": {"f_port": 2, ` + decoded + ` "rx_metadata": [{"rssi": -97, "snr": 7.25}, {"rssi": -120}]}}`
}

func TestUplinksFindTheirDeviceOrTheTray(t *testing.T) {
	each(t, func(t *testing.T, a *account) {
		const eui, nothing = "70b3d57ed0000001", `{"accepted": 0, "deduplicated": 0, "channels": []}`
		const decoded = `"decoded_payload": {"measurements": [{"type": "temperature", "value": 3.5}], "battery": 3.6},`
		token := "?token=" + a.webhookSecret()
		call := func(body string) client.Response { return a.Anonymous.Request(post, "/v1/ingest/lorawan"+token, body) }
		for _, body := range []string{uplink(eui, decoded), uplink(eui, ""), `{"end_device_ids": {}, "join_accept": {}}`} {
			response := call(body)
			assert.Equal(t, 202, response.Status)
			assert.JSONEq(t, nothing, response.Text)
		}
		const tray = `{ unassignedDevices { devEui networkName reports } }`
		a.Admin.Expect(`{"unassignedDevices": [{"devEui": "70B3D57ED0000001", "networkName": "probe-1", "reports": 2}]}`, tray)

		id, _ := a.addDevice(a.siteID, "probe", vars{"dev_eui": eui})
		a.Admin.Expect(`{"unassignedDevices": []}`, tray)
		response := a.Anonymous.Request(post, "/v1/ingest/lorawan/up/link"+token, uplink(eui, decoded))
		assert.Equal(t, `[4,["temperature","battery","signal","snr"]]`, response.Get("[accepted,channels.#.type]").Raw)
		sensors := a.get("/v1/devices/" + id + "/sensors")
		assert.Equal(t, `[["°C",3.5],["V",3.6],["dBm",-97],["dB",7.25]]`, sensors.Get("data.#.[unit,last_value]").Raw)
		assert.Equal(t, at(0), sensors.Get("data.0.last_ts").Str)
		assert.Equal(t, "lorawan", a.get("/v1/devices/"+id).Get("ingest_url_kind").Str)

		a.advance(time.Second)
		unknownBattery := call(uplink(eui, strings.Replace(decoded, "3.6", "255", 1)))
		assert.Equal(t, `[3,0,1]`, unknownBattery.Get("[accepted,deduplicated,skipped.#]").Raw)
		assert.Contains(t, unknownBattery.Get("skipped.0").Str, "battery: 255 is outside")

		refused(t, call(uplink(eui, "")), 400, "missing_field", "decoded_payload")
		refused(t, call(uplink("70b3", decoded)), 422, "invalid_field", "16 hex digits")
		refused(t, a.device.Request(post, "/v1/ingest/lorawan", uplink(eui, decoded)), 403, "device_not_in_token", "")
		refused(t, a.user.Request(patch, "/v1/devices/"+a.deviceID, vars{"dev_eui": eui}), 409, "dev_eui_taken", "")
		tenant := furnish(t, a.Server, a.Realm("tenant"))
		assert.Equal(t, 202, a.Anonymous.Request(post, "/v1/ingest/lorawan?token="+tenant.webhookSecret(), uplink(eui, decoded)).Status)

		for i := range 102 {
			call(uplink(fmt.Sprintf("%016X", i), decoded))
		}
		assert.Equal(t, `[100,"0000000000000065","0000000000000002"]`, a.Admin.Must(tray).Get("unassignedDevices.[#,0.devEui,99.devEui]").Raw)
	})
}

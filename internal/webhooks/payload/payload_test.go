package payload_test

import (
	"encoding/json"
	"math/rand/v2"
	"mime"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/webhooks/payload"
)

var attempt = payload.Attempt{DeliveryID: "d-1", Number: 2, Time: time.Date(2026, time.March, 2, 10, 0, 30, 0, time.UTC)}

// raised goes through its stored form, which this freezes.
func raised(t testing.TB) (n payload.Notice) {
	require.NoError(t, json.Unmarshal([]byte(`{"event": "ALARM_RAISED", "time": "2026-03-02T10:00:00Z", "severity": "LIFE_SAFETY",
		"realm": "Shop", "id": 7, "key": "freezer/temp", "message": "Too warm", "eventId": 1, "siteId": 2, "deviceId": 3, "pointId": 4,
		"alarm": {"kind": "RANGE", "ruleId": 5, "value": -9.5, "unit": "°C", "okMin": -30, "okMax": -18}}`), &n))
	return n
}

func render(t testing.TB, format model.WebhookFormat, n payload.Notice, secret string) payload.Request {
	r, err := payload.Render(format, n, attempt, secret)
	require.NoError(t, err)
	require.Equal(t, "d-1", r.Header.Get(payload.DeliveryHeader))
	return r
}

// The signatures were worked out with openssl dgst -sha256 -hmac secret.
func TestTheGenericFormsHaveTheirBodiesAndSignatures(t *testing.T) {
	crate := render(t, model.WebhookOpenCrate, raised(t), "secret")
	assert.Equal(t, `{"event":"alarm_raised","timestamp":"2026-03-02T10:00:00Z","source":{"project":"Shop","system":"OpenCrate BMS"},`+
		`"alarm":{"device_id":"freezer","id":7,"message":"Too warm","point_id":"temp","severity":"life_safety","type":"HighLimit","value":-9.5}}`, string(crate.Body))
	assert.Equal(t, "sha256=6ccdc9dbfa415cb38271809d484223b3e3c7d92e69dd8f2163ae9be458a8258f", crate.Header.Get("X-OpenCrate-Signature"))

	sense := render(t, model.WebhookOpenSense, raised(t), "secret")
	assert.Equal(t, `{"event":{"id":"evt_1","kind":"alarm_opened","severity":"alarm","opened_at":"2026-03-02T10:00:00Z",`+
		`"site_id":"site_2","device_id":"dev_3","channel_id":"chn_4","value_at":-9.5,"thresholds":{"ok_max":-18,"ok_min":-30},`+
		`"rule_id":"rul_5","acked_at":null,"acked_by":null,"note":null,"cleared_at":null},`+
		`"delivery":{"attempt":2,"delivered_at":"2026-03-02T10:00:30Z","id":"d-1"}}`, string(sense.Body))
	assert.Equal(t, "t=1772445630,v1=gxCbEZY9bX6R7cb3M9ZO69NzH4BA0EFCCjAE5O41PkE=", sense.Header.Get("X-OpenSense-Signature"))
	assert.Equal(t, "1772445630 d-1", sense.Header.Get("X-OpenSense-Timestamp")+" "+sense.Header.Get("X-OpenSense-Delivery-Id"))

	assert.NotContains(t, render(t, model.WebhookOpenCrate, raised(t), "").Header, "X-Opencrate-Signature")
	n := raised(t)
	n.Event = model.WebhookAlarmAcknowledged
	assert.Equal(t, `{"id":7}`, gjson.GetBytes(render(t, model.WebhookOpenCrate, n, "").Body, "alarm").Raw)
}

func TestTheServicesGetTheirOwnForms(t *testing.T) {
	n := raised(t)
	part := func(format model.WebhookFormat, path string) string {
		return gjson.GetBytes(render(t, format, n, "key").Body, path).Raw
	}

	assert.Equal(t, `[["header","section"],"Alarm raised: freezer/temp","Too warm","Raised at value: -9.5 °C","#8b0000"]`,
		part(model.WebhookSlack, "[blocks.#.type,blocks.0.text.text,blocks.1.text.text,blocks.1.fields.2.text,attachments.0.color]"))
	assert.Equal(t, `["message","application/vnd.microsoft.card.adaptive"]`, part(model.WebhookTeams, "[type,attachments.0.contentType]"))
	assert.Equal(t, `["1.4","Alarm raised","Too warm","Life safety"]`,
		part(model.WebhookTeams, `attachments.0.content.[version,body.0.text,body.2.inlines.0.text,body.#(type=="FactSet").facts.0.value]`))
	assert.Equal(t, `["Alarm raised: freezer/temp - Too warm","critical","Shop","freezer/temp"]`,
		part(model.WebhookPagerDuty, "payload.[summary,severity,source,component]"))

	ntfy := render(t, model.WebhookNtfy, n, "tk_1")
	assert.Equal(t, "Too warm\nRaised at value: -9.5 °C\nRealm: Shop", string(ntfy.Body))
	for name, want := range map[string]string{"Title": "Alarm raised: freezer/temp", "Priority": "5", "Tags": "sos", "Authorization": "Bearer tk_1"} {
		assert.Equal(t, want, ntfy.Header.Get(name))
	}
	for event, want := range map[model.WebhookEvent]string{
		model.WebhookAlarmRaised:       `["key","trigger","opencrate-alarm-7"]`,
		model.WebhookAlarmAcknowledged: `["key","acknowledge","opencrate-alarm-7"]`,
		model.WebhookDeviceRecovered:   `["key","resolve","opencrate-alarm-7"]`,
		model.WebhookFaultCleared:      `["key","resolve","opencrate-fault-7"]`,
	} {
		n.Event = event
		assert.Equal(t, want, part(model.WebhookPagerDuty, "[routing_key,event_action,dedup_key]"))
	}
}

var hostile = []string{
	"<!channel>", "<@U1>", "&", "&amp;", "*a*", "[a](b)", "<at>a</at>", "{{DATE(2017-02-14T06:00:00Z)}}", "\r\nX-A: b", "\x00", "\xff",
	"=?UTF-8?B?YQ==?=", "🔥", `"`, `\`, " ", "\u2028", "=1+1",
}

// checkTextStaysText puts a text wherever a user's can be, and holds each service's form to its limits.
func checkTextStaysText(t *testing.T, event model.WebhookEvent, text string) {
	n := raised(t)
	n.Event, n.Key, n.Message, n.Note, n.Realm, n.Alarm.Unit, n.Alarm.AcknowledgedBy = event, text, text, &text, text, text, &text
	if event == model.WebhookDigest {
		n.Title = text
	}
	body := func(format model.WebhookFormat) gjson.Result {
		r := render(t, format, n, "")
		require.True(t, json.Valid(r.Body) && utf8.Valid(r.Body))
		return gjson.ParseBytes(r.Body)
	}
	require.NotEmpty(t, body(model.WebhookOpenCrate).Get("event").Str)
	require.NotEmpty(t, body(model.WebhookOpenSense).Get("event.kind").Str)
	require.LessOrEqual(t, utf8.RuneCountInString(body(model.WebhookPagerDuty).Get("payload.summary").Str), 1024)

	slack := body(model.WebhookSlack)
	require.False(t, strings.ContainsAny(slack.Raw, "<>"))
	for path, limit := range map[string]int{"[blocks.0.text]": 150, "[blocks.1.text]": 3000, "blocks.1.fields": 2000} {
		for _, object := range slack.Get(path).Array() {
			shown := object.Get("text").Str
			require.Equal(t, "plain_text", object.Get("type").Str)
			require.True(t, shown != "" && utf8.RuneCountInString(shown) <= limit, path)
			require.Equal(t, strings.Count(shown, "&"), strings.Count(shown, "&amp;")+strings.Count(shown, "&lt;")+strings.Count(shown, "&gt;"))
		}
	}

	teams := body(model.WebhookTeams)
	require.Less(t, len(teams.Raw), 28_000)
	require.NotContains(t, teams.Raw, "{{")
	require.Regexp(t, `^[\w :,"\[\]-]+$`, teams.Get(`attachments.0.content.[body.0.text,body.#(type=="FactSet").facts.#.value]`).Raw)

	ntfy := render(t, model.WebhookNtfy, n, "")
	require.True(t, len(ntfy.Body) < 4096 && utf8.Valid(ntfy.Body))
	require.Regexp(t, `^[ -~]+$`, ntfy.Header.Get("Title"))
	title, err := new(mime.WordDecoder).DecodeHeader(ntfy.Header.Get("Title"))
	require.NoError(t, err)
	require.True(t, len(title) <= 250 && !strings.ContainsAny(title, "\r\n"))
}

func TestUsersTextStaysTextAndWithinEachServicesLimits(t *testing.T) {
	random, events := rand.New(rand.NewPCG(1, 2)), model.WebhookEvent("").Values()
	for i := range 55 {
		var text strings.Builder
		for range random.IntN(4) {
			text.WriteString(strings.Repeat(hostile[random.IntN(len(hostile))], []int{1, 40, 2000}[random.IntN(3)]))
		}
		checkTextStaysText(t, model.WebhookEvent(events[i%len(events)]), text.String())
	}
}

func FuzzText(f *testing.F) {
	for _, text := range hostile {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) { checkTextStaysText(t, model.WebhookDigest, text) })
}

package webhooks_test

import (
	"context"
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
	"github.com/fieldgraph/fieldgraph/internal/webhooks"
)

func TestFiltersChooseWhatEachWebhookHears(t *testing.T) {
	r := start(t)
	r.do(`createAsset(input: {kind: EQUIPMENT, key: "ahu", name: "AHU", tags: ["unit"]}) { id }`)
	r.watch("ahu/temp", "WARNING", "temp")
	r.watch("freezer", "CRITICAL", "temp", "floor=2")
	r.hook("/all", `events: [ALARM_RAISED, ALARM_ACKNOWLEDGED, ALARM_CLEARED]`)
	r.hook("/grave", `minSeverity: CRITICAL`)
	r.hook("/tagged", `tagFilter: "temp and unit"`)
	r.hook("/clears", `events: [ALARM_CLEARED]`)
	r.hook("/off", `enabled: false`)
	r.Realm("other").Must(create, vars{"input": vars{"name": "theirs", "url": r.to.URL + "/theirs"}})

	r.record(10, "ahu/temp", "freezer")
	assert.ElementsMatch(t, []string{"temp", "freezer"}, r.heard("/all", "alarm.point_id"))
	assert.Equal(t, []string{"freezer"}, r.heard("/grave", "alarm.point_id"))
	assert.Equal(t, []string{"ahu"}, r.heard("/tagged", "alarm.device_id"))

	r.hook("/late", ``)
	r.do(`updateWebhook(id: %s, input: {tagFilter: "nothing"}) { id }`, r.ids["/tagged"])
	r.do(`acknowledgeAlarm(id: %s) { id }`, r.alarmOf("ahu/temp"))
	r.record(0, "ahu/temp")
	assert.Equal(t, []string{"alarm_acknowledged", "alarm_cleared"}, r.events("/all"))
	for _, path := range []string{"/tagged", "/clears", "/late"} {
		assert.Equal(t, []string{"alarm_cleared"}, r.events(path), path)
	}
	for _, path := range []string{"/grave", "/off", "/theirs"} {
		assert.Empty(t, r.events(path), path)
	}

	r.do(`createFaultRule(input: {name: "Hot", equipmentTags: ["unit"], confirmationCount: 1,
		condition: {kind: ALL_TRUE, predicates: [{point: {tags: ["temp"]}, op: LT, value: -5}]}}) { id }`)
	r.hook("/faults", `events: [FAULT_RAISED, FAULT_CLEARED], tagFilter: "unit"`)
	r.record(-10, "ahu/temp")
	assert.Equal(t, []string{`["fdd_fault_raised","ahu","Hot"]`}, r.heard("/faults", "[event,fault.equipment,fault.message]"))
	r.record(0, "ahu/temp")
	assert.Equal(t, []string{"fdd_fault_cleared"}, r.events("/faults"))
}

func TestQuietAlarmsStayQuietButAToldOneGetsItsClear(t *testing.T) {
	r := start(t)
	r.watch("p", "WARNING")
	r.hook("/h", ``)
	r.hook("/silences", `format: OPENSENSE, events: [SILENCE_OPENED, SILENCE_CLOSED]`)

	r.record(10, "p")
	r.do(`shelveAlarm(id: %s, duration: "1h") { id }`, r.alarmOf("p"))
	for _, value := range []int{0, 10, 0, 10} {
		r.record(value, "p")
	}
	assert.Equal(t, []string{"alarm_raised", "alarm_cleared"}, r.events("/h"))
	r.after(time.Hour)
	assert.Equal(t, []string{"alarm_raised"}, r.events("/h"), "it is still active when the shelving ends")

	r.do(`createSilence(input: {pointKey: "p", to: %q, reason: "Defrost"}) { id }`, testserver.At(2*time.Hour))
	for _, value := range []int{0, 10, 0, 10} {
		r.record(value, "p")
	}
	assert.Equal(t, []string{"alarm_cleared"}, r.events("/h"))
	r.after(time.Hour)
	assert.Equal(t, []string{"alarm_raised"}, r.events("/h"), "it is still active when the silence ends")
	assert.Equal(t, []string{`["silence_opened","Defrost"]`, `["silence_closed","Defrost"]`}, r.heard("/silences", "[event.kind,event.note]"))
}

func TestAPauseDropsWhatBeginsAndHoldsWhatIsOwed(t *testing.T) {
	r := start(t)
	r.watch("before", "WARNING")
	r.watch("during", "WARNING")
	r.hook("/h", ``)
	for _, pause := range []string{`setWebhooksPaused(paused: %[1]t)`, `updateWebhook(id: ` + r.ids["/h"] + `, input: {enabled: %[2]t}) { id }`} {
		r.record(10, "before")
		assert.Equal(t, []string{"alarm_raised"}, r.events("/h"))
		r.do(pause, true, false)
		r.record(10, "during")
		r.record(0, "before")
		assert.Empty(t, r.events("/h"))
		r.do(pause, false, true)
		r.record(0, "during")
		assert.Equal(t, []string{`["alarm_cleared","before"]`}, r.heard("/h", "[event,alarm.point_id]"))
	}
}

func TestAnOutageIsToldOnceAndASensorsEventIsOpenSenses(t *testing.T) {
	r := start(t)
	site := r.do(`createAsset(input: {key: "shop", name: "Shop"}) { id }`)
	device := r.Admin.Must(`mutation { createPushedDevice(input: {key: "d", siteKey: "shop", localId: "d", cadence: "1m"}) { device { id } } }`).
		Get("createPushedDevice.device.id").Str
	report := func(ppm int) {
		r.Clock.Advance(time.Second)
		r.do(`ingest(input: {deviceKey: "d", measurements: [{kind: CO2, value: %d}]}) { accepted }`, ppm)
	}
	report(400)
	point := r.do(`updatePoint(key: "d/co2", input: {tags: ["air"]}) { id }`)
	r.hook("/crate", `tagFilter: "air", minSeverity: LIFE_SAFETY`)
	r.hook("/alarms", `events: [ALARM_RAISED, ALARM_CLEARED]`)
	r.hook("/sense", `format: OPENSENSE`)

	r.after(3 * time.Minute)
	report(400)
	assert.Equal(t, []string{`["device_down","d"]`, `["device_recovered","d"]`}, r.heard("/crate", "[event,device.device_id]"))
	assert.Equal(t, []string{`["alarm_raised","DeviceDown"]`, `["alarm_cleared","DeviceDown"]`}, r.heard("/alarms", "[event,alarm.type]"))
	ids := fmt.Sprintf(`"site_%s","dev_%s"]`, site, device)
	assert.Equal(t, []string{`["device_offline",` + ids, `["device_online",` + ids}, r.heard("/sense", "event.[kind,site_id,device_id]"))

	r.do(`createAlarmRule(input: {pointKey: "d/co2", kind: RANGE, okMin: 0, okMax: 500, severity: CRITICAL}) { id }`)
	report(600)
	sent := r.heard("/sense", "event")
	require.Len(t, sent, 1)
	assert.JSONEq(t, r.Admin.Request("GET", "/v1/channels/chn_"+point+"/events?kind=alarm_opened", nil).Get("data.0").Raw, sent[0])

	r.after(3 * time.Minute)
	r.do(`deleteDevice(key: "d")`)
	assert.ElementsMatch(t, []string{"device_offline", "device_online", "alarm_cleared"}, r.heard("/sense", "event.kind"), "nothing is left open")
}

func TestOtherAreasHandOverAlarmsDigestsAndReports(t *testing.T) {
	r := start(t)
	r.watch("p", "WARNING")
	r.hook("/pager", `format: PAGERDUTY, secret: "key", events: []`)
	r.hook("/late", `format: PAGERDUTY, secret: "key", events: []`)
	r.hook("/reports", `format: OPENSENSE, events: [REPORT_READY]`)
	r.hook("/off", `enabled: false`)
	service, number := r.Services.Webhooks, func(id string) int64 { n, _ := strconv.ParseInt(id, 10, 64); return n }
	hand := func(path string, transition model.AlarmTransition) (err error) {
		id := number(r.alarmOf("p"))
		r.write(func(ctx context.Context, tx *store.Tx) error {
			err = service.SendAlarm(ctx, tx, number(r.ids[path]), alarms.Event{Transition: transition, Time: tx.Now, Alarm: tx.Alarm.GetX(ctx, id)})
			return nil
		})
		return err
	}

	r.record(10, "p")
	require.NoError(t, hand("/pager", model.Raised))
	require.NoError(t, hand("/pager", model.Raised))
	assert.ErrorIs(t, hand("/off", model.Raised), webhooks.ErrNotQueued)
	assert.ErrorIs(t, hand("/deleted", model.Raised), webhooks.ErrNotQueued)
	r.record(0, "p")
	require.NoError(t, hand("/pager", model.Cleared))
	assert.ErrorIs(t, hand("/pager", model.Raised), webhooks.ErrNotQueued)
	require.NoError(t, hand("/late", model.Raised))
	assert.Equal(t, []string{"trigger", "trigger", "resolve"}, r.heard("/pager", "event_action"))
	assert.Equal(t, []string{"trigger", "resolve"}, r.heard("/late", "event_action"))

	r.write(func(ctx context.Context, tx *store.Tx) error {
		require.NoError(t, service.SendDigest(ctx, tx, number(r.ids["/pager"]), "12 alarms", "One\nTwo", model.SeverityCritical))
		return service.AnnounceReport(ctx, tx, webhooks.Report{ID: 7, Name: "March"})
	})
	assert.Equal(t, []string{"12 alarms - One Two"}, r.heard("/pager", "payload.summary"))
	assert.Equal(t, []string{`["report_ready","rpt_7"]`}, r.heard("/reports", "event.[kind,report_id]"))
}

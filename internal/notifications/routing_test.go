package notifications_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestAMailSaysWhatWhereAndWhen(t *testing.T) {
	t.Parallel()
	p := start(t, "--mail-from", "Plant <alarms@example.com>")
	p.do(`createAsset(input: {kind: SITE, key: "dairy", name: "Dairy <b>", timeZone: "Europe/Berlin"}) { id }`)
	p.do(`createAsset(input: {kind: EQUIPMENT, key: "store", name: "Cold store", parentKey: "dairy"}) { id }`)
	p.do(`createPoint(input: {key: "store/temp", name: "Air", unit: "°C"}) { id }`)
	p.do(`createAlarmRule(input: {pointKey: "store/temp", kind: HIGH_LIMIT, limit: 8, severity: CRITICAL, message: "Too warm\r\nBcc: 🔥"}) { id }`)
	p.route(p.person("ann"), "")
	p.set(9.5, "store/temp")
	m := p.expect("ann [CRITICAL] Too warm Bcc: 🔥")[0]
	assert.Equal(t, "alarms@example.com", m.From)
	assert.Equal(t, `[CRITICAL] Too warm Bcc: 🔥

Where: Dairy <b> › Cold store › Air (store/temp)
Raised: Mon 2 Mar 2026, 11:00:00 CET
Value: 9.5 °C
Limit: must stay below 8 °C

You get this through the route “Plant”. To acknowledge the alarm, run: mutation { acknowledgeAlarm(id: "`+p.alarm("store/temp")+`") { state } }

`+p.URL+"/playground\n", m.Text)
	assert.Contains(t, m.HTML, "Dairy &lt;b&gt; › Cold store")
	assert.Contains(t, m.HTML, `href="`+p.URL+`/playground"`)
	assert.JSONEq(t, `{"status": "SENT", "reason": "RAISED", "tier": 1, "attempts": 1, "address": "ann@example.com", "dueAt": null,
		"subject": "[CRITICAL] Too warm Bcc: 🔥", "alarm": {"pointKey": "store/temp"}}`,
		p.newest("status reason tier attempts address dueAt subject alarm { pointKey }").Raw)
}

func TestRoutesSelectAlarmsAndARecipientGetsOneMessage(t *testing.T) {
	t.Parallel()
	p := start(t)
	p.do(`createAsset(input: {kind: SITE, key: "dairy", name: "Dairy"}) { id }`)
	p.do(`createPushedDevice(input: {siteKey: "dairy", localId: "probe", key: "probe", cadence: "1h"}) { device { id } }`)
	p.do(`createPoint(input: {key: "tagged", tags: ["cold"]}) { id }`)
	p.do(`createPoint(input: {key: "placed", parentKey: "dairy"}) { id }`)
	p.watch("WARNING", "tagged", "placed", "old")
	p.watch("INFO", "slight")
	p.watch("CRITICAL", "grave")
	p.set(99, "old")

	all := p.person("all")
	p.route(all, "")
	p.route(all, "minSeverity: CRITICAL")
	for name, settings := range map[string]string{
		"grave": "minSeverity: CRITICAL", "tags": `filter: "cold and not warm"`, "site": `assetKeys: ["dairy"]`,
		"device": `deviceKeys: ["probe"]`, "kind": "kinds: [DEVICE_DOWN]", "off": "enabled: false",
	} {
		p.route(p.person(name), settings+", notifyOnClear: false")
	}
	p.set(99, "tagged", "placed", "slight", "grave")
	p.expect("all [WARNING] tagged", "tags [WARNING] tagged", "all [WARNING] placed", "site [WARNING] placed",
		"all [CRITICAL] grave", "grave [CRITICAL] grave")
	p.set(0, "grave", "old", "slight")
	p.expect("all [CLEARED CRITICAL] grave")

	p.Admin.Must(`mutation { ingest(input: {deviceKey: "probe", measurements: [{kind: CO2, value: 500}]}) { accepted } }`)
	p.wait(3 * time.Hour)
	require.NoError(t, p.Services.Sensors.Step(t.Context()))
	p.wait(0)
	var told []string
	for _, m := range p.sink.Take() {
		told = append(told, m.To...)
		assert.Contains(t, m.Subject, "probe is down")
		assert.Contains(t, m.Text, "Where: Dairy › probe")
	}
	assert.ElementsMatch(t, []string{"all@example.com", "site@example.com", "device@example.com", "kind@example.com"}, told)

	tenant := p.Realm("tenant")
	tenant.Must(`mutation { recordSamples(samples: [{key: "grave", value: 99}]) { accepted }
		createAlarmRule(input: {pointKey: "grave", kind: HIGH_LIMIT, limit: 70}) { id } }`)
	tenant.Refused("NOT_FOUND", "no recipient", `mutation { createNotificationRoute(input: {name: "x", tiers: [{recipientIds: [`+all+`]}]}) { id } }`)
	p.set(0, "grave")
	p.Record(testserver.SampleAt("grave", 99, time.Hour), testserver.SampleAt("grave", 0, 61*time.Minute))
	require.Positive(t, p.do(`recomputeAlarms(pointKey: "grave")`).Int())
	p.expect()
	assert.Zero(t, p.count("alarmID: "+tenant.Must(`{ alarms { edges { node { id } } } }`).Get("alarms.edges.0.node.id").Str))
}

func TestAnAlarmIsToldOnceAndEscalatesOnTheClock(t *testing.T) {
	each(t, func(t *testing.T, p plant) {
		rule := p.watch("WARNING", "boiler", "pump")
		tiers := fmt.Sprintf(`tiers: [{recipientIds: [%s]}, {after: "10m", recipientIds: [%s]}, {after: "1h", recipientIds: [%s]}]`,
			p.person("ann"), p.person("bob"), p.person("eve"))
		route := p.do(`createNotificationRoute(input: {name: "Plant", %s}) { id }`, tiers).Get("id").Str
		p.set(70.1, "boiler", "pump")
		for _, value := range []float64{69.9, 70.1, 69.9, 70.1} {
			p.wait(10 * time.Second)
			p.set(value, "boiler")
		}
		p.expect("ann [WARNING] boiler", "ann [WARNING] pump")

		p.do(`acknowledgeAlarm(id: %s) { id }`, p.alarm("pump"))
		p.do(`updateAlarmRule(id: %s, input: {message: "edited", offDelay: "5m"}) { id }`, rule)
		p.do(`updateNotificationRoute(id: %s, input: {name: "Edited", %s}) { id }`, route, tiers)
		p.wait(9 * time.Minute)
		p.expect()
		p.Stop()
		p.Clock.Advance(time.Minute)
		p.Resume()
		p.wait(0)
		assert.Contains(t, p.expect("bob [ESCALATED WARNING] boiler")[0].Text, "Nobody has acknowledged")

		p.set(68, "boiler", "pump")
		assert.Contains(t, p.expect("ann [CLEARED WARNING] pump")[0].Text, "Acknowledged by: admin")
		p.wait(5 * time.Minute)
		p.expect("ann [CLEARED WARNING] boiler", "bob [CLEARED WARNING] boiler")
		p.wait(2 * time.Hour)
		p.expect()
		assert.Zero(t, p.Store.NotificationWatch.Query().CountX(access.System(t.Context())))

		p.Stop() // Or the clock would go through every tick.
		p.Clock.Advance(91 * 24 * time.Hour)
		p.Resume()
		assert.Zero(t, p.count(""), "the log is trimmed")
	})
}

func TestAnAlarmThatIsSetAsideIsToldWhenItComesBack(t *testing.T) {
	t.Parallel()
	p := start(t)
	rule := p.watch("WARNING", "serviced", "shelved", "silenced", "cut-short", "passing", "seen")
	p.do(`createNotificationRoute(input: {name: "Plant", tiers: [{recipientIds: [%s]}, {after: "30m", recipientIds: [%s]}]}) { id }`,
		p.person("ann"), p.person("bob"))
	silence := func(key string) string {
		return p.do(`createSilence(input: {pointKey: %q, to: %q, reason: "Cleaning"}) { id }`, key, p.in(time.Hour)).Get("id").Str
	}
	p.do(`takeAlarmRuleOutOfService(id: %s, reason: "New sensor") { id }`, rule)
	silence("silenced")
	silence("passing")
	silence("seen")
	cutShort := silence("cut-short")
	p.set(99, "serviced", "shelved", "silenced", "cut-short", "passing", "seen")
	p.expect("ann [WARNING] shelved")
	p.do(`shelveAlarm(id: %s, duration: "1h") { id }`, p.alarm("shelved"))
	p.do(`acknowledgeAlarm(id: %s) { id }`, p.alarm("seen"))
	p.set(0, "passing")
	p.wait(45 * time.Minute)
	p.Restart()
	p.wait(0)
	p.expect()

	p.do(`deleteSilence(id: %s)`, cutShort)
	p.expect("ann [WARNING] cut-short")
	p.do(`returnAlarmRuleToService(id: %s) { id }`, rule)
	p.expect("ann [WARNING] serviced")
	p.wait(15 * time.Minute)
	p.expect("ann [WARNING] shelved", "ann [WARNING] silenced")

	p.do(`acknowledgeAlarms(ids: [%s, %s])`, p.alarm("cut-short"), p.alarm("serviced"))
	silence("silenced")
	p.wait(30 * time.Minute)
	p.expect("bob [ESCALATED WARNING] shelved")
	p.wait(30 * time.Minute)
	p.expect("ann [WARNING] silenced")

	// What is raised anew under a shelving is withheld until that ends.
	p.do(`shelveAlarm(id: %s, duration: "1h") { id }`, p.alarm("shelved"))
	p.set(0, "shelved", "seen")
	p.set(99, "shelved")
	p.expect()
	p.do(`unshelveAlarm(id: %s) { id }`, p.alarm("shelved"))
	p.expect("ann [WARNING] shelved")
}

func TestADeadDeviceStandsForItsPoints(t *testing.T) {
	t.Parallel()
	p := start(t)
	p.do(`createAsset(input: {kind: SITE, key: "dairy", name: "Dairy"}) { id }`)
	p.do(`createPushedDevice(input: {siteKey: "dairy", localId: "probe", key: "probe", cadence: "5m"}) { device { id } }`)
	report := func() {
		p.do(`ingest(input: {deviceKey: "probe", measurements: [{kind: CO2, value: 500}]}) { accepted }`)
	}
	report()
	p.do(`createNotificationRoute(input: {name: "Limits", kinds: [HIGH_LIMIT], tiers: [{recipientIds: [%s]}, {after: "30m", recipientIds: [%s]}]}) { id }`,
		p.person("ann"), p.person("bob"))
	p.route(p.person("eve"), `kinds: [DEVICE_DOWN], filter: "point", notifyOnClear: false`)
	p.do(`createAlarmRule(input: {pointKey: "probe/co2", kind: HIGH_LIMIT, limit: 400, message: "stuffy"}) { id }`)
	p.expect("ann [WARNING] stuffy")

	p.do(`createSilence(input: {pointKey: "probe/co2", to: %q, reason: "Battery"}) { id }`, p.in(20*time.Minute))
	p.wait(15 * time.Minute)
	require.NoError(t, p.Services.Sensors.Step(t.Context()))
	p.wait(0)
	p.expect()
	p.wait(time.Hour)
	down := p.sink.Take()
	require.Len(t, down, 1)
	assert.Contains(t, down[0].Subject, "probe is down")
	report()
	p.expect("ann [WARNING] stuffy")
}

func TestOnCallHoursBeginWithWhatStillStands(t *testing.T) {
	t.Parallel()
	p := start(t)
	p.watch("WARNING", "standing", "over", "seen", "late")
	// It is Monday, 11:00 in Berlin.
	hours := p.do(`createSchedule(input: {name: "Late shift", valueType: BINARY, defaultValue: false, timeZone: "Europe/Berlin",
		weekly: [{days: [MONDAY], slots: [{time: "14:00", value: true}, {time: "22:00", value: false}]}]}) { id }`).Get("id").Str
	p.do(`createNotificationRoute(input: {name: "Late", scheduleId: %s, tiers: [{recipientIds: [%s]}, {after: "10m", recipientIds: [%s]}]}) { id }`,
		hours, p.person("ann"), p.person("bob"))
	p.set(99, "standing", "over", "seen")
	p.set(0, "over")
	p.do(`acknowledgeAlarm(id: %s) { id }`, p.alarm("seen"))
	p.wait(179 * time.Minute)
	p.expect()
	p.Admin.Expect(`{"notificationRoutes": [{"onCall": false, "schedule": {"name": "Late shift"}}]}`, `{ notificationRoutes { onCall schedule { name } } }`)
	p.wait(time.Minute)
	p.expect("ann [WARNING] standing")
	p.wait(10 * time.Minute)
	p.expect("bob [ESCALATED WARNING] standing")

	p.wait(8 * time.Hour)
	p.set(99, "late")
	p.expect()
	p.do(`deleteSchedule(id: %s)`, hours)
	p.expect("ann [WARNING] late")
	p.Admin.Expect(`{"notificationRoutes": [{"onCall": true, "schedule": null}]}`, `{ notificationRoutes { onCall schedule { name } } }`)
}

func TestAClearOutOfServiceIsNotTold(t *testing.T) {
	t.Parallel()
	p := start(t)
	rule := p.watch("WARNING", "serviced", "other")
	p.route(p.person("ann"), "")
	p.set(99, "serviced", "other")
	p.expect("ann [WARNING] serviced", "ann [WARNING] other")
	p.do(`takeAlarmRuleOutOfService(id: %s, reason: "New sensor") { id }`, rule)
	p.set(0, "serviced", "other")
	assert.Contains(t, p.expect("ann [CLEARED WARNING] other")[0].Text, "Value when raised: 99")
	p.do(`returnAlarmRuleToService(id: %s) { id }`, rule)
	p.expect()
}

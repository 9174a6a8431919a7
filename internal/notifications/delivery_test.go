package notifications_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/receiver"
)

func TestMailIsRetriedAndADeadServerShowsInTheHealth(t *testing.T) {
	t.Parallel()
	p := start(t)
	p.watch("WARNING", "boiler", "pump")
	ann := p.person("ann")
	p.route(ann, "notifyOnClear: false")
	p.sink.SetDown(true)
	p.set(99, "boiler")
	assert.Equal(t, "DOWN the mail server does not answer, or refuses the login", p.health("mail"))
	assert.Equal(t, "DEGRADED 1 await another attempt, and 0 of the last 24 hours have failed", p.health("notifications"))
	p.Restart()
	for i, minutes := range []float64{0.5, 1, 2, 5, 15, 30, 60} {
		pause, entry := time.Duration(minutes*float64(time.Minute)), p.newest("status attempts dueAt")
		require.Equal(t, []any{"PENDING", int64(i + 1), model.FormatTime(p.Clock.Now().Add(pause))},
			[]any{entry.Get("status").Str, entry.Get("attempts").Int(), entry.Get("dueAt").Str})
		p.wait(pause)
	}
	failed := p.newest("id status attempts error")
	assert.Equal(t, "FAILED 8", failed.Get("status").Str+" "+failed.Get("attempts").Raw)
	assert.Regexp(t, "^cannot reach the mail server: .*421", failed.Get("error").Str)

	p.set(0, "boiler")
	p.sink.SetDown(false)
	p.do(`retryNotification(id: %s) { id }`, failed.Get("id").Str)
	assert.Contains(t, p.expect("ann [WARNING] boiler")[0].Text, "Cleared: ", "late news says that it is over")
	assert.Equal(t, []string{"HEALTHY", "HEALTHY"}, []string{p.health("mail"), p.health("notifications")})
	p.Admin.Refused("CONFLICT", "is SENT", `mutation { retryNotification(id: `+failed.Get("id").Str+`) { id } }`)

	p.sink.Refuse(451)
	p.do(`testNotificationRecipient(id: %s) { id }`, ann)
	assert.JSONEq(t, `{"status": "FAILED", "attempts": 1}`, p.newest("status attempts").Raw)
	p.set(99, "pump")
	p.sink.Refuse(0)
	p.do(`updateNotificationRecipient(id: %s, input: {address: "bob@example.com"}) { id }`, ann)
	p.wait(30 * time.Second)
	p.do(`testNotificationRecipient(id: %s) { id }`, ann)
	p.expect("bob [WARNING] pump", "bob Test notification from fieldgraph")
	p.sink.Refuse(550)
	p.set(99, "boiler")
	assert.JSONEq(t, `{"status": "FAILED", "attempts": 1}`, p.newest("status attempts").Raw)
}

func TestLateMailSaysWhatHasBecomeOfItsAlarms(t *testing.T) {
	t.Parallel()
	p := start(t)
	p.watch("WARNING", "boiler")
	p.do(`createNotificationRoute(input: {name: "Plant", notifyOnClear: false, tiers: [{recipientIds: [%s]}, {after: "1m", recipientIds: [%s, %s]}]}) { id }`,
		p.person("ann"), p.person("bob"), p.person("eve", `digestAfter: 1, digestInterval: "1m"`))
	p.set(99, "boiler")
	p.expect("ann [WARNING] boiler")
	p.sink.SetDown(true)
	p.wait(time.Minute)
	p.do(`acknowledgeAlarm(id: %s) { id }`, p.alarm("boiler"))
	p.sink.SetDown(false)
	p.wait(30 * time.Second)
	for _, late := range p.expect("bob [ESCALATED WARNING] boiler", "eve [ESCALATED WARNING] boiler") {
		assert.Contains(t, late.Text, "Acknowledged by: admin")
		assert.NotContains(t, late.Text, "Nobody has acknowledged")
	}

	p.watch("WARNING", "pump", "fan")
	p.route(p.person("dan", `digestAfter: 1, digestInterval: "1m"`), "notifyOnClear: false")
	p.set(99, "pump")
	p.set(99, "fan")
	p.expect("ann [WARNING] pump", "ann [WARNING] fan", "dan [WARNING] pump")
	p.set(0, "pump", "fan")
	p.wait(time.Minute)
	assert.Contains(t, p.expect("dan [DIGEST] Alarm notifications: 1 WARNING")[0].Text, "Cleared: ")
}

func TestAWebhookGetsAlarmsDigestsAndTests(t *testing.T) {
	t.Parallel()
	p, web := start(t, receiver.Allow), receiver.Start(t)
	expect := func(text string) {
		t.Helper()
		taken := web.Await("/desk", 1)
		require.Len(t, taken, 1)
		assert.Contains(t, taken[0].Body, text)
	}
	p.watch("WARNING", "boiler", "pump")
	hook := p.do(`createWebhook(input: {name: "Desk", url: %q, events: []}) { id }`, web.URL+"/desk").Get("id").Str
	desk := p.do(`createNotificationRecipient(input: {name: "Desk", channel: WEBHOOK, address: %q, digestAfter: 2, digestInterval: "1m"}) { id }`, hook).
		Get("id").Str
	p.route(desk, "")
	p.set(99, "boiler")
	expect("alarm_raised")
	p.set(0, "boiler")
	expect("alarm_cleared")
	p.set(99, "pump")
	p.wait(time.Minute)
	expect("[WARNING] pump")
	assert.Equal(t, "SENT", p.do(`testNotificationRecipient(id: %s) { status }`, desk).Get("status").Str)
	expect("Test notification")

	p.do(`deleteWebhook(id: %s)`, hook)
	p.wait(time.Minute)
	p.set(99, "boiler")
	assert.Equal(t, "FAILED", p.newest("status").Get("status").Str)
	assert.Empty(t, web.Take("/desk"))
}

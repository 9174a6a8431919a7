package notifications_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestBadSettingsAreRefusedWithTheirCause(t *testing.T) {
	t.Parallel()
	p := start(t)
	ann := p.person("ann")
	route := p.route(ann, "")
	analog := p.do(`createSchedule(input: {name: "Setpoint", valueType: ANALOG, defaultValue: 1}) { id }`).Get("id").Str
	p.do(`createAsset(input: {kind: EQUIPMENT, key: "ahu", name: "AHU"}) { id }`)
	recipient := func(input string) string {
		return `updateNotificationRecipient(id: ` + ann + `, input: {` + input + `}) { id }`
	}
	edit := func(input string) string {
		return `updateNotificationRoute(id: ` + route + `, input: {name: "Edited", ` + strings.ReplaceAll(input, "ANN", ann) + `}) { id }`
	}
	for _, c := range [][3]string{
		{"INVALID", "not a mail address", recipient(`address: "a@b.c\r\nBcc: e@f.g"`)},
		{"INVALID", "control characters", recipient(`name: "a\nb"`)},
		{"INVALID", "0 to 1000", recipient(`digestAfter: -1`)},
		{"INVALID", "a minute to a day", recipient(`digestInterval: "5s"`)},
		{"INVALID", "id of a webhook", `createNotificationRecipient(input: {name: "x", channel: WEBHOOK, address: "https://x.invalid"}) { id }`},
		{"NOT_FOUND", "no webhook", `createNotificationRecipient(input: {name: "x", channel: WEBHOOK, address: "7"}) { id }`},
		{"CONFLICT", `route "Plant"`, `deleteNotificationRecipient(id: ` + ann + `)`},
		{"INVALID", "1 to 8 tiers", edit(`tiers: []`)},
		{"INVALID", "1 to 50 recipients", edit(`tiers: [{recipientIds: []}]`)},
		{"INVALID", "tiers[1]: after is 5m", edit(`tiers: [{after: "5m", recipientIds: [ANN]}, {after: "5m", recipientIds: [ANN]}]`)},
		{"INVALID", "30 days", edit(`tiers: [{after: "31d", recipientIds: [ANN]}]`)},
		{"INVALID", "named twice", edit(`tiers: [{recipientIds: [ANN, ANN]}]`)},
		{"INVALID", "filter: ", edit(`filter: "cold and"`)},
		{"NOT_FOUND", `device with the key "ahu"`, edit(`deviceKeys: ["ahu"]`)},
		{"NOT_FOUND", "no asset", edit(`assetKeys: ["ahu", "\u0000"]`)},
		{"NOT_FOUND", "no schedule", edit(`scheduleId: 7`)},
		{"INVALID", "BINARY", edit(`scheduleId: ` + analog)},
		{"INVALID", "not both", edit(`clearSchedule: true, scheduleId: ` + analog)},
		{"INVALID", "no site", `setSiteDigest(siteKey: "ahu", input: {}) { enabled }`},
	} {
		p.Admin.Refused(c[0], c[1], "mutation { "+c[2]+" }")
	}
	p.Admin.Expect(`{"notificationRoutes": [{"name": "Plant"}], "notificationRecipients": [{"name": "ann", "address": "ann@example.com"}]}`,
		`{ notificationRoutes { name } notificationRecipients { name address } }`)

	needed := []string{"notifications:manage", "alarms:read", "points:read", "devices:read", "assets:read"}
	for i, lacking := range needed {
		caller, _ := p.Key(slices.Delete(slices.Clone(needed), i, i+1)...)
		caller.Refused("FORBIDDEN", lacking, "mutation { "+recipient(`address: "eve@example.com"`)+" }")
		caller.Refused("FORBIDDEN", lacking, "mutation { "+edit("")+" }")
	}
	manager, _ := p.Key(append(needed, "notifications:read")...)
	manager.Refused("FORBIDDEN", "schedules:read", "mutation { "+edit("scheduleId: "+analog)+" }")
	manager.Refused("FORBIDDEN", "webhooks:read", `mutation { createNotificationRecipient(input: {name: "x", channel: WEBHOOK, address: "7"}) { id } }`)
	manager.Must(fmt.Sprintf(`mutation { testNotificationRecipient(id: %s) { id } deleteNotificationRoute(id: %s) deleteNotificationRecipient(id: %[1]s) }`,
		ann, route))
	reader, _ := p.Key("notifications:read")
	reader.Refused("FORBIDDEN", "alarms:read", `{ notifications { edges { node { subject } } } }`)
}

func TestWithNoMailServerTheCallerIsTold(t *testing.T) {
	t.Parallel()
	testserver.Start(t, testserver.Options{}).Admin.Refused("UNAVAILABLE", "--smtp-url",
		`mutation { createNotificationRecipient(input: {name: "Ann", address: "ann@example.com"}) { id } }`)
}

package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

var notificationsExamples = map[string]string{
	"createNotificationRecipient": `input: {name: "walked", channel: WEBHOOK, address: SUBJECT}`,
	"createNotificationRoute":     `input: {name: "walked", enabled: false, tiers: [{recipientIds: [SUBJECT]}]}`,
}

// seedNotifications returns a text with the ids of what it makes. Its route and its webhook are
// disabled, so nothing is ever sent, and a test fails at once.
func seedNotifications(c *client.Client, _, mark string) string {
	targets := c.Must(`mutation($mark: String!, $url: String!) {
		hook: createWebhook(input: {name: $mark, url: $url, events: [], enabled: false}) { id }
		hours: createSchedule(input: {name: $mark, valueType: BINARY, defaultValue: true}) { id }
	}`, vars{"mark": mark, "url": c.URL + "/nowhere"})
	recipients := c.Must(`mutation($input: NotificationRecipientInput!) {
		routed: createNotificationRecipient(input: $input) { id }
		spare: createNotificationRecipient(input: $input) { id }
	}`, vars{"input": vars{"name": mark, "channel": "WEBHOOK", "address": targets.Get("hook.id").Str}})
	made := c.Must(`mutation($mark: String!, $to: ID!, $hours: ID!) {
		createNotificationRoute(input: {name: $mark, enabled: false, scheduleId: $hours, tiers: [{recipientIds: [$to]}]}) { id }
		testNotificationRecipient(id: $to) { id }
	}`, vars{"mark": mark, "to": recipients.Get("routed.id").Str, "hours": targets.Get("hours.id").Str})
	return targets.Get("hook").Raw + recipients.Raw + made.Raw
}

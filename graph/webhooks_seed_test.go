package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

// The webhook that the walk creates subscribes to nothing, so its URL is never called.
var webhooksExamples = map[string]string{
	"createWebhook": `input: {name: "walked", url: "https://walked.invalid", events: []}`,
}

// seedWebhooks returns a text with the ids of a webhook, a delivery and an attempt. The receiver is
// a path that the server itself does not know, so it needs --allow-outbound for loopback.
func seedWebhooks(c *client.Client, name, mark string) string {
	made := c.Must(`mutation($mark: String!, $url: String!) {
		createWebhook(input: {name: $mark, url: $url, format: OPENSENSE, events: []}) { id }
	}`, vars{"mark": mark, "url": c.URL + "/no-receiver/" + name})
	tested := c.Must(`mutation($id: ID!) { testWebhook(id: $id) { id delivery { id } } }`, vars{"id": made.Get("createWebhook.id").Str})
	return made.Raw + tested.Raw
}

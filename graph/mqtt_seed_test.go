package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

// seedMqtt returns a text with the ids of what it makes. The broker is not enabled, so that nothing about it changes by itself.
func seedMqtt(c *client.Client, name, mark, url string) string {
	return c.Must(`mutation($name: String!, $mark: String!, $url: String!) {
		createMqttBroker(input: {key: $name, url: $url, username: $mark, enabled: false}) { id }
		createMqttSource(input: {brokerKey: $name, topic: "+", points: [{key: "{1}", type: NUMBER, path: $mark}]}) { id }
		createMqttPublisher(input: {brokerKey: $name, kind: ALARM, topic: $mark}) { id }
	}`, vars{"name": name, "mark": mark, "url": url}).Raw
}

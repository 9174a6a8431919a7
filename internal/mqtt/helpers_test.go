package mqtt_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/mosquitto"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type vars = client.Vars

const (
	createBroker = `mutation($input: MqttBrokerInput!) { createMqttBroker(input: $input) { id } }`
	updateBroker = `mutation($input: MqttBrokerUpdate!) { updateMqttBroker(key: "b", input: $input) { id } }`
)

// rig is a server that is connected to a broker, under the key b.
type rig struct {
	*testserver.Server
	t      *testing.T
	broker *mosquitto.Broker
	// field publishes as the equipment.
	field *mosquitto.Client
}

func each(t *testing.T, options testserver.Options, test func(t *testing.T, r *rig)) {
	t.Helper()
	testserver.Each(t, options, func(t *testing.T, s *testserver.Server) { test(t, connect(t, s, mosquitto.Options{})) })
}

// start is for tests in which the database plays no part.
func start(t *testing.T, broker mosquitto.Options) *rig {
	t.Helper()
	t.Parallel()
	return connect(t, testserver.Start(t, testserver.Options{}), broker)
}

func connect(t *testing.T, s *testserver.Server, options mosquitto.Options) *rig {
	t.Helper()
	r := &rig{Server: s, t: t, broker: mosquitto.Start(t, options)}
	r.field = r.broker.Connect()
	s.Admin.Must(createBroker, vars{"input": vars{"key": "b", "url": r.broker.URL()}})
	awaitConnected(s.Admin)
	return r
}

func awaitConnected(c *client.Client) {
	c.Await(`{"mqttBroker":{"connected":true,"lastError":null}}`, `{ mqttBroker(key: "b") { connected lastError } }`)
}

// awaitError waits until the broker's lastError holds a text.
func awaitError(t *testing.T, c *client.Client, text string) {
	t.Helper()
	var got string
	client.Until(func() bool {
		got = c.Must(`{ mqttBroker(key: "b") { connected lastError } }`).Raw
		return strings.Contains(got, text)
	})
	require.Contains(t, got, text)
	require.Contains(t, got, `"connected":false`)
}

// reconnect moves the clock through the back-off.
func (r *rig) reconnect() {
	r.t.Helper()
	require.True(r.t, client.Until(func() bool {
		r.Clock.Advance(100 * time.Millisecond)
		return r.Admin.Must(`{ mqttBroker(key: "b") { connected } }`).Get("mqttBroker.connected").Bool()
	}))
}

func (r *rig) stopBroker() {
	r.t.Helper()
	r.broker.Stop()
	awaitError(r.t, r.Admin, `"lastError":"`)
}

func (r *rig) resumeBroker() {
	r.broker.Resume()
	r.field = r.broker.Connect()
}

func sourceMutation(fields string) string {
	return `mutation { createMqttSource(input: {brokerKey: "b", ` + fields + `}) { id } }`
}

func addSource(c *client.Client, fields string) (id string) {
	id = c.Must(sourceMutation(fields)).Get("createMqttSource.id").Str
	awaitConnected(c)
	return id
}

func (r *rig) addPublisher(fields string) (id string) {
	return r.Admin.Must(`mutation { createMqttPublisher(input: {brokerKey: "b", ` + fields + `}) { id } }`).Get("createMqttPublisher.id").Str
}

// awaitPoint takes the value as JSON, and the flags as the inside of a JSON array.
func awaitPoint(c *client.Client, key, value, flags string) {
	c.Await(fmt.Sprintf(`{"point":{"value":%s,"status":[%s]}}`, value, flags), fmt.Sprintf(`{ point(key: %q) { value status } }`, key))
}

func (r *rig) history(key string) string {
	return r.Admin.Must(fmt.Sprintf(`{ point(key: %q) {
		history(from: "1900-01-01T00:00:00Z", to: "2100-01-01T00:00:00Z", first: 10000) { samples { value } }
	} }`, key)).Get("point.history.samples.#.value").Raw
}

// awaitFault waits for the count of errors on the first source, and checks the latest.
func (r *rig) awaitFault(count int, topic, inError string) {
	r.t.Helper()
	r.Admin.Await(fmt.Sprintf(`{"mqttBroker":{"sources":[{"errorCount":%d,"lastErrorTopic":%q}]}}`, count, topic),
		`{ mqttBroker(key: "b") { sources { errorCount lastErrorTopic } } }`)
	source := r.Admin.Must(`{ mqttBroker(key: "b") { sources { lastError lastErrorAt } } }`).Get("mqttBroker.sources.0")
	require.Contains(r.t, source.Get("lastError").Str, inError)
	require.Equal(r.t, testserver.At(0), source.Get("lastErrorAt").Str)
}

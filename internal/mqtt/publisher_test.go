package mqtt_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/mosquitto"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

var epochMillis = testserver.Epoch.UnixMilli()

func TestValuesArePublishedAsOpenCrateDoes(t *testing.T) {
	each(t, testserver.Options{}, func(t *testing.T, r *rig) {
		listener := r.broker.Connect("opencrate/#")
		r.Record(testserver.Sample("ahu/before", 0))
		id := r.addPublisher(`kind: VALUE, keyPrefixes: ["ahu/"], retain: true`)
		r.Record(testserver.Sample("other/x", 1), testserver.Sample("ahu/fan/on#1", true), testserver.Sample("ahu/temp", 21.5))
		temp := fmt.Sprintf(`opencrate/ahu/temp/value {"node_id":"ahu/temp","value":21.5,"value_type":"float","timestamp_ms":%d}`, epochMillis)
		listener.Expect(
			fmt.Sprintf(`opencrate/ahu/fan-on1/value {"node_id":"ahu/fan/on#1","value":true,"value_type":"bool","timestamp_ms":%d}`, epochMillis), temp)
		r.broker.Connect("opencrate/ahu/temp/value").Expect(temp)

		for _, enabled := range []bool{false, true} {
			r.Admin.Must(`mutation($id: ID!, $on: Boolean) { updateMqttPublisher(id: $id, input: {enabled: $on}) { id } }`, vars{"id": id, "on": enabled})
			r.Record(testserver.Sample("ahu/enabled", enabled))
		}
		assert.Contains(t, listener.Next(), `"value":true`)
	})
}

func TestAlarmsOfAnOutageAndARestartArePublishedAfterwards(t *testing.T) {
	each(t, testserver.Options{}, func(t *testing.T, r *rig) {
		r.addPublisher(`kind: ALARM`)
		r.Record(testserver.Sample("ahu/temp", 1))
		r.Admin.Must(`mutation { createAlarmRule(input: {pointKey: "ahu/temp", kind: HIGH_LIMIT, limit: 5, severity: CRITICAL}) { id } }`)
		r.stopBroker()
		r.Record(testserver.Sample("ahu/temp", 9), testserver.Sample("ahu/temp", 1))
		r.Advance(0)
		r.Stop()
		r.resumeBroker()
		listener := r.broker.Connect("opencrate/#")
		r.Resume()

		id := r.Admin.Must(`{ alarms { edges { node { id } } } }`).Get("alarms.edges.0.node.id").Str
		message := `opencrate/alarms/critical/ahu-temp {"alarm_id":%s,"node_id":"ahu/temp","event":%q,"timestamp_ms":%d}`
		listener.Expect(fmt.Sprintf(message, id, "raised", epochMillis), fmt.Sprintf(message, id, "cleared", epochMillis))

		r.Restart()
		r.Record(testserver.Sample("ahu/temp", 9))
		assert.NotContains(t, listener.Next(), id, "nothing is sent twice")
	})
}

func TestDeviceStatusIsPublished(t *testing.T) {
	r := start(t, mosquitto.Options{})
	listener := r.broker.Connect("opencrate/#")
	r.addPublisher(`kind: STATUS`)
	r.Admin.Must(`mutation($url: String!) { createModbusDevice(input: {key: "ahu", url: $url, points: [{name: "p", address: 0}]}) { id } }`,
		vars{"url": modbustest.Start(t).URL})
	listener.Expect(fmt.Sprintf(`opencrate/status/ahu {"device_key":"ahu","event":"recovered","protocol":"modbus","timestamp_ms":%d}`, epochMillis))
}

func TestADeadBrokerDoesNotHoldTheJournalAndTheGapIsShown(t *testing.T) {
	each(t, testserver.Options{}, func(t *testing.T, r *rig) {
		r.addPublisher(`kind: VALUE, topic: "out"`)
		r.stopBroker()
		r.Record(testserver.Sample("lost", 1))
		lost := r.Journal.Head()
		r.Advance(25 * time.Hour)
		require.True(t, client.Until(func() bool {
			r.Advance(5 * time.Minute) // So that history is sealed.
			require.NoError(t, r.Journal.Trim(t.Context()))
			trimmed, err := r.Journal.Trimmed(t.Context())
			return err == nil && trimmed >= lost
		}))
		r.Record(testserver.Sample("kept", 2))
		r.Stop()
		r.resumeBroker()
		listener := r.broker.Connect("out")
		r.Resume()
		assert.Contains(t, listener.Next(), "kept")
		assert.Regexp(t, `"errorCount":1,.*longer than the journal`, r.Admin.Must(`{ mqttBroker(key: "b") { publishers { errorCount lastError } } }`).Raw)
	})
}

func TestWhatIsPublishedNeverComesBackIn(t *testing.T) {
	r := start(t, mosquitto.Options{})
	listener := r.broker.Connect("loop/#")
	r.Admin.Must(createBroker, vars{"input": vars{"key": "second", "url": r.broker.URL()}})
	r.Admin.Must(`mutation { createMqttPublisher(input: {brokerKey: "second", kind: VALUE, topic: "loop/{key}", retain: true}) { id } }`)
	r.Record(testserver.Sample("retained", 1))
	assert.Contains(t, listener.Next(), "loop/retained ")

	addSource(r.Admin, `topic: "loop/#", points: [{key: "in/{1}", path: "value", type: NUMBER}]`)
	r.Record(testserver.Sample("live", 1))
	assert.Contains(t, listener.Next(), "loop/live ")
	r.field.Publish("loop/end", `{"value": 0}`)
	awaitPoint(r.Admin, "in/end", "0", "")
	r.Admin.Expect(`{"points": {"totalCount": 3}}`, `{ points { totalCount } }`)
}

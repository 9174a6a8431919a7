package mqtt_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/mosquitto"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const setpoints = `topic: "room/+/state", points: [
	{key: "{1}", path: "sp", type: NUMBER, commandTopic: "room/{1}/set", commandPayload: "{\"sp\":{value}}"}]`

func write(arguments string) string {
	return `mutation { writePoint(` + arguments + `) { value status } }`
}

func TestCommandsFollowThePriorityArrayAndTheValueFollowsTheStateTopic(t *testing.T) {
	each(t, testserver.Options{}, func(_ *testing.T, r *rig) {
		addSource(r.Admin, setpoints)
		equipment := r.broker.Connect("room/+/set")
		equipment.Publish("room/a/state", `{"sp": 20}`)
		awaitPoint(r.Admin, "a", "20", "")

		r.Admin.Expect(`{"writePoint": {"value": 20, "status": ["OVERRIDDEN"]}}`,
			write(fmt.Sprintf(`key: "a", value: 22.5, priority: 5, expiresAt: %q`, testserver.At(time.Minute))))
		equipment.Expect(`room/a/set {"sp":22.5}`)
		equipment.Publish("room/a/state", `{"sp": 22}`)
		awaitPoint(r.Admin, "a", "22", `"OVERRIDDEN"`)

		r.Admin.Must(write(`key: "a", value: 18`))
		r.Advance(time.Minute)
		equipment.Expect(`room/a/set {"sp":18}`)
		r.Admin.Must(`mutation { releasePoint(key: "a") { id } }`)
		equipment.Expect(`room/a/set {"sp":20}`)
		awaitPoint(r.Admin, "a", "22", "")
	})
}

func TestACommandIsNeverQueuedNorTakenForTheState(t *testing.T) {
	r := start(t, mosquitto.Options{})
	addSource(r.Admin, `topic: "relay", points: [{key: "relay", type: BOOLEAN, trueText: "ON", falseText: "OFF", commandTopic: "relay"}]`)
	addSource(r.Admin, numbers)
	r.stopBroker()
	r.Admin.Refused("UNAVAILABLE", "not connected", write(`key: "relay", value: false`))
	r.resumeBroker()
	equipment := r.broker.Connect("relay")
	r.reconnect()
	r.Admin.Expect(`{"point": {"commands": []}}`, `{ point(key: "relay") { commands { id } } }`)

	r.Admin.Must(write(`key: "relay", value: true`))
	equipment.Expect("relay ON")
	r.field.Publish("s/end", "0")
	awaitPoint(r.Admin, "end", "0", "")
	assert.Equal(t, `[]`, r.history("relay"))
}

func TestWhatTheBrokerForbidsIsRefusedOrCounted(t *testing.T) {
	r := start(t, mosquitto.Options{Files: map[string]string{"acl_file": "topic read #\ntopic readwrite out/open\n"}})
	addSource(r.Admin, `topic: "relay", points: [{key: "relay", type: BOOLEAN, commandTopic: "relay/set"}]`)
	r.Admin.Refused("UNAVAILABLE", "not authorized", write(`key: "relay", value: true`))
	awaitPoint(r.Admin, "relay", "null", "")

	listener := r.broker.Connect("out/#")
	r.addPublisher(`kind: VALUE, topic: "out/{key}", qos: 1`)
	r.Record(testserver.Sample("shut", 1), testserver.Sample("open", 2))
	assert.Contains(t, listener.Next(), "out/open ")
	r.Admin.Await(`{"mqttBroker":{"publishers":[{"errorCount":1,"lastError":"the broker refuses the message to \"out/shut\": not authorized"}]}}`,
		`{ mqttBroker(key: "b") { publishers { errorCount lastError } } }`)
}

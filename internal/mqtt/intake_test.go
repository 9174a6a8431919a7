package mqtt_test

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/mosquitto"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const numbers = `topic: "s/+", points: [{key: "{1}", type: NUMBER}]`

func TestTheDeclaredTypeDecidesAndNullIsNoValue(t *testing.T) {
	each(t, testserver.Options{}, func(t *testing.T, r *rig) {
		addSource(r.Admin, `topic: "tele/+/SENSOR", points: [
			{key: "{1}/power", path: "ENERGY.Power", type: NUMBER, unit: "W", tags: ["power"]},
			{key: "{1}/serial", path: "id", type: TEXT},
			{key: "{1}/door", path: "doors.0", type: BOOLEAN, trueText: "open", falseText: "shut"}]`)
		addSource(r.Admin, `topic: "plain/#", points: [{key: "plain/{1}", type: TEXT}]`)

		r.field.Publish("tele/plug/SENSOR", `{"ENERGY": {"Power": "21.5"}, "id": 241408E4, "doors": ["open"]}`)
		r.field.Publish("tele/plug/SENSOR", `{"ENERGY": {"Power": null}, "doors": ["shut"]}`)
		r.field.Publish("plain/a/b", "000012300007")
		awaitPoint(r.Admin, "plain/a/b", `"000012300007"`, "")

		assert.Equal(t, `[21.5,null]`, r.history("plug/power"))
		assert.Equal(t, `["241408E4"]`, r.history("plug/serial"))
		assert.Equal(t, `[true,false]`, r.history("plug/door"))
		r.Admin.Expect(`{"point": {"value": null, "unit": "W", "tags": ["power"], "valueType": "NUMBER", "writable": false}}`,
			`{ point(key: "plug/power") { value unit tags valueType writable } }`)
	})
}

func TestABadMessageIsCountedAndStopsNothing(t *testing.T) {
	each(t, testserver.Options{Args: []string{"--max-points=4"}}, func(_ *testing.T, r *rig) {
		r.Record(testserver.Sample("text/v", "taken"))
		addSource(r.Admin, `topic: "s/+", timePath: "t", points: [{key: "{1}/v", path: "v", type: NUMBER}, {key: "{1}/w", path: "w", type: NUMBER}]`)
		r.field.Publish("s/a", `{"v": 1, "t": 1636717627507}`)
		r.field.Publish("s/b", `{"v": 2, "t": "2021-11-12T11:47:07.507+00:00"}`)
		for i, bad := range []struct{ topic, payload, cause string }{
			{"s/a", `{"v": 3, "t": "yesterday"}`, `t: "yesterday" is not an RFC 3339 time`},
			{"s/a", `{"v": 3}`, "no time at t"},
			{"s/a", `{"v": 3, "t": "2090-01-01T00:00:00Z"}`, "ahead of the server's clock"},
			{"s/a", "\xff\x00{", "is not JSON"},
			{"s/a", `{"v": 3, "pad": "` + strings.Repeat("x", 1<<20) + `"}`, "over the limit of 65536 bytes"},
			{"s/ a", `{"v": 3, "t": 1636717628}`, "must not begin or end with a space"},
			{"s/text", `{"v": 3, "t": 1636717628}`, "holds TEXT values"},
			{"s/a", `{"v": "warm", "w": 4, "t": 1636717628}`, `v: "warm" is not a number`},
			{"s/c", `{"v": 3, "t": 1636717628}`, "limit of 4 points"},
		} {
			r.field.Publish(bad.topic, bad.payload)
			r.awaitFault(i+1, bad.topic, bad.cause)
		}
		r.Admin.Expect(`{"a": {"value": 1, "time": "2021-11-12T11:47:07.507Z"}, "b": {"time": "2021-11-12T11:47:07.507Z"}, "w": {"value": 4}}`,
			`{ a: point(key: "a/v") { value time } b: point(key: "b/v") { time } w: point(key: "a/w") { value } }`)
		awaitConnected(r.Admin)
	})
}

func TestTwoTopicsNeverFeedOnePoint(t *testing.T) {
	r := start(t, mosquitto.Options{})
	addSource(r.Admin, `topic: "s/+/+", points: [{key: "{1}-{2}", type: NUMBER}]`)
	r.field.Publish("s/a-b/c", "1")
	r.field.Publish("s/a/b-c", "2")
	r.awaitFault(1, "s/a/b-c", `takes its value from the topic "s/a-b/c"`)
	assert.Equal(t, `[1]`, r.history("a-b-c"))
}

func TestOverlappingSourcesEachGetAMessageOnce(t *testing.T) {
	r := start(t, mosquitto.Options{})
	addSource(r.Admin, `topic: "s/+/temp", points: [{key: "temp/{1}", type: NUMBER}]`)
	addSource(r.Admin, `topic: "s/hall/#", points: [{key: "hall/{1}", type: NUMBER}]`)
	r.field.Publish("s/hall/temp", "1")
	r.field.Publish("s/hall/end", "0")
	awaitPoint(r.Admin, "hall/end", "0", "")
	assert.Equal(t, `[1]`, r.history("temp/hall"))
	assert.Equal(t, `[1]`, r.history("hall/temp"))
}

func TestARetainedMessageOnlySeedsTheValue(t *testing.T) {
	each(t, testserver.Options{}, func(t *testing.T, r *rig) {
		r.field.Retain("s/a", "90")
		r.field.Retain("timed", `{"v": 1, "t": 1700000001}`)
		addSource(r.Admin, numbers)
		addSource(r.Admin, `topic: "timed", timePath: "t", points: [{key: "timed", path: "v", type: NUMBER}]`)
		awaitPoint(r.Admin, "a", "90", `"RETAINED"`)
		awaitPoint(r.Admin, "timed", "1", `"RETAINED"`)
		r.Admin.Must(`mutation { createAlarmRule(input: {pointKey: "a", kind: HIGH_LIMIT, limit: 50}) { id } }`)
		r.Advance(0)
		r.Admin.Expect(`{"point": {"time": null}, "alarms": {"totalCount": 0}}`, `{ point(key: "a") { time } alarms { totalCount } }`)
		assert.Equal(t, `[]`, r.history("a"))

		r.field.Publish("s/a", "2")
		r.field.Publish("timed", `{"v": 2, "t": 1700000002}`)
		awaitPoint(r.Admin, "timed", "2", "")
		r.Restart()
		awaitConnected(r.Admin)
		r.field.Publish("s/end", "0")
		awaitPoint(r.Admin, "end", "0", "")
		awaitPoint(r.Admin, "a", "2", `"STALE"`)
		r.Admin.Refused("INVALID", "or a broker", testserver.RecordSamples, vars{"samples": []vars{testserver.Sample("a", 5)}})
		awaitPoint(r.Admin, "timed", "2", `"STALE"`)

		r.stopBroker()
		r.resumeBroker()
		r.field.Retain("timed", `{"v": 3, "t": 1700000003}`)
		r.reconnect()
		awaitPoint(r.Admin, "timed", "3", `"STALE","RETAINED"`)
		assert.Equal(t, `[2]`, r.history("timed"))
		assert.Equal(t, `[2]`, r.history("a"))
	})
}

func TestWhatIsPublishedWhileTheServerIsAwayIsStoredOnceInFewCommits(t *testing.T) {
	each(t, testserver.Options{}, func(t *testing.T, r *rig) {
		addSource(r.Admin, numbers)
		r.field.Publish("s/a", "0")
		awaitPoint(r.Admin, "a", "0", "")
		r.Stop()
		sent, before := []string{"0"}, r.Journal.Head()
		for i := 1; i <= 1000; i++ {
			sent = append(sent, strconv.Itoa(i))
			r.field.Publish("s/a", sent[i])
		}
		r.Resume()
		awaitPoint(r.Admin, "a", "1000", "")
		assert.Equal(t, "["+strings.Join(sent, ",")+"]", r.history("a"))
		assert.Less(t, r.Journal.Head()-before, int64(500))
	})
}

func TestAMessageWhoseCommitFailsComesAgain(t *testing.T) {
	each(t, testserver.Options{LogsErrors: true}, func(t *testing.T, r *rig) {
		var full atomic.Bool
		r.Store.Point.Use(func(next ent.Mutator) ent.Mutator {
			return ent.MutateFunc(func(ctx context.Context, m ent.Mutation) (ent.Value, error) {
				if full.Load() {
					return nil, fmt.Errorf("no room for a %s", m.Type())
				}
				return next.Mutate(ctx, m)
			})
		})
		addSource(r.Admin, numbers)
		full.Store(true)
		r.field.Publish("s/a", "1")
		r.field.Publish("s/a", "2")
		awaitError(t, r.Admin, "cannot be stored")
		full.Store(false)
		r.reconnect()
		require.True(t, client.Until(func() bool { return r.history("a") == `[1,2]` }), r.history("a"))
	})
}

func TestSourcesChangeWhileRunningAndTheirPointsKeepTheirHistory(t *testing.T) {
	each(t, testserver.Options{}, func(t *testing.T, r *rig) {
		r.Record(testserver.Sample("a", 1))
		id := vars{"id": addSource(r.Admin, numbers)}
		r.field.Publish("s/a", "2")
		awaitPoint(r.Admin, "a", "2", "")

		update := func(input string) string {
			return `mutation($id: ID!) { updateMqttSource(id: $id, input: {` + input + `}) { id } }`
		}
		r.Admin.Refused("CONFLICT", "holds NUMBER values", update(`points: [{key: "{1}", type: TEXT}]`), id)
		r.Admin.Must(update(`points: [{key: "{1}", type: NUMBER, unit: "K", commandTopic: "set/{1}"}]`), id)
		r.Admin.Expect(`{"point": {"unit": "K", "writable": true, "status": []}}`, `{ point(key: "a") { unit writable status } }`)

		r.Admin.Must(update(`topic: "moved/+"`), id)
		awaitConnected(r.Admin)
		r.field.Publish("s/a", "99")
		r.field.Publish("moved/a", "3")
		awaitPoint(r.Admin, "a", "3", "")

		r.Admin.Must(updateBroker, vars{"input": vars{"enabled": false}})
		awaitPoint(r.Admin, "a", "3", `"DISABLED"`)
		r.Admin.Must(updateBroker, vars{"input": vars{"enabled": true}})
		awaitPoint(r.Admin, "a", "3", `"STALE"`)

		r.Admin.Must(`mutation { writePoint(key: "a", value: 7) { id } }`)
		r.Admin.Must(`mutation { deleteMqttBroker(key: "b") }`)
		r.Admin.Expect(`{"point": {"writable": false, "status": ["STALE"], "commands": []}}`, `{ point(key: "a") { writable status commands { id } } }`)
		r.Record(testserver.Sample("a", 4))
		assert.Equal(t, `[1,2,3,4]`, r.history("a"))
	})
}

func TestBadSourcesAndPublishersAreRefusedWithTheirCause(t *testing.T) {
	r := start(t, mosquitto.Options{})
	for fields, cause := range map[string]string{
		`topic: "a/#/b", points: [{key: "{1}", type: TEXT}]`:                                             "whole last level",
		`topic: "a/+", points: [{key: "k", type: TEXT}]`:                                                 "must hold {1}",
		`topic: "a", points: [{key: "{1}", type: TEXT}]`:                                                 "no wildcard",
		`topic: "a", points: []`:                                                                         "from 1 to 100",
		`topic: "a", points: [{key: "k", type: TEXT}, {key: "k", type: TEXT}]`:                           "given twice",
		`topic: "a", timePath: "t", points: [{key: "k", type: TEXT}]`:                                    "needs a path",
		`topic: "a", points: [{key: "k", type: BOOLEAN, trueText: "y"}]`:                                 "come together",
		`topic: "a", points: [{key: "k", type: TEXT, commandTopic: "set/#"}]`:                            "wildcards",
		`topic: "a", points: [{key: "k", type: TEXT, commandTopic: "c", commandPayload: "x"}]`:           "must hold {value}",
		`topic: "a", points: [{key: "k", type: TEXT, commandTopic: "c", commandPayload: "\"{value}\""}]`: "as {json}",
	} {
		r.Admin.Refused("INVALID", cause, sourceMutation(fields))
	}
	for fields, cause := range map[string]string{`topic: "a/+"`: "wildcards", `topic: "{severity}"`: "not one of", `qos: 2`: "0 or 1"} {
		r.Admin.Refused("INVALID", cause, `mutation { createMqttPublisher(input: {brokerKey: "b", kind: VALUE, `+fields+`}) { id } }`)
	}
	r.Admin.Expect(`{"mqttBroker": {"sources": [], "publishers": []}, "points": {"totalCount": 0}}`,
		`{ mqttBroker(key: "b") { sources { id } publishers { id } } points { totalCount } }`)
}

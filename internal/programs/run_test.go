package programs_test

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

func TestARunShowsItsOutputsAndSaysWhenAWriteIsHidden(t *testing.T) {
	p := start(t)
	p.create("p", hourly+graph("t.value>hot.a hot.result>w.value", readT, `key: "hot", type: COMPARE, op: GT`, onPoint("w", "POINT_WRITE", "a")))
	p.Admin.Must(`mutation { writePoint(key: "a", value: 50) { id } }`)
	assert.JSONEq(t, `{
		"number": 1, "cause": "MANUAL", "success": true, "error": null,
		"log": ["block \"w\": the write to the point \"a\" is hidden by priority 8"],
		"outputs": [{"block": "t", "value": 20}, {"block": "hot", "value": true}],
		"writes": [{"pointKey": "a", "value": 1, "priority": 16, "hiddenBy": 8}]
	}`, p.run("p").Raw)
	p.Admin.Expect(`{"releasePoint": {"value": 1}}`, `mutation { releasePoint(key: "a") { value } }`)
}

func TestAFailedRunAppliesNothing(t *testing.T) {
	p := start(t)
	p.create("p", hourly+script(`
		state_set("n", state_get("n") + 1);
		write("b", state_get("n"));
		const t = read("t");
		if (t > 50) alarm("t", "hot");
		write("a", t);
		while (t == 60);
		if (t == 70) throw new Error("boom");`))
	p.run("p")
	for value, message := range map[int]string{60: "time", 70: "the script: line 8: Error: boom", 101: `the script: 101 is above the max of the point "a"`} {
		p.record("t", value)
		run := p.run("p")
		assert.False(t, run.Get("success").Bool())
		assert.Contains(t, run.Get("error").Str, message)
		assert.Equal(t, []string{"20", "1", "[]"}, []string{p.value("a"), p.value("b"), p.activeAlarms()})
	}
	p.record("t", 51)
	p.run("p")
	assert.Equal(t, []string{"51", "2", `["hot"]`}, []string{p.value("a"), p.value("b"), p.activeAlarms()})
	p.record("t", 49)
	p.run("p")
	assert.Equal(t, "[]", p.activeAlarms())
}

func TestAnInputWithNoValueIsNotTakenForZero(t *testing.T) {
	p := start(t)
	p.create("p", onChange("t")+graph("t.value>w.value t.value>v.value t.value>al.condition k.value>other.value", readT,
		onPoint("w", "POINT_WRITE", "a"), onPoint("v", "VIRTUAL_POINT", "copy"), onPoint("al", "ALARM_TRIGGER", "t")+`, message: "on"`,
		`key: "k", type: CONSTANT, value: 7`, onPoint("other", "POINT_WRITE", "b")))
	p.record("t", 21)
	p.record("t", nil)
	p.pass(time.Second)
	assert.Equal(t, `["b"]`, p.runs("p")[0].Get("writes.#.pointKey").Raw)
	assert.Contains(t, p.runs("p")[0].Get("log.0").Str, `the point "t" is empty`)
	assert.Equal(t, []string{"21", `["on"]`, `["STALE"]`}, []string{p.value("a"), p.activeAlarms(), p.point("copy").Get("status").Raw})

	p.record("t", 0)
	p.pass(time.Second)
	assert.Equal(t, []string{"0", `[]`, `[]`}, []string{p.value("a"), p.activeAlarms(), p.point("copy").Get("status").Raw})
}

func TestTheLogKeepsTheLastHundredRuns(t *testing.T) {
	each(t, func(t *testing.T, p plant) {
		p.create("p", hourly+script(`state_set("odd", "\u0000\ud800"); log(state_get("odd"))`))
		p.create("q", `trigger: {kind: PERIODIC, interval: "50h"} `+script(`1`))
		for range 103 {
			p.pass(time.Hour)
		}
		runs := p.runs("p")
		require.Len(t, runs, 100)
		assert.Equal(t, []int64{103, 4}, []int64{runs[0].Get("number").Int(), runs[99].Get("number").Int()})
		p.Admin.Expect(`{"programs": {"edges": [
			{"node": {"runCount": 103, "lastRun": {"success": true}, "runs": [{"number": 103}, {"number": 102}, {"number": 101}]}},
			{"node": {"runCount": 2, "lastRun": {"success": true}, "runs": [{"number": 2}, {"number": 1}]}}
		]}}`, `{ programs { edges { node { runCount lastRun { success } runs(first: 3) { number } } } } }`)
	})
}

func (p plant) createValve(slave *modbustest.Slave) {
	p.Admin.Must(`mutation($url: String!) { createModbusDevice(input: {key: "d", url: $url, pollEvery: "1h", timeout: "30s",
		points: [{name: "valve", address: 0, type: INT16, scale: 0.1, writable: true}]}) { id } }`, client.Vars{"url": slave.URL})
	p.Admin.Await(`{"point":{"value":0}}`, `{ point(key: "d/valve") { value } }`)
}

func TestAWriteIsRoundedToItsRegisterAndTriedAgainIfRefused(t *testing.T) {
	p, slave := start(t), modbustest.Start(t)
	p.createValve(slave)
	p.Admin.Refused("INVALID", "from a device", creation("v", hourly+graph("", onPoint("v", "VIRTUAL_POINT", "d/valve"))))
	p.create("p", onChange("t")+script(`write("d/valve", read("t") / 3); write("a", read("t"))`))
	slave.RefuseWrites()
	p.record("t", 1)
	assert.Contains(t, p.runs("p")[0].Get("error").Str, `the script: the point "d/valve" was not written`)
	assert.Equal(t, "1", p.value("a"))

	slave.Recover()
	p.pass(10 * time.Second)
	assert.Equal(t, []uint16{3}, slave.Get(model.TableHolding, 0, 1))
	assert.Equal(t, `["TIMER",true,0.3]`, p.runs("p")[0].Get("[cause,success,writes.0.value]").Raw)
}

func TestADeviceThatHangsDelaysNoOtherProgram(t *testing.T) {
	p, slave := start(t), modbustest.Start(t)
	p.createValve(slave)
	reached, answer := make(chan struct{}), make(chan struct{})
	hang := sync.OnceFunc(func() { close(reached); <-answer })
	slave.Intercept(func(_ modbustest.Request, reply []byte) []byte { hang(); return reply })
	defer close(answer)
	p.create("stuck", onChange("t")+script(`write("d/valve", 1)`))
	p.create("free", onChange("b")+script(`write("a", read("b"))`))
	p.Record(sample("t", 1))
	<-reached
	p.Record(sample("b", 5))
	p.Admin.Await(`{"point":{"value":5}}`, `{ point(key: "a") { value } }`)
	assert.Empty(t, p.runs("stuck"))
}

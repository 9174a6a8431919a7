package programs_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestDowntimeNeitherWindsAPIDUpNorReplaysPeriods(t *testing.T) {
	each(t, func(t *testing.T, p plant) {
		p.create("p", `trigger: {kind: PERIODIC, interval: "10s"} `+graph("t.value>pid.process_variable sp.value>pid.setpoint pid.output>w.value",
			readT, `key: "sp", type: CONSTANT, value: 22`, onPoint("w", "POINT_WRITE", "a"),
			`key: "pid", type: PID, kp: 5, ki: 1, kd: 0, outputMin: 0, outputMax: 100`))
		p.pass(9 * time.Second)
		assert.Empty(t, p.runs("p"))
		p.pass(3 * time.Second)
		p.pass(8 * time.Second) // A late run does not move the beat.
		assert.Equal(t, "14", p.value("a"))

		p.Stop()
		p.Clock.Advance(24 * time.Hour)
		p.Resume()
		p.pass(0)
		assert.Equal(t, "16", p.value("a"))
		assert.Len(t, p.runs("p"), 3)
	})
}

func TestOnChangeRunsForNewValuesOnlyAndCoalescesThem(t *testing.T) {
	p := start(t)
	p.create("p", onChange("t")+script(`write("a", read("t"))`))
	p.record("t", 20)
	p.Record(testserver.SampleAt("t", 5, -time.Hour))
	p.pass(time.Second)
	assert.Empty(t, p.runs("p"))

	for value := range 5 {
		p.record("t", value)
	}
	assert.Equal(t, "0", p.value("a"))
	p.pass(100 * time.Millisecond)
	assert.Equal(t, "4", p.value("a"))
	assert.Len(t, p.runs("p"), 2)

	p.record("t", 9) // Within the gap, so the server stops before it has run.
	p.Restart()
	p.pass(0)
	assert.Equal(t, "9", p.value("a"))
	p.Restart()
	p.pass(time.Hour)
	assert.Len(t, p.runs("p"), 3)

	p.update("p", script(`write("a", read("t") + 1)`))
	p.pass(0)
	assert.Equal(t, "10", p.value("a"))

	p.Admin.Must(`mutation { writePoint(key: "a", value: 50, priority: 16) { id } releasePoint(key: "a", priority: 16) { id } }`)
	p.pass(time.Second)
	assert.Equal(t, "10", p.value("a"), "it takes its level back")
}

func TestDelaysEndOnTheClockAndLatchesHoldAcrossARestart(t *testing.T) {
	each(t, func(t *testing.T, p plant) {
		p.create("p", onChange("t")+graph("t.value>on.value on.result>off.value off.result>wa.value on.result>l.set l.result>wb.value", readT,
			`key: "on", type: TIMING, op: DELAY_ON, period: "1m"`, `key: "off", type: TIMING, op: DELAY_OFF, period: "5m"`,
			`key: "l", type: LATCH`, onPoint("wa", "POINT_WRITE", "a"), onPoint("wb", "POINT_WRITE", "b")))
		shown := func() string { return p.value("a") + p.value("b") }
		p.record("t", 1)
		p.pass(59 * time.Second)
		assert.Equal(t, "00", shown())
		p.Restart()
		p.pass(time.Second)
		assert.Equal(t, "11", shown())
		assert.Equal(t, "TIMER", p.runs("p")[0].Get("cause").Str)

		p.pass(time.Hour)
		p.record("t", 0)
		p.Restart()
		p.pass(299 * time.Second)
		assert.Equal(t, "11", shown())
		p.pass(time.Second)
		assert.Equal(t, "01", shown())
		assert.Len(t, p.runs("p"), 4)
	})
}

func TestProgramsThatTriggerEachOtherAreStopped(t *testing.T) {
	p := start(t)
	p.create("ping", onChange("a")+script(`write("b", read("a") + 1)`))
	p.create("pong", onChange("b")+script(`write("a", read("b") + 1)`))
	p.create("self", onChange("n")+graph("n.value>inc.in1 inc.out>v.value",
		onPoint("n", "POINT_READ", "n"), custom("inc", "in1 + 1"), onPoint("v", "VIRTUAL_POINT", "n")))
	settle := func() {
		for range 40 {
			p.pass(time.Second)
		}
	}
	for round, from := range []int{0, 50} { // A change from outside starts them again.
		p.Record(sample("a", from), sample("n", from))
		settle()
		assert.EqualValues(t, []int64{int64(from + 16), int64(from + 16)}, []int64{p.point("a").Get("value").Int(), p.point("n").Get("value").Int()})
		require.Len(t, p.runs("ping"), 9*(round+1))
		assert.Contains(t, p.runs("ping")[0].Get("error").Str, "looks like a loop")
		assert.Contains(t, p.runs("self")[0].Get("error").Str, "looks like a loop")
		p.Restart()
	}
}

func TestProgramsRunByThemselvesOnARealClock(t *testing.T) {
	p := newPlant(t, testserver.Start(t, testserver.Options{RealClock: true}))
	p.create("count", `trigger: {kind: PERIODIC, interval: "100ms"} `+script(`state_set("n", state_get("n") + 1); write("a", state_get("n") >= 2)`))
	p.create("delay", onChange("a")+graph("a.value>on.value on.result>w.value",
		onPoint("a", "POINT_READ", "a"), `key: "on", type: TIMING, op: DELAY_ON, period: "150ms"`, onPoint("w", "POINT_WRITE", "b")))
	p.run("delay")
	p.Admin.Await(`{"point":{"value":1}}`, `{ point(key: "b") { value } }`)
}

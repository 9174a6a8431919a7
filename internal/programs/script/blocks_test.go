package script_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/programs/script"
)

func op(blockType, name string) string { return `"type":"` + blockType + `","op":"` + name + `"` }

func timing(name, period string) string { return op("TIMING", name) + `,"period":"` + period + `"` }

func pid(gains string) string { return `"type":"PID","outputMin":0,"outputMax":100,` + gains }

// Each step is one run, a second after the last: the inputs, and after = the output.
func TestWhatEachBlockGives(t *testing.T) {
	pool := newPool(t)
	const loop = "process_variable setpoint"
	for _, c := range []struct{ block, inputs, steps string }{
		{`"type":"CONSTANT","value":"on"`, "", `="on"`},
		{op("MATH", "ADD"), "a b", `1,2=3 true,2=3 ?,2=? "1",2=? 1e308,1e308=?`},
		{op("MATH", "ADD"), "a", `5=5`},
		{op("MATH", "ADD") + `,"enabled":false`, "a b", `1,2=0 ?,?=0`},
		{op("MATH", "SUB"), "a b", `1,3=-2`},
		{op("MATH", "MUL"), "a b", `1.5,3=4.5 0,?=?`},
		{op("MATH", "DIV"), "a b", `1,4=0.25 1,0=0 ?,0=?`},
		{op("MATH", "MIN"), "a b", `1,2=1 3,2=2`},
		{op("MATH", "MAX"), "a b", `1,2=2 3,?=?`},
		{op("MATH", "ABS"), "value", `-2=2 2=2`},
		{op("MATH", "CLAMP"), "value min max", `0,1,3=1 2,1,3=2 4,1,3=3`},
		{op("LOGIC", "AND"), "a b", `true,1=true true,0=false ?,false=false false,?=false true,?=? ?,true=?`},
		{op("LOGIC", "OR"), "a b", `false,0=false false,2=true ?,true=true true,?=true false,?=? ?,false=?`},
		{op("LOGIC", "XOR"), "a b", `true,true=false true,false=true false,?=?`},
		{op("LOGIC", "NOT"), "value", `true=false 0=true ?=?`},
		{op("LOGIC", "NOT") + `,"enabled":false`, "value", `false=false`},
		{op("COMPARE", "GT"), "a b", `2,1=true 1,1=false`},
		{op("COMPARE", "LT"), "a b", `0,1=true 1,1=false ?,1=?`},
		{op("COMPARE", "GTE"), "a b", `1,1=true 0,1=false`},
		{op("COMPARE", "LTE"), "a b", `1,1=true 2,1=false`},
		{op("COMPARE", "EQ"), "a b", `1,1=true 1,true=true "a","a"=true "1",1=false ?,?=?`},
		{op("COMPARE", "NEQ"), "a b", `1,1=false 1,2=true`},
		{`"type":"SELECT"`, "condition if_true if_false", `true,1,2=1 false,1,2=2 true,1,?=1 false,1,?=? ?,1,2=?`},
		{timing("DELAY_ON", "2s"), "value", `true=false false=false true=false true=false true=true ?=? true=true false=false true=false`},
		{timing("DELAY_OFF", "2s"), "value", `false=false true=true false=true true=true false=true false=true false=false false=false`},
		{timing("MOVING_AVERAGE", "3s"), "value", `10=10 20=15 ?=? 25=20`},
		{timing("MOVING_AVERAGE", "100ms"), "value", `10=10 20=20`},
		{timing("RATE_OF_CHANGE", "2s"), "value", `10=0 14=4 16=3 16=1 16=0`},
		{pid(`"kp":2,"ki":0.5,"kd":0`), loop, `18,20=5 18,20=6 ?,20=? 20,20=2`},
		{pid(`"kp":0,"ki":0,"kd":3`), loop, `18,20=0 16,20=6 16,20=0`},
		{pid(`"kp":-10,"ki":-1,"kd":0`), loop, `22,20=22 22,20=24 15,20=0 20,20=4`},
		// However long it stands at a limit, it leaves that with the first run in which the error turns.
		{pid(`"kp":1,"ki":4,"kd":0`), loop, `10,20=50 10,20=90` + strings.Repeat(` 10,20=100`, 20) + ` 21,20=85`},
		{pid(`"kp":1,"ki":4,"kd":0`), loop, strings.Repeat(`30,20=0 `, 20) + `19,20=5`},
		{`"type":"LATCH"`, "set reset", `false,false=false true,false=true false,false=true ?,false=true true,true=false false,false=false ?,false=?`},
		{`"type":"ONE_SHOT"`, "trigger", `false=false true=true true=false ?=? true=false false=false true=true`},
		{`"type":"SCALE","inMin":4,"inMax":20,"outMin":100,"outMax":0`, "value", `8=75 0=100 30=0`},
		{`"type":"RAMP_LIMIT","maxRate":2`, "value", `10=10 15=12 15=14 15=15 0=13`},
		{custom(`out = in1 * 2 + in3`), "in1 in2", `2,0=4 2,?=?`},
		{custom(`let out = in1 > 1; // a comment`), "in1", `2=true`},
		{custom(`var out = 0; let other; other = 5`), "", `=0`},
		{custom(`function twice(x) { return 2 * x }; twice(in1)`), "in1", `2=4`},
		{custom(`out = 1; if (in1 == 1) return; if (in1 == 2) return "two"; out = 3`), "in1", `1=1 2="two" 3=3`},
		{custom(`log(1)`), "", `=0`},
		{custom(`out = 0 / in1`), "in1", `0=?`},
		{custom(`out = state_get("sum", 10) + in1; state_set("sum", out)`), "in1", `1=11 ?=? 2=13`},
	} {
		r := blockRig(t, pool, c.block, c.inputs)
		for i, step := range strings.Fields(c.steps) {
			given, want, _ := strings.Cut(step, "=")
			for j, input := range strings.Fields(c.inputs) {
				r.set(input, strings.Split(given, ",")[j])
			}
			assert.Equal(t, want, outputOf(r.run(), "it"), "%s, step %d: %s", c.block, i, step)
		}
	}
}

func TestBlocksWithAnEffectHaveNoneWithoutAUsableValue(t *testing.T) {
	pool, seven := newPool(t), model.Float(7)
	for _, c := range []struct {
		block, input string
		want         script.Result
	}{
		{`"type":"POINT_WRITE","pointKey":"p"`, "value", script.Result{Writes: []script.Write{{Block: "it", PointKey: "p", Value: seven, Priority: 16}}}},
		{`"type":"POINT_WRITE","pointKey":"p","priority":3`, "value", script.Result{Writes: []script.Write{{Block: "it", PointKey: "p", Value: seven, Priority: 3}}}},
		{`"type":"VIRTUAL_POINT","pointKey":"p"`, "value", script.Result{Writes: []script.Write{{Block: "it", PointKey: "p", Value: seven}}}},
		{`"type":"ALARM_TRIGGER","pointKey":"p","message":"\"hot\""`, "condition", script.Result{Alarms: []script.Alarm{{Block: "it", PointKey: "p", Message: `"hot"`, Severity: "WARNING"}}}},
		{`"type":"LOG","prefix":"${t}"`, "value", script.Result{Log: []string{"${t}: 7"}}},
	} {
		r := blockRig(t, pool, c.block, c.input)
		r.set(c.input, "7")
		result := r.run()
		assert.ElementsMatch(t, c.want.Writes, result.Writes)
		assert.ElementsMatch(t, c.want.Alarms, result.Alarms)
		assert.ElementsMatch(t, c.want.Log, result.Log)

		r.set(c.input, "?")
		result = r.run()
		assert.True(t, result.Skipped["it"] && len(result.Writes)+len(result.Alarms) == 0, c.block)
		assert.Equal(t, []string{
			`block "` + c.input + `" is skipped: no usable value: the point "` + c.input + `" is stale`,
			`block "it" is skipped: no usable value: an input is not known`,
		}, result.Log)
	}
}

func TestARunningDelaySaysWhenItEnds(t *testing.T) {
	r := blockRig(t, newPool(t), timing("DELAY_ON", "1m"), "value")
	r.set("value", "true")
	end := r.job.Now.Add(time.Minute)
	assert.Equal(t, end, r.run().WakeAt)
	assert.Equal(t, end, r.run().WakeAt)
	r.job.Now = end
	assert.Zero(t, r.run().WakeAt)
}

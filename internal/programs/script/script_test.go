package script_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
	"github.com/fieldgraph/fieldgraph/internal/programs/script"
)

func TestScriptFunctions(t *testing.T) {
	r := newRig(t, newPool(t), `
		state_set("runs", state_get("runs") + 1);
		state_set("odd\u0000", {list: ["\u0000"]});
		log(state_get("runs"), timestamp(), ["t", "down", "fault", "empty", "gone"].map((key) => read_status(key)).join(), null);
		write("valve", 1);
		write("valve", read("t") * 2);
		write("valve", 0, 9);
		alarm("t", "too warm", "critical");`)
	r.points["t"] = model.PointState{Value: model.Float(21), Status: model.StatusAlarm | model.StatusOverridden}
	r.points["down"] = model.PointState{Value: model.Float(1), Status: model.StatusDown | model.StatusStale}
	r.points["fault"], r.points["empty"] = model.PointState{Status: model.StatusFault}, model.PointState{}
	r.run()
	result := r.run()
	assert.Equal(t, []string{"2 1001000 ok,down,fault,empty,missing null"}, result.Log)
	assert.Equal(t, []script.Write{{PointKey: "valve", Value: model.Float(42), Priority: 16}, {PointKey: "valve", Value: model.Float(0), Priority: 9}}, result.Writes)
	assert.Equal(t, []script.Alarm{{PointKey: "t", Message: "too warm", Severity: model.SeverityCritical}}, result.Alarms)
}

func TestAFailedRunNamesItsPartAndAsksForNothing(t *testing.T) {
	pool := newPool(t)
	for _, c := range []struct {
		code, message string
		hopeless      bool
	}{
		{`throw new Error("boom")`, "boom", false},
		{`write("p", NaN)`, "NaN", false},
		{`write("p", null)`, "must be a number", false},
		{`write("p", 1, 0)`, "priority must be", false},
		{`state_set("big", "x".repeat(300000))`, "state would pass its limit", false},
		{`nothing + 1`, "nothing is not defined", true},
		{`(1.5).floor()`, "floor", true},
		{`(function again() { again() })()`, "", true},
		{`for (;;) try { for (;;); } catch (e) {}`, "time", true},
		{`const all = []; for (;;) all.push("x".repeat(1 << 24))`, "limit", true},
	} {
		code := `log("before"); write("p", 1); state_set("a", state_get("a", 1));` + c.code
		for part, r := range map[string]*rig{"the script: ": newRig(t, pool, code), `block "it": `: blockRig(t, pool, custom(code), "")} {
			result, err := r.try()
			var failure *script.Failure
			require.ErrorAs(t, err, &failure, c.code)
			assert.Regexp(t, "^"+part+".*"+c.message, err.Error())
			assert.Equal(t, c.hopeless, failure.Hopeless(), err.Error())
			assert.Equal(t, script.Result{Log: []string{"before"}}, result)
		}
	}
}

func TestAFailureIsHopelessIfTheRunHadReadNothing(t *testing.T) {
	pool := newPool(t)
	for before, hopeless := range map[string]bool{
		``: true, `state_set("a", 1)`: true,
		`read_status("t")`: false, `state_get("a")`: false, `timestamp()`: false, `new Date()`: false, `Math.random()`: false,
	} {
		code := before + `; write("p", 1, 99)`
		for _, r := range []*rig{newRig(t, pool, code), blockRig(t, pool, custom(code), "")} {
			_, err := r.try()
			var failure *script.Failure
			require.ErrorAs(t, err, &failure, code)
			assert.Equal(t, hopeless, failure.Hopeless(), code)
		}
	}
}

func TestARunHasTenThousandOperations(t *testing.T) {
	limits := sandbox.DefaultLimits
	limits.Time = time.Minute
	pool := sandbox.New(limits)
	t.Cleanup(pool.Close)
	_, err := blockRig(t, pool, custom(`for (let i = 0; i < 10001; i++) try { timestamp() } catch (e) {}`), "").try()
	assert.Regexp(t, `^block "it": .*10000 calls`, err)
}

func TestReadingAnUnusablePointFailsAScriptAndSkipsABlock(t *testing.T) {
	pool, code := newPool(t), `write("p", 1); state_set("a", 1); alarm("p", "x"); if (read("t") < 18) write("heat", true)`
	whole, block := newRig(t, pool, code), blockRig(t, pool, custom(code), "", `"key":"after","type":"CONSTANT","value":1`)
	whole.set("t", "?")
	_, err := whole.try()
	assert.ErrorContains(t, err, `the point "t" is stale`)

	block.set("t", "?")
	result := block.run()
	assert.Zero(t, len(result.Writes)+len(result.Alarms)+len(result.State))
	assert.Equal(t, "1", outputOf(result, "after"))
}

func TestACustomScriptCannotReachBeyondItsBlock(t *testing.T) {
	pool := newPool(t)
	for _, attempt := range []string{
		`b1`, `block`, `now`, `graph_enter("after")`, `leak = 1`, `globalThis.leak = 1`, `read = () => 9`, `Math.abs = () => 9`,
		`Object.prototype.on = true`, `Array.prototype[Symbol.iterator] = null`, `new Function("return graph_leave")()`,
	} {
		r := blockRig(t, pool, custom(`state_set("mine", 1); try { `+attempt+`; out = "got out" } catch (e) { out = "kept in" }`), "in1",
			`"key":"after",`+custom(`out = state_get("mine", "apart")`))
		r.set("in1", "1")
		result := r.run()
		assert.Equal(t, `"kept in" "apart"`, outputOf(result, "it")+" "+outputOf(result, "after"), attempt)
	}
}

func TestInspectRefusesWhatIsNotJavaScript(t *testing.T) {
	pool := newPool(t)
	for code, message := range map[string]string{
		"let t = 1;\nif t > 20 { write(\"p\", 1); }": "line 2",
		`fn twice(x) { x * 2 }`:                      script.NotRhai,
		`let m = #{a: 1};`:                           script.NotRhai,
		`if (false) { print("hot"); }`:               "the function print, which does not exist",
		`if (false) { log(abs(-1)); }`:               "the function abs",
		`if (false) { read("t").to_float() }`:        "the method to_float",
		`if (in1 > 5.0) { write("e", in1.abs()); }`:  "use Math.abs(x)",
		`if (in1) Math.round(in1).round()`:           "the method round",
		`if (in1) Math.ceiling(in1)`:                 "the method ceiling",
		`if (in1) log(Math.PI, PI)`:                  "it reads PI,",
		`if (in1) console.log(1)`:                    "it reads console,",
		`let setpoint = 1; if (in1) log({setpont})`:  "it reads setpont,",
		`if (in1) cuont += 1`:                        "it reads cuont,",
		`const {a = b} = {b: 1}`:                     "it reads b,",
		`}); write("p", 1); (function () {`:          "SyntaxError",
		`with (Math) { log(PI) }`:                    "SyntaxError",
	} {
		_, err := script.Inspect(t.Context(), pool, "", code, true)
		assert.ErrorContains(t, err, message, code)
		assert.Equal(t, errs.Invalid, errs.CodeOf(err), code)
	}
	_, err := script.Inspect(t.Context(), pool, "", `if (false) log(in1)`, false)
	assert.ErrorContains(t, err, "it reads in1,")
	for _, sound := range []string{
		`const {a, b: [c, d = 1, , ...e], f = 2, g: h = 3, ["i"]: j, ...k} = {b: []}; log(a, c, d, e, f, h, j, k)`,
		`x = 1; [y, {z}] = [1, {}]; for (k in {}) log(k); for (const [v] of []) log(v); for (var w of []) log(w, x, y, z)`,
		`const f = (a, {b}, c = 1, ...d) => a + b + c + d, g = async e => await e; (function h(...r) { h(r, arguments, new.target) })`,
		`outer: for (let i = 0; i < 1; i++) { try { continue outer } catch ({message}) { log(message); break outer } }`,
		`class A { #p = 1; q = 2; static r; get s() { return this.#p } abs() { return #p in this } }; new A().abs()`,
		`if (typeof maybe != "undefined") log(maybe, undefined, NaN, Infinity, JSON?.other, {key: 1}.key)`,
		`const M = Math; M.abs(1)`, `globalThis.Math.abs(1)`, `Math.max(Math.abs(1), Math.round(2))`,
		`Number.prototype.round = function () {}; (1).round()`, `const len = () => 1; ({len}).len()`,
		`globalThis.g = 1; g`, `this.g = 1; g`, `with (Math) log(PI)`, `eval("var v = 1"); v`,
	} {
		_, err := script.Inspect(t.Context(), pool, "", sound, false)
		assert.NoError(t, err, sound)
	}
	mentions, err := script.Inspect(t.Context(), pool, "", `
		function abs(x) { return Math.abs(x) }
		const {floor} = Math, box = {len() { return 1 }}, apply = (f) => f(/print(x)/);
		if (read_status("a") == "ok") write("b", floor(abs(parseFloat(read("a" + 1)))) + box.len());
		return`, false)
	require.NoError(t, err)
	assert.Equal(t, []script.Mention{{Function: "read_status", PointKey: "a"}, {Function: "write", PointKey: "b"}}, mentions)
}

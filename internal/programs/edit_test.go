package programs_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestABadVersionIsRefusedAndTheOldOneKeepsRunning(t *testing.T) {
	p := start(t)
	p.Record(sample("empty", nil))
	p.create("copy", hourly+graph("t.value>w.value", readT, onPoint("w", "POINT_WRITE", "a")))
	sum := func(key string) string { return `key: "` + key + `", type: MATH, op: ADD` }
	for fields, message := range map[string]string{
		graph("x.result>y.a y.result>x.a", sum("x"), sum("y")): `cycle: "x" -> "y" -> "x"`,
		graph("x.result>gone.a", sum("x")):                     `there is no block "gone"`,
		`blocks: [], wires: []`:                                `the program is empty`,
		graph("", onPoint("r", "POINT_READ", "nope")):          `block "r": there is no point with the key "nope"`,
		graph("", onPoint("w", "POINT_WRITE", "t")):            `block "w": the point "t" is not writable`,
		graph("", onPoint("v", "VIRTUAL_POINT", " ")):          `block "v": the key " "`,
		graph("", custom("s", "if in1 > 1 { 2 }")):             `block "s": line 1, column 4: SyntaxError`,
		graph("e.value>s.in1", onPoint("e", "POINT_READ", "empty"), onPoint("v", "VIRTUAL_POINT", "made"), custom("s", "for (;;);")): `block "s": the script`,
		script(`while (true) {}`):                     `(in a trial run)`,
		script(`if (false) read("nope")`):             `the script: there is no point with the key "nope"`,
		script(`write(["t"][0], 1)`):                  `the script: the point "t" is not writable`,
		script(`if (false) print("x")`):               `not Rhai`,
		script(`write("a", 1, 99)`):                   `to 16 (in a trial run)`,
		onChange("nope"):                              `the trigger: there is no point`,
		`trigger: {kind: PERIODIC, interval: "99ms"}`: `the trigger: it needs an interval from 100ms`,
		`trigger: {kind: ON_CHANGE}`:                  `the trigger: it needs from 1 to 100 points`,
		`name: ""`:                                    `the name must not be empty`,
	} {
		p.Admin.Refused("INVALID", message, update("copy", fields))
	}
	p.Admin.Refused("INVALID", "slash", creation("a/b", hourly+script("1")))
	p.Admin.Refused("CONFLICT", "exists already", creation("copy", hourly+graph("", onPoint("v", "VIRTUAL_POINT", "made"))))
	p.Admin.Expect(`{"point": null}`, `{ point(key: "made") { id } }`)
	p.pass(time.Hour)
	assert.Equal(t, "20", p.value("a"))

	p.Admin.Must(`mutation { deletePoint(key: "t") }`)
	assert.Contains(t, p.run("copy").Get("log.0").Str, `the point "t" is missing`)
	p.update("copy", `enabled: false`)
	p.Admin.Refused("INVALID", "there is no point", update("copy", `enabled: true`))
}

func TestAStaleEditIsAConflict(t *testing.T) {
	each(t, func(_ *testing.T, p plant) {
		p.pass(1500 * time.Microsecond)
		read := p.Admin.Must(creation("p", hourly+script("1"))).Get("createProgram.updatedAt").Str
		edit := fmt.Sprintf(`mutation { updateProgram(key: "p", input: {name: "new"}, ifUpdatedAt: %q) { name } }`, read)
		p.run("p") // A run is no edit.
		p.Admin.Expect(`{"updateProgram": {"name": "new"}}`, edit)
		p.Admin.Refused("CONFLICT", "saved since", edit)
	})
}

func TestWhatAProgramHoldsEndsWithItsBlockAndStateStaysWithTheOthers(t *testing.T) {
	each(t, func(t *testing.T, p plant) {
		count := custom("n", `out = state_get("n", 0) + 1; state_set("n", out)`)
		writeA, writeB := onPoint("wa", "POINT_WRITE", "a"), onPoint("wb", "POINT_WRITE", "b")
		alarm := func(key string) string { return onPoint(key, "ALARM_TRIGGER", "t") + `, message: "` + key + `"` }
		p.create("p", hourly+graph("n.out>wa.value n.out>wb.value n.out>one.condition n.out>two.condition n.out>v.value",
			count, writeA, writeB, alarm("one"), alarm("two"), onPoint("v", "VIRTUAL_POINT", "count")))
		p.run("p")
		p.run("p")
		assert.JSONEq(t, `[{"priority": 16, "holder": "p"}]`, p.point("b").Get("commands").Raw)
		assert.Equal(t, `["one","two"]`, p.activeAlarms())
		assert.JSONEq(t, `{"value": 2, "status": [], "commands": []}`, p.point("count").Raw)

		p.update("p", graph("n.out>wa.value n.out>one.condition", count, writeA, alarm("one")))
		assert.Equal(t, []string{"2", "-1", `["one"]`}, []string{p.value("a"), p.value("b"), p.activeAlarms()})
		assert.Equal(t, `["STALE"]`, p.point("count").Get("status").Raw)
		p.run("p")
		assert.Equal(t, "3", p.value("a"))

		p.update("p", `enabled: false`)
		p.pass(2 * time.Hour)
		assert.Equal(t, []string{"-1", `[]`}, []string{p.value("a"), p.activeAlarms()})
		p.update("p", `enabled: true`)
		p.pass(time.Hour)
		assert.Equal(t, []string{"4", `["one"]`}, []string{p.value("a"), p.activeAlarms()})

		p.Restart()
		p.Admin.Must(`mutation { deleteProgram(key: "p") }`)
		assert.Equal(t, []string{"-1", `[]`}, []string{p.value("a"), p.activeAlarms()})
		actions := p.Admin.Must(`{ auditEntries(where: {resourceType: "program"}) { edges { node { action } } } }`).Get("auditEntries.edges.#.node.action")
		assert.JSONEq(t, `["create_program", "run_program", "run_program", "update_program", "run_program", "disable_program", "enable_program", "delete_program"]`, actions.Raw)
	})
}

func TestAnEditedScriptKeepsTheLevelsThatItStillWrites(t *testing.T) {
	p := start(t)
	p.create("p", hourly+script(`write("a", 1); write("b", 1)`))
	p.run("p")
	p.update("p", script(`write("a", 2)`))
	assert.Equal(t, []string{"1", "-1"}, []string{p.value("a"), p.value("b")})
}

func TestAProgramNeedsTheRightsOfWhatItDoesAndStaysInItsRealm(t *testing.T) {
	p := start(t)
	p.create("p", hourly+script(`log(read_status(["t"][0]))`))
	for lacking, scopes := range map[string][]string{
		"programs:manage": {"points:read", "points:write"},
		"points:read":     {"programs:manage", "points:write"},
		"points:write":    {"programs:manage", "points:read"},
	} {
		caller, _ := p.Key(scopes...)
		for _, mutation := range []string{creation("q", hourly), update("p", `name: "x"`), `mutation { runProgram(key: "p") { id } }`} {
			caller.Refused("FORBIDDEN", lacking, mutation)
		}
	}
	master := p.Admin
	p.Admin = p.Realm("tenant")
	p.Admin.Refused("NOT_FOUND", "no program", `mutation { runProgram(key: "p") { id } }`)
	p.Admin.Refused("INVALID", "no point", creation("p", hourly+script(`write("a", 1)`)))
	p.create("p", hourly+script(`log(read_status(["t"][0])); if (state_get("ran")) write(["a"][0], 1); state_set("ran", true)`))
	assert.Equal(t, `["missing"]`, p.run("p").Get("log").Raw)
	assert.Contains(t, p.run("p").Get("error").Str, `there is no point with the key "a"`)

	master.Must(`mutation { deleteRealm(key: "tenant") }`)
	p.Admin = master
	p.pass(time.Hour)
	require.Len(t, p.runs("p"), 1)
	assert.Equal(t, `["ok"]`, p.runs("p")[0].Get("log").Raw)
}

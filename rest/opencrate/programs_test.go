package opencrate_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// programOfEveryBlock returns the members of a program that has each type of block.
func programOfEveryBlock() string {
	var blocks []string
	for i, blockType := range []string{
		`"point_read", "node_id": "7/t"`, `"constant", "value": 18`, `"compare", "op": "gt"`, `"point_write", "node_id": "7/fan", "priority": 12`,
		`"log", "prefix": "warm"`, `"math", "op": "clamp"`, `"logic", "op": "not"`, `"select"`, `"timing", "op": "delay_on", "period_ms": 1500`,
		`"pid", "kp": 1, "ki": 0.5, "kd": 0, "output_min": 0, "output_max": 100`, `"latch"`, `"one_shot"`, `"ramp_limit", "max_rate": 2`,
		`"scale", "in_min": 0, "in_max": 1, "out_min": 2, "out_max": 3`, `"virtual_point", "node_id": "7/calc"`,
		`"alarm_trigger", "node_id": "7/t", "message": "hot", "severity": "life_safety"`, `"custom_script", "code": "out = in1"`,
	} {
		blocks = append(blocks, fmt.Sprintf(`{"id": "b%d", "block_type": {"type": %s}, "x": %[1]d, "y": 0.5, "enabled": true}`, i, blockType))
	}
	return `"id": "fan", "name": "Fan", "description": "Cools", "enabled": true, "trigger": {"type": "periodic", "interval_ms": 5000},
		"rhai_override": null, "blocks": [` + strings.Join(blocks, ",") + `], "wires": [
			{"from_block": "b0", "from_port": "value", "to_block": "b2", "to_port": "a"},
			{"from_block": "b1", "from_port": "value", "to_block": "b2", "to_port": "b"},
			{"from_block": "b2", "from_port": "result", "to_block": "b3", "to_port": "value"},
			{"from_block": "b2", "from_port": "result", "to_block": "b4", "to_port": "value"}]`
}

func TestProgramsHaveTheirDocumentedShapes(t *testing.T) {
	testserver.Each(t, testserver.Options{Args: []string{"--max-page=1"}}, func(t *testing.T, s *server) {
		s.Record(sample("7/t", 20))
		s.Admin.Must(`mutation { createPoint(input: {key: "7/fan", valueType: BOOLEAN, writable: true}) { id } }`)
		call := func(method, path string, body any) client.Response {
			return s.Admin.Request(method, "/api/programs"+path, body)
		}
		epoch, members := testserver.Epoch.UnixMilli(), programOfEveryBlock()
		assert.JSONEq(t, `[]`, call(get, "", nil).Text)
		assert.JSONEq(t, `{"ok": true, "id": "fan"}`, call(post, "", "{"+members+"}").Text)
		expectRefusal(t, call(post, "", "{"+members+"}"), 409, "conflict", "exists already")
		stored := fmt.Sprintf(`%s, "created_ms": %d, "updated_ms": %[2]d`, members, epoch)
		detail := call(get, "/fan", nil)
		assert.Contains(t, detail.Get("compiled_rhai").Str, `block("b0", point_read`)
		assert.JSONEq(t, `{`+stored+`, "compiled_rhai": `+detail.Get("compiled_rhai").Raw+`}`, detail.Text)

		run := fmt.Sprintf(`{"program_id": "fan", "executed_ms": %d, "success": true, "error": null, "duration_us": 0, "outputs_written": 2, "log": ["warm: true"]}`, epoch)
		assert.JSONEq(t, run, call(post, "/fan/execute", nil).Text)
		assert.True(t, s.Admin.Request(get, "/api/points/7/fan", nil).Get("value").Bool())
		s.Advance(time.Second)
		call(post, "/fan/execute", nil)
		assert.JSONEq(t, run, call(get, "/fan/log", nil).Get("1").Raw)
		assert.Equal(t, fmt.Sprintf("[%d]", epoch+1000), call(get, "/fan/log?limit=1", nil).Get("#.executed_ms").Raw)

		off := `{"id": "off", "name": "Off", "enabled": false, "trigger": {"type": "on_change", "node_ids": ["7/t"]}, "rhai_override": %q}`
		require.Equal(t, 200, call(post, "", fmt.Sprintf(off, `throw timestamp() && "no"`)).Status)
		assert.Equal(t, `["fan","off"]`, call(get, "", nil).Get("#.id").Raw)
		assert.JSONEq(t, `[{`+stored+`}]`, call(get, "?enabled_only=true", nil).Text)
		assert.JSONEq(t, `[{"type": "on_change", "node_ids": ["7/t"]}, "throw timestamp() && \"no\""]`, call(get, "/off", nil).Get("[trigger,compiled_rhai]").Raw)
		assert.Equal(t, `[false,"the script: line 1: no"]`, call(post, "/off/execute", nil).Get("[success,error]").Raw)

		expectRefusal(t, call(http.MethodPut, "/off", fmt.Sprintf(off, `if read("7/t") > 1 { log(1); }`)), 422, "validation_failed", "not Rhai")
		expectRefusal(t, call(http.MethodPut, "/fan", "{"+strings.Replace(members, `"clamp"`, `"pow"`, 1)+"}"), 422, "validation_failed", `block "b5"`)
		expectRefusal(t, call(http.MethodPut, "/fan", "{"+strings.Replace(members, `5000`, `18446744078710`, 1)+"}"), 422, "validation_failed", "interval")
		for cause, change := range map[string][2]string{
			`the body has the id "off"`:            {`"id": "fan"`, `"id": "off"`},
			`"flip" is not one of point_read, `:    {`"latch"`, `"flip"`},
			`a math block must be one of add, sub`: {`"clamp"`, `"pow"`},
			`a ramp_limit block needs max_rate`:    {`, "max_rate": 2`, ``},
			`no point with the key "PID period"`:   {`"7/fan"`, `"PID period"`},
			`it reads period,`:                     {`out = in1`, `out = period`},
		} {
			expectRefusal(t, call(http.MethodPut, "/fan", "{"+strings.Replace(members, change[0], change[1], 1)+"}"), 422, "validation_failed", cause)
		}
		expectRefusal(t, call(post, "", `{"id": "x", "name": "x"}`), 400, "bad_request", "lacks trigger")
		expectRefusal(t, call(get, "?enabled_only=maybe", nil), 400, "bad_request", "enabled_only")
		assert.JSONEq(t, `{"ok": true}`, call(http.MethodPut, "/fan", detail.Text).Text)
		expectRefusal(t, call(http.MethodPut, "/fan", detail.Text), 409, "conflict", "saved since")

		assert.JSONEq(t, `{"ok": true}`, call(http.MethodDelete, "/fan", nil).Text)
		for _, route := range [][2]string{{get, ""}, {http.MethodPut, ""}, {http.MethodDelete, ""}, {post, "/execute"}, {get, "/log"}} {
			expectRefusal(t, call(route[0], "/fan"+route[1], detail.Text), 404, "not_found", "no program")
		}
	})
}

func TestProgramsAreReadByEveryRoleAndManagedByAdmins(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	operator, _ := s.User("olga", "operator")
	viewer, _ := s.User("vera", "viewer")
	body := `{"id": "p", "name": "P", "trigger": {"type": "periodic", "interval_ms": 1000}, "rhai_override": "log(1)"}`
	for _, route := range [][2]string{
		{post, ""}, {get, ""}, {get, "/p"}, {http.MethodPut, "/p"}, {post, "/p/execute"}, {get, "/p/log"}, {http.MethodDelete, "/p"},
	} {
		var statuses []int
		for _, caller := range []*client.Client{s.Anonymous, viewer, operator, s.Admin} {
			statuses = append(statuses, caller.Request(route[0], "/api/programs"+route[1], body).Status)
		}
		want := []int{401, 403, 403, 200}
		if route[0] == get {
			want = []int{401, 200, 200, 200}
		}
		assert.Equal(t, want, statuses, route)
	}
}

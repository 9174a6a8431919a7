package programs_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	hourly    = `trigger: {kind: PERIODIC, interval: "1h"} `
	runFields = `{ number cause success error log outputs { block value } writes { pointKey value priority hiddenBy } }`
)

var sample = testserver.Sample

// plant is a server with the temperature t, which reads 20, and the writable numbers a and b.
type plant struct {
	*testserver.Server
	t *testing.T
}

func newPlant(t *testing.T, s *testserver.Server) plant {
	s.Admin.Must(`mutation {
		a: createPoint(input: {key: "a", writable: true, relinquishDefault: -1, max: 100}) { id }
		b: createPoint(input: {key: "b", writable: true, relinquishDefault: -1}) { id }
	}`)
	s.Record(sample("t", 20))
	return plant{s, t}
}

func each(t *testing.T, test func(t *testing.T, p plant)) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) { test(t, newPlant(t, s)) })
}

func start(t *testing.T) plant { return newPlant(t, testserver.Start(t, testserver.Options{})) }

func onChange(key string) string { return `trigger: {kind: ON_CHANGE, pointKeys: ["` + key + `"]} ` }

func script(code string) string { return "script: " + model.Text(code).String() }

// graph takes wires as from.port>to.port.
func graph(wires string, blocks ...string) string {
	text := "blocks: [{" + strings.Join(blocks, "} {") + "}] wires: ["
	for wire := range strings.FieldsSeq(wires) {
		ends := strings.FieldsFunc(wire, func(r rune) bool { return r == '.' || r == '>' })
		text += fmt.Sprintf("{fromBlock: %q, fromPort: %q, toBlock: %q, toPort: %q}", ends[0], ends[1], ends[2], ends[3])
	}
	return text + "]"
}

func onPoint(key, blockType, pointKey string) string {
	return fmt.Sprintf("key: %q, type: %s, pointKey: %q", key, blockType, pointKey)
}

func custom(key, code string) string {
	return fmt.Sprintf("key: %q, type: CUSTOM_SCRIPT, code: %s", key, model.Text(code))
}

var readT = onPoint("t", "POINT_READ", "t")

func creation(key, fields string) string {
	return fmt.Sprintf(`mutation { createProgram(input: {key: %q, name: %[1]q, %s}) { updatedAt } }`, key, fields)
}

func update(key, fields string) string {
	return fmt.Sprintf(`mutation { updateProgram(key: %q, input: {%s}) { updatedAt } }`, key, fields)
}

func (p plant) create(key, fields string) { p.t.Helper(); p.Admin.Must(creation(key, fields)) }

func (p plant) update(key, fields string) { p.t.Helper(); p.Admin.Must(update(key, fields)) }

func (p plant) run(key string) gjson.Result {
	p.t.Helper()
	return p.Admin.Must(`mutation { runProgram(key: "` + key + `") ` + runFields + ` }`).Get("runProgram")
}

func (p plant) runs(key string) []gjson.Result {
	p.t.Helper()
	return p.Admin.Must(`{ program(key: "` + key + `") { runs ` + runFields + ` } }`).Get("program.runs").Array()
}

// pass moves the clock, and returns once the programs have followed.
func (p plant) pass(d time.Duration) {
	p.t.Helper()
	p.Advance(d)
	require.NoError(p.t, p.Services.Programs.Step(p.t.Context()))
}

func (p plant) record(key string, value any) {
	p.t.Helper()
	p.Record(sample(key, value))
	p.pass(0)
}

func (p plant) point(key string) gjson.Result {
	p.t.Helper()
	return p.Admin.Must(`query($key: String!) { point(key: $key) { value status commands { priority holder } } }`, client.Vars{"key": key}).Get("point")
}

func (p plant) value(key string) string { p.t.Helper(); return p.point(key).Get("value").Raw }

func (p plant) activeAlarms() string {
	p.t.Helper()
	return p.Admin.Must(`{ alarms { edges { node { active message } } } }`).Get("alarms.edges.#(node.active==true)#.node.message").Raw
}

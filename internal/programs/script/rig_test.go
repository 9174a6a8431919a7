package script_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
	"github.com/fieldgraph/fieldgraph/internal/programs/compiler"
	"github.com/fieldgraph/fieldgraph/internal/programs/script"
)

func newPool(t *testing.T) *sandbox.Pool {
	pool := sandbox.New(sandbox.DefaultLimits)
	t.Cleanup(pool.Close)
	return pool
}

// rig runs one program again and again, as the service does.
type rig struct {
	t      *testing.T
	pool   *sandbox.Pool
	job    script.Job
	points map[string]model.PointState
}

func newRig(t *testing.T, pool *sandbox.Pool, source string) *rig {
	r := &rig{t: t, pool: pool, points: map[string]model.PointState{}}
	r.job = script.Job{Source: source, Now: time.UnixMilli(1_000_000).UTC(), Read: func(key string) (model.PointState, bool) {
		state, exists := r.points[key]
		return state, exists
	}}
	return r
}

// blockRig has the block "it", each of whose inputs reads the point of its name, and then any others.
func blockRig(t *testing.T, pool *sandbox.Pool, fields, inputs string, others ...string) *rig {
	var blocks []*model.ProgramBlock
	var wires []*model.ProgramWire
	add := func(fields string) {
		block := &model.ProgramBlock{Key: "it", Enabled: true}
		require.NoError(t, json.Unmarshal([]byte("{"+fields+"}"), block))
		blocks = append(blocks, block)
	}
	for input := range strings.FieldsSeq(inputs) {
		add(`"key":"` + input + `","type":"POINT_READ","pointKey":"` + input + `"`)
		wires = append(wires, &model.ProgramWire{FromBlock: input, FromPort: "value", ToBlock: "it", ToPort: input})
	}
	for _, fields := range append([]string{fields}, others...) {
		add(fields)
	}
	source, err := compiler.Compile(blocks, wires)
	require.NoError(t, err)
	r := newRig(t, pool, source)
	r.job.Compiled, r.job.Blocks = true, blocks
	return r
}

func custom(code string) string { return `"type":"CUSTOM_SCRIPT","code":` + model.Text(code).String() }

// set gives a point a value in JSON. A question mark makes it stale.
func (r *rig) set(key, text string) {
	state := model.PointState{Value: model.Float(0), Status: model.StatusStale}
	if text != "?" {
		state.Status = 0
		require.NoError(r.t, state.Value.UnmarshalJSON([]byte(text)))
	}
	r.points[key] = state
}

// try runs the program, and lets a second pass.
func (r *rig) try() (script.Result, error) {
	result, err := script.Run(r.t.Context(), r.pool, r.job)
	if r.job.Now = r.job.Now.Add(time.Second); err == nil {
		r.job.State = result.State
	}
	return result, err
}

func (r *rig) run() script.Result {
	r.t.Helper()
	result, err := r.try()
	require.NoError(r.t, err)
	return result
}

// outputOf is a question mark for an output that is not known.
func outputOf(result script.Result, key string) string {
	for _, output := range result.Outputs {
		if output.Block == key && output.Value != nil {
			return output.Value.String()
		}
	}
	return "?"
}

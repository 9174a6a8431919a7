package e2e

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestAProgramsStateSurvivesSIGKILL(t *testing.T) {
	server := process.Serve(t, testdb.SQLite(t))
	server.Admin.Must(`mutation { createProgram(input: {key: "p", name: "p", trigger: {kind: PERIODIC, interval: "1d"}
		blocks: [
			{key: "n", type: CUSTOM_SCRIPT, code: "out = state_get('n', 0) + 1; state_set('n', out)"}
			{key: "edge", type: ONE_SHOT} {key: "held", type: LATCH}
			{key: "pid", type: PID, kp: 0, ki: 10, kd: 0, outputMin: 0, outputMax: 100}
		]
		wires: [
			{fromBlock: "n", fromPort: "out", toBlock: "edge", toPort: "trigger"}
			{fromBlock: "edge", fromPort: "result", toBlock: "held", toPort: "set"}
			{fromBlock: "n", fromPort: "out", toBlock: "pid", toPort: "setpoint"}
		]}) { id } }`)
	outputs := func() string {
		return server.Admin.Must(`mutation { runProgram(key: "p") { outputs { value } } }`).Get("runProgram.outputs.#.value").Raw
	}
	assert.Equal(t, `[1,true,true,10]`, outputs())
	server.Kill()
	server.Restart()
	assert.Equal(t, `[2,false,true,30]`, outputs())
}

package graph_test

import "github.com/fieldgraph/fieldgraph/internal/testkit/client"

// seedPrograms returns a text with the ids of a program and of its one run.
func seedPrograms(c *client.Client, name, mark string) string {
	return c.Must(`mutation($name: String!, $computed: String!, $mark: String!) {
		createProgram(input: {
			key: $name, name: $mark, description: $mark, trigger: {kind: PERIODIC, interval: "300d"}
			blocks: [{key: $mark, type: CONSTANT, value: 1}, {key: "out", type: VIRTUAL_POINT, pointKey: $computed}]
			wires: [{fromBlock: $mark, fromPort: "value", toBlock: "out", toPort: "value"}]
		}) { id }
		runProgram(key: $name) { id }
	}`, vars{"name": name, "computed": name + "-computed", "mark": mark}).Raw
}

var programsExamples = map[string]string{
	"createProgram": `input: {key: SUBJECT, name: "walked", trigger: {kind: PERIODIC, interval: "300d"}, script: "log(1)"}`,
}

package graph_test

import (
	"fmt"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// faultsCondition holds on the seeded equipment, and lacks a point too, so that every field has data.
const faultsCondition = `{kind: ANY_TRUE, predicates: [
	{point: {tags: ["seeded"]}, op: GT, value: 0}, {point: {tags: ["seeded"]}, op: GT, other: {tags: ["absent"]}}]}`

var faultsExamples = map[string]string{
	"createFaultRule": `input: {name: "walked", equipmentTags: ["walked"], condition: ` + faultsCondition + `}`,
	"updateFaultRule": `id: SUBJECT, input: {description: "walked"}`,
	"tryFaultRule": fmt.Sprintf(`rule: {confirmationCount: 1, condition: %s}, from: %q, to: %q`,
		faultsCondition, testserver.At(-time.Hour), testserver.At(time.Hour)),
}

// seedFaults returns a text with the ids of a rule, its binding, and the fault that stands on that.
func seedFaults(c *client.Client, name, mark string) string {
	given := vars{"name": name + "-faulty", "key": name + "-faulty/p", "mark": mark, "rule": name + " " + mark}
	made := c.Must(`mutation($name: String!, $key: String!, $mark: String!, $rule: String!) {
		equipment: createAsset(input: {kind: EQUIPMENT, key: $name, name: $mark, tags: [$name]}) { id }
		point: createPoint(input: {key: $key, name: $mark, tags: ["seeded"]}) { id }
		recordSamples(samples: [{key: $key, value: 1}]) { accepted }
		rule: createFaultRule(input: {name: $rule, guidance: $mark, equipmentTags: [$name], confirmationCount: 1, condition: `+faultsCondition+`}) { id }
	}`, given)
	found := c.Must(`query($id: ID!) {
		faults(where: {ruleID: $id}) { edges { node { id } } } faultBindings(where: {ruleID: $id}) { edges { node { id } } }
	}`, vars{"id": made.Get("rule.id").Str})
	return made.Raw + found.Raw
}

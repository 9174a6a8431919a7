package faults_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type vars = client.Vars

var sample = testserver.Sample

// site is a server whose faults have followed whenever one of its methods returns.
type site struct {
	*testserver.Server
	t *testing.T
}

func each(t *testing.T, test func(t *testing.T, s site)) {
	t.Helper()
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) { test(t, site{s, t}) })
}

func start(t *testing.T) site { return site{testserver.Start(t, testserver.Options{}), t} }

func (s site) wait(d time.Duration) {
	s.t.Helper()
	s.Clock.Advance(d)
	require.NoError(s.t, s.Services.Faults.Step(s.t.Context()))
}

func (s site) must(mutation string, given ...vars) gjson.Result {
	s.t.Helper()
	data := s.Admin.Must(mutation, given...)
	s.wait(0)
	return data
}

func (s site) record(samples ...vars) {
	s.t.Helper()
	s.Record(samples...)
	s.wait(0)
}

// equip creates equipment, and its points from texts such as "sat|supply air temp sensor|°C".
func (s site) equip(key, tags string, points ...string) {
	s.t.Helper()
	s.Admin.Must(`mutation($key: String!, $tags: [String!]) { createAsset(input: {kind: EQUIPMENT, key: $key, name: $key, tags: $tags}) { id } }`,
		vars{"key": key, "tags": strings.Fields(tags)})
	for _, described := range points {
		parts := strings.Split(described, "|")
		input := vars{"key": key + "/" + parts[0], "tags": strings.Fields(parts[1])}
		if len(parts) > 2 {
			input["unit"] = parts[2]
		}
		s.Admin.Must(`mutation($input: PointInput!) { createPoint(input: $input) { id } }`, vars{"input": input})
	}
	s.wait(0)
}

// rule creates a rule for equipment tagged unit, that needs one hit, and returns its id.
func (s site) rule(name, condition string) string {
	s.t.Helper()
	return s.must(`mutation($name: String!) {
		createFaultRule(input: {name: $name, equipmentTags: ["unit"], confirmationCount: 1, condition: `+condition+`}) { id }
	}`, vars{"name": name}).Get("createFaultRule.id").Str
}

func (s site) builtin(id string) string {
	s.t.Helper()
	return s.Admin.Must(`query($id: String) { faultRules(where: {builtinID: $id}) { edges { node { id } } } }`, vars{"id": id}).
		Get("faultRules.edges.0.node.id").Str
}

// expectFaults requires the states of all faults of a rule, oldest first.
func (s site) expectFaults(ruleID string, states ...string) {
	s.t.Helper()
	var got []string
	found := s.Admin.Must(`query($id: ID) { faults(where: {ruleID: $id}) { edges { node { state } } } }`, vars{"id": ruleID})
	for _, state := range found.Get("faults.edges.#.node.state").Array() {
		got = append(got, state.Str)
	}
	require.Equal(s.t, states, got)
}

// statuses returns the status of each binding of a rule.
func (s site) statuses(ruleID string) gjson.Result {
	s.t.Helper()
	return s.Admin.Must(`query($id: ID) { faultBindings(where: {ruleID: $id}) { edges { node { status {
		state operatingState error missing { role } inputs { role pointKey evidence }
	} } } } }`, vars{"id": ruleID}).Get("faultBindings.edges.#.node.status")
}

const highCO2 = `{kind: ALL_TRUE, predicates: [{point: {tags: ["co2"]}, op: GT, value: 900}]}`

// leakingValve creates an air handler in °F, whose supply air is 5 °F warmer than its mixed air.
func (s site) leakingValve() {
	s.t.Helper()
	s.equip("ahu", "ahu", "sat|supply air temp sensor|°F", "mat|mixed air temp sensor|°F",
		"hv|heating valve cmd|%", "od|outside air damper cmd|%", "fan|fan run cmd")
	s.record(sample("ahu/sat", 60), sample("ahu/mat", 55), sample("ahu/hv", 0), sample("ahu/od", 40), sample("ahu/fan", true))
}

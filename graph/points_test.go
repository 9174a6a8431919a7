package graph_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAPointIsCreatedChangedAndDeleted(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		const settings = `{ name unit tags valueType writable min max relinquishDefault }`
		s.Admin.Expect(`{"createPoint": {"name": "Setpoint", "unit": "°C", "tags": ["sp", "temp"], "valueType": "NUMBER",
			"writable": true, "min": 5, "max": 30, "relinquishDefault": 18}}`,
			`mutation { createPoint(input: {key: "sp", name: "Setpoint", unit: "°C", tags: ["temp", "sp", "temp"],
				writable: true, min: 5, max: 30, relinquishDefault: 18}) `+settings+` }`)
		s.Admin.Refused("CONFLICT", `"sp" exists already`, `mutation { createPoint(input: {key: "sp"}) { id } }`)
		s.Admin.Refused("INVALID", "min (40) is above max (30)", `mutation { updatePoint(key: "sp", input: {min: 40}) { id } }`)
		s.Admin.Refused("INVALID", "relinquishDefault: 18 is above the max", `mutation { updatePoint(key: "sp", input: {max: 10}) { id } }`)
		s.Admin.Refused("NOT_FOUND", `"nope"`, `mutation { updatePoint(key: "nope", input: {}) { id } }`)
		s.Admin.Expect(`{"updatePoint": {"name": "Setpoint", "unit": null, "tags": [], "valueType": "NUMBER",
			"writable": true, "min": 5, "max": null, "relinquishDefault": 18}}`,
			`mutation { updatePoint(key: "sp", input: {tags: [], clear: [UNIT, MAX]}) `+settings+` }`)

		s.Record(sample("sp", 20))
		require.NoError(t, s.Services.Telemetry.Seal(t.Context()))
		s.Record(sample("sp", 21))
		sub := s.Admin.Subscribe(`subscription { pointChanged { cursor key value status } }`)
		cursor := sub.Expect(`{"key": "sp", "value": 21, "status": []}`)
		s.Admin.Must(`mutation { deletePoint(key: "sp") }`)
		s.Record(sample("sp", "a new point"))
		events := []string{`{"key": "sp", "value": null, "status": ["DISABLED"]}`, `{"key": "sp", "value": "a new point", "status": []}`}
		sub.Expect(events...)

		sub.Close()
		s.Restart()
		assert.Equal(t, `["a new point"]`, historyOf(s.Admin, "sp"))
		s.Admin.Subscribe(`subscription($after: Cursor) { pointChanged(after: $after) { key value status } }`, vars{"after": cursor}).Expect(events...)
	})
}

package devices_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

type levels = map[int]codec.Value

// Pitfall B4.
func TestEachLevelIsWrittenAtItsPriorityAndReleasedWithNull(t *testing.T) {
	s := startSite(t)
	s.Admin.Expect(`{"a": {"value": 80}, "hidden": {"value": 80}, "fan": {"stateText": "Running"}}`, `mutation {
		a: writePoint(key: "ahu/analog-output-1", value: 80) { value }
		hidden: writePoint(key: "ahu/analog-output-1", value: 40, priority: 12) { value }
		fan: writePoint(key: "ahu/binary-output-1", value: true) { stateText }
	}`)
	assert.Equal(t, levels{8: codec.Real(80), 12: codec.Real(40)}, s.levels(valve))
	assert.Equal(t, levels{8: codec.Enumerated(1)}, s.levels(fan))
	s.Admin.Expect(`{"releasePoint": {"value": 40}}`, `mutation { releasePoint(key: "ahu/analog-output-1") { value } }`)
	assert.Equal(t, levels{12: codec.Real(40)}, s.levels(valve))

	s.Admin.Must(`mutation($at: Time) { writePoint(key: "ahu/analog-output-1", value: 1, priority: 14, expiresAt: $at) { id } }`,
		client.Vars{"at": model.FormatTime(s.Clock.Now().Add(3 * time.Second))})
	s.await(`{"point":{"commands":[{"priority":12}]}}`, `{ point(key: "ahu/analog-output-1") { commands { priority } } }`)
	assert.Equal(t, levels{12: codec.Real(40)}, s.levels(valve))

	schedule := s.Admin.Must(`mutation { createSchedule(input: {
		name: "day", valueType: ANALOG, defaultValue: 55, assignments: [{pointKey: "ahu/analog-output-1"}]
	}) { id } }`).Get("createSchedule.id").Str
	s.until("the schedule's level", func() bool { return s.levels(valve)[16] == codec.Real(55) })
	s.Admin.Must(`mutation($id: ID!) { deleteSchedule(id: $id) }`, client.Vars{"id": schedule})
	s.until("the schedule's release", func() bool { return len(s.levels(valve)) == 1 })
	s.Admin.Expect(`{"releasePoint": {"value": 10}}`, `mutation { releasePoint(key: "ahu/analog-output-1", priority: 12) { value } }`)
	assert.Empty(t, s.levels(valve))
	s.Admin.Refused("INVALID", "in its device", `mutation { updatePoint(key: "ahu/analog-output-1", input: {relinquishDefault: 3}) { id } }`)
	s.Admin.Refused("INVALID", "", `mutation { writePoint(key: "ahu/multi-state-value-1", value: 1.5) { id } }`)

	// An object with no array gets the winner, and then its old value back.
	s.Admin.Must(`mutation {
		updateBacnetDevice(key: "ahu", input: {points: [{name: "analog-value-1", writable: true}]}) { id }
		writePoint(key: "ahu/analog-value-1", value: 23) { id }
		hidden: writePoint(key: "ahu/analog-value-1", value: 18, priority: 12) { id }
	}`)
	assert.Equal(t, codec.Real(23), s.ahu.Value(setpoint))
	s.Admin.Must(`mutation { a: releasePoint(key: "ahu/analog-value-1", priority: 12) { id } releasePoint(key: "ahu/analog-value-1") { id } }`)
	assert.Equal(t, codec.Real(20), s.ahu.Value(setpoint))
}

func TestLostLevelsAreSentAgainAndHeldOnesAreNotStranded(t *testing.T) {
	s := startSite(t)
	s.Admin.Must(`mutation {
		writePoint(key: "ahu/analog-output-1", value: 80) { id }
		hidden: writePoint(key: "ahu/analog-output-1", value: 40, priority: 12) { id }
	}`)
	forget := func(value codec.Real) { s.ahu.AddObject(bacnettest.Object{ID: valve, Value: value}) }
	restored := func() bool { return len(s.levels(valve)) == 2 }
	forget(10)
	s.until("levels after a restart that went unnoticed", restored)
	s.await(`{"point":{"value":80}}`, `{ point(key: "ahu/analog-output-1") { value } }`)

	s.ahu.Misbehave(bacnettest.Faults{Silent: true})
	s.awaitOnline(false)
	forget(80) // So that the value gives nothing away.
	s.ahu.Misbehave(bacnettest.Faults{})
	s.until("levels after an outage", restored)
	assert.Equal(t, levels{8: codec.Real(80), 12: codec.Real(40)}, s.levels(valve))

	s.Admin.Refused("CONFLICT", "abandonBacnetCommands", `mutation { deletePoint(key: "ahu/analog-output-1") }`)
	s.Admin.Refused("CONFLICT", "ahu/analog-output-1", `mutation { deleteDevice(key: "ahu") }`)
	s.Admin.Refused("NOT_FOUND", "no point", `mutation { abandonBacnetCommands(deviceKey: "ahu", pointKey: "other") { id } }`)
	s.Admin.Must(`mutation { abandonBacnetCommands(deviceKey: "ahu") { id } }`)
	s.Admin.Expect(`{"auditEntries": {"totalCount": 2}}`, `{ auditEntries(where: {action: "release_point"}) { totalCount } }`)
	s.Admin.Must(`mutation { deleteDevice(key: "ahu") }`)
	assert.True(t, restored())
}

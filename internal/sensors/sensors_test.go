package sensors_test

import (
	"testing"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestASensorsOwnRangeStandsBesideThatOfATemplate(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	s.Admin.Must(`mutation {
		createAsset(input: {key: "hq", name: "HQ"}) { id }
		createPushedDevice(input: {key: "d", localId: "d", siteKey: "hq"}) { token }
		ingest(input: {deviceKey: "d", measurements: [{kind: CO2, value: 400}]}) { accepted }
		createAlarmTemplate(input: {name: "Air", kind: RANGE, tags: ["co2"], settings: {okMax: 1000}}) { id }
	}`)
	s.Admin.Expect(`{"point": {"rangeRule": {"okMax": 1000}}}`, `{ point(key: "d/co2") { rangeRule { okMax } } }`)
	s.Admin.Expect(`{"updateSensor": {"rangeRule": {"okMax": 800}, "alarmRules": [{"okMax": 1000}, {"okMax": 800}]}}`,
		`mutation { updateSensor(key: "d/co2", input: {range: {okMax: 800}}) { rangeRule { okMax } alarmRules { okMax } } }`)
}

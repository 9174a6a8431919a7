package faults_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestATrialFindsEpisodesInHistoryAndRaisesNothing(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		s.equip("room", "unit", "co2|co2|ppm")
		s.equip("bare", "unit")
		for minutesAgo, value := range map[time.Duration]int{310: 1000, 290: 500, 240: 950, 100: 400} {
			s.Record(testserver.SampleAt("room/co2", value, -minutesAgo*time.Minute))
		}
		try := func(arguments string) string {
			return fmt.Sprintf(`{ tryFaultRule(%s, from: %q, to: %q) { tried incomplete episodeCount episodes { raisedAt clearedAt readings { value } } } }`,
				arguments, testserver.At(-5*time.Hour), testserver.At(time.Hour))
		}
		episode := func(raised, cleared time.Duration, value int) string {
			return fmt.Sprintf(`{"raisedAt": %q, "clearedAt": %q, "readings": [{"value": %d}]}`,
				testserver.At(-raised*time.Minute), testserver.At(-cleared*time.Minute), value)
		}
		const found = `{"tryFaultRule": {"tried": 1, "incomplete": %d, "episodeCount": %d, "episodes": [%s]}}`
		first, both := episode(299, 290, 1000), episode(299, 290, 1000)+","+episode(239, 100, 950)
		s.Admin.Expect(fmt.Sprintf(found, 1, 2, both), try(`rule: {condition: `+highCO2+`}`))
		s.Admin.Expect(fmt.Sprintf(found, 0, 2, first), try(`first: 1, equipmentKey: "room", rule: {condition: {kind: CUSTOM, script: "value('co2') > 900"}}`))

		stored := s.rule("stuffy", highCO2)
		const delayed = `{kind: ALL_TRUE, delay: "31m", predicates: [{point: {tags: ["co2"]}, op: GT, value: 900}]}`
		s.Admin.Expect(fmt.Sprintf(found, 1, 0, ""), try(`id: `+stored+`, rule: {condition: `+delayed+`}`))
		s.Admin.Expect(fmt.Sprintf(found, 1, 1, episode(209, 100, 950)), try(`id: `+stored+`, rule: {maxAge: "1h", condition: `+delayed+`}`))
		s.Admin.Expect(`{"faults": {"totalCount": 0}}`, `{ faults { totalCount } }`)

		for lacking, scope := range map[string]string{"faults:manage": "points:read", "points:read": "faults:manage"} {
			caller, _ := s.Key(scope)
			caller.Refused("FORBIDDEN", lacking, try(`id: `+stored))
		}
		s.Realm("other").Refused("NOT_FOUND", "no fault rule", try(`id: `+stored))
		s.Admin.Refused("NOT_FOUND", "no equipment", try(`equipmentKey: "none", id: `+stored))
		s.Admin.Refused("INVALID", "needs a condition", try(`rule: {}`))
		s.Admin.Refused("INVALID", "nothing is not defined", try(`rule: {condition: {kind: CUSTOM, script: "nothing"}}`))
		s.Admin.Refused("LIMIT_EXCEEDED", "31 days",
			`{ tryFaultRule(id: `+stored+`, from: "2025-01-01T00:00:00Z", to: "2026-01-01T00:00:00Z") { tried } }`)
	})
}

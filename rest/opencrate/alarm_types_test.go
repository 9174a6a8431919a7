package opencrate_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestOtherKindsOfRuleHaveOpenCratesNames(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		s.Record(sample("1/a", 10), sample("1/b", 0))
		for _, settings := range []string{
			`kind: RANGE, okMin: 0, okMax: 5`, `kind: RANGE, okMin: 20, okMax: 30`,
			`kind: COMPARISON, otherPointKey: "1/b", offset: 1`, `kind: STALE, timeout: "1s"`,
		} {
			s.Admin.Must(`mutation { createAlarmRule(input: {pointKey: "1/a", ` + settings + `}) { id } }`)
		}
		s.Advance(time.Second)
		assert.JSONEq(t, `["Stale", "Deviation", "LowLimit", "HighLimit"]`, s.Admin.Request(get, "/api/alarms", nil).Get("items.#.alarm_type").Raw)
	})
}

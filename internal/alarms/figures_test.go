package alarms_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestTheFiguresShowTheRateTheFloodsAndTheChatterers(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		for key, severity := range map[string]string{"loud": "INFO", "slow": "CRITICAL", "once": "INFO"} {
			s.Record(sample(key, 0))
			s.rule(key, `kind: HIGH_LIMIT, limit: 5, severity: `+severity)
		}
		blip := func(key string, times int, every time.Duration) {
			for range times {
				s.Record(sample(key, 9), sample(key, 0))
				s.Advance(every)
			}
		}
		blip("slow", 2, 15*time.Minute)
		blip("once", 1, 0)
		blip("loud", 13, 15*time.Second)
		s.mutate(`shelveAlarm(id: ` + s.newest() + `, duration: "1h") { id }`)
		blip("loud", 3, 15*time.Second)
		s.Advance(26 * time.Minute)

		period := fmt.Sprintf(`from: %q, to: %q`, at(0), at(2*time.Hour))
		s.Admin.Expect(fmt.Sprintf(`{"alarmFigures": {"count": 16, "withheld": 3, "perHour": 16, "peakInTenMinutes": 14,
			"floodCount": 1, "floodShare": 0.05, "floods": [{"from": %q, "to": %q, "count": 14}],
			"chatterers": [{"pointKey": "loud", "count": 16, "rapid": 14}, {"pointKey": "slow", "count": 2, "rapid": 0}]}}`,
			at(30*time.Minute), at(33*time.Minute)), `{ alarmFigures(`+period+`) {
			count withheld perHour peakInTenMinutes floodCount floodShare floods { from to count } chatterers { pointKey count rapid } } }`)
		assert.Equal(t, "2 slow", valuesOf(s.Admin.Must(`{ alarmFigures(`+period+`, minSeverity: WARNING) { count chatterers { pointKey } } }`)))
		assert.Equal(t, "loud", valuesOf(s.Admin.Must(`{ alarmFigures(`+period+`, chatterers: 1) { chatterers { pointKey } } }`)))
		assert.Equal(t, "2 14 0 0", valuesOf(s.Admin.Must(`{ alarmRate(`+period+`, every: "30m") { count } }`)))

		s.Realm("tenant").Expect(`{"alarmFigures": {"count": 0, "chatterers": []}}`, `{ alarmFigures(`+period+`) { count chatterers { count } } }`)
		s.Admin.Refused("INVALID", "after from", fmt.Sprintf(`{ alarmFigures(from: %q, to: %[1]q) { count } }`, at(0)))
		s.Admin.Refused("LIMIT_EXCEEDED", "366 days", fmt.Sprintf(`{ alarmFigures(from: "2020-01-01T00:00:00Z", to: %q) { count } }`, at(0)))
		s.Admin.Refused("LIMIT_EXCEEDED", "1000 periods", fmt.Sprintf(`{ alarmRate(from: %q, to: %q, every: "1m") { count } }`, at(0), at(24*time.Hour)))
	})
}

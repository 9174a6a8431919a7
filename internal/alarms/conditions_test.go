package alarms_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestEachKindRaisesAndClearsAtItsEdges(t *testing.T) {
	s := startSite(t)
	s.Record(sample("ref", 20))
	for i, c := range []struct {
		settings string
		values   []any
		// active has an x for each value after which the alarm is active.
		active string
	}{
		{`kind: HIGH_LIMIT, limit: 70, deadband: 1`, []any{69.9, 70, 69, 68.9}, "-xx-"},
		{`kind: LOW_LIMIT, limit: 4, deadband: 1`, []any{4.1, 4, 5, 5.1}, "-xx-"},
		{`kind: DEVIATION, otherPointKey: "ref", offset: 2, deadband: 0.5`, []any{22, 22.1, 21.9, 21.5, 21.4, 17.9}, "-xxx-x"},
		{`kind: DEVIATION, otherPointKey: "ref", offset: 2`, []any{22, 23, 22, 21.9}, "-xx-"},
		{`kind: COMPARISON, otherPointKey: "ref", offset: 2`, []any{22, 23, 22}, "-x-"},
		{`kind: STATE_FAULT, alarmValue: 3`, []any{2, 3, nil, 3.1}, "-xx-"},
		{`kind: STATE_FAULT, alarmValue: 1`, []any{false, true, false}, "-x-"},
		{`kind: STATE_FAULT, alarmValue: "E04"`, []any{"ok", "E04", "e04"}, "-x-"},
		{`kind: STATE_CHANGE, alarmValue: false`, []any{true, false, nil, true}, "-xx-"},
		{`kind: STATE_CHANGE, alarmValue: true`, []any{0, 1, 2, 0}, "-xx-"},
		{`kind: STATE_CHANGE, alarmValue: true, onDelay: "2s"`, []any{true, false, true, true, false}, "---x-"},
		{`kind: MULTI_STATE, alarmStates: [3, 5]`, []any{2.4, 2.5, 5, 4, 5.49}, "-xx-x"},
		{`kind: COMMAND_MISMATCH, otherPointKey: "ref", onDelay: "2s"`, []any{21, 20, 21, 21, 20}, "---x-"},
	} {
		key, active := fmt.Sprint("p", i), ""
		s.Record(sample(key, nil))
		s.rule(key, c.settings)
		for _, value := range c.values {
			s.feed(key, value)
			active += map[string]string{"": "-", "true": "x"}[s.alarms(`active: true, pointKey: "`+key+`"`, "active")]
		}
		assert.Equal(t, c.active, active, c.settings)
	}
}

func TestACommandMismatchWaitsForItsFeedbackAcrossARestart(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.Record(sample("cmd", false), sample("run", 0))
		s.rule("cmd", `kind: COMMAND_MISMATCH, otherPointKey: "run", onDelay: "1m", offDelay: "5m"`)
		s.feed("cmd", true)
		s.feed("run", 1, 0)
		s.Restart()
		s.Advance(58 * time.Second)
		s.expectStates("")
		s.Advance(time.Second)
		assert.Equal(t, "cmd is true, and its feedback run is not", s.alarms("", "message"))
		s.feed("run", 1)
		s.Restart()
		s.Advance(5 * time.Minute)
		s.expectStates("RETURNED_UNACKNOWLEDGED")
	})
}

func TestRulesThatCouldNeverWorkAreRefused(t *testing.T) {
	s := startSite(t)
	s.Record(sample("n", 1), sample("m", 1), sample("text", "a"), sample("door", true))
	for input, cause := range map[string]string{
		`"n", kind: DEVICE_DOWN`:                                               "no rule raises",
		`"n", kind: STATE_FAULT`:                                               "needs an alarmValue",
		`"n", kind: STATE_FAULT, alarmValue: "on"`:                             "can never have the value",
		`"n", kind: STATE_FAULT, alarmValue: 1, deadband: 1`:                   "takes no deadband",
		`"n", kind: STATE_CHANGE, alarmValue: 1`:                               "true or false",
		`"n", kind: MULTI_STATE, alarmStates: []`:                              "needs alarmStates",
		`"text", kind: MULTI_STATE, alarmStates: [1]`:                          "is a TEXT",
		`"n", kind: HIGH_LIMIT, limit: 1, alarmStates: [1]`:                    "takes no alarmStates",
		`"n", kind: COMMAND_MISMATCH, otherPointKey: "m"`:                      "needs an onDelay",
		`"n", kind: COMMAND_MISMATCH, otherPointKey: "text", onDelay: "1s"`:    "cannot be compared",
		`"n", kind: DEVIATION, otherPointKey: "door", offset: 1`:               "is a BOOLEAN",
		`"n", kind: DEVIATION, otherPointKey: "m", offset: 0`:                  "above 0",
		`"n", kind: DEVIATION, otherPointKey: "m", offset: 1.5, deadband: 1.5`: "no alarm could clear",
	} {
		s.refuse("INVALID", cause, `createAlarmRule(input: {pointKey: `+input+`}) { id }`)
	}
	const good = `{pointKey: "n", kind: HIGH_LIMIT, limit: 0}`
	s.refuse("NOT_FOUND", "inputs[1]", `createAlarmRules(inputs: [`+good+`, {pointKey: "nope", kind: STALE, timeout: "1h"}]) { id }`)
	s.expectStates("")
	made := s.mutate(`createAlarmRules(inputs: [` + good + `, {pointKey: "m", kind: LOW_LIMIT, limit: 0}]) { id updatedAt state }`)
	assert.Equal(t, `["ALARM","OK"]`, made.Get("#.state").Raw)

	edit := `updateAlarmRule(id: ` + made.Get("0.id").Raw + `, input: {limit: 5, ifUpdatedAt: ` + made.Get("0.updatedAt").Raw + `}) { id }`
	s.mutate(edit)
	s.refuse("CONFLICT", "read it again", edit)
}

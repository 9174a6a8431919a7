package e2e

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// requireCheckCatchesDamage shows that check can fail: it damages copies of sound evidence in the
// ways that a faulty server would.
func requireCheckCatchesDamage(t *testing.T, sound evidence) {
	w := slices.MaxFunc(sound.Writers, func(a, b *writer) int { return len(a.Confirmed) - len(b.Confirmed) })
	key := w.Keys[0]
	inHistory := func(damage func([]int64) []int64, keys ...string) func(*evidence) {
		return func(e *evidence) {
			for _, key := range keys {
				e.History[key] = damage(e.History[key])
			}
		}
	}
	saved, err := json.Marshal(sound)
	require.NoError(t, err)

	for _, c := range []struct {
		name, fault string
		damage      func(*evidence)
	}{
		{"a lost call", "confirmed samples are not in history", inHistory(dropFirst, w.Keys...)},
		{"a call stored twice", "history is not what was sent", inHistory(repeatFirst, w.Keys...)},
		{"calls out of order", "history is not what was sent", inHistory(swapFirst, w.Keys...)},
		{"half a call", "a call is half stored", inHistory(dropFirst, w.Keys[5:]...)},
		{"an old current value", "the current value", func(e *evidence) { e.Current[key] = e.History[key][0] }},

		{"an event missed", "resumed point events differ", func(e *evidence) { e.Points.Resumed = dropFirst(e.Points.Resumed) }},
		{"an event repeated", "resumed point events differ", func(e *evidence) { e.Points.Resumed = repeatFirst(e.Points.Resumed) }},
		{"events out of order", "resumed alarm events differ", func(e *evidence) { e.Alarms.Resumed = swapFirst(e.Alarms.Resumed) }},
		{"an event missing from the journal", "the events are not the history", func(e *evidence) { e.Points.damageBoth(dropFirst) }},
		{"a transition twice in the journal", "the events are not the transitions", func(e *evidence) { e.Alarms.damageBoth(repeatFirst) }},
		{"an opening state on resuming", "opened anew", func(e *evidence) {
			e.Points.Resumed[0] = strings.Replace(e.Points.Resumed[0], `"opening":false`, `"opening":true`, 1)
		}},

		{"a lost alarm", "an event is about no stored alarm", func(e *evidence) { e.Raised[key] = dropFirst(e.Raised[key]) }},
		{"an alarm raised twice", "the alarms do not follow", func(e *evidence) { e.Raised[key] = repeatFirst(e.Raised[key]) }},
		{"an alarm never cleared", "the alarms do not follow", func(e *evidence) { e.Raised[key][0].Active = true }},
		{"lost acknowledgements", "an acknowledgement is lost", func(e *evidence) {
			for _, alarms := range e.Raised {
				for i := range alarms {
					alarms[i].Acknowledged = false
				}
			}
		}},
	} {
		var damaged evidence
		require.NoError(t, json.Unmarshal(saved, &damaged))
		c.damage(&damaged)
		assert.ErrorContains(t, damaged.check(), c.fault, c.name)
	}
}

func (s *streams) damageBoth(damage func([]string) []string) {
	s.Resumed, s.Replayed = damage(s.Resumed), damage(s.Replayed)
}

func dropFirst[T any](list []T) []T   { return list[1:] }
func repeatFirst[T any](list []T) []T { return slices.Concat(list[:1], list) }
func swapFirst[T any](list []T) []T   { return slices.Concat(list[1:2], list[:1], list[2:]) }

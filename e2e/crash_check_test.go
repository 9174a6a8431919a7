package e2e

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tidwall/gjson"
)

// check returns every promise that was broken. A call that got no answer may be stored or not.
func (e evidence) check() error {
	faults := []error{
		differ("resumed point events differ from a replay", e.Points.Replayed, e.Points.Resumed),
		differ("resumed alarm events differ from a replay", e.Alarms.Replayed, e.Alarms.Resumed),
		e.checkAcknowledgements(), e.checkPointEvents(), e.checkAlarmEvents(),
	}
	for _, w := range e.Writers {
		faults = append(faults, e.checkSamples(w), e.checkAlarms(w.Keys[0]))
	}
	return errors.Join(faults...)
}

func (e evidence) checkSamples(w *writer) error {
	stored := e.History[w.Keys[0]]
	faults := []error{
		differ("confirmed samples are not in history", w.Confirmed, among(w.Confirmed, stored)),
		differ("history is not what was sent, once and in order", among(w.Sent, stored), stored),
	}
	for _, key := range w.Keys {
		faults = append(faults, differ("a call is half stored in "+key, stored, e.History[key]))
		if history := e.History[key]; len(history) == 0 || e.Current[key] != history[len(history)-1] {
			faults = append(faults, fmt.Errorf("the current value is not the newest sample: %s is %d", key, e.Current[key]))
		}
	}
	return errors.Join(faults...)
}

// checkAlarms works out from a point's history which alarms it must have.
func (e evidence) checkAlarms(key string) error {
	type occurrence struct {
		trigger int64
		active  bool
	}
	var want, got []occurrence
	for _, value := range e.History[key] {
		if active := len(want) > 0 && want[len(want)-1].active; value >= 0 && !active {
			want = append(want, occurrence{value, true})
		} else if value < 0 && active {
			want[len(want)-1].active = false
		}
	}
	for _, a := range e.Raised[key] {
		got = append(got, occurrence{a.TriggerValue, a.Active})
	}
	return differ("the alarms do not follow from the history of "+key, want, got)
}

func (e evidence) checkAcknowledgements() error {
	byID := e.alarmsByID()
	for id, note := range e.Notes {
		if a := byID[id]; !a.Acknowledged || a.AcknowledgedBy != "admin" || a.Note != note {
			return fmt.Errorf("an acknowledgement is lost: alarm %s is %+v", id, a)
		}
	}
	return nil
}

func (e evidence) checkPointEvents() error {
	seen := map[string][]int64{}
	for _, text := range e.Points.Resumed {
		event := gjson.Parse(text)
		if event.Get("opening").Bool() {
			return fmt.Errorf("a resumed stream opened anew: %s", text)
		}
		if key := event.Get("key").Str; event.Get("sampled").Bool() {
			seen[key] = append(seen[key], event.Get("value").Int())
		}
	}
	for key, history := range e.History {
		if err := differ("the events are not the history of "+key, history, seen[key]); err != nil {
			return err
		}
	}
	return nil
}

func (e evidence) checkAlarmEvents() error {
	seen, byID := map[string][]string{}, e.alarmsByID()
	for _, text := range e.Alarms.Resumed {
		id := gjson.Get(text, "alarm.id").Str
		if _, stored := byID[id]; !stored {
			return fmt.Errorf("an event is about no stored alarm: %s", text)
		}
		seen[id] = append(seen[id], gjson.Get(text, "transition").Str)
	}
	for id, a := range byID {
		var want []string
		if a.PointKey != marker { // That one was raised before the first cursor.
			want = append(want, "RAISED")
		}
		if !a.Active {
			want = append(want, "CLEARED")
		}
		if a.Acknowledged {
			want = append(want, "ACKNOWLEDGED")
		}
		got := seen[id]
		if len(got) == 3 && got[1] == "ACKNOWLEDGED" { // It may come on either side of CLEARED.
			got[1], got[2] = got[2], got[1]
		}
		if err := differ("the events are not the transitions of alarm "+id, want, got); err != nil {
			return err
		}
	}
	return nil
}

func (e evidence) alarmsByID() map[string]storedAlarm {
	byID := map[string]storedAlarm{}
	for _, alarms := range e.Raised {
		for _, a := range alarms {
			byID[a.ID] = a
		}
	}
	return byID
}

// among returns the values that are also in others, in their own order.
func among(values, others []int64) []int64 {
	return slices.DeleteFunc(slices.Clone(values), func(v int64) bool { return !slices.Contains(others, v) })
}

// differ says where two long lists part, and is nil if they are equal.
func differ[T comparable](fault string, want, got []T) error {
	if slices.Equal(want, got) {
		return nil
	}
	i := 0
	for i < min(len(want), len(got)) && want[i] == got[i] {
		i++
	}
	return fmt.Errorf("%s: from index %d, want %v of %d, got %v of %d",
		fault, i, want[i:min(i+3, len(want))], len(want), got[i:min(i+3, len(got))], len(got))
}

package letter

import (
	"fmt"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

const maxValueBytes = 200

// Value words a point's value with its unit. For nil it returns "".
func Value(value *model.Value, unit string) string {
	if value == nil || value.IsNull() {
		return ""
	}
	return strings.TrimSpace(model.Clip(value.String(), maxValueBytes) + " " + unit)
}

// Limit words the settings that raised an alarm, and returns "" for a kind that has none.
func Limit(kind model.AlarmKind, t *model.AlarmThresholds, unit string) string {
	if t == nil {
		return ""
	}
	other := model.Or(t.OtherPointKey, "its other point")
	switch kind {
	case model.HighLimit:
		return "must stay below " + amount(t.Limit, unit)
	case model.LowLimit:
		return "must stay above " + amount(t.Limit, unit)
	case model.Range:
		return between(t.OkMin, t.OkMax, unit)
	case model.Delta:
		return fmt.Sprintf("a change of %s in %s", amount(t.MaxDelta, unit), t.Interval)
	case model.Derivative:
		return "a change of " + between(t.MinRate, t.MaxRate, unit) + " an hour"
	case model.Stale:
		return fmt.Sprintf("a reading every %s", t.Timeout)
	case model.Comparison, model.Deviation:
		return "within " + amount(t.Offset, unit) + " of " + other
	case model.CommandMismatch:
		return "the same as " + other
	case model.StateFault, model.StateChange:
		return "not " + Value(t.AlarmValue, unit)
	case model.MultiState:
		return model.Clip(fmt.Sprint("none of ", t.AlarmStates), maxValueBytes)
	default:
		return ""
	}
}

func amount(bound *float64, unit string) string {
	return Value(new(model.Float(model.Or(bound, 0))), unit)
}

func between(least, most *float64, unit string) string {
	switch {
	case least == nil:
		return "at most " + amount(most, unit)
	case most == nil:
		return "at least " + amount(least, unit)
	default:
		return amount(least, "") + " to " + amount(most, unit)
	}
}

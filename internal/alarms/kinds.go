package alarms

import (
	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// kindSettings names the settings that each kind of rule needs, and those of which it needs one or more.
var kindSettings = map[model.AlarmKind]struct{ all, some []string }{
	model.HighLimit:       {all: []string{"limit"}},
	model.LowLimit:        {all: []string{"limit"}},
	model.Range:           {some: []string{"okMin", "okMax"}},
	model.Delta:           {all: []string{"maxDelta", "interval"}},
	model.Derivative:      {some: []string{"minRate", "maxRate"}},
	model.Stale:           {all: []string{"timeout"}},
	model.Comparison:      {all: []string{"otherPointKey", "offset"}},
	model.Deviation:       {all: []string{"otherPointKey", "offset"}},
	model.StateFault:      {all: []string{"alarmValue"}},
	model.StateChange:     {all: []string{"alarmValue"}},
	model.MultiState:      {all: []string{"alarmStates"}},
	model.CommandMismatch: {all: []string{"otherPointKey"}},
}

func checkKind(kind model.AlarmKind) error {
	if kind == model.DeviceDown || kind == model.External {
		return errs.New(errs.Invalid, "no rule raises alarms of the kind %s", kind)
	}
	return model.CheckEnum(kind)
}

// judgesValue reports whether a kind looks at nothing but the present value.
func judgesValue(kind model.AlarmKind) bool {
	return kind == model.HighLimit || kind == model.LowLimit || kind == model.Range || watchesState(kind)
}

func watchesState(kind model.AlarmKind) bool {
	return kind == model.StateFault || kind == model.StateChange || kind == model.MultiState
}

func hasOtherPoint(kind model.AlarmKind) bool {
	return kind == model.Comparison || kind == model.Deviation || kind == model.CommandMismatch
}

// measures reports whether a kind holds a number against bounds, and so can have a deadband.
func measures(kind model.AlarmKind) bool {
	return kind != model.Stale && kind != model.CommandMismatch && !watchesState(kind)
}

// suits reports whether a kind can judge values of a type.
func suits(kind model.AlarmKind, valueType model.ValueType) bool {
	switch valueType {
	case model.TypeText:
		return kind == model.Stale || kind == model.StateFault || kind == model.CommandMismatch
	case model.TypeBoolean:
		return !measures(kind)
	default:
		return true
	}
}

// typeOf is empty for a point that has no type yet.
func typeOf(p *ent.Point) model.ValueType { return model.Or(p.ValueType, "") }

// canEqual reports whether values of two types can be the same. A text never equals a number or a boolean.
func canEqual(a, b model.ValueType) bool {
	return a == "" || b == "" || (a == model.TypeText) == (b == model.TypeText)
}

// fits reports whether a rule can judge a point, as far as its type is known.
func fits(rule *ent.AlarmRule, p *ent.Point) bool {
	return suits(rule.Kind, typeOf(p)) && (rule.Kind != model.StateFault || canEqual(typeOf(p), model.Or(rule.AlarmValue, model.Value{}).Type()))
}

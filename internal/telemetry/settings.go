package telemetry

import (
	"math"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxKeyBytes  = 512
	maxUnitBytes = 64
	maxTags      = 100
	maxTagBytes  = 256
	maxTextBytes = 4096
)

// Settings are what every point has, whatever feeds it.
type Settings struct {
	Name              string
	Unit              *string
	Tags              []string
	Writable          bool
	Min, Max          *float64
	RelinquishDefault *model.Value
}

// SettingsOf returns the settings of a stored point.
func SettingsOf(p *ent.Point) Settings {
	return Settings{
		Name: p.Name, Unit: p.Unit, Tags: p.Tags, Writable: p.Writable, Min: p.Min, Max: p.Max, RelinquishDefault: p.RelinquishDefault,
	}
}

// With returns the settings with those that details gives in their place.
func (s Settings) With(details model.PointDetails) Settings {
	s.Name, s.Writable = model.Or(details.Label, s.Name), model.Or(details.Writable, s.Writable)
	if details.Unit != nil {
		s.Unit = details.Unit
	}
	if details.Tags != nil {
		s.Tags = slices.Compact(slices.Sorted(slices.Values(details.Tags)))
	}
	if details.Min != nil {
		s.Min = details.Min
	}
	if details.Max != nil {
		s.Max = details.Max
	}
	if details.RelinquishDefault != nil {
		s.RelinquishDefault = details.RelinquishDefault.OrNil()
	}
	return s
}

func (s Settings) without(cleared []model.PointSetting) (Settings, error) {
	for _, setting := range cleared {
		switch setting {
		case model.SettingUnit:
			s.Unit = nil
		case model.SettingMin:
			s.Min = nil
		case model.SettingMax:
			s.Max = nil
		case model.SettingRelinquishDefault:
			s.RelinquishDefault = nil
		default:
			return s, model.CheckEnum(setting)
		}
	}
	return s, nil
}

// Check refuses settings that do not suit a point with this key and type.
func (s Settings) Check(key string, valueType model.ValueType) error {
	for _, err := range []error{
		checkKey(key),
		tree.CheckName(s.Name),
		model.CheckText("the unit", model.Or(s.Unit, ""), maxUnitBytes),
		CheckTags(s.Tags),
	} {
		if err != nil {
			return err
		}
	}
	low, high := model.Or(s.Min, -math.MaxFloat64), model.Or(s.Max, math.MaxFloat64)
	switch {
	case model.Float(low).IsNull() || model.Float(high).IsNull():
		return errs.New(errs.Invalid, "min and max must be finite numbers")
	case low > high:
		return errs.New(errs.Invalid, "min (%v) is above max (%v)", low, high)
	case (s.Min != nil || s.Max != nil) && valueType != model.TypeNumber:
		return errs.New(errs.Invalid, "min and max need a point of the type %s", model.TypeNumber)
	case s.RelinquishDefault != nil:
		return errs.In(s.CheckCommand(key, valueType, *s.RelinquishDefault), "relinquishDefault")
	default:
		return nil
	}
}

// impliedType returns the type that the settings demand of a point that has none yet.
func (s Settings) impliedType() model.ValueType {
	if s.Min != nil || s.Max != nil {
		return model.TypeNumber
	}
	return model.Or(s.RelinquishDefault, model.Value{}).Type()
}

// CheckCommand refuses a value that may not be written to the point.
func (s Settings) CheckCommand(key string, valueType model.ValueType, value model.Value) error {
	if value.IsNull() {
		return errs.New(errs.Invalid, "a command needs a value; to give up a level, release it")
	}
	if err := CheckValue(key, valueType, value); err != nil {
		return err
	}
	switch number, _ := value.AsFloat(); {
	case s.Min != nil && number < *s.Min:
		return errs.New(errs.Invalid, "%s is below the min of the point %q, which is %v", value, key, *s.Min)
	case s.Max != nil && number > *s.Max:
		return errs.New(errs.Invalid, "%s is above the max of the point %q, which is %v", value, key, *s.Max)
	default:
		return nil
	}
}

// Apply sets the settings on a point that is being created or updated.
func (s Settings) Apply(m *ent.PointMutation) {
	m.SetName(s.Name)
	m.SetTags(append([]string{}, s.Tags...))
	m.SetWritable(s.Writable)
	setOrClear(s.Unit, m.SetUnit, m.ClearUnit)
	setOrClear(s.Min, m.SetMin, m.ClearMin)
	setOrClear(s.Max, m.SetMax, m.ClearMax)
	setOrClear(s.RelinquishDefault, m.SetRelinquishDefault, m.ClearRelinquishDefault)
}

func setOrClear[T any](value *T, set func(T), unset func()) {
	if value == nil {
		unset()
	} else {
		set(*value)
	}
}

func checkKey(key string) error { return model.CheckName("the key", key, maxKeyBytes) }

// CheckTags refuses too many tags, or a malformed one.
func CheckTags(tags []string) error {
	if len(tags) > maxTags {
		return errs.New(errs.LimitExceeded, "%d tags are given, and the limit is %d", len(tags), maxTags)
	}
	for _, tag := range tags {
		if err := model.CheckName("a tag", tag, maxTagBytes); err != nil {
			return err
		}
	}
	return nil
}

// CheckValue refuses a value that a point of the type cannot hold. An empty type holds any.
func CheckValue(key string, valueType model.ValueType, value model.Value) error {
	if given := value.Type(); given != "" && valueType != "" && given != valueType {
		return errs.New(errs.Invalid, "the point %q holds %s values, and %.60s is a %s", key, valueType, value.String(), given)
	}
	if text, ok := value.AsText(); ok {
		return model.CheckText("the text", text, maxTextBytes)
	}
	return nil
}

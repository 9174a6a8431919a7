package compiler

import (
	"cmp"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxTextBytes = 1024
	maxCodeBytes = 16 << 10
	maxPeriod    = 366 * 24 * time.Hour
)

// DefaultPriority is the level of a write that names none: the lowest, so that people and schedules win.
const DefaultPriority = 16

// param is a parameter that a block was given, as its script takes it.
type param struct {
	name  string
	value model.Value
}

func paramsOf(b *model.ProgramBlock) []param {
	text := model.Text
	all := []*param{
		given("pointKey", b.PointKey, text),
		given("value", b.Value, func(v model.Value) model.Value { return v }),
		given("period", b.Period, func(d model.Duration) model.Value { return model.Int(d.Length().Milliseconds()) }),
		given("kp", b.Kp, model.Float), given("ki", b.Ki, model.Float), given("kd", b.Kd, model.Float),
		given("outputMin", b.OutputMin, model.Float), given("outputMax", b.OutputMax, model.Float),
		given("inMin", b.InMin, model.Float), given("inMax", b.InMax, model.Float),
		given("outMin", b.OutMin, model.Float), given("outMax", b.OutMax, model.Float),
		given("maxRate", b.MaxRate, model.Float),
		given("priority", b.Priority, func(level int) model.Value { return model.Int(int64(level)) }),
		given("message", b.Message, text),
		given("severity", b.Severity, func(s model.Severity) model.Value { return text(string(s)) }),
		given("prefix", b.Prefix, text), given("code", b.Code, text),
	}
	var params []param
	for _, p := range all {
		if p != nil {
			params = append(params, *p)
		}
	}
	return params
}

func given[T any](name string, field *T, convert func(T) model.Value) *param {
	if field == nil {
		return nil
	}
	return &param{name, convert(*field)}
}

func checkParams(b *model.ProgramBlock, k kind) error {
	params := paramsOf(b)
	for _, name := range k.params {
		if !slices.ContainsFunc(params, func(p param) bool { return p.name == name }) {
			return errs.New(errs.Invalid, "a %s block needs %s", b.Type, name)
		}
	}
	for _, p := range params {
		if !slices.Contains(k.params, p.name) && !slices.Contains(k.optional, p.name) {
			return errs.New(errs.Invalid, "a %s block has no %s", b.Type, p.name)
		}
		if err := p.check(); err != nil {
			return err
		}
	}
	return cmp.Or(param{"x", model.Float(b.X)}.check(), param{"y", model.Float(b.Y)}.check(), checkRanges(b))
}

func (p param) check() error {
	text, _ := p.value.AsText()
	switch {
	case p.value.IsNull():
		return errs.New(errs.Invalid, "%s must be finite, and not null", p.name)
	case p.name == "code":
		return model.CheckText(p.name, text, maxCodeBytes)
	default:
		return model.CheckText(p.name, text, maxTextBytes)
	}
}

func checkRanges(b *model.ProgramBlock) error {
	switch {
	case b.Period != nil && (b.Period.Length() < time.Millisecond || b.Period.Length() > maxPeriod):
		return errs.New(errs.Invalid, "period must be from 1ms to 366d")
	case b.Type == model.BlockPID && *b.OutputMin >= *b.OutputMax:
		return errs.New(errs.Invalid, "outputMin (%v) must be below outputMax (%v)", *b.OutputMin, *b.OutputMax)
	case b.Type == model.BlockScale && *b.InMin == *b.InMax:
		return errs.New(errs.Invalid, "inMin and inMax must differ")
	case b.MaxRate != nil && *b.MaxRate <= 0:
		return errs.New(errs.Invalid, "maxRate must be above 0")
	case b.Priority != nil:
		return CheckPriority(*b.Priority)
	case b.Severity != nil:
		return errs.In(model.CheckEnum(*b.Severity), "severity")
	default:
		return nil
	}
}

// CheckPriority refuses a level that no priority array has.
func CheckPriority(priority int) error {
	if priority < 1 || priority > DefaultPriority {
		return errs.New(errs.Invalid, "priority must be from 1 (highest) to %d", DefaultPriority)
	}
	return nil
}

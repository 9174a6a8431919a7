package detect

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxPredicates = 16
	maxTags       = 16
	maxTagBytes   = 256
	maxRoleBytes  = 128
	maxCount      = 1000
	maxSpan       = 31 * 24 * time.Hour
)

// settingsOf lists what each kind of condition needs, and what else it takes, beside delay and states.
var settingsOf = map[model.FaultConditionKind]struct{ needed, optional []string }{
	model.FaultAllTrue:           {needed: []string{"predicates"}},
	model.FaultAnyTrue:           {needed: []string{"predicates"}},
	model.FaultSensorBounds:      {needed: []string{"point", "low", "high"}},
	model.FaultStuckValue:        {needed: []string{"point", "duration"}, optional: []string{"tolerance"}},
	model.FaultCountInWindow:     {needed: []string{"point", "count", "window"}},
	model.FaultScheduleDeviation: {needed: []string{"point"}, optional: []string{"tolerance"}},
	model.FaultCustom:            {needed: []string{"script"}},
}

// WithDefaults spells out the tolerance of a stuck value, for clients that expect to read it.
func WithDefaults(c model.FaultCondition) model.FaultCondition {
	if c.Kind == model.FaultStuckValue && c.Tolerance == nil {
		c.Tolerance = new(stuckTolerance)
	}
	return c
}

// Check refuses a rule that cannot be bound, naming the part. It does not parse a script.
func (r Rule) Check() error {
	return cmp.Or(
		errs.In(checkCondition(r.Condition), "condition"),
		checkUnits(r.Units),
		checkCount("confirmationCount", &r.Confirmations),
		checkSpan("maxAge", new(model.Span(r.MaxAge)), time.Second),
	)
}

func checkCondition(c model.FaultCondition) error {
	if err := cmp.Or(errs.In(model.CheckEnum(c.Kind), "kind"), checkSettings(c)); err != nil {
		return err
	}
	if len(c.Predicates) > maxPredicates {
		return errs.New(errs.LimitExceeded, "%d predicates are given, and the limit is %d", len(c.Predicates), maxPredicates)
	}
	for i, p := range c.Predicates {
		if err := checkPredicate(p); err != nil {
			return errs.In(err, "predicates[%d]", i)
		}
	}
	for i, state := range c.States {
		if err := model.CheckEnum(state); err != nil {
			return errs.In(err, "states[%d]", i)
		}
		if slices.Contains(c.States[:i], state) {
			return errs.New(errs.Invalid, "states has %s twice", state)
		}
	}
	if c.Low != nil && *c.Low > *c.High {
		return errs.New(errs.Invalid, "low (%v) is above high (%v)", *c.Low, *c.High)
	}
	return cmp.Or(
		checkRef("point", c.Point), checkFinite("low", c.Low), checkFinite("high", c.High), checkTolerance(c.Tolerance),
		checkCount("count", c.Count), checkSpan("duration", c.Duration, time.Second), checkSpan("window", c.Window, time.Second),
		checkSpan("delay", c.Delay, 0),
	)
}

func checkSettings(c model.FaultCondition) error {
	takes := settingsOf[c.Kind]
	for _, setting := range []struct {
		name  string
		given bool
	}{
		{"predicates", len(c.Predicates) > 0}, {"point", c.Point != nil}, {"low", c.Low != nil}, {"high", c.High != nil},
		{"duration", c.Duration != nil}, {"tolerance", c.Tolerance != nil}, {"count", c.Count != nil}, {"window", c.Window != nil},
		{"script", strings.TrimSpace(model.Or(c.Script, "")) != ""},
	} {
		switch needed := slices.Contains(takes.needed, setting.name); {
		case needed && !setting.given:
			return errs.New(errs.Invalid, "%s needs %s", c.Kind, setting.name)
		case setting.given && !needed && !slices.Contains(takes.optional, setting.name):
			return errs.New(errs.Invalid, "%s takes no %s", c.Kind, setting.name)
		}
	}
	return nil
}

func checkPredicate(p *model.FaultPredicate) error {
	if p == nil || (p.Value == nil) == (p.Other == nil) {
		return errs.New(errs.Invalid, "give either a value or another point to compare with")
	}
	return cmp.Or(
		checkRef("point", &p.Point), errs.In(model.CheckEnum(p.Op), "op"), checkRef("other", p.Other),
		checkFinite("value", p.Value), checkTolerance(&p.Tolerance),
	)
}

func checkRef(name string, ref *model.FaultPointRef) error {
	if ref == nil {
		return nil
	}
	if len(ref.Tags) == 0 {
		return errs.New(errs.Invalid, "%s needs at least one tag", name)
	}
	return errs.In(cmp.Or(CheckTags(ref.Tags), model.CheckText("the role", ref.Role, maxRoleBytes)), "%s", name)
}

// CheckTags refuses too many tags to look for, or a malformed one.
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

func checkUnits(names []string) error {
	taken := map[quantity]string{}
	for _, name := range names {
		u, known := unitNamed(name)
		if !known || len(name) > maxRoleBytes {
			return errs.New(errs.Invalid, "units: %.40q is not a unit such as °C, °F, K, Pa, kPa, inH2O, %% or fraction", name)
		}
		if earlier, ok := taken[u.quantity]; ok {
			return errs.New(errs.Invalid, "units: %s and %s measure the same; give one", earlier, name)
		}
		taken[u.quantity] = name
	}
	return nil
}

func checkFinite(name string, number *float64) error {
	if number != nil && model.Float(*number).IsNull() {
		return errs.New(errs.Invalid, "%s must be a finite number", name)
	}
	return nil
}

func checkTolerance(tolerance *float64) error {
	if model.Or(tolerance, 0) < 0 {
		return errs.New(errs.Invalid, "tolerance must not be negative")
	}
	return checkFinite("tolerance", tolerance)
}

func checkCount(name string, count *int) error {
	if count != nil && (*count < 1 || *count > maxCount) {
		return errs.New(errs.Invalid, "%s must be from 1 to %d", name, maxCount)
	}
	return nil
}

func checkSpan(name string, span *model.Duration, least time.Duration) error {
	if span != nil && (span.Length() < least || span.Length() > maxSpan) {
		return errs.New(errs.Invalid, "%s must be from %s to 31d", name, least)
	}
	return nil
}

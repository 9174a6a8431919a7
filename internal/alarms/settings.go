package alarms

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/alarms/recur"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxDelay        = 366 * 24 * time.Hour
	maxWindows      = 8
	maxAlarmStates  = 256
	maxWindowLength = 31 * 24 * time.Hour
)

func givenBounds(input model.AlarmRuleUpdate) model.AlarmBounds {
	return model.AlarmBounds{
		Limit: input.Limit, OkMin: input.OkMin, OkMax: input.OkMax, MaxDelta: input.MaxDelta,
		MinRate: input.MinRate, MaxRate: input.MaxRate, Offset: input.Offset,
	}
}

type namedBound struct {
	name  string
	value *float64
}

func namedBounds(b model.AlarmBounds) []namedBound {
	return slices.DeleteFunc([]namedBound{
		{"limit", b.Limit}, {"okMin", b.OkMin}, {"okMax", b.OkMax}, {"maxDelta", b.MaxDelta},
		{"minRate", b.MinRate}, {"maxRate", b.MaxRate}, {"offset", b.Offset},
	}, func(bound namedBound) bool { return bound.value == nil })
}

// checkInput checks each setting by itself. That may be slow, so it comes before the transaction.
func checkInput(input model.AlarmRuleUpdate) error {
	deadband := model.Or(input.Deadband, 0)
	outOfBounds := func(d *model.Duration) bool { return d != nil && (d.Length() < time.Second || d.Length() > maxDelay) }
	switch {
	case model.Float(deadband).IsNull() || deadband < 0:
		return errs.New(errs.Invalid, "deadband must be a finite number, 0 or more")
	case max(model.Or(input.OnDelay, model.Duration{}).Length(), model.Or(input.OffDelay, model.Duration{}).Length()) > maxDelay:
		return errs.New(errs.Invalid, "onDelay and offDelay must be at most a year")
	case outOfBounds(input.Interval) || outOfBounds(input.Timeout):
		return errs.New(errs.Invalid, "interval and timeout must be from a second to a year")
	case len(input.AlarmStates) > maxAlarmStates:
		return errs.New(errs.LimitExceeded, "%d alarmStates are given, and the limit is %d", len(input.AlarmStates), maxAlarmStates)
	case len(input.Windows) > maxWindows:
		return errs.New(errs.LimitExceeded, "%d windows are given, and the limit is %d a rule", len(input.Windows), maxWindows)
	}
	for _, setting := range input.Clear {
		if err := model.CheckEnum(setting); err != nil {
			return err
		}
	}
	zone, err := loadZone(model.Or(input.TimeZone, defaultZone))
	if err != nil {
		return err
	}
	for i, window := range input.Windows {
		if err := checkWindow(window, zone); err != nil {
			return errs.In(err, "windows[%d]", i)
		}
	}
	text, _ := model.Or(input.AlarmValue, model.Value{}).AsText()
	return cmp.Or(
		model.CheckText("alarmValue", text, maxTextBytes),
		checkNumbers(givenBounds(input)),
		model.CheckEnum(model.Or(input.Severity, model.SeverityWarning)),
		model.CheckText("the message", model.Or(input.Message, ""), maxTextBytes),
	)
}

func checkNumbers(bounds model.AlarmBounds) error {
	for _, bound := range namedBounds(bounds) {
		if model.Float(*bound.value).IsNull() {
			return errs.New(errs.Invalid, "%s must be a finite number", bound.name)
		}
	}
	if min(model.Or(bounds.MaxDelta, 0), model.Or(bounds.Offset, 0)) < 0 {
		return errs.New(errs.Invalid, "maxDelta and offset must not be negative")
	}
	return nil
}

func checkWindow(window *model.AlarmWindow, zone *time.Location) error {
	length := window.Duration.Length()
	if length < time.Minute || length > maxWindowLength {
		return errs.New(errs.Invalid, "duration must be from a minute to 31 days")
	}
	if window.AlarmBounds == (model.AlarmBounds{}) {
		return errs.New(errs.Invalid, "a window needs a bound to replace the rule's own")
	}
	if err := cmp.Or(checkNumbers(window.AlarmBounds), model.CheckText("rrule", window.Rrule, maxTextBytes)); err != nil {
		return err
	}
	times, err := recur.Parse(window.Rrule, length, zone)
	if err != nil {
		return errs.New(errs.Invalid, "cannot use the rrule %.100q: %.200v", window.Rrule, err)
	}
	if !times.Occurs() {
		return errs.New(errs.Invalid, "the rrule %.100q never occurs", window.Rrule)
	}
	return nil
}

// apply changes a rule in memory. A bound that is both cleared and given is given.
func apply(rule *ent.AlarmRule, input model.AlarmRuleUpdate) {
	optional := map[model.AlarmRuleSetting]**float64{
		model.SettingOkMin: &rule.OkMin, model.SettingOkMax: &rule.OkMax, model.SettingMinRate: &rule.MinRate, model.SettingMaxRate: &rule.MaxRate,
	}
	for _, setting := range input.Clear {
		*optional[setting] = nil
	}
	b := overlay(boundsOf(rule), givenBounds(input))
	rule.Limit, rule.MaxDelta, rule.Offset = b.Limit, b.MaxDelta, b.Offset
	rule.OkMin, rule.OkMax, rule.MinRate, rule.MaxRate = b.OkMin, b.OkMax, b.MinRate, b.MaxRate
	rule.Interval, rule.Timeout = cmp.Or(input.Interval, rule.Interval), cmp.Or(input.Timeout, rule.Timeout)
	rule.OnDelay, rule.OffDelay = model.Or(input.OnDelay, rule.OnDelay), model.Or(input.OffDelay, rule.OffDelay)
	rule.Deadband, rule.TimeZone = model.Or(input.Deadband, rule.Deadband), model.Or(input.TimeZone, rule.TimeZone)
	rule.Severity, rule.Message = model.Or(input.Severity, rule.Severity), cmp.Or(input.Message, rule.Message)
	rule.Enabled, rule.Latching = model.Or(input.Enabled, rule.Enabled), model.Or(input.Latching, rule.Latching)
	rule.AlarmValue = cmp.Or(model.Or(input.AlarmValue, model.Value{}).OrNil(), rule.AlarmValue)
	if input.AlarmStates != nil {
		rule.AlarmStates = input.AlarmStates
	}
	if input.Windows != nil {
		rule.Windows = input.Windows
	}
}

// checkRule checks that the settings suit the kind and each other.
func checkRule(rule *ent.AlarmRule) error {
	base, needs := boundsOf(rule), kindSettings[rule.Kind]
	given := boundNames(base)
	if rule.Interval != nil {
		given = append(given, "interval")
	}
	if rule.Timeout != nil {
		given = append(given, "timeout")
	}
	if rule.AlarmValue != nil {
		given = append(given, "alarmValue")
	}
	if len(rule.AlarmStates) > 0 {
		given = append(given, "alarmStates")
	}
	// One that has lost its other point can still be changed while it is disabled.
	if rule.OtherPointID != nil || (hasOtherPoint(rule.Kind) && rule.ID != 0 && !rule.Enabled) {
		given = append(given, "otherPointKey")
	}
	if err := checkBounds(rule, given, base); err != nil {
		return err
	}
	for _, name := range needs.all {
		if !slices.Contains(given, name) {
			return errs.New(errs.Invalid, "a %s rule needs %s", rule.Kind, withArticle(name))
		}
	}
	if needs.some != nil && len(given)+len(rule.Windows) == 0 {
		return errs.New(errs.Invalid, "a %s rule needs %s, %s or both", rule.Kind, needs.some[0], needs.some[1])
	}
	switch {
	case !measures(rule.Kind) && rule.Deadband != 0:
		return errs.New(errs.Invalid, "a %s rule takes no deadband", rule.Kind)
	case rule.Kind == model.StateChange && rule.AlarmValue.Type() != model.TypeBoolean:
		return errs.New(errs.Invalid, "the alarmValue of a %s rule must be true or false", rule.Kind)
	case rule.Kind == model.CommandMismatch && rule.OnDelay.IsZero():
		return errs.New(errs.Invalid, "a %s rule needs an onDelay, in which the feedback can follow", rule.Kind)
	}
	for i, window := range rule.Windows {
		if err := checkBounds(rule, boundNames(window.AlarmBounds), overlay(base, window.AlarmBounds)); err != nil {
			return errs.In(err, "windows[%d]", i)
		}
	}
	return nil
}

func withArticle(name string) string {
	if strings.HasSuffix(name, "s") {
		return name
	}
	if strings.ContainsAny(name[:1], "aeiou") {
		return "an " + name
	}
	return "a " + name
}

func boundNames(bounds model.AlarmBounds) (names []string) {
	for _, bound := range namedBounds(bounds) {
		names = append(names, bound.name)
	}
	return names
}

func checkBounds(rule *ent.AlarmRule, given []string, inForce model.AlarmBounds) error {
	takes := kindSettings[rule.Kind]
	for _, name := range given {
		if !slices.Contains(takes.all, name) && !slices.Contains(takes.some, name) {
			return errs.New(errs.Invalid, "a %s rule takes no %s", rule.Kind, name)
		}
	}
	isDistance := rule.Kind == model.Delta || hasOtherPoint(rule.Kind)
	switch c := newCondition(rule, inForce); {
	case c.low > c.high:
		return errs.New(errs.Invalid, "%s must not be above %s", takes.some[0], takes.some[1]).Because(errs.InvalidRange)
	case rule.Kind == model.Deviation && c.high == 0:
		return errs.New(errs.Invalid, "the offset of a %s rule must be above 0, or no alarm could clear", rule.Kind)
	case c.clearLow > c.clearHigh || (isDistance && c.clearHigh < 0):
		return errs.New(errs.Invalid, "the deadband is so wide that no alarm could clear")
	default:
		return nil
	}
}

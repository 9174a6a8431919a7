package model

import (
	"io"
	"slices"
	"time"
)

// Severity is how much an alarm matters.
type Severity string

// The severities, least first.
const (
	SeverityInfo       Severity = "INFO"
	SeverityWarning    Severity = "WARNING"
	SeverityCritical   Severity = "CRITICAL"
	SeverityLifeSafety Severity = "LIFE_SAFETY"
)

// Values lists the severities, least first.
func (Severity) Values() []string {
	return names(SeverityInfo, SeverityWarning, SeverityCritical, SeverityLifeSafety)
}

// AtLeast reports whether s matters as much as other, or more.
func (s Severity) AtLeast(other Severity) bool {
	order := s.Values()
	return slices.Index(order, string(s)) >= slices.Index(order, string(other))
}

// MarshalGQL writes the enum value.
func (s Severity) MarshalGQL(w io.Writer) { writeQuoted(w, string(s)) }

// UnmarshalGQL reads the enum value.
func (s *Severity) UnmarshalGQL(input any) error { return readEnum(s, input) }

// AlarmKind is the condition that a rule watches for.
type AlarmKind string

// The kinds of rule.
const (
	HighLimit  AlarmKind = "HIGH_LIMIT"
	LowLimit   AlarmKind = "LOW_LIMIT"
	Range      AlarmKind = "RANGE"
	Delta      AlarmKind = "DELTA"
	Derivative AlarmKind = "DERIVATIVE"
	Stale      AlarmKind = "STALE"
	Comparison AlarmKind = "COMPARISON"

	Deviation       AlarmKind = "DEVIATION"
	StateFault      AlarmKind = "STATE_FAULT"
	StateChange     AlarmKind = "STATE_CHANGE"
	MultiState      AlarmKind = "MULTI_STATE"
	CommandMismatch AlarmKind = "COMMAND_MISMATCH"
)

// The kinds of alarm that no rule raises.
const (
	DeviceDown AlarmKind = "DEVICE_DOWN"
	External   AlarmKind = "EXTERNAL"
)

// Values lists the kinds.
func (AlarmKind) Values() []string {
	return names(HighLimit, LowLimit, Range, Delta, Derivative, Stale, Comparison,
		Deviation, StateFault, StateChange, MultiState, CommandMismatch, DeviceDown, External)
}

// MarshalGQL writes the enum value.
func (k AlarmKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *AlarmKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

// AlarmTransition is what happened to an alarm.
type AlarmTransition string

// The transitions. Standing marks the alarms with which a stream opens.
const (
	Standing     AlarmTransition = "STANDING"
	Raised       AlarmTransition = "RAISED"
	Cleared      AlarmTransition = "CLEARED"
	Acknowledged AlarmTransition = "ACKNOWLEDGED"

	Latched           AlarmTransition = "LATCHED"
	Recurred          AlarmTransition = "RECURRED"
	Shelved           AlarmTransition = "SHELVED"
	Unshelved         AlarmTransition = "UNSHELVED"
	Suppressed        AlarmTransition = "SUPPRESSED"
	Unsuppressed      AlarmTransition = "UNSUPPRESSED"
	OutOfService      AlarmTransition = "OUT_OF_SERVICE"
	ReturnedToService AlarmTransition = "RETURNED_TO_SERVICE"
)

// AlarmRuleInput describes a new rule.
type AlarmRuleInput struct {
	PointKey string    `json:"pointKey"`
	Kind     AlarmKind `json:"kind"`
	AlarmRuleUpdate
}

// AlarmRuleUpdate changes the settings that are not nil, and removes those named in Clear.
// A template stores its settings as one, so its JSON tags are part of the stored format.
type AlarmRuleUpdate struct {
	Limit         *float64  `json:"limit,omitzero"`
	OkMin         *float64  `json:"okMin,omitzero"`
	OkMax         *float64  `json:"okMax,omitzero"`
	MaxDelta      *float64  `json:"maxDelta,omitzero"`
	Interval      *Duration `json:"interval,omitzero"`
	MinRate       *float64  `json:"minRate,omitzero"`
	MaxRate       *float64  `json:"maxRate,omitzero"`
	Timeout       *Duration `json:"timeout,omitzero"`
	OtherPointKey *string   `json:"otherPointKey,omitzero"`
	Offset        *float64  `json:"offset,omitzero"`
	AlarmValue    *Value    `json:"alarmValue,omitzero"`
	AlarmStates   []int     `json:"alarmStates,omitzero"`
	// Windows replaces all of them; an empty list leaves none.
	Windows  []*AlarmWindow     `json:"windows,omitzero"`
	TimeZone *string            `json:"timeZone,omitzero"`
	Clear    []AlarmRuleSetting `json:"clear,omitzero"`

	Deadband *float64  `json:"deadband,omitzero"`
	OnDelay  *Duration `json:"onDelay,omitzero"`
	OffDelay *Duration `json:"offDelay,omitzero"`
	Severity *Severity `json:"severity,omitzero"`
	Message  *string   `json:"message,omitzero"`
	Latching *bool     `json:"latching,omitzero"`
	Enabled  *bool     `json:"enabled,omitzero"`
	// IfUpdatedAt refuses the change if the rule has changed since.
	IfUpdatedAt *time.Time `json:"-"`
}

// AlarmRuleSetting names a bound that a rule can be without.
type AlarmRuleSetting string

// The settings that AlarmRuleUpdate can clear.
const (
	SettingOkMin   AlarmRuleSetting = "OK_MIN"
	SettingOkMax   AlarmRuleSetting = "OK_MAX"
	SettingMinRate AlarmRuleSetting = "MIN_RATE"
	SettingMaxRate AlarmRuleSetting = "MAX_RATE"
)

// Values lists the settings.
func (AlarmRuleSetting) Values() []string {
	return names(SettingOkMin, SettingOkMax, SettingMinRate, SettingMaxRate)
}

// AlarmRuleState is where a rule stands.
type AlarmRuleState string

// The states, best first.
const (
	RuleOK    AlarmRuleState = "OK"
	RuleGrace AlarmRuleState = "GRACE"
	RuleAlarm AlarmRuleState = "ALARM"
)

// AlarmBounds are the settings of a rule that a window can replace. Like AlarmWindow and
// AlarmThresholds it is stored as JSON, so its tags are part of the stored format.
type AlarmBounds struct {
	Limit    *float64 `json:"limit,omitzero"`
	OkMin    *float64 `json:"okMin,omitzero"`
	OkMax    *float64 `json:"okMax,omitzero"`
	MaxDelta *float64 `json:"maxDelta,omitzero"`
	MinRate  *float64 `json:"minRate,omitzero"`
	MaxRate  *float64 `json:"maxRate,omitzero"`
	Offset   *float64 `json:"offset,omitzero"`
}

// AlarmWindow is a recurring time in which a rule has other bounds.
type AlarmWindow struct {
	Rrule    string   `json:"rrule"`
	Duration Duration `json:"duration"`
	AlarmBounds
}

// AlarmThresholds are the settings that were in force when an alarm was raised.
type AlarmThresholds struct {
	AlarmBounds
	Interval      *Duration `json:"interval,omitzero"`
	Timeout       *Duration `json:"timeout,omitzero"`
	OtherPointKey *string   `json:"otherPointKey,omitzero"`
	AlarmValue    *Value    `json:"alarmValue,omitzero"`
	AlarmStates   []int     `json:"alarmStates,omitzero"`
}

package model

import (
	"io"
	"slices"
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
	HighLimit AlarmKind = "HIGH_LIMIT"
	LowLimit  AlarmKind = "LOW_LIMIT"
)

// Values lists the kinds.
func (AlarmKind) Values() []string { return names(HighLimit, LowLimit) }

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
)

// AlarmRuleInput describes a new rule.
type AlarmRuleInput struct {
	PointKey string    `json:"pointKey"`
	Kind     AlarmKind `json:"kind"`
	AlarmRuleUpdate
}

// AlarmRuleUpdate changes the settings that are not nil.
type AlarmRuleUpdate struct {
	Limit    *float64  `json:"limit,omitzero"`
	Deadband *float64  `json:"deadband,omitzero"`
	OnDelay  *Duration `json:"onDelay,omitzero"`
	OffDelay *Duration `json:"offDelay,omitzero"`
	Severity *Severity `json:"severity,omitzero"`
	Message  *string   `json:"message,omitzero"`
	Enabled  *bool     `json:"enabled,omitzero"`
}

// AlarmCount counts the standing alarms of one severity.
type AlarmCount struct {
	Severity Severity
	// Unacknowledged and Acknowledged count active alarms; Cleared those that await acknowledgement.
	Unacknowledged, Acknowledged, Cleared int
}

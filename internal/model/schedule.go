package model

import (
	"io"
	"time"
)

// ScheduleValueType is the type of the values that a schedule gives.
type ScheduleValueType string

// The value types of schedules.
const (
	ScheduleBinary     ScheduleValueType = "BINARY"
	ScheduleAnalog     ScheduleValueType = "ANALOG"
	ScheduleMultistate ScheduleValueType = "MULTISTATE"
)

// Values lists the value types.
func (ScheduleValueType) Values() []string {
	return names(ScheduleBinary, ScheduleAnalog, ScheduleMultistate)
}

// MarshalGQL writes the enum value.
func (t ScheduleValueType) MarshalGQL(w io.Writer) { writeQuoted(w, string(t)) }

// UnmarshalGQL reads the enum value.
func (t *ScheduleValueType) UnmarshalGQL(input any) error { return readEnum(t, input) }

// ScheduleWeekday is a day of the week.
type ScheduleWeekday string

// Values lists the days, Monday first.
func (ScheduleWeekday) Values() []string {
	return []string{"MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY"}
}

// ScheduleOrdinal says which of a month's like weekdays is meant.
type ScheduleOrdinal string

// ScheduleLast is the one ordinal that counts from the end of the month.
const ScheduleLast ScheduleOrdinal = "LAST"

// Values lists the ordinals in order.
func (ScheduleOrdinal) Values() []string {
	return names("FIRST", "SECOND", "THIRD", "FOURTH", ScheduleLast)
}

// ScheduleDateKind is a way to name the day of an exception.
type ScheduleDateKind string

// The kinds of date.
const (
	ScheduleFixed     ScheduleDateKind = "FIXED"
	ScheduleFixedYear ScheduleDateKind = "FIXED_YEAR"
	ScheduleRelative  ScheduleDateKind = "RELATIVE"
)

// Values lists the kinds.
func (ScheduleDateKind) Values() []string {
	return names(ScheduleFixed, ScheduleFixedYear, ScheduleRelative)
}

// ScheduleSlot is a value that holds from a time of day, such as 07:30, until the next slot or midnight.
type ScheduleSlot struct {
	Time  string `json:"time"`
	Value Value  `json:"value"`
}

// ScheduleDays is the slots that some days of the week share.
type ScheduleDays struct {
	Days  []ScheduleWeekday `json:"days"`
	Slots []ScheduleSlot    `json:"slots"`
}

// ScheduleDate names a day, with the fields that its kind takes.
type ScheduleDate struct {
	Kind    ScheduleDateKind `json:"kind"`
	Year    *int             `json:"year,omitzero"`
	Month   int              `json:"month"`
	Day     *int             `json:"day,omitzero"`
	Ordinal *ScheduleOrdinal `json:"ordinal,omitzero"`
	Weekday *ScheduleWeekday `json:"weekday,omitzero"`
}

// ScheduleException replaces the weekly slots on the days that its date names.
type ScheduleException struct {
	// ID is unique in its schedule. In an input, 0 asks for a new one.
	ID         int64          `json:"id"`
	Name       string         `json:"name"`
	Date       ScheduleDate   `json:"date"`
	Slots      []ScheduleSlot `json:"slots"`
	UseDefault bool           `json:"useDefault"`
	GroupID    *int64         `json:"groupId,omitzero"`
}

// ScheduleChange is a moment at which a schedule starts to give another value.
type ScheduleChange struct {
	Time  time.Time
	Value Value
	// Exception is the name of the one that decides the day, if any does.
	Exception *string
}

// ScheduleAssignmentInput assigns a schedule to a point. What is nil stays, or has its default.
type ScheduleAssignmentInput struct {
	PointKey string `json:"pointKey"`
	Priority *int   `json:"priority,omitzero"`
	Enabled  *bool  `json:"enabled,omitzero"`
}

// ScheduleDetails are the settings that a schedule can be made without. What is nil stays, or has
// its default; an empty TimeZone or SiteKey means none.
type ScheduleDetails struct {
	Description *string                   `json:"description,omitzero"`
	Enabled     *bool                     `json:"enabled,omitzero"`
	TimeZone    *string                   `json:"timeZone,omitzero"`
	SiteKey     *string                   `json:"siteKey,omitzero"`
	Weekly      []ScheduleDays            `json:"weekly,omitzero"`
	Exceptions  []ScheduleException       `json:"exceptions,omitzero"`
	Assignments []ScheduleAssignmentInput `json:"assignments,omitzero"`
}

// ScheduleInput describes a new schedule.
type ScheduleInput struct {
	Name         string            `json:"name"`
	ValueType    ScheduleValueType `json:"valueType"`
	DefaultValue Value             `json:"defaultValue"`
	ScheduleDetails
}

// ScheduleUpdate changes the settings that are not nil.
type ScheduleUpdate struct {
	Name         *string            `json:"name,omitzero"`
	ValueType    *ScheduleValueType `json:"valueType,omitzero"`
	DefaultValue *Value             `json:"defaultValue,omitzero"`
	ScheduleDetails
}

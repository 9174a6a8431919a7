package model

import (
	"io"
	"time"
)

// FaultCategory groups fault rules.
type FaultCategory string

// The categories.
const (
	FaultOfSensor       FaultCategory = "SENSOR_VALIDATION"
	FaultOfAHU          FaultCategory = "AHU"
	FaultOfVAV          FaultCategory = "VAV"
	FaultOfChillerPlant FaultCategory = "CHILLER_PLANT"
	FaultOfHeatPump     FaultCategory = "HEAT_PUMP"
	FaultOfEconomizer   FaultCategory = "ECONOMIZER"
	FaultGeneral        FaultCategory = "GENERAL"
)

// Values lists the categories.
func (FaultCategory) Values() []string {
	return names(FaultOfSensor, FaultOfAHU, FaultOfVAV, FaultOfChillerPlant, FaultOfHeatPump, FaultOfEconomizer, FaultGeneral)
}

// MarshalGQL writes the enum value.
func (c FaultCategory) MarshalGQL(w io.Writer) { writeQuoted(w, string(c)) }

// UnmarshalGQL reads the enum value.
func (c *FaultCategory) UnmarshalGQL(input any) error { return readEnum(c, input) }

// FaultConditionKind is what a fault rule looks for.
type FaultConditionKind string

// The kinds of condition.
const (
	FaultAllTrue           FaultConditionKind = "ALL_TRUE"
	FaultAnyTrue           FaultConditionKind = "ANY_TRUE"
	FaultSensorBounds      FaultConditionKind = "SENSOR_BOUNDS"
	FaultStuckValue        FaultConditionKind = "STUCK_VALUE"
	FaultCountInWindow     FaultConditionKind = "COUNT_IN_WINDOW"
	FaultScheduleDeviation FaultConditionKind = "SCHEDULE_DEVIATION"
	FaultCustom            FaultConditionKind = "CUSTOM"
)

// Values lists the kinds.
func (FaultConditionKind) Values() []string {
	return names(FaultAllTrue, FaultAnyTrue, FaultSensorBounds, FaultStuckValue, FaultCountInWindow, FaultScheduleDeviation, FaultCustom)
}

// FaultOperator compares the two sides of a predicate.
type FaultOperator string

// The operators.
const (
	FaultGT  FaultOperator = "GT"
	FaultLT  FaultOperator = "LT"
	FaultGTE FaultOperator = "GTE"
	FaultLTE FaultOperator = "LTE"
	FaultEQ  FaultOperator = "EQ"
	FaultNEQ FaultOperator = "NEQ"
)

// Values lists the operators.
func (FaultOperator) Values() []string {
	return names(FaultGT, FaultLT, FaultGTE, FaultLTE, FaultEQ, FaultNEQ)
}

// OperatingState is what an air handler is doing.
type OperatingState string

// The operating states.
const (
	OperatingOff             OperatingState = "OFF"
	OperatingHeating         OperatingState = "HEATING"
	OperatingEconomizer      OperatingState = "ECONOMIZER"
	OperatingEconPlusMech    OperatingState = "ECON_PLUS_MECH"
	OperatingMechCoolingOnly OperatingState = "MECH_COOLING_ONLY"
)

// Values lists the states.
func (OperatingState) Values() []string {
	return names(OperatingOff, OperatingHeating, OperatingEconomizer, OperatingEconPlusMech, OperatingMechCoolingOnly)
}

// MarshalGQL writes the enum value.
func (s OperatingState) MarshalGQL(w io.Writer) { writeQuoted(w, string(s)) }

// UnmarshalGQL reads the enum value.
func (s *OperatingState) UnmarshalGQL(input any) error { return readEnum(s, input) }

// FaultState is where a fault is in its life.
type FaultState string

// The states of a fault. It stands in the first two.
const (
	FaultActive       FaultState = "ACTIVE"
	FaultAcknowledged FaultState = "ACKNOWLEDGED"
	FaultCleared      FaultState = "CLEARED"
)

// Values lists the states.
func (FaultState) Values() []string { return names(FaultActive, FaultAcknowledged, FaultCleared) }

// MarshalGQL writes the enum value.
func (s FaultState) MarshalGQL(w io.Writer) { writeQuoted(w, string(s)) }

// UnmarshalGQL reads the enum value.
func (s *FaultState) UnmarshalGQL(input any) error { return readEnum(s, input) }

// FaultTransition is what happened to a fault.
type FaultTransition string

// The transitions. FaultIsStanding marks the faults with which a stream opens.
const (
	FaultIsStanding      FaultTransition = "STANDING"
	FaultWasRaised       FaultTransition = "RAISED"
	FaultWasAcknowledged FaultTransition = "ACKNOWLEDGED"
	FaultWasCleared      FaultTransition = "CLEARED"
)

// FaultBindingState is where a rule stands on one piece of equipment.
type FaultBindingState string

// The states of a binding.
const (
	FaultBindingIncomplete FaultBindingState = "INCOMPLETE"
	FaultBindingNoEvidence FaultBindingState = "NO_EVIDENCE"
	FaultBindingNormal     FaultBindingState = "NORMAL"
	FaultBindingPending    FaultBindingState = "PENDING"
	FaultBindingFaulted    FaultBindingState = "FAULTED"
)

// FaultPointRef finds a point of the equipment by its tags. Like FaultPredicate, FaultCondition and
// FaultReading it is stored as JSON, so its tags are part of the stored format.
type FaultPointRef struct {
	Tags []string `json:"tags"`
	Role string   `json:"role"`
}

// FaultPredicate compares a point with either Value or Other.
type FaultPredicate struct {
	Point     FaultPointRef  `json:"point"`
	Op        FaultOperator  `json:"op"`
	Value     *float64       `json:"value,omitzero"`
	Other     *FaultPointRef `json:"other,omitzero"`
	Tolerance float64        `json:"tolerance,omitzero"`
}

// FaultCondition has the settings that its kind takes, and no others.
type FaultCondition struct {
	Kind       FaultConditionKind `json:"kind"`
	Predicates []*FaultPredicate  `json:"predicates,omitzero"`
	Point      *FaultPointRef     `json:"point,omitzero"`
	Low        *float64           `json:"low,omitzero"`
	High       *float64           `json:"high,omitzero"`
	Duration   *Duration          `json:"duration,omitzero"`
	Tolerance  *float64           `json:"tolerance,omitzero"`
	Count      *int               `json:"count,omitzero"`
	Window     *Duration          `json:"window,omitzero"`
	Script     *string            `json:"script,omitzero"`
	Delay      *Duration          `json:"delay,omitzero"`
	States     []OperatingState   `json:"states,omitzero"`
}

// FaultRuleInput describes a new rule, or changes the settings that are not nil.
type FaultRuleInput struct {
	Name              *string         `json:"name,omitzero"`
	Description       *string         `json:"description,omitzero"`
	Guidance          *string         `json:"guidance,omitzero"`
	Category          *FaultCategory  `json:"category,omitzero"`
	Severity          *Severity       `json:"severity,omitzero"`
	EquipmentTags     []string        `json:"equipmentTags,omitzero"`
	Condition         *FaultCondition `json:"condition,omitzero"`
	Units             []string        `json:"units,omitzero"`
	ConfirmationCount *int            `json:"confirmationCount,omitzero"`
	MaxAge            *Duration       `json:"maxAge,omitzero"`
	Enabled           *bool           `json:"enabled,omitzero"`
}

// FaultReading is what one input of a rule showed.
type FaultReading struct {
	Role     string     `json:"role"`
	PointKey string     `json:"pointKey"`
	Value    *Value     `json:"value,omitzero"`
	Unit     *string    `json:"unit,omitzero"`
	Time     *time.Time `json:"time,omitzero"`
	Evidence bool       `json:"evidence"`
}

// FaultBindingStatus is what a binding has found, and where it stands.
type FaultBindingStatus struct {
	State          FaultBindingState
	OperatingState *OperatingState
	Inputs         []*FaultReading
	Missing        []*FaultPointRef
	Error          *string
}

// FaultTrialQuery names a rule, by its id, its settings or both, and the history to try it on.
type FaultTrialQuery struct {
	RuleID       *int64
	Rule         *FaultRuleInput
	EquipmentKey *string
	From, To     time.Time
	First        int
}

// FaultTrial is what a rule would have found.
type FaultTrial struct {
	Episodes          []*FaultEpisode
	EpisodeCount      int
	Tried, Incomplete int
}

// FaultEpisode is a fault that a rule would have raised.
type FaultEpisode struct {
	EquipmentKey   string
	RaisedAt       time.Time
	ClearedAt      *time.Time
	OperatingState *OperatingState
	Readings       []*FaultReading
}

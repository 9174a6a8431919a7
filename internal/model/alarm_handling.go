package model

import "time"

// AlarmState is where an alarm stands in the lifecycle of ISA-18.2.
type AlarmState string

// The states.
const (
	AlarmNormal                 AlarmState = "NORMAL"
	AlarmUnacknowledged         AlarmState = "UNACKNOWLEDGED"
	AlarmAcknowledged           AlarmState = "ACKNOWLEDGED"
	AlarmReturnedUnacknowledged AlarmState = "RETURNED_UNACKNOWLEDGED"
	AlarmLatchedUnacknowledged  AlarmState = "LATCHED_UNACKNOWLEDGED"
	AlarmLatchedAcknowledged    AlarmState = "LATCHED_ACKNOWLEDGED"
	AlarmShelved                AlarmState = "SHELVED"
	AlarmSuppressed             AlarmState = "SUPPRESSED"
	AlarmOutOfService           AlarmState = "OUT_OF_SERVICE"
)

// AlarmShelving says for how long an alarm is shelved, by one of Until and Duration, and why.
type AlarmShelving struct {
	Until    *time.Time
	Duration *Duration
	Reason   *string
}

// AlarmTemplateInput describes a new template.
type AlarmTemplateInput struct {
	Kind AlarmKind `json:"kind"`
	AlarmTemplateUpdate
}

// AlarmTemplateUpdate changes what is not nil.
type AlarmTemplateUpdate struct {
	Name           *string          `json:"name,omitzero"`
	Tags           []string         `json:"tags,omitzero"`
	OtherPointTags []string         `json:"otherPointTags,omitzero"`
	Settings       *AlarmRuleUpdate `json:"settings,omitzero"`
	Enabled        *bool            `json:"enabled,omitzero"`
	// IfUpdatedAt refuses the change if the template has changed since.
	IfUpdatedAt *time.Time `json:"-"`
}

// AlarmCount counts the alarms of one severity that stand or are shelved. Each is counted once.
type AlarmCount struct {
	Severity Severity
	// Unacknowledged and Acknowledged count active alarms; Cleared those that await acknowledgement.
	Unacknowledged, Acknowledged, Cleared int
	Shelved, Suppressed, OutOfService     int
}

// AlarmFigures measure the load that alarms have put on operators in a time range.
type AlarmFigures struct {
	Count, Withheld  int
	PerHour          float64
	PerTenMinutes    float64
	PeakInTenMinutes int
	FloodCount       int
	FloodShare       float64
	Floods           []*AlarmFlood
	Chatterers       []*AlarmChatterer
}

// AlarmFlood is a time in which alarms came faster than an operator can deal with them.
type AlarmFlood struct {
	From, To time.Time
	Count    int
}

// AlarmChatterer is a rule, or another origin of alarms, that has raised again and again.
type AlarmChatterer struct {
	PointKey string
	Kind     AlarmKind
	RuleID   *int64
	Source   *string
	Count    int
	// Rapid counts the alarms that were at least its third within a minute.
	Rapid int
}

// AlarmRate is the number of alarms in one period.
type AlarmRate struct {
	From  time.Time
	Count int
}

// DeviceTransition is what happened to a device.
type DeviceTransition string

// The transitions. DevicePresent marks the state with which a stream opens.
const (
	DevicePresent   DeviceTransition = "PRESENT"
	DeviceConnected DeviceTransition = "CONNECTED"
	DeviceWentDown  DeviceTransition = "DOWN"
	DeviceRecovered DeviceTransition = "RECOVERED"
	DeviceRetired   DeviceTransition = "RETIRED"

	DeviceDiscovered   DeviceTransition = "DISCOVERED"
	DeviceRediscovered DeviceTransition = "REDISCOVERED"
	DeviceAccepted     DeviceTransition = "ACCEPTED"
	DeviceIgnored      DeviceTransition = "IGNORED"
	DeviceUnignored    DeviceTransition = "UNIGNORED"
)

// DeviceEvent is one transition of a device.
type DeviceEvent struct {
	Cursor     Cursor
	Transition DeviceTransition
	Time       *time.Time
	DeviceID   int64
	// DiscoveredID is 0 but for the transitions of discovery.
	DiscoveredID int64
	Key          string
	Protocol     Protocol
	Online       bool
	Reason       *string
}

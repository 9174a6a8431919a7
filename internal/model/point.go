package model

import "time"

// PointStatus is one flag of a point's Status, by name.
type PointStatus string

// Status is a set of flags, empty when all is well. The bits are part of the stored format.
type Status uint8

// The flags, worst first.
const (
	StatusDown Status = 1 << iota
	StatusFault
	StatusAlarm
	StatusOverridden
	StatusStale
	StatusDisabled
	StatusRetained
)

var statusNames = [...]PointStatus{"DOWN", "FAULT", "ALARM", "OVERRIDDEN", "STALE", "DISABLED", "RETAINED"}

// HasAny reports whether one of the flags is set.
func (s Status) HasAny(flags Status) bool { return s&flags != 0 }

// Names lists the flags that are set, worst first.
func (s Status) Names() []PointStatus {
	list := []PointStatus{}
	for bit, name := range statusNames {
		if s.HasAny(1 << bit) {
			list = append(list, name)
		}
	}
	return list
}

// PointState is what a point shows at one moment.
type PointState struct {
	Value Value
	// Time is that of the newest sample, and zero before the first.
	Time   time.Time
	Status Status
}

// PointInput describes a point that no device polls.
type PointInput struct {
	Key       string     `json:"key"`
	ValueType *ValueType `json:"valueType,omitzero"`
	Virtual   *bool      `json:"virtual,omitzero"`
	PointDetails
	TreeDetails
}

// PointDetails are the settings that every point has, whatever feeds it. Nil means the default.
type PointDetails struct {
	// Label is the point's name for display.
	Label             *string  `json:"label,omitzero"`
	Unit              *string  `json:"unit,omitzero"`
	Tags              []string `json:"tags,omitzero"`
	Writable          *bool    `json:"writable,omitzero"`
	Min               *float64 `json:"min,omitzero"`
	Max               *float64 `json:"max,omitzero"`
	RelinquishDefault *Value   `json:"relinquishDefault,omitzero"`
}

// PointUpdate changes the settings that are not nil, and resets those named in Clear.
type PointUpdate struct {
	PointDetails
	TreeDetails
	Clear       []PointSetting `json:"clear,omitzero"`
	IfUpdatedAt *time.Time     `json:"ifUpdatedAt,omitzero"`
}

// PointSetting names a setting that a point can be without.
type PointSetting string

// The settings that PointUpdate can clear.
const (
	SettingUnit              PointSetting = "UNIT"
	SettingMin               PointSetting = "MIN"
	SettingMax               PointSetting = "MAX"
	SettingRelinquishDefault PointSetting = "RELINQUISH_DEFAULT"
)

// Values lists the settings.
func (PointSetting) Values() []string {
	return names(SettingUnit, SettingMin, SettingMax, SettingRelinquishDefault)
}

// PointEvent is a new value or status of a point.
type PointEvent struct {
	Cursor  Cursor
	PointID int64
	Key     string
	State   PointState
	// Sampled is false when only the status changed.
	Sampled bool
	// StatusChanged says whether the status differs from that of the point's previous event.
	StatusChanged bool
	// Opening marks the present state with which a stream opens.
	Opening bool
	// Joined marks the first event of a point that has come into the stream's selection, and Left the
	// last of one that has gone from it.
	Joined, Left bool
}

// Value returns the event's value, or nil for none.
func (e *PointEvent) Value() *Value { return e.State.Value.OrNil() }

// Time returns the time of the event's value, or nil for none.
func (e *PointEvent) Time() *time.Time { return TimeOrNil(e.State.Time) }

// Status lists the event's flags.
func (e *PointEvent) Status() []PointStatus { return e.State.Status.Names() }

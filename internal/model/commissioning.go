package model

import (
	"io"
	"time"
)

// CommissioningCheck is what an item of a checklist asks to be checked.
type CommissioningCheck string

// The checks.
const (
	CommissioningRead  CommissioningCheck = "READ"
	CommissioningWrite CommissioningCheck = "WRITE"
	CommissioningAlarm CommissioningCheck = "ALARM"
)

// Values lists the checks.
func (CommissioningCheck) Values() []string {
	return names(CommissioningRead, CommissioningWrite, CommissioningAlarm)
}

// MarshalGQL writes the enum value.
func (c CommissioningCheck) MarshalGQL(w io.Writer) { writeQuoted(w, string(c)) }

// UnmarshalGQL reads the enum value.
func (c *CommissioningCheck) UnmarshalGQL(input any) error { return readEnum(c, input) }

// CommissioningItemState is what has become of an item.
type CommissioningItemState string

// The states of an item.
const (
	CommissioningOpen     CommissioningItemState = "OPEN"
	CommissioningVerified CommissioningItemState = "VERIFIED"
	CommissioningFailed   CommissioningItemState = "FAILED"
	CommissioningDeferred CommissioningItemState = "DEFERRED"
)

// Values lists the states.
func (CommissioningItemState) Values() []string {
	return names(CommissioningOpen, CommissioningVerified, CommissioningFailed, CommissioningDeferred)
}

// MarshalGQL writes the enum value.
func (s CommissioningItemState) MarshalGQL(w io.Writer) { writeQuoted(w, string(s)) }

// UnmarshalGQL reads the enum value.
func (s *CommissioningItemState) UnmarshalGQL(input any) error { return readEnum(s, input) }

// CommissioningReading is what a point showed when an item was marked. It is stored as JSON, so its
// tags are part of the stored format.
type CommissioningReading struct {
	Value  *Value        `json:"value,omitzero"`
	Unit   *string       `json:"unit,omitzero"`
	Time   *time.Time    `json:"time,omitzero"`
	Status []PointStatus `json:"status"`
}

// CommissioningProgress counts the items of a session by their state.
type CommissioningProgress struct {
	Open, Verified, Failed, Deferred int
}

// Total counts all items.
func (p CommissioningProgress) Total() int { return p.Open + p.Verified + p.Failed + p.Deferred }

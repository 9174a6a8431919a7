package model

import (
	"io"
	"time"
)

// EventKind is what a row of the event log tells of.
type EventKind string

// The kinds of event.
const (
	EventAlarmOpened       EventKind = "ALARM_OPENED"
	EventAlarmAcknowledged EventKind = "ALARM_ACKNOWLEDGED"
	EventAlarmCleared      EventKind = "ALARM_CLEARED"
	EventSilenceOpened     EventKind = "SILENCE_OPENED"
	EventSilenceClosed     EventKind = "SILENCE_CLOSED"
	EventDeviceOffline     EventKind = "DEVICE_OFFLINE"
	EventDeviceOnline      EventKind = "DEVICE_ONLINE"

	EventAlarmLatched           EventKind = "ALARM_LATCHED"
	EventAlarmRecurred          EventKind = "ALARM_RECURRED"
	EventAlarmShelved           EventKind = "ALARM_SHELVED"
	EventAlarmUnshelved         EventKind = "ALARM_UNSHELVED"
	EventAlarmSuppressed        EventKind = "ALARM_SUPPRESSED"
	EventAlarmUnsuppressed      EventKind = "ALARM_UNSUPPRESSED"
	EventAlarmOutOfService      EventKind = "ALARM_OUT_OF_SERVICE"
	EventAlarmReturnedToService EventKind = "ALARM_RETURNED_TO_SERVICE"
)

// Values lists the kinds.
func (EventKind) Values() []string {
	return names(EventAlarmOpened, EventAlarmAcknowledged, EventAlarmCleared,
		EventSilenceOpened, EventSilenceClosed, EventDeviceOffline, EventDeviceOnline,
		EventAlarmLatched, EventAlarmRecurred, EventAlarmShelved, EventAlarmUnshelved,
		EventAlarmSuppressed, EventAlarmUnsuppressed, EventAlarmOutOfService, EventAlarmReturnedToService)
}

// MarshalGQL writes the enum value.
func (k EventKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *EventKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

// SilenceInput describes a new silence. A nil From means now.
type SilenceInput struct {
	PointKey string     `json:"pointKey"`
	From     *time.Time `json:"from,omitzero"`
	To       time.Time  `json:"to"`
	Reason   string     `json:"reason"`
}

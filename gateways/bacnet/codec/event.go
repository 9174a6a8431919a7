package codec

// EventState is the condition of an object that reports events.
type EventState uint32

// The standard states. A vendor's own count as off-normal.
const (
	StateNormal EventState = iota
	StateFault
	StateOffnormal
	StateHighLimit
	StateLowLimit
	StateLifeSafetyAlarm
)

var eventStateNames = map[EventState]string{
	0: "normal", 1: "fault", 2: "offnormal", 3: "high-limit", 4: "low-limit", 5: "life-safety-alarm",
}

func (s EventState) String() string { return nameOf(eventStateNames, s, "state") }

// The transitions, as indexes of the arrays that have an entry for each.
const (
	ToOffnormal = iota
	ToFault
	ToNormal
)

// Transition returns the transition that leads to the state.
func (s EventState) Transition() int {
	switch s {
	case StateNormal:
		return ToNormal
	case StateFault:
		return ToFault
	}
	return ToOffnormal
}

// NotifyType says what a notification is.
type NotifyType uint8

// The kinds of notification. NotifyAck tells that someone has acknowledged a transition.
const (
	NotifyAlarm NotifyType = iota
	NotifyEvent
	NotifyAck
)

// EventType is the algorithm that detected an event.
type EventType uint32

// The algorithms of binary and multi-state objects, of analog objects, and of faults.
const (
	EventChangeOfState       EventType = 1
	EventOutOfRange          EventType = 5
	EventChangeOfReliability EventType = 19
)

var eventTypeNames = map[EventType]string{
	0: "change-of-bitstring", 1: "change-of-state", 2: "change-of-value", 3: "command-failure",
	4: "floating-limit", 5: "out-of-range", 8: "change-of-life-safety", 9: "extended", 10: "buffer-ready",
	11: "unsigned-range", 13: "access-event", 14: "double-out-of-range", 15: "signed-out-of-range",
	16: "unsigned-out-of-range", 17: "change-of-characterstring", 18: "change-of-status-flags",
	19: "change-of-reliability", 20: "none", 21: "change-of-discrete-value", 22: "change-of-timer",
}

func (t EventType) String() string { return nameOf(eventTypeNames, t, "event-type") }

// EventNotification reports a transition. The confirmed and unconfirmed services share it.
type EventNotification struct {
	Process, Device uint32
	Object          ObjectID
	TimeStamp       TimeStamp
	// Class is the instance of the notification class.
	Class uint32
	// Priority runs from 0, the most urgent, to 255.
	Priority   uint8
	EventType  EventType
	Message    string
	NotifyType NotifyType
	// AckRequired and From are not part of a NotifyAck.
	AckRequired bool
	From, To    EventState
	// Values are the algorithm's parameters, as they were sent.
	Values []Value
}

// Encode implements Service.
func (s EventNotification) Encode() []byte {
	values := []Value{
		Tagged(0, Unsigned(s.Process)), Tagged(1, ObjectID{Device, s.Device}), Tagged(2, s.Object),
		group(3, s.TimeStamp.Value()), Tagged(4, Unsigned(s.Class)), Tagged(5, Unsigned(s.Priority)),
		Tagged(6, Enumerated(s.EventType)),
	}
	if s.Message != "" {
		values = append(values, Tagged(7, CharacterString(s.Message)))
	}
	values = append(values, Tagged(8, Enumerated(s.NotifyType)))
	if s.NotifyType != NotifyAck {
		values = append(values, Tagged(9, Boolean(s.AckRequired)), Tagged(10, Enumerated(s.From)))
	}
	values = append(values, Tagged(11, Enumerated(s.To)))
	if len(s.Values) > 0 {
		values = append(values, group(12, s.Values...))
	}
	return EncodeValues(values...)
}

// DecodeEventNotification is the inverse of Encode.
func DecodeEventNotification(data []byte) (EventNotification, error) {
	return decode("EventNotification", data, func(f *fields) EventNotification {
		s := EventNotification{
			Process:   number[uint32](f, 0),
			Device:    f.device(1),
			Object:    field[ObjectID](f, 2),
			TimeStamp: within(f, 3, readTimeStamp),
			Class:     number[uint32](f, 4),
			Priority:  number[uint8](f, 5),
			EventType: number[EventType](f, 6),
		}
		if f.has(7) {
			s.Message = string(field[CharacterString](f, 7))
		}
		s.NotifyType = number[NotifyType](f, 8)
		if f.has(9) {
			s.AckRequired = bool(field[Boolean](f, 9))
		}
		if f.has(10) {
			s.From = number[EventState](f, 10)
		}
		s.To = number[EventState](f, 11)
		if f.has(12) {
			s.Values = f.group(12)
		}
		if s.NotifyType == NotifyAck {
			s.AckRequired, s.From = false, StateNormal
		}
		return s
	})
}

// AcknowledgeAlarm tells a device that an operator has seen a transition.
type AcknowledgeAlarm struct {
	Process uint32
	Object  ObjectID
	// State and TimeStamp repeat the notification's To and TimeStamp.
	State     EventState
	TimeStamp TimeStamp
	// Source names who acknowledges, and At says when.
	Source string
	At     TimeStamp
}

// Encode implements Service.
func (s AcknowledgeAlarm) Encode() []byte {
	return EncodeValues(Tagged(0, Unsigned(s.Process)), Tagged(1, s.Object), Tagged(2, Enumerated(s.State)),
		group(3, s.TimeStamp.Value()), Tagged(4, CharacterString(s.Source)), group(5, s.At.Value()))
}

// DecodeAcknowledgeAlarm is the inverse of Encode.
func DecodeAcknowledgeAlarm(data []byte) (AcknowledgeAlarm, error) {
	return decode("AcknowledgeAlarm", data, func(f *fields) AcknowledgeAlarm {
		return AcknowledgeAlarm{
			Process:   number[uint32](f, 0),
			Object:    field[ObjectID](f, 1),
			State:     number[EventState](f, 2),
			TimeStamp: within(f, 3, readTimeStamp),
			Source:    string(field[CharacterString](f, 4)),
			At:        within(f, 5, readTimeStamp),
		}
	})
}

package codec

// GetEventInformation asks for the objects that are not normal or await an acknowledgement.
type GetEventInformation struct {
	// After is the last object of the previous answer, if that had More.
	After *ObjectID
}

// Encode implements Service.
func (s GetEventInformation) Encode() []byte {
	if s.After == nil {
		return nil
	}
	return EncodeValues(Tagged(0, *s.After))
}

// DecodeGetEventInformation is the inverse of Encode.
func DecodeGetEventInformation(data []byte) (GetEventInformation, error) {
	return decode("GetEventInformation", data, func(f *fields) (s GetEventInformation) {
		if f.more() {
			s.After = new(field[ObjectID](f, 0))
		}
		return s
	})
}

// GetEventInformationAck answers GetEventInformation.
type GetEventInformationAck struct {
	Events []EventSummary
	More   bool
}

// EventSummary is the condition of one object. EventState.Transition indexes its arrays.
type EventSummary struct {
	Object       ObjectID
	State        EventState
	Acknowledged [3]bool
	TimeStamps   [3]TimeStamp
	NotifyType   NotifyType
	Enabled      [3]bool
	Priorities   [3]uint32
}

// Encode implements Service.
func (s GetEventInformationAck) Encode() []byte {
	var list []Value
	for _, e := range s.Events {
		list = append(list,
			Tagged(0, e.Object),
			Tagged(1, Enumerated(e.State)),
			Tagged(2, BitString(e.Acknowledged[:])),
			group(3, e.TimeStamps[0].Value(), e.TimeStamps[1].Value(), e.TimeStamps[2].Value()),
			Tagged(4, Enumerated(e.NotifyType)),
			Tagged(5, BitString(e.Enabled[:])),
			group(6, Unsigned(e.Priorities[0]), Unsigned(e.Priorities[1]), Unsigned(e.Priorities[2])))
	}
	return EncodeValues(group(0, list...), Tagged(1, Boolean(s.More)))
}

// DecodeGetEventInformationAck is the inverse of Encode.
func DecodeGetEventInformationAck(data []byte) (GetEventInformationAck, error) {
	return decode("GetEventInformation-ACK", data, func(f *fields) GetEventInformationAck {
		return GetEventInformationAck{within(f, 0, repeated(readEventSummary)), bool(field[Boolean](f, 1))}
	})
}

func readEventSummary(f *fields) EventSummary {
	readPriority := func(f *fields) uint32 { return narrow[uint32](f, plain[Unsigned](f)) }
	return EventSummary{
		Object:       field[ObjectID](f, 0),
		State:        number[EventState](f, 1),
		Acknowledged: three(f, field[BitString](f, 2)),
		TimeStamps:   three(f, within(f, 3, repeated(readTimeStamp))),
		NotifyType:   number[NotifyType](f, 4),
		Enabled:      three(f, field[BitString](f, 5)),
		Priorities:   three(f, within(f, 6, repeated(readPriority))),
	}
}

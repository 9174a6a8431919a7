package codec

// SubscribeCOV asks to be told when an object's value changes, or with Cancel, no longer.
type SubscribeCOV struct {
	// Process is the subscriber's own number, which each notification repeats.
	Process           uint32
	Object            ObjectID
	Cancel, Confirmed bool
	// Lifetime is in seconds. 0 means for ever.
	Lifetime uint32
}

// Encode implements Service.
func (s SubscribeCOV) Encode() []byte {
	values := []Value{Tagged(0, Unsigned(s.Process)), Tagged(1, s.Object)}
	if !s.Cancel {
		values = append(values, Tagged(2, Boolean(s.Confirmed)), Tagged(3, Unsigned(s.Lifetime)))
	}
	return EncodeValues(values...)
}

// DecodeSubscribeCOV is the inverse of Encode.
func DecodeSubscribeCOV(data []byte) (SubscribeCOV, error) {
	return decode("SubscribeCOV", data, func(f *fields) SubscribeCOV {
		s := SubscribeCOV{Process: number[uint32](f, 0), Object: field[ObjectID](f, 1)}
		if s.Cancel = !f.more(); !s.Cancel {
			s.Confirmed = bool(field[Boolean](f, 2))
		}
		if f.has(3) {
			s.Lifetime = number[uint32](f, 3)
		}
		return s
	})
}

// COVNotification reports a change of value. The confirmed and unconfirmed services share it.
type COVNotification struct {
	Process, Device uint32
	Object          ObjectID
	// TimeRemaining is what is left of the subscription, in seconds.
	TimeRemaining uint32
	Values        []PropertyValue
}

// PropertyValue is one property in a notification.
type PropertyValue struct {
	PropertyRef
	Values   []Value
	Priority uint8
}

// Encode implements Service.
func (s COVNotification) Encode() []byte {
	var list []Value
	for _, v := range s.Values {
		list = appendPriority(append(append(list, v.at(0)...), group(2, v.Values...)), 3, v.Priority)
	}
	return EncodeValues(Tagged(0, Unsigned(s.Process)), Tagged(1, ObjectID{Device, s.Device}), Tagged(2, s.Object),
		Tagged(3, Unsigned(s.TimeRemaining)), group(4, list...))
}

// DecodeCOVNotification is the inverse of Encode.
func DecodeCOVNotification(data []byte) (COVNotification, error) {
	return decode("COVNotification", data, func(f *fields) COVNotification {
		return COVNotification{
			Process:       number[uint32](f, 0),
			Device:        f.device(1),
			Object:        field[ObjectID](f, 2),
			TimeRemaining: number[uint32](f, 3),
			Values:        within(f, 4, repeated(readPropertyValue)),
		}
	})
}

func readPropertyValue(f *fields) PropertyValue {
	v := PropertyValue{PropertyRef: f.propertyRef(0), Values: f.group(2)}
	if f.has(3) {
		v.Priority = number[uint8](f, 3) // Only a remark here, so no value is refused for it.
	}
	return v
}

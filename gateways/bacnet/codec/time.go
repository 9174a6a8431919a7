package codec

import "time"

// Unspecified in a field of a Date or Time means any, or unknown.
const Unspecified = 255

const (
	firstYear = 1900
	hundredth = 10 * time.Millisecond
)

// Date is a day on a device's own calendar. Year counts from 1900, and Monday is Weekday 1.
type Date struct{ Year, Month, Day, Weekday uint8 }

// Time is a time of day on a device's own clock.
type Time struct{ Hour, Minute, Second, Hundredths uint8 }

func (Date) tag() uint8                   { return tagDate }
func (v Date) content() []byte            { return []byte{v.Year, v.Month, v.Day, v.Weekday} }
func (v Date) appendTo(out []byte) []byte { return appendPrimitive(out, v) }

func (Time) tag() uint8                   { return tagTime }
func (v Time) content() []byte            { return []byte{v.Hour, v.Minute, v.Second, v.Hundredths} }
func (v Time) appendTo(out []byte) []byte { return appendPrimitive(out, v) }

// TimeStampKind is the form of a time stamp, and its tag on the wire.
type TimeStampKind uint8

// The forms of a time stamp.
const (
	StampTime TimeStampKind = iota
	StampSequence
	StampDateTime
)

// TimeStamp identifies an event's transition. An acknowledgement must repeat it exactly.
type TimeStamp struct {
	Kind     TimeStampKind
	Date     Date
	Time     Time
	Sequence uint32
}

// TimeStampAt returns the date and time that a clock in t's location shows.
func TimeStampAt(t time.Time) TimeStamp {
	return TimeStamp{
		Kind: StampDateTime,
		Date: Date{uint8(t.Year() - firstYear), uint8(t.Month()), uint8(t.Day()), uint8((t.Weekday()+6)%7 + 1)},
		Time: Time{uint8(t.Hour()), uint8(t.Minute()), uint8(t.Second()), uint8(time.Duration(t.Nanosecond()) / hundredth)},
	}
}

// In returns the instant that the stamp means in a location, if it has a real date, hour and minute.
func (s TimeStamp) In(location *time.Location) (time.Time, bool) {
	d, c := s.Date, s.Time
	if c.Second == Unspecified {
		c.Second = 0
	}
	if c.Hundredths == Unspecified {
		c.Hundredths = 0
	}
	at := func(location *time.Location) time.Time {
		return time.Date(firstYear+int(d.Year), time.Month(d.Month), int(d.Day),
			int(c.Hour), int(c.Minute), int(c.Second), int(c.Hundredths)*int(hundredth), location)
	}
	// A field that is out of range carries over into the next, and so does not come back.
	back := TimeStampAt(at(time.UTC))
	back.Date.Weekday = d.Weekday
	if s.Kind != StampDateTime || d.Year == Unspecified || back.Date != d || back.Time != c {
		return time.Time{}, false
	}
	return at(location), true
}

// Value returns the stamp as an entry of the property event-time-stamps.
func (s TimeStamp) Value() Value {
	switch s.Kind {
	case StampTime:
		return Tagged(uint8(StampTime), s.Time)
	case StampSequence:
		return Tagged(uint8(StampSequence), Unsigned(s.Sequence))
	}
	return group(uint8(StampDateTime), s.Date, s.Time)
}

// TimeStampOf is the inverse of Value.
func TimeStampOf(v Value) (TimeStamp, error) { return parse("time stamp", []Value{v}, readTimeStamp) }

// Encode returns the stamp as bytes, in which form it can be stored.
func (s TimeStamp) Encode() []byte { return EncodeValues(s.Value()) }

// DecodeTimeStamp is the inverse of Encode.
func DecodeTimeStamp(data []byte) (TimeStamp, error) {
	return decode("time stamp", data, readTimeStamp)
}

func readTimeStamp(f *fields) TimeStamp {
	switch {
	case f.has(uint8(StampTime)):
		return TimeStamp{Kind: StampTime, Time: field[Time](f, uint8(StampTime))}
	case f.has(uint8(StampSequence)):
		return TimeStamp{Kind: StampSequence, Sequence: number[uint32](f, uint8(StampSequence))}
	}
	return within(f, uint8(StampDateTime), func(f *fields) TimeStamp {
		return TimeStamp{Kind: StampDateTime, Date: plain[Date](f), Time: plain[Time](f)}
	})
}

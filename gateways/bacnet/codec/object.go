package codec

import (
	"fmt"
	"strconv"
	"strings"
)

const (
	instanceBits = 22
	// MaxInstance is the highest instance. No object has it: in a request it means "whichever device this is".
	MaxInstance = 1<<instanceBits - 1

	maxObjectType = 1<<(32-instanceBits) - 1
	unnamedType   = "object-type"
)

// ObjectID names an object within its device. The caller keeps Instance within MaxInstance.
type ObjectID struct {
	Type     ObjectType
	Instance uint32
}

// String returns a text such as "analog-input:3".
func (v ObjectID) String() string { return fmt.Sprintf("%v:%d", v.Type, v.Instance) }

func (ObjectID) tag() uint8                   { return tagObjectID }
func (v ObjectID) appendTo(out []byte) []byte { return appendPrimitive(out, v) }

func (v ObjectID) content() []byte {
	return lowBytes(uint64(v.Type)<<instanceBits|uint64(v.Instance&MaxInstance), 4)
}

// ObjectType is the kind of an object. Those from 128 to 1023 are vendors' own.
type ObjectType uint16

// The types that hold a point, or describe and report on those that do.
const (
	AnalogInput          ObjectType = 0
	AnalogOutput         ObjectType = 1
	AnalogValue          ObjectType = 2
	BinaryInput          ObjectType = 3
	BinaryOutput         ObjectType = 4
	BinaryValue          ObjectType = 5
	Device               ObjectType = 8
	MultiStateInput      ObjectType = 13
	MultiStateOutput     ObjectType = 14
	NotificationClass    ObjectType = 15
	MultiStateValue      ObjectType = 19
	Accumulator          ObjectType = 23
	IntegerValue         ObjectType = 45
	LargeAnalogValue     ObjectType = 46
	PositiveIntegerValue ObjectType = 48
)

var objectTypeNames = map[ObjectType]string{
	0: "analog-input", 1: "analog-output", 2: "analog-value", 3: "binary-input", 4: "binary-output",
	5: "binary-value", 6: "calendar", 7: "command", 8: "device", 9: "event-enrollment", 10: "file",
	11: "group", 12: "loop", 13: "multi-state-input", 14: "multi-state-output", 15: "notification-class",
	16: "program", 17: "schedule", 18: "averaging", 19: "multi-state-value", 20: "trend-log",
	21: "life-safety-point", 22: "life-safety-zone", 23: "accumulator", 24: "pulse-converter", 25: "event-log",
	26: "global-group", 27: "trend-log-multiple", 28: "load-control", 29: "structured-view", 30: "access-door",
	31: "timer", 32: "access-credential", 33: "access-point", 34: "access-rights", 35: "access-user",
	36: "access-zone", 37: "credential-data-input", 38: "network-security", 39: "bitstring-value",
	40: "characterstring-value", 41: "datepattern-value", 42: "date-value", 43: "datetimepattern-value",
	44: "datetime-value", 45: "integer-value", 46: "large-analog-value", 47: "octetstring-value",
	48: "positive-integer-value", 49: "timepattern-value", 50: "time-value", 51: "notification-forwarder",
	52: "alert-enrollment", 53: "channel", 54: "lighting-output", 55: "binary-lighting-output",
	56: "network-port", 57: "elevator-group", 58: "escalator", 59: "lift", 60: "staging", 61: "audit-log",
	62: "audit-reporter", 63: "color", 64: "color-temperature",
}

// String returns the standard's name, or a text such as "object-type-130".
func (t ObjectType) String() string { return nameOf(objectTypeNames, t, unnamedType) }

// ParseObjectType is the inverse of String.
func ParseObjectType(name string) (ObjectType, bool) {
	for t, known := range objectTypeNames {
		if known == name {
			return t, true
		}
	}
	n, err := strconv.ParseUint(strings.TrimPrefix(name, unnamedType+"-"), 10, 16)
	if err != nil || n > maxObjectType || ObjectType(n).String() != name {
		return 0, false
	}
	return ObjectType(n), true
}

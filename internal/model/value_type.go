package model

import "io"

// ValueType is the type of the values that a point holds.
type ValueType string

// The value types.
const (
	TypeNumber  ValueType = "NUMBER"
	TypeBoolean ValueType = "BOOLEAN"
	TypeText    ValueType = "TEXT"
)

// Values lists the value types.
func (ValueType) Values() []string { return names(TypeNumber, TypeBoolean, TypeText) }

// MarshalGQL writes the enum value.
func (t ValueType) MarshalGQL(w io.Writer) { writeQuoted(w, string(t)) }

// UnmarshalGQL reads the enum value.
func (t *ValueType) UnmarshalGQL(input any) error { return readEnum(t, input) }

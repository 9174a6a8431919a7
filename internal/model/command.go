package model

import "io"

// HolderKind says what holds a level of a priority array.
type HolderKind string

// The kinds of holder.
const (
	HolderOperator HolderKind = "OPERATOR"
	HolderSchedule HolderKind = "SCHEDULE"
	HolderProgram  HolderKind = "PROGRAM"
)

// Values lists the kinds.
func (HolderKind) Values() []string { return names(HolderOperator, HolderSchedule, HolderProgram) }

// MarshalGQL writes the enum value.
func (k HolderKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *HolderKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

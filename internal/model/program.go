package model

import (
	"io"
	"time"
)

// ProgramBlockType is what a block does.
type ProgramBlockType string

// The block types.
const (
	BlockPointRead    ProgramBlockType = "POINT_READ"
	BlockConstant     ProgramBlockType = "CONSTANT"
	BlockMath         ProgramBlockType = "MATH"
	BlockLogic        ProgramBlockType = "LOGIC"
	BlockCompare      ProgramBlockType = "COMPARE"
	BlockSelect       ProgramBlockType = "SELECT"
	BlockTiming       ProgramBlockType = "TIMING"
	BlockPID          ProgramBlockType = "PID"
	BlockLatch        ProgramBlockType = "LATCH"
	BlockOneShot      ProgramBlockType = "ONE_SHOT"
	BlockScale        ProgramBlockType = "SCALE"
	BlockRampLimit    ProgramBlockType = "RAMP_LIMIT"
	BlockPointWrite   ProgramBlockType = "POINT_WRITE"
	BlockVirtualPoint ProgramBlockType = "VIRTUAL_POINT"
	BlockAlarmTrigger ProgramBlockType = "ALARM_TRIGGER"
	BlockLog          ProgramBlockType = "LOG"
	BlockCustomScript ProgramBlockType = "CUSTOM_SCRIPT"
)

// Values lists the block types.
func (ProgramBlockType) Values() []string {
	return names(BlockPointRead, BlockConstant, BlockMath, BlockLogic, BlockCompare, BlockSelect, BlockTiming, BlockPID, BlockLatch,
		BlockOneShot, BlockScale, BlockRampLimit, BlockPointWrite, BlockVirtualPoint, BlockAlarmTrigger, BlockLog, BlockCustomScript)
}

// ProgramOp is the operation of a MATH, LOGIC, COMPARE or TIMING block. The compiler knows them.
type ProgramOp string

// ProgramBlock is one step of a program. Its type says which of the parameters it has.
// The JSON tags in this file are part of the stored format.
type ProgramBlock struct {
	Key     string           `json:"key"`
	Type    ProgramBlockType `json:"type"`
	Enabled bool             `json:"enabled"`
	X       float64          `json:"x"`
	Y       float64          `json:"y"`
	ProgramBlockParams
}

// ProgramBlockParams are the parameters of all types of block.
type ProgramBlockParams struct {
	Op        *ProgramOp `json:"op,omitzero"`
	PointKey  *string    `json:"pointKey,omitzero"`
	Value     *Value     `json:"value,omitzero"`
	Period    *Duration  `json:"period,omitzero"`
	Kp        *float64   `json:"kp,omitzero"`
	Ki        *float64   `json:"ki,omitzero"`
	Kd        *float64   `json:"kd,omitzero"`
	OutputMin *float64   `json:"outputMin,omitzero"`
	OutputMax *float64   `json:"outputMax,omitzero"`
	InMin     *float64   `json:"inMin,omitzero"`
	InMax     *float64   `json:"inMax,omitzero"`
	OutMin    *float64   `json:"outMin,omitzero"`
	OutMax    *float64   `json:"outMax,omitzero"`
	MaxRate   *float64   `json:"maxRate,omitzero"`
	Priority  *int       `json:"priority,omitzero"`
	Message   *string    `json:"message,omitzero"`
	Severity  *Severity  `json:"severity,omitzero"`
	Prefix    *string    `json:"prefix,omitzero"`
	Code      *string    `json:"code,omitzero"`
}

// ProgramWire leads from one block's output to an input of another.
type ProgramWire struct {
	FromBlock string `json:"fromBlock"`
	FromPort  string `json:"fromPort"`
	ToBlock   string `json:"toBlock"`
	ToPort    string `json:"toPort"`
}

// ProgramTriggerKind is what makes a program run by itself.
type ProgramTriggerKind string

// The kinds of trigger.
const (
	ProgramPeriodic ProgramTriggerKind = "PERIODIC"
	ProgramOnChange ProgramTriggerKind = "ON_CHANGE"
)

// Values lists the kinds of trigger.
func (ProgramTriggerKind) Values() []string { return names(ProgramPeriodic, ProgramOnChange) }

// ProgramTrigger says when a program runs.
type ProgramTrigger struct {
	Kind      ProgramTriggerKind `json:"kind"`
	Interval  *Duration          `json:"interval,omitzero"`
	PointKeys []string           `json:"pointKeys,omitzero"`
}

// ProgramInput describes a new program.
type ProgramInput struct {
	Key         string          `json:"key"`
	Name        string          `json:"name"`
	Description *string         `json:"description,omitzero"`
	Enabled     *bool           `json:"enabled,omitzero"`
	Trigger     *ProgramTrigger `json:"trigger"`
	Blocks      []*ProgramBlock `json:"blocks,omitzero"`
	Wires       []*ProgramWire  `json:"wires,omitzero"`
	Script      *string         `json:"script,omitzero"`
}

// ProgramUpdate changes what is not nil. An empty Script removes the script.
type ProgramUpdate struct {
	Name        *string         `json:"name,omitzero"`
	Description *string         `json:"description,omitzero"`
	Enabled     *bool           `json:"enabled,omitzero"`
	Trigger     *ProgramTrigger `json:"trigger,omitzero"`
	Blocks      []*ProgramBlock `json:"blocks,omitzero"`
	Wires       []*ProgramWire  `json:"wires,omitzero"`
	Script      *string         `json:"script,omitzero"`
}

// ProgramRunCause is why a program ran.
type ProgramRunCause string

// The causes.
const (
	ProgramRunPeriod ProgramRunCause = "PERIOD"
	ProgramRunChange ProgramRunCause = "CHANGE"
	ProgramRunTimer  ProgramRunCause = "TIMER"
	ProgramRunManual ProgramRunCause = "MANUAL"
)

// Values lists the causes.
func (ProgramRunCause) Values() []string {
	return names(ProgramRunPeriod, ProgramRunChange, ProgramRunTimer, ProgramRunManual)
}

// MarshalGQL writes the enum value.
func (c ProgramRunCause) MarshalGQL(w io.Writer) { writeQuoted(w, string(c)) }

// UnmarshalGQL reads the enum value.
func (c *ProgramRunCause) UnmarshalGQL(input any) error { return readEnum(c, input) }

// ProgramOutput is what a block gave in one run.
type ProgramOutput struct {
	Block string `json:"block"`
	// Value is nil if it was not known.
	Value *Value `json:"value"`
}

// ProgramWrite is a value that a run gave to a point.
type ProgramWrite struct {
	PointKey string `json:"pointKey"`
	Value    Value  `json:"value"`
	// Priority is nil for a virtual point.
	Priority *int `json:"priority,omitzero"`
	// HiddenBy is the higher level that was in force, if there was one.
	HiddenBy *int `json:"hiddenBy,omitzero"`
}

// ProgramMemory is what a program carries from one run to the next.
type ProgramMemory struct {
	// State has that of each block, and under the empty key that of a script. Each is a JSON object
	// kept as text, since PostgreSQL refuses some of the strings that a script can make.
	State map[string]string `json:"state,omitzero"`
	// Holds and Alarms are what it has to take back when it stops.
	Holds  []ProgramHold  `json:"holds,omitzero"`
	Alarms []ProgramAlarm `json:"alarms,omitzero"`
	// DueAt is when it next runs by the clock, and zero if it does not.
	DueAt time.Time `json:"dueAt,omitzero"`
	// Seen is a digest of what its trigger's points showed when it last ran or was saved.
	Seen string `json:"seen,omitzero"`
}

// ProgramHold is a priority level that a block has written to.
type ProgramHold struct {
	Block    string `json:"block"`
	PointID  int64  `json:"point"`
	Priority int    `json:"priority"`
}

// ProgramAlarm is an alarm that a block has raised.
type ProgramAlarm struct {
	Block   string `json:"block"`
	PointID int64  `json:"point"`
}

package compiler

import (
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// kind is a type of block, or some of the operations of one. Its behaviour is the function in
// blocks.js that is named after the operation, or else after the type.
type kind struct {
	blockType model.ProgramBlockType
	ops       []string
	// params are required, and optional are not.
	params, optional []string
	inputs           []string
	// output is empty for a block that only has an effect.
	output  string
	boolean bool
}

var words = strings.Fields

var kinds = []kind{
	{blockType: model.BlockPointRead, params: words("pointKey"), output: "value"},
	{blockType: model.BlockConstant, params: words("value"), output: "value"},
	{blockType: model.BlockMath, ops: words("ADD SUB MUL DIV MIN MAX"), inputs: words("a b"), output: "result"},
	{blockType: model.BlockMath, ops: words("ABS"), inputs: words("value"), output: "result"},
	{blockType: model.BlockMath, ops: words("CLAMP"), inputs: words("value min max"), output: "result"},
	{blockType: model.BlockLogic, ops: words("AND OR XOR"), inputs: words("a b"), output: "result", boolean: true},
	{blockType: model.BlockLogic, ops: words("NOT"), inputs: words("value"), output: "result", boolean: true},
	{blockType: model.BlockCompare, ops: words("GT LT GTE LTE EQ NEQ"), inputs: words("a b"), output: "result", boolean: true},
	{blockType: model.BlockSelect, inputs: words("condition if_true if_false"), output: "result"},
	{blockType: model.BlockTiming, ops: words("DELAY_ON DELAY_OFF"), params: words("period"), inputs: words("value"), output: "result", boolean: true},
	{blockType: model.BlockTiming, ops: words("MOVING_AVERAGE RATE_OF_CHANGE"), params: words("period"), inputs: words("value"), output: "result"},
	{blockType: model.BlockPID, params: words("kp ki kd outputMin outputMax"), inputs: words("process_variable setpoint"), output: "output"},
	{blockType: model.BlockLatch, inputs: words("set reset"), output: "result", boolean: true},
	{blockType: model.BlockOneShot, inputs: words("trigger"), output: "result", boolean: true},
	{blockType: model.BlockScale, params: words("inMin inMax outMin outMax"), inputs: words("value"), output: "result"},
	{blockType: model.BlockRampLimit, params: words("maxRate"), inputs: words("value"), output: "result"},
	{blockType: model.BlockPointWrite, params: words("pointKey"), optional: words("priority"), inputs: words("value")},
	{blockType: model.BlockVirtualPoint, params: words("pointKey"), inputs: words("value")},
	{blockType: model.BlockAlarmTrigger, params: words("pointKey message"), optional: words("severity"), inputs: words("condition")},
	{blockType: model.BlockLog, optional: words("prefix"), inputs: words("value")},
	{blockType: model.BlockCustomScript, params: words("code"), inputs: words("in1 in2 in3"), output: "out"},
}

func kindOf(block *model.ProgramBlock) (kind, error) {
	if err := model.CheckEnum(block.Type); err != nil {
		return kind{}, errs.In(err, "its type")
	}
	op := string(model.Or(block.Op, ""))
	var ops []string
	for _, k := range kinds {
		if k.blockType != block.Type {
			continue
		}
		if slices.Contains(k.ops, op) || (k.ops == nil && block.Op == nil) {
			return k, nil
		}
		ops = append(ops, k.ops...)
	}
	if ops == nil {
		return kind{}, errs.New(errs.Invalid, "a %s block has no op", block.Type)
	}
	return kind{}, errs.New(errs.Invalid, "the op of a %s block must be one of %s, and is %.40q", block.Type, strings.Join(ops, ", "), op)
}

// HasOutput reports whether a block gives a value. The others only have an effect.
func HasOutput(block *model.ProgramBlock) bool {
	k, _ := kindOf(block)
	return k.output != ""
}

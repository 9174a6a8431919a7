package script

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
	"github.com/fieldgraph/fieldgraph/internal/programs/compiler"
)

const (
	maxLogLines    = 100
	maxLineBytes   = 512
	maxOutputBytes = 256
	maxStateBytes  = 256 << 10
)

// host is the server's side of one run. It gathers the effects, and knows whose they are.
type host struct {
	job      Job
	result   Result
	readings map[string]reading
	blocks   map[string]*model.ProgramBlock

	// block is the key of the block that is running, and empty outside any.
	block string
	// variables is what state_get and state_set work on: the state of that block, once it is needed.
	variables map[string]json.RawMessage
	// stateBytes counts the state of all blocks.
	stateBytes int
	// varies says that the run may have read a point, its state or the time.
	varies bool
}

// statefulBlocks are given their state and the time without asking.
var statefulBlocks = []model.ProgramBlockType{model.BlockTiming, model.BlockPID, model.BlockLatch, model.BlockOneShot, model.BlockRampLimit}

func newHost(job Job) *host {
	h := &host{job: job, readings: map[string]reading{}, blocks: map[string]*model.ProgramBlock{}}
	h.result = Result{Log: []string{}, Outputs: []*model.ProgramOutput{}, Skipped: map[string]bool{}, State: map[string]string{}}
	maps.Copy(h.result.State, job.State)
	for _, state := range job.State {
		h.stateBytes += len(state)
	}
	for _, block := range job.Blocks {
		h.blocks[block.Key] = block
	}
	return h
}

func (h *host) functions() map[string]sandbox.Function {
	return map[string]sandbox.Function{
		"read": h.read, "read_status": h.readStatus, "write": h.write, "alarm": h.alarm, "log": h.log,
		"state_get": h.stateGet, "state_set": h.stateSet, "timestamp": h.timestamp,

		// For compiled scripts, which hide them from their custom blocks.
		"graph_enter": h.enter, "graph_leave": h.leave, "graph_skip": h.skip, "graph_record": h.record, "graph_wake": h.wake,
	}
}

// enter begins a block, and returns its state.
func (h *host) enter(args sandbox.Args) (any, error) {
	var key string
	if err := args.Scan(&key); err != nil {
		return nil, err
	}
	if h.blocks[key] == nil {
		return nil, fmt.Errorf("there is no block %.128q", key)
	}
	h.block, h.variables = key, nil
	h.varies = h.varies || slices.Contains(statefulBlocks, h.blocks[key].Type)
	if state, ok := h.result.State[key]; ok && h.blocks[key].Type != model.BlockCustomScript {
		return json.RawMessage(state), nil
	}
	return struct{}{}, nil
}

// leave ends a block, with its output and its new state.
func (h *host) leave(args sandbox.Args) (any, error) {
	var output, state json.RawMessage
	if err := args.Scan(&output, &state); err != nil {
		return nil, err
	}
	var value model.Value
	block := h.blocks[h.block]
	if block == nil || value.UnmarshalJSON(output) != nil {
		return nil, errors.New("only a block has an output, which is a number, a boolean or a text")
	}
	if block.Type == model.BlockCustomScript {
		h.keepVariables()
	} else {
		h.stateBytes += len(state) - len(h.result.State[h.block])
		if err := h.checkStateSize(); err != nil {
			return nil, err
		}
		h.keep(string(state))
	}
	h.end(value)
	return nil, nil
}

// skip ends a block that lacked a usable value, and undoes what it had done so far.
func (h *host) skip(args sandbox.Args) (any, error) {
	var why string
	if err := args.Scan(&why); err != nil {
		return nil, err
	}
	h.result.Writes = slices.DeleteFunc(h.result.Writes, func(w Write) bool { return w.Block == h.block })
	h.result.Alarms = slices.DeleteFunc(h.result.Alarms, func(a Alarm) bool { return a.Block == h.block })
	h.result.Skipped[h.block] = true
	// The log tells of where it began and of what it stopped, and not of every block between.
	if block := h.blocks[h.block]; block == nil || !compiler.HasOutput(block) || why != unusable+"an input is not known" {
		h.note(compiler.Part(h.block) + " is skipped: " + why)
	}
	h.end(model.Value{})
	return nil, nil
}

func (h *host) end(output model.Value) {
	if text, ok := output.AsText(); ok {
		output = model.Text(model.Clip(text, maxOutputBytes))
	}
	if block := h.blocks[h.block]; block != nil && compiler.HasOutput(block) && len(h.result.Outputs) < len(h.blocks) {
		h.result.Outputs = append(h.result.Outputs, &model.ProgramOutput{Block: h.block, Value: output.OrNil()})
	}
	h.block, h.variables = "", nil
}

func (h *host) wake(args sandbox.Args) (any, error) {
	var millis int64
	if err := args.Scan(&millis); err != nil {
		return nil, err
	}
	at := time.UnixMilli(millis).UTC()
	if at.After(h.job.Now) && at.Year() <= 9999 && (h.result.WakeAt.IsZero() || at.Before(h.result.WakeAt)) {
		h.result.WakeAt = at
	}
	return nil, nil
}

func (h *host) note(line string) {
	switch lines := len(h.result.Log); {
	case lines < maxLogLines:
		h.result.Log = append(h.result.Log, model.Clip(line, maxLineBytes))
	case lines == maxLogLines:
		h.result.Log = append(h.result.Log, fmt.Sprintf("the lines after the first %d are left out", maxLogLines))
	}
}

func (h *host) keep(state string) {
	if h.result.State[h.block] = state; state == "{}" {
		delete(h.result.State, h.block)
	}
}

func (h *host) keepVariables() {
	if h.variables != nil {
		state, _ := json.Marshal(h.variables) // Each of them came as JSON.
		h.keep(string(state))
	}
}

func (h *host) checkStateSize() error {
	if h.stateBytes > maxStateBytes {
		return fmt.Errorf("the program's state would pass its limit of %d bytes", maxStateBytes)
	}
	return nil
}

func (h *host) finish() Result {
	h.keepVariables()
	return h.result
}

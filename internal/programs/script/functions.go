package script

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
	"github.com/fieldgraph/fieldgraph/internal/programs/compiler"
)

// unusable begins the message of an error that skips a block, where any other fails the run.
const unusable = "no usable value: "

const (
	// maxEffects bounds the writes of a run, and also its alarms.
	maxEffects  = compiler.MaxBlocks
	maxKeyBytes = 1024

	badStatus = model.StatusDown | model.StatusFault | model.StatusStale | model.StatusDisabled | model.StatusRetained
)

// Usable reports whether a program may act on what a point shows.
func Usable(state model.PointState) bool {
	return !state.Value.IsNull() && !state.Status.HasAny(badStatus)
}

type reading struct {
	model.PointState
	key    string
	exists bool
}

// status is "ok" for a usable value, and else says why it is not.
func (r reading) status() string {
	switch {
	case !r.exists:
		return "missing"
	case r.Status.HasAny(badStatus):
		return strings.ToLower(string((r.Status & badStatus).Names()[0]))
	case r.Value.IsNull():
		return "empty"
	default:
		return "ok"
	}
}

// reading gives the same for a point throughout a run.
func (h *host) reading(args sandbox.Args) (reading, error) {
	key, err := pointKey(args)
	if err != nil {
		return reading{}, err
	}
	h.varies = true
	r, seen := h.readings[key]
	if !seen {
		r.key = key
		r.PointState, r.exists = h.job.Read(key)
		h.readings[key] = r
	}
	return r, nil
}

func pointKey(args sandbox.Args) (key string, err error) {
	if err := args.Scan(&key); err != nil {
		return "", err
	}
	return key, model.CheckText("a point's key", key, maxKeyBytes)
}

// read throws where it has no value, since JavaScript would take null for 0.
func (h *host) read(args sandbox.Args) (any, error) {
	r, err := h.reading(args)
	switch status := r.status(); {
	case err != nil:
		return nil, err
	case status == "fault":
		return nil, fmt.Errorf(unusable+"the point %q has a fault", r.key)
	case status != "ok":
		return nil, fmt.Errorf(unusable+"the point %q is %s", r.key, status)
	default:
		return r.Value, nil
	}
}

func (h *host) readStatus(args sandbox.Args) (any, error) {
	r, err := h.reading(args)
	return r.status(), err
}

func (h *host) write(args sandbox.Args) (any, error) {
	priority := compiler.DefaultPriority
	if err := optional(args, 2, &priority); err != nil {
		return nil, errors.New("the priority must be a whole number")
	}
	if err := compiler.CheckPriority(priority); err != nil {
		return nil, err
	}
	return nil, h.addWrite(args, priority)
}

func (h *host) record(args sandbox.Args) (any, error) { return nil, h.addWrite(args, 0) }

// addWrite keeps a block's last value for each level.
func (h *host) addWrite(args sandbox.Args, priority int) error {
	key, err := pointKey(args)
	if err != nil {
		return err
	}
	write := Write{Block: h.block, PointKey: key, Priority: priority}
	if err := optional(args, 1, &write.Value); err != nil || write.Value.IsNull() {
		return fmt.Errorf("the value for the point %q must be a number, a boolean or a text", key)
	}
	if text, ok := write.Value.AsText(); ok && strings.ContainsRune(text, 0) {
		return fmt.Errorf("the text for the point %q holds a NUL character", key)
	}
	h.result.Writes = slices.DeleteFunc(h.result.Writes, func(w Write) bool {
		return w.Block == h.block && w.PointKey == key && w.Priority == priority
	})
	if len(h.result.Writes) == maxEffects {
		return fmt.Errorf("a run may write to at most %d points", maxEffects)
	}
	h.result.Writes = append(h.result.Writes, write)
	return nil
}

func (h *host) alarm(args sandbox.Args) (any, error) {
	key, err := pointKey(args)
	if err != nil {
		return nil, err
	}
	alarm := Alarm{Block: h.block, PointKey: key, Severity: model.SeverityWarning}
	if optional(args, 1, &alarm.Message) != nil || optional(args, 2, &alarm.Severity) != nil {
		return nil, errors.New("an alarm's message and severity must be texts")
	}
	alarm.Severity = model.Severity(strings.ToUpper(string(alarm.Severity)))
	if err := model.CheckEnum(alarm.Severity); err != nil {
		return nil, err
	}
	h.result.Alarms = slices.DeleteFunc(h.result.Alarms, func(a Alarm) bool { return a.Block == h.block && a.PointKey == key })
	if len(h.result.Alarms) == maxEffects {
		return nil, fmt.Errorf("a run may raise at most %d alarms", maxEffects)
	}
	alarm.Message = model.Clip(alarm.Message, maxKeyBytes)
	h.result.Alarms = append(h.result.Alarms, alarm)
	return nil, nil
}

// log shows texts as they are, and all else as JSON.
func (h *host) log(args sandbox.Args) (any, error) {
	parts := make([]string, len(args))
	for i, arg := range args {
		if parts[i] = string(arg); parts[i] != "null" {
			_ = json.Unmarshal(arg, &parts[i]) // Changes nothing unless it is a text.
		}
	}
	h.note(strings.Join(parts, " "))
	return nil, nil
}

// variable returns the name that a call gives, once the running block's variables are at hand.
func (h *host) variable(args sandbox.Args) (name string, err error) {
	if h.variables == nil {
		h.variables = map[string]json.RawMessage{}
		if state, ok := h.result.State[h.block]; ok && (json.Unmarshal([]byte(state), &h.variables) != nil || h.variables == nil) {
			h.variables = map[string]json.RawMessage{}
		}
	}
	err = args.Scan(&name)
	return name, err
}

func (h *host) stateGet(args sandbox.Args) (any, error) {
	h.varies = true
	name, err := h.variable(args)
	switch value, isSet := h.variables[name]; {
	case isSet:
		return value, err
	case len(args) > 1:
		return args[1], err
	default:
		return nil, err
	}
}

// stateSet removes a variable that is set to null.
func (h *host) stateSet(args sandbox.Args) (any, error) {
	name, err := h.variable(args)
	if err != nil {
		return nil, err
	}
	var value json.RawMessage
	if err := optional(args, 1, &value); err != nil {
		return nil, err
	}
	growth := sizeOf(name, value) - sizeOf(name, h.variables[name])
	if h.stateBytes += growth; growth > 0 {
		if err := h.checkStateSize(); err != nil {
			h.stateBytes -= growth
			return nil, err
		}
	}
	if h.variables[name] = value; value == nil {
		delete(h.variables, name)
	}
	return nil, nil
}

func sizeOf(name string, value json.RawMessage) int {
	if value == nil {
		return 0
	}
	return len(`"":,`) + len(name) + len(value)
}

func (h *host) timestamp(sandbox.Args) (any, error) {
	h.varies = true
	return h.job.Now.UnixMilli(), nil
}

// optional decodes an argument, unless it is null or left out.
func optional(args sandbox.Args, i int, into any) error {
	if i >= len(args) || string(args[i]) == "null" {
		return nil
	}
	return json.Unmarshal(args[i], into)
}

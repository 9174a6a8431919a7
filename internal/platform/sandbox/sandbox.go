// Package sandbox runs users' JavaScript under limits of time and memory.
//
// The engine, goja, cannot bound its heap, so scripts run in child processes of this same binary.
// Any binary that imports the package can serve as such a child: see child.go.
package sandbox

import (
	"encoding/json"
	"fmt"
	"time"
)

const (
	// MinMemory is the least Limits.Memory with which a child works.
	MinMemory = 64 << 20

	maxJSON         = 1 << 20 // The globals, the result, and each call's arguments and answer.
	maxCalls        = 10_000  // Of Functions, in one run.
	maxCallDepth    = 1_000
	maxMessage      = 500 // Characters of an error's text.
	generatedFactor = 16  // How much larger than Limits.Source a generated script may be.
)

// Limits bound what scripts may use.
type Limits struct {
	// Source is the size of a script in bytes.
	Source int
	// Time is the processor time of one run. Waiting, for a core or a Function, does not count.
	Time time.Duration
	// Memory is the bytes that a child may take beyond those it starts with.
	Memory int64
	// Processes is the number of children, and so of scripts that run at once.
	Processes int
}

// DefaultLimits are the defaults of the server's flags.
var DefaultLimits = Limits{Source: 64 << 10, Time: 250 * time.Millisecond, Memory: 128 << 20, Processes: 4}

// Job is one run of a script.
type Job struct {
	// Key says whose script it is, such as a realm. Waiting is fair between keys.
	Key    string
	Source string
	// Generated says that the server made Source from parts, and allows it more room.
	Generated bool
	// Globals become global variables, by way of JSON.
	Globals map[string]any
	// Functions become global functions.
	Functions map[string]Function
	// Now is the time that the script sees.
	Now time.Time
}

// Function is Go code that a script calls. It runs on the goroutine that called Run, and must not
// use the Pool. Its result goes back as JSON. The text of its error is thrown in the script.
type Function func(args Args) (any, error)

// Args are the arguments of a call, as JSON.
type Args []json.RawMessage

// Scan decodes the first arguments into the pointers given. One that is null or missing is an
// error, lest it pass for zero, unless its target is a *any or a *json.RawMessage.
func (a Args) Scan(into ...any) error {
	for i, target := range into {
		value := json.RawMessage("null")
		if i < len(a) {
			value = a[i]
		}
		switch target.(type) {
		case *any, *json.RawMessage:
		default:
			if string(value) == "null" {
				return fmt.Errorf("argument %d is missing or null", i+1)
			}
		}
		if json.Unmarshal(value, target) != nil {
			return fmt.Errorf("argument %d must be %s, not %.60s", i+1, expected(target), string(value))
		}
	}
	return nil
}

func expected(target any) string {
	switch target.(type) {
	case *string:
		return "a string"
	case *bool:
		return "true or false"
	case *float64:
		return "a number"
	case *int, *int64:
		return "a whole number"
	}
	return "of another type"
}

// Kind is a way in which a script fails.
type Kind string

// The kinds of Error.
const (
	Syntax      Kind = "syntax"
	Exception   Kind = "exception"
	TimeLimit   Kind = "time limit"
	MemoryLimit Kind = "memory limit"
	TooLarge    Kind = "too large"
	Crashed     Kind = "crashed" // The child ended for another reason.
)

// Error is the failure of a script, in words that are fit for its author.
type Error struct {
	Kind    Kind
	Message string
	// Line and Column count from 1, and are 0 if unknown. Only syntax errors have a column.
	Line, Column int
}

func (e *Error) Error() string {
	switch {
	case e.Column > 0:
		return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, e.Message)
	case e.Line > 0:
		return fmt.Sprintf("line %d: %s", e.Line, e.Message)
	}
	return e.Message
}

func failure(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func tooLarge(what string, size, limit int) *Error {
	return failure(TooLarge, "the size of %s is %d bytes, and the limit is %d", what, size, limit)
}

func (l Limits) outOfTime() *Error {
	return failure(TimeLimit, "the script passed its time limit of %s", l.Time)
}

func (l Limits) outOfMemory() *Error {
	return failure(MemoryLimit, "the script passed its memory limit of %d MiB", l.Memory>>20)
}

func clip(text string) string { return fmt.Sprintf("%.*s", maxMessage, text) }

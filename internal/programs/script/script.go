// Package script runs a program's JavaScript once, in the sandbox. A run changes nothing: it returns
// what the program wants done, which the caller applies only if the run has succeeded.
package script

import (
	"context"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
	"github.com/fieldgraph/fieldgraph/internal/programs/compiler"
)

// Sandbox runs JavaScript under limits.
type Sandbox interface {
	Check(ctx context.Context, key, source string) error
	Run(ctx context.Context, job sandbox.Job) (json.RawMessage, error)
}

// Job is one run of a program.
type Job struct {
	// Realm is whose turn in the sandbox it takes.
	Realm  string
	Source string
	// Compiled says that Source was made from Blocks.
	Compiled bool
	Blocks   []*model.ProgramBlock
	// State is as in model.ProgramMemory.
	State map[string]string
	Now   time.Time
	// Read returns what a point shows, and whether it exists. It is asked once for each key.
	Read func(key string) (model.PointState, bool)
}

var clockOrChance = regexp.MustCompile(`\b(Date|random)\b`)

// hasUnseenInputs reports whether the user's code may read the clock, or chance, with no call to the server.
func (j Job) hasUnseenInputs() bool {
	if !j.Compiled {
		return clockOrChance.MatchString(j.Source)
	}
	return slices.ContainsFunc(j.Blocks, func(b *model.ProgramBlock) bool { return clockOrChance.MatchString(model.Or(b.Code, "")) })
}

// Result is what a run came to. Of a run that failed, only Log is set.
type Result struct {
	Log     []string
	Outputs []*model.ProgramOutput
	Writes  []Write
	Alarms  []Alarm
	// Skipped has the keys of the blocks that lacked a usable value.
	Skipped map[string]bool
	State   map[string]string
	// WakeAt is when the first of its timers ends, and zero if none is running.
	WakeAt time.Time
}

// Write is a value for a point.
type Write struct {
	Block, PointKey string
	Value           model.Value
	// Priority is 0 for a virtual point.
	Priority int
}

// Alarm is an alarm that is to be, or stay, raised.
type Alarm struct {
	Block, PointKey, Message string
	Severity                 model.Severity
}

// Failure is a run that the program itself brought to an end. It is fit to show to users.
type Failure struct {
	Block string
	cause sandbox.Error
	// certain says that the run had read nothing that could differ in the next.
	certain bool
}

func (f *Failure) Error() string { return compiler.Part(f.Block) + ": " + f.cause.Error() }

// AtLimit reports whether the run was stopped for what it cost.
func (f *Failure) AtLimit() bool { return f.cause.Kind != sandbox.Exception }

// Hopeless reports whether the fault lies in the code, so that other values would not help: it ran
// into a limit, used a name that does not exist, or had read no point, state or time.
func (f *Failure) Hopeless() bool {
	message := f.cause.Message
	return f.certain || f.AtLimit() || strings.HasPrefix(message, "ReferenceError") ||
		strings.HasPrefix(message, "RangeError: Maximum call stack") || strings.HasPrefix(message, "TypeError: Object has no member")
}

// Run returns a *Failure if the program is at fault. Any other error is the server's.
func Run(ctx context.Context, box Sandbox, job Job) (Result, error) {
	h := newHost(job)
	_, err := box.Run(ctx, sandbox.Job{Key: job.Realm, Source: job.Source, Generated: job.Compiled, Functions: h.functions(), Now: job.Now})
	if stopped, ok := errors.AsType[*sandbox.Error](err); ok {
		failure := &Failure{Block: h.block, cause: *stopped, certain: !h.varies && !job.hasUnseenInputs()}
		if job.Compiled { // Its lines are not the user's.
			failure.cause.Line, failure.cause.Column = 0, 0
		}
		err = failure
	}
	if err != nil {
		return Result{Log: h.result.Log}, err
	}
	return h.finish(), nil
}

// Package detect decides when a rule's fault is raised and cleared. It has no clock, store or
// goroutine, so the live engine and a trial on history run the same code.
//
// Bind resolves a rule against the points of one piece of equipment, and gives plans. A Monitor
// takes one plan through time.
package detect

import (
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Feed is how a point gets its values, which tells what the age of one means.
type Feed int

// The feeds.
const (
	// Pushed values age from the time of their sample.
	Pushed Feed = iota
	// Polled values are stored only every 15 minutes while they are steady.
	Polled
	// Held values are set on this server, and are true until the next.
	Held
)

const (
	twoHeartbeats = 30 * time.Minute
	untrusted     = model.StatusDown | model.StatusFault | model.StatusStale | model.StatusDisabled | model.StatusRetained
)

// Point is what a rule must know of a point.
type Point struct {
	ID        int64
	Key, Unit string
	Tags      []string
	Type      model.ValueType
	Feed      Feed
}

// HasTags reports whether all of wanted are among tags. A bare name also matches name=value.
func HasTags(tags, wanted []string) bool {
	for _, name := range wanted {
		matches := func(tag string) bool {
			rest, ok := strings.CutPrefix(tag, name)
			return ok && (rest == "" || rest[0] == '=')
		}
		if !slices.ContainsFunc(tags, matches) {
			return false
		}
	}
	return true
}

func (p Point) has(tags ...string) bool { return HasTags(p.Tags, tags) }

// Input is a point that a plan reads.
type Input struct {
	Point
	Role string
	// MaxAge is how long a sample is evidence; 0 is for ever.
	MaxAge time.Duration
}

func newInput(p Point, role string, maxAge time.Duration) Input {
	switch p.Feed {
	case Polled:
		maxAge = max(maxAge, twoHeartbeats)
	case Held:
		maxAge = 0
	}
	return Input{Point: p, Role: role, MaxAge: maxAge}
}

// scene is the inputs of a plan at one moment.
type scene struct {
	now    time.Time
	inputs []Input
	states []model.PointState
}

func (s *scene) isEvidence(i int) bool {
	state, maxAge := &s.states[i], s.inputs[i].MaxAge
	return !state.Value.IsNull() && !state.Status.HasAny(untrusted) && (maxAge == 0 || s.now.Sub(state.Time) <= maxAge)
}

// level returns an input as a number, if it is evidence.
func (s *scene) level(i int) (float64, bool) {
	level, ok := s.states[i].Value.Level()
	return level, ok && s.isEvidence(i)
}

func (s *scene) reading(i int) *model.FaultReading {
	input, state := s.inputs[i], s.states[i]
	reading := &model.FaultReading{
		Role: input.Role, PointKey: input.Key, Value: state.Value.OrNil(), Time: model.TimeOrNil(state.Time), Evidence: s.isEvidence(i),
	}
	if input.Unit != "" {
		reading.Unit = &input.Unit
	}
	return reading
}

func (s *scene) readings() []*model.FaultReading {
	readings := make([]*model.FaultReading, len(s.inputs))
	for i := range readings {
		readings[i] = s.reading(i)
	}
	return readings
}

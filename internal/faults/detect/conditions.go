package detect

import (
	"math"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// verdict is what the evidence says of a condition. In this order, min is "and" and max is "or":
// one good input can settle a condition whatever the others would say.
type verdict int

const (
	miss verdict = iota - 1
	unknown
	hit
)

func verdictOf(holds bool) verdict {
	if holds {
		return hit
	}
	return miss
}

// condition is a rule's condition, resolved to inputs and their units.
type condition interface {
	judge(s *scene, m *Memory) verdict
}

// exceeds is a > b, but for the noise that converting a unit leaves.
func exceeds(a, b float64) bool { return a-b > 1e-9*max(1, math.Abs(b)) }

// predicate has its numbers in the unit of its left side.
type predicate struct {
	left                        operand
	op                          model.FaultOperator
	right                       *operand
	literal, tolerance, fanHeat float64
}

func (p *predicate) judge(s *scene, _ *Memory) verdict {
	left, leftKnown := p.left.read(s, p.left.unit)
	right, rightKnown := p.literal, true
	if p.right != nil {
		right, rightKnown = p.right.read(s, p.left.unit)
	}
	if !leftKnown || !rightKnown {
		return unknown
	}
	left -= p.fanHeat
	upper, lower := right+p.tolerance, right-p.tolerance
	switch p.op {
	case model.FaultGT:
		return verdictOf(exceeds(left, upper))
	case model.FaultGTE:
		return verdictOf(!exceeds(upper, left))
	case model.FaultLT:
		return verdictOf(exceeds(lower, left))
	case model.FaultLTE:
		return verdictOf(!exceeds(left, lower))
	default:
		apart := exceeds(left, upper) || exceeds(lower, left)
		return verdictOf(apart == (p.op == model.FaultNEQ))
	}
}

type allTrue []*predicate

func (all allTrue) judge(s *scene, m *Memory) verdict {
	v := hit
	for _, p := range all {
		v = min(v, p.judge(s, m))
	}
	return v
}

type anyTrue []*predicate

func (some anyTrue) judge(s *scene, m *Memory) verdict {
	v := miss
	for _, p := range some {
		v = max(v, p.judge(s, m))
	}
	return v
}

// stuck holds for as long as a value stays near its baseline. The plan's delay makes that a fault.
type stuck struct {
	input     int
	tolerance float64
	// fan is set for a value that rightly stands still while the fan does.
	fan *operand
}

func (c stuck) judge(s *scene, m *Memory) verdict {
	value, ok := s.level(c.input)
	if !ok {
		return unknown
	}
	if baseline, ok := m.Last.Level(); !ok {
		m.Last = model.Float(value)
	} else if exceeds(math.Abs(value-baseline), c.tolerance) {
		m.Last = model.Float(value)
		return miss
	}
	if c.fan != nil {
		if speed, ok := c.fan.read(s, fraction); !ok || exceeds(fanRuns, speed) {
			return unknown
		}
	}
	return hit
}

// crossings counts how often a value has passed a level.
type crossings struct {
	operand
	level  float64
	count  int
	window time.Duration
}

func (c crossings) judge(s *scene, m *Memory) verdict {
	value, ok := c.read(s, c.unit)
	if !ok {
		return unknown
	}
	side := model.Bool(value > c.level)
	if !m.Last.IsNull() && m.Last != side {
		// A new slice, since copies of the memory share the old one.
		kept := m.Crossings[max(0, len(m.Crossings)-c.count+1):]
		m.Crossings = append(slices.Clip(kept), s.states[c.input].Time.UnixMicro())
	}
	m.Last = side
	return verdictOf(len(m.Crossings) >= c.count && s.now.Sub(time.UnixMicro(m.Crossings[0])) <= c.window)
}

// Timetable gives the value that a point's schedule has at a time, if it has one then.
type Timetable func(pointID int64, at time.Time) (model.Value, bool)

// deviation holds while a point differs from its schedule.
type deviation struct {
	input     int
	tolerance float64
	scheduled Timetable
}

func (c deviation) judge(s *scene, _ *Memory) verdict {
	scheduled, ok := c.scheduled(s.inputs[c.input].ID, s.now)
	if !ok {
		return miss
	}
	if !s.isEvidence(c.input) {
		return unknown
	}
	value := s.states[c.input].Value
	got, isNumber := value.Level()
	if wanted, ok := scheduled.Level(); ok && isNumber {
		return verdictOf(exceeds(math.Abs(got-wanted), c.tolerance))
	}
	return verdictOf(value != scheduled)
}

// reading returns what the schedule gives, as a reading of its point.
func (c deviation) reading(s *scene) *model.FaultReading {
	scheduled, _ := c.scheduled(s.inputs[c.input].ID, s.now)
	reading := s.reading(c.input)
	reading.Role, reading.Value, reading.Time = "scheduled", scheduled.OrNil(), model.TimeOrNil(s.now)
	return reading
}

package detect

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

var errNoEvidence = errors.New("this input is no evidence now")

// Question is one run of a CUSTOM rule's script. It has its own copy of the inputs, so the script
// can run while the monitor goes on.
type Question struct {
	plan  *Plan
	scene *scene
	// used is the inputs that the script has read, and blind whether one of them was no evidence.
	used  []int
	blind bool
	// usedState says that it has asked for the operating state.
	usedState bool
}

// Asking reports whether the monitor waits for its script to be run.
func (m *Monitor) Asking() bool { return m.asking }

// Failure returns why the last run of the script gave no answer, or nothing.
func (m *Monitor) Failure() string { return m.failure }

// Ask returns the run that the monitor waits for. Answer must follow before the next.
func (m *Monitor) Ask() *Question {
	m.asking = false
	return &Question{plan: m.plan, scene: &scene{now: m.scene.now, inputs: m.scene.inputs, states: slices.Clone(m.scene.states)}}
}

// Answer takes what a script gave, or why it failed. A script that has met an input that is no
// evidence has no say, whatever it made of that.
func (m *Monitor) Answer(q *Question, result json.RawMessage, failure error) {
	v := unknown
	switch m.failure = ""; {
	case q.blind:
	case failure != nil:
		m.failure = failure.Error()
	case string(result) == "true", string(result) == "false":
		v = verdictOf(string(result) == "true")
	case string(result) != "null":
		m.failure = fmt.Sprintf("the script must give true, false or null, and gave %.60s", result)
	}
	m.watched = slices.Clone(q.used)
	if q.usedState || len(q.plan.rule.Condition.States) > 0 {
		m.watched = append(m.watched, q.plan.handler.inputs()...)
	}
	for _, i := range m.watched { // One that it read for the first time may have changed while it ran.
		m.asking = m.asking || (m.heeds(i) && isNews(q.scene.states[i], m.scene.states[i]))
	}
	m.conclude(q.scene, v, func() []*model.FaultReading {
		readings := make([]*model.FaultReading, len(q.used))
		for i, input := range q.used {
			readings[i] = q.scene.reading(input)
		}
		return readings
	})
}

// Script returns the source to run.
func (q *Question) Script() string { return *q.plan.rule.Condition.Script }

// Now returns the time that the script is to see.
func (q *Question) Now() time.Time { return q.scene.now }

func (q *Question) find(tags string) int {
	wanted := strings.Fields(tags)
	return slices.IndexFunc(q.scene.inputs, func(in Input) bool { return len(wanted) > 0 && in.has(wanted...) })
}

// Has reports whether a point has all the tags, which are separated by spaces.
func (q *Question) Has(tags string) bool { return q.find(tags) >= 0 }

// Value returns the value of the first point with the tags, in a unit unless that is empty.
func (q *Question) Value(tags, unitName string) (model.Value, error) {
	i := q.find(tags)
	if i < 0 {
		return model.Value{}, fmt.Errorf("no point of the equipment has the tags %.100q", tags)
	}
	if !slices.Contains(q.used, i) {
		q.used = append(q.used, i)
	}
	if !q.scene.isEvidence(i) {
		q.blind = true
		return model.Value{}, errNoEvidence
	}
	p := q.scene.inputs[i].Point
	if unitName == "" || unitName == p.Unit {
		return q.scene.states[i].Value, nil
	}
	wanted, isUnit := unitNamed(unitName)
	own, known := p.unit()
	if !known && p.Unit == "" {
		own = wanted
	}
	if !isUnit || own.quantity != wanted.quantity || p.Type == model.TypeText {
		return model.Value{}, fmt.Errorf("the point %q cannot be converted to %.40q", p.Key, unitName)
	}
	value, _ := operand{input: i, unit: own, unitless: p.Unit == "" && own == fraction}.read(q.scene, wanted)
	return model.Float(value), nil
}

// OperatingState returns what the equipment is doing.
func (q *Question) OperatingState() (model.OperatingState, error) {
	if q.plan.handler == nil {
		return "", errors.New("the equipment has no fan, and so no operating state")
	}
	q.usedState = true
	state := q.plan.handler.state(q.scene)
	if state == nil {
		q.blind = true
		return "", errNoEvidence
	}
	return *state, nil
}

package detect

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	stuckTolerance     = 0.1
	deviationTolerance = 0.01
	crossingLevel      = 0.5
)

// Rule is the settings of a rule that bear on its verdicts. They must have passed Check.
type Rule struct {
	Condition model.FaultCondition
	Units     []string
	// EverySensor binds a condition on one point to each point that matches, and not just the first.
	EverySensor   bool
	Confirmations int
	MaxAge        time.Duration
}

// Plan is a rule resolved against one piece of equipment. It is never changed once it runs.
type Plan struct {
	// SensorID is the point that it is for, if its rule has a plan for each; else 0.
	SensorID int64
	Inputs   []Input
	Missing  []*model.FaultPointRef
	// Misfit says which unit, type or lack of a schedule keeps it from running.
	Misfit string
	// Fingerprint is the same for two plans just if one can go on from the other's memory.
	Fingerprint string

	rule  Rule
	delay time.Duration
	// condition is nil for a script, and handler where the operating state does not matter.
	condition condition
	handler   *airHandler
	lacking   bool
}

// Complete reports whether the plan has what it needs to run.
func (p *Plan) Complete() bool { return !p.lacking && p.Misfit == "" }

// Reader returns the state of a point.
type Reader func(pointID int64) model.PointState

// Readings returns the plan's inputs as read shows them.
func (p *Plan) Readings(now time.Time, read Reader) []*model.FaultReading {
	return p.scene(now, read).readings()
}

func (p *Plan) scene(now time.Time, read Reader) *scene {
	s := &scene{now: now, inputs: p.Inputs, states: make([]model.PointState, len(p.Inputs))}
	for i, input := range p.Inputs {
		s.states[i] = read(input.ID)
	}
	return s
}

// Bind resolves a rule against points, which are in the order of their keys. It gives at least one plan.
func Bind(rule Rule, points []Point, scheduled Timetable) (plans []*Plan) {
	bind := func(sensor *Point) {
		b := &binder{rule: rule, points: points, sensor: sensor, scheduled: scheduled, plan: &Plan{rule: rule}}
		plans = append(plans, b.bind())
	}
	if ref := rule.Condition.Point; rule.EverySensor && ref != nil {
		for _, p := range points {
			if p.has(ref.Tags...) && suits(p, rule.Condition.Kind) {
				bind(&p)
			}
		}
	}
	if len(plans) == 0 {
		bind(nil)
	}
	return plans
}

// suits keeps a condition from the sensors of which it can say nothing: a switch may well stay on all day.
func suits(p Point, kind model.FaultConditionKind) bool {
	switch p.Type {
	case model.TypeText:
		return kind == model.FaultScheduleDeviation
	case model.TypeBoolean:
		return kind == model.FaultScheduleDeviation || kind == model.FaultCountInWindow
	default:
		return true
	}
}

// binder builds one plan.
type binder struct {
	rule      Rule
	points    []Point
	sensor    *Point
	scheduled Timetable
	plan      *Plan
}

func (b *binder) bind() *Plan {
	c, plan := b.rule.Condition, b.plan
	plan.delay = lengthOf(c.Delay) + lengthOf(c.Duration)
	switch c.Kind {
	case model.FaultAllTrue:
		plan.condition = allTrue(b.predicates())
		plan.lacking = len(plan.Missing) > 0
	case model.FaultAnyTrue:
		found := b.predicates()
		plan.condition, plan.lacking = anyTrue(found), len(found) == 0
	case model.FaultCustom:
		for _, p := range b.points {
			plan.Inputs = append(plan.Inputs, newInput(p, p.Key, b.rule.MaxAge))
		}
		plan.handler = b.airHandler()
	default:
		plan.condition = b.onOnePoint()
		plan.lacking = plan.condition == nil
	}
	if len(c.States) > 0 {
		if plan.handler = b.airHandler(); plan.handler == nil {
			b.lack(fanCommand)
			plan.lacking = true
		}
	}
	plan.Fingerprint = fingerprint(plan)
	return plan
}

func fingerprint(plan *Plan) string {
	hash := sha256.New()
	encoder := json.NewEncoder(hash)
	_ = encoder.Encode(plan.rule) // It holds only plain, finite values.
	for _, in := range plan.Inputs {
		_ = encoder.Encode([]any{in.ID, in.Unit})
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:8])
}

func lengthOf(d *model.Duration) time.Duration { return model.Or(d, model.Duration{}).Length() }

func (b *binder) first(tags []string) (Point, bool) {
	for _, p := range b.points {
		if p.has(tags...) {
			return p, true
		}
	}
	return Point{}, false
}

// resolve notes a ref that nothing matches as missing.
func (b *binder) resolve(ref model.FaultPointRef) (Point, bool) {
	p, ok := b.first(ref.Tags)
	if !ok {
		b.lack(ref)
	}
	return p, ok
}

func (b *binder) lack(ref model.FaultPointRef) {
	if !slices.ContainsFunc(b.plan.Missing, func(noted *model.FaultPointRef) bool { return slices.Equal(noted.Tags, ref.Tags) }) {
		b.plan.Missing = append(b.plan.Missing, &ref)
	}
}

func (b *binder) misfit(format string, args ...any) {
	b.plan.Misfit = cmp.Or(b.plan.Misfit, fmt.Sprintf(format, args...))
}

// input returns the index of a point among the plan's inputs, to which it adds the point once.
func (b *binder) input(p Point, role string) int {
	if i := slices.IndexFunc(b.plan.Inputs, func(in Input) bool { return in.ID == p.ID }); i >= 0 {
		return i
	}
	b.plan.Inputs = append(b.plan.Inputs, newInput(p, role, b.rule.MaxAge))
	return len(b.plan.Inputs) - 1
}

func roleOf(ref model.FaultPointRef) string { return cmp.Or(ref.Role, strings.Join(ref.Tags, " ")) }

// written returns the unit in which the rule has its numbers for a quantity, if it names one.
func (b *binder) written(q quantity) (unit, bool) {
	for _, name := range b.rule.Units {
		if u, _ := unitNamed(name); u.quantity == q {
			return u, true
		}
	}
	return unit{}, false
}

// operand binds a point as a number, and returns the unit of the rule's numbers for it too. A point
// with no unit is taken to be in that of its partner, else of the rule, else in the usual one.
func (b *binder) operand(p, partner Point, ref model.FaultPointRef) (o operand, numbers unit) {
	if p.Type == model.TypeText {
		b.misfit("the point %q holds text, and not numbers", p.Key)
	}
	own, known := p.unit()
	if p.hasForeignUnit() {
		own, known = asItIs, true
	}
	if !known {
		own, known = partner.unit()
	}
	if !known {
		own, known = b.written(p.tagged())
	}
	if !known {
		own = usualUnits[p.tagged()]
	}
	o = operand{input: b.input(p, roleOf(ref)), unit: own}
	if own == percent && p.tagged() != position { // A battery's charge, say, is in percent but is no position.
		return o, own
	}
	if numbers, named := b.written(own.quantity); named {
		o.unitless = p.Unit == "" && own == fraction
		return o, numbers
	}
	return o, own
}

// needConvertible refuses a point to which the rule's limits cannot be converted, such as a speed in Hz.
func (b *binder) needConvertible(p Point) {
	if _, named := b.written(p.tagged()); named && p.hasForeignUnit() {
		b.misfit("the rule's numbers cannot be converted to %s, the unit of the point %q", p.Unit, p.Key)
	}
}

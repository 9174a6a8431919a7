package detect

import (
	"math"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// predicates returns those whose points exist.
func (b *binder) predicates() (found []*predicate) {
	for _, given := range b.rule.Condition.Predicates {
		left, hasLeft := b.resolve(given.Point)
		if hasLeft {
			b.input(left, roleOf(given.Point))
		}
		right, hasRight := Point{}, true
		if given.Other != nil {
			if right, hasRight = b.resolve(*given.Other); hasRight {
				b.input(right, roleOf(*given.Other))
			}
		}
		if hasLeft && hasRight {
			found = append(found, b.predicate(given, left, right))
		}
	}
	return found
}

func (b *binder) predicate(given *model.FaultPredicate, left, right Point) *predicate {
	b.needConvertible(left)
	side, numbers := b.operand(left, right, given.Point)
	p := &predicate{left: side, op: given.Op, tolerance: left.allowedError(side.unit), fanHeat: left.fanHeat(side.unit)}
	if given.Tolerance > 0 {
		p.tolerance = numbers.span(given.Tolerance, side.unit)
	}
	if given.Other == nil {
		p.literal = numbers.convert(*given.Value, side.unit)
		return p
	}
	otherSide, _ := b.operand(right, left, *given.Other)
	switch {
	case side.unit.quantity == otherSide.unit.quantity && side.unit != asItIs:
	case left.Unit == "" || right.Unit == "" || strings.EqualFold(left.Unit, right.Unit):
		otherSide.unit = side.unit
	default:
		b.misfit("the point %q is in %s, and cannot be compared with %q in %s", left.Key, left.Unit, right.Key, right.Unit)
	}
	p.right, p.tolerance = &otherSide, math.Hypot(p.tolerance, right.allowedError(side.unit))
	return p
}

// onOnePoint returns nil if the point is missing.
func (b *binder) onOnePoint() condition {
	c := b.rule.Condition
	p, found := model.Or(b.sensor, Point{}), b.sensor != nil
	switch {
	case found:
		b.plan.SensorID = p.ID
	case b.rule.EverySensor:
		b.lack(*c.Point)
	default:
		p, found = b.resolve(*c.Point)
	}
	if !found {
		return nil
	}
	if c.Kind == model.FaultScheduleDeviation && p.Type == model.TypeText {
		return deviation{input: b.input(p, roleOf(*c.Point)), scheduled: b.scheduled}
	}
	o, numbers := b.operand(p, Point{}, *c.Point)
	switch c.Kind {
	case model.FaultSensorBounds:
		b.needConvertible(p)
		return anyTrue{
			{left: o, op: model.FaultLT, literal: numbers.convert(*c.Low, o.unit)},
			{left: o, op: model.FaultGT, literal: numbers.convert(*c.High, o.unit)},
		}
	case model.FaultStuckValue:
		still := stuck{input: o.input, tolerance: numbers.span(model.Or(c.Tolerance, stuckTolerance), o.unit)}
		if o.unit.quantity != temperature {
			still.fan = b.fan()
		}
		return still
	case model.FaultCountInWindow:
		return crossings{operand: o, level: numbers.convert(crossingLevel, o.unit), count: *c.Count, window: c.Window.Length()}
	default:
		return deviation{input: o.input, tolerance: numbers.span(model.Or(c.Tolerance, deviationTolerance), o.unit), scheduled: b.scheduled}
	}
}

package detect

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// The fractions from which a fan runs, and above which a valve and a damper are open.
const (
	fanRuns     = 0.01
	valveOpens  = 0.01
	damperOpens = 0.15
)

// airHandler is the inputs that tell the operating state. Only the fan must exist.
type airHandler struct{ fan, heating, cooling, damper *operand }

// fan binds the fan's command, or else whatever tells that it runs.
func (b *binder) fan() *operand {
	for _, tags := range [][]string{fanCommand.Tags, {"fan", "run"}, {"fan", "speed"}} {
		if found := b.position(model.FaultPointRef{Tags: tags, Role: fanCommand.Role}); found != nil {
			return found
		}
	}
	return nil
}

func (b *binder) position(ref model.FaultPointRef) *operand {
	p, ok := b.first(ref.Tags)
	if !ok {
		return nil
	}
	found := &operand{input: b.input(p, ref.Role), unit: fraction, unitless: p.Unit == ""}
	if u, _ := p.unit(); u == percent {
		found.unit = percent
	}
	return found
}

func (b *binder) airHandler() *airHandler {
	fan := b.fan()
	if fan == nil {
		return nil
	}
	return &airHandler{fan, b.position(heatingValve), b.position(coolingValve), b.position(outsideDamper)}
}

func (a *airHandler) inputs() (all []int) {
	for _, o := range []*operand{a.fan, a.heating, a.cooling, a.damper} {
		if o != nil {
			all = append(all, o.input)
		}
	}
	return all
}

// state returns nil if the evidence does not tell.
func (a *airHandler) state(s *scene) *model.OperatingState {
	if a == nil {
		return nil
	}
	speed, known := a.fan.read(s, fraction)
	if known && exceeds(fanRuns, speed) {
		return new(model.OperatingOff)
	}
	isOpen := func(o *operand, from float64) bool {
		if o == nil {
			return false
		}
		value, ok := o.read(s, fraction)
		known = known && ok
		return exceeds(value, from)
	}
	heating, cooling := isOpen(a.heating, valveOpens), isOpen(a.cooling, valveOpens)
	state := model.OperatingOff
	switch {
	case heating && cooling:
	case heating:
		state = model.OperatingHeating
	case isOpen(a.damper, damperOpens):
		if state = model.OperatingEconomizer; cooling {
			state = model.OperatingEconPlusMech
		}
	case cooling:
		state = model.OperatingMechCoolingOnly
	}
	if !known {
		return nil
	}
	return &state
}

// OperatingState returns what equipment with these points is doing, or nil if they do not tell.
func OperatingState(points []Point, maxAge time.Duration, now time.Time, read Reader) *model.OperatingState {
	b := &binder{rule: Rule{MaxAge: maxAge}, points: points, plan: &Plan{}}
	handler := b.airHandler()
	return handler.state(b.plan.scene(now, read))
}

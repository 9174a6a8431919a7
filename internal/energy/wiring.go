package energy

import (
	"cmp"
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/energy/metering"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// source is a point, with how to read it.
type source struct {
	*ent.Point
	counts bool
	// scale turns its values into the meter's units.
	scale float64
}

// polled reports whether the point is stored only when it changes.
func (s *source) polled() bool { return s.Modbus != nil || s.Bacnet != nil }

// wiring is a meter's points as they are now. One that cannot be read is nil, and problem says why.
type wiring struct {
	power, counter, outdoor *source
	volume                  bool
	degreeScale             string
	baseTemperature         float64
	problem                 error
}

func (w *wiring) refuse(code errs.Code, format string, args ...any) {
	w.problem = cmp.Or[error](w.problem, errs.New(code, format, args...))
}

func (w *wiring) units() (amount, demand string) {
	if w.volume {
		return "m³", "m³/h"
	}
	return "kWh", "kW"
}

// Measurable reports whether a point's unit is one of power or of energy.
func Measurable(p *ent.Point) bool {
	unit, known := metering.UnitNamed(model.Or(p.Unit, ""))
	return known && !unit.Volume
}

func (s *Service) wire(ctx context.Context, m *ent.EnergyMeter) (*wiring, error) {
	keys := []string{m.PointKey, model.Or(m.CounterKey, m.PointKey), model.Or(m.OutdoorKey, m.PointKey)}
	for _, key := range keys {
		if err := model.CheckText("a point's key", key, len(key)); err != nil {
			return nil, err
		}
	}
	points, err := s.store.Point.Query().Where(point.KeyIn(keys...)).All(ctx)
	if err != nil {
		return nil, err
	}
	w := &wiring{volume: m.Kind == model.MeterWater}
	if m.CounterKey != nil {
		w.connect(m, w.find(points, *m.CounterKey), true)
	}
	if m.CounterKey == nil || *m.CounterKey != m.PointKey {
		w.connect(m, w.find(points, m.PointKey), false)
	}
	if m.OutdoorKey != nil {
		w.connectOutdoor(m, w.find(points, *m.OutdoorKey))
	}
	return w, nil
}

func (w *wiring) find(points []*ent.Point, key string) *ent.Point {
	for _, p := range points {
		if p.Key != key {
			continue
		}
		if model.Or(p.ValueType, model.TypeNumber) == model.TypeNumber {
			return p
		}
		w.refuse(errs.Invalid, "the point %q holds no numbers", key)
	}
	w.refuse(errs.NotFound, "there is no point with the key %.100q", key)
	return nil
}

// unitOf returns a point's own unit if that is known, and else the meter's. With a counter beside a
// power point, the meter's unit serves both: W stands for Wh too.
func unitOf(m *ent.EnergyMeter, p *ent.Point, asCounter bool) (metering.Unit, bool) {
	own := model.Or(p.Unit, "")
	if unit, known := metering.UnitNamed(own); known || (own != "" && m.Unit == nil) {
		return unit, known
	}
	unit, known := metering.UnitNamed(model.Or(m.Unit, "kW"))
	if asCounter {
		unit.PerHour = 0
	} else if m.CounterKey != nil && unit.Counts() {
		unit.PerHour = 1
	}
	return unit, known
}

func (w *wiring) connect(m *ent.EnergyMeter, p *ent.Point, asCounter bool) {
	if p == nil {
		return
	}
	unit, known := unitOf(m, p, asCounter)
	volume := unit.Volume && m.EnergyContent == nil
	from := &source{Point: p, counts: unit.Counts(), scale: unit.Scale() * m.Multiplier * model.Or(m.EnergyContent, 1)}
	switch {
	case !known:
		w.refuse(errs.Invalid, "the point %q is in %q, which is no unit of power, energy, flow or volume", p.Key, model.Or(p.Unit, ""))
	case asCounter && !from.counts:
		w.refuse(errs.Invalid, "the point %q is no counter, as it is in %s", p.Key, model.Or(p.Unit, ""))
	case !asCounter && from.counts && m.CounterKey != nil:
		w.refuse(errs.Invalid, "the points %q and %q are both counters; a meter has one", p.Key, *m.CounterKey)
	case m.EnergyContent != nil && !unit.Volume:
		w.refuse(errs.Invalid, "an energy content is for a volume, and the point %q measures energy", p.Key)
	case m.Kind == model.MeterElectric && unit.Volume:
		w.refuse(errs.Invalid, "the point %q measures a volume, which an electric meter does not; give the meter's kind", p.Key)
	case m.Kind == model.MeterWater && !volume:
		w.refuse(errs.Invalid, "a water meter needs a unit of volume or flow, such as m³, and the point %q is read as energy", p.Key)
	case w.counter != nil && volume != w.volume:
		w.refuse(errs.Invalid, "of the points %q and %q, one measures energy and the other a volume", p.Key, w.counter.Key)
	case from.counts:
		w.counter, w.volume = from, volume
	default:
		w.power, w.volume = from, volume
	}
}

func (w *wiring) connectOutdoor(m *ent.EnergyMeter, p *ent.Point) {
	if p == nil {
		return
	}
	scale, base, known := metering.Degrees(model.Or(p.Unit, ""))
	if !known {
		w.refuse(errs.Invalid, "the outdoor point %q is in %q, and not in °C, °F or K", p.Key, *p.Unit)
		return
	}
	w.outdoor, w.degreeScale, w.baseTemperature = &source{Point: p, scale: 1}, scale, model.Or(m.BaseTemperature, base)
}

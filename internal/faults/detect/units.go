package detect

import (
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

type quantity int

const (
	other quantity = iota
	temperature
	pressure
	position
	humidity
)

// unit turns a value into its quantity's base unit: °C, Pa, a fraction, or percent of saturation.
type unit struct {
	quantity      quantity
	scale, offset float64
}

var (
	asItIs        = unit{other, 1, 0}
	celsius       = unit{temperature, 1, 0}
	inchesOfWater = unit{pressure, 249.0889, 0}
	fraction      = unit{position, 1, 0}
	percent       = unit{position, 0.01, 0}
	percentRH     = unit{humidity, 1, 0}

	// usualUnits are those in which default tolerances are given, and of points that have none.
	usualUnits = [...]unit{other: asItIs, temperature: celsius, pressure: inchesOfWater, position: fraction, humidity: percentRH}
)

var unitsByName = func() map[string]unit {
	byName := map[string]unit{}
	for names, u := range map[string]unit{
		"c celsius cel": celsius,
		"f fahrenheit":  {temperature, 5.0 / 9, -32 * 5.0 / 9},
		"k kelvin":      {temperature, 1, -273.15},

		"pa pascal pascals":          {pressure, 1, 0},
		"hpa mbar":                   {pressure, 100, 0},
		"kpa kilopascal kilopascals": {pressure, 1000, 0},
		"bar":                        {pressure, 100_000, 0},
		"psi":                        {pressure, 6894.757, 0},
		"mmh2o":                      {pressure, 9.80665, 0},

		"inh2o inwc inwg inchesofwater": inchesOfWater,

		"fraction":  fraction,
		"% percent": percent,
		"%rh rh":    percentRH,
	} {
		for name := range strings.FieldsSeq(names) {
			byName[name] = u
		}
	}
	return byName
}()

var plainSpelling = strings.NewReplacer(
	"degrees", "", "degree", "", "deg", "", "°", "", "º", "", " ", "", "_", "", "-", "", ".", "", "₂", "2", "℃", "c", "℉", "f",
)

func unitNamed(name string) (unit, bool) {
	u, ok := unitsByName[plainSpelling.Replace(strings.ToLower(name))]
	return u, ok
}

// convert gives a value in another unit of the same quantity.
func (u unit) convert(value float64, to unit) float64 {
	if u == to {
		return value
	}
	return (value*u.scale + u.offset - to.offset) / to.scale
}

// span is convert for a difference, to which the zero of a scale does not matter.
func (u unit) span(difference float64, to unit) float64 { return difference * u.scale / to.scale }

// tagged returns what a point measures by its tags.
func (p Point) tagged() quantity {
	switch {
	case p.has("temp"):
		return temperature
	case p.has("pressure"):
		return pressure
	case p.has("humidity"):
		return humidity
	case p.has("valve"), p.has("damper"), p.has("speed"):
		return position
	default:
		return other
	}
}

// unit returns the unit that a point has, or that its type or tags imply.
func (p Point) unit() (unit, bool) {
	u, known := unitNamed(p.Unit)
	switch {
	case p.Type == model.TypeBoolean, p.Unit == "" && p.tagged() == position:
		return fraction, true
	case u == percent && p.tagged() == humidity:
		return percentRH, true
	default:
		return u, known
	}
}

// hasForeignUnit reports whether a point has a unit that we cannot convert.
func (p Point) hasForeignUnit() bool {
	_, known := p.unit()
	return p.Unit != "" && !known
}

// allowedError returns the tolerance that a point has by its tags, in a unit.
func (p Point) allowedError(in unit) float64 {
	if p.tagged() != in.quantity {
		return 0
	}
	allowed := [len(usualUnits)]float64{temperature: 1, pressure: 0.1, humidity: 3}
	return usualUnits[in.quantity].span(allowed[in.quantity], in)
}

// fanHeat returns how much the supply fan has warmed the air that a point measures, in a unit.
func (p Point) fanHeat(in unit) float64 {
	if in.quantity != temperature || !p.has("supply", "temp") || p.has("sp") || p.has("water") {
		return 0
	}
	return celsius.span(0.5, in)
}

// operand is an input that is read as a number.
type operand struct {
	input int
	unit  unit
	// unitless marks a position that is taken as a fraction only for want of a unit.
	unitless bool
}

func (o operand) read(s *scene, in unit) (float64, bool) {
	value, ok := s.level(o.input)
	if o.unitless && value > 1 { // No fraction, so it must be percent.
		return percent.convert(value, in), ok
	}
	return o.unit.convert(value, in), ok
}

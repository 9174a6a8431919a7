package registermap

import (
	"fmt"
	"math/big"
	"regexp"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

var (
	// scaledUnit is a power of ten before a unit, as in 0.1°C.
	scaledUnit = regexp.MustCompile(`^(0?[.,]0{0,9}1|10{0,9}) ?(?:[×*] ?|x )?([\pL°%‰℃℉].*)$`)
	// numberInUnit is any other number that may be a factor, as in °C x10 and kWh/100, and not in 1/min or l/100km.
	numberInUnit = regexp.MustCompile(`^[(\[]?(?:[xX×*/÷] ?\d|[.,]\d|\d[\d.,]|[2-9])|[xX×*/÷(\[] ?\d[\d.,]*(?:$|[^\pL\d])| \d[\d.,]*$`)
)

// scaleInUnit splits a unit such as 0.1°C. The scale is nil if the unit has none.
func (r *reader) scaleInUnit(row sheet.Row) (scale *big.Rat, unit string) {
	unit = model.Or(r.words(row, fieldUnit), "")
	match := scaledUnit.FindStringSubmatch(unit)
	if match == nil || r.exported {
		return nil, unit
	}
	scale, _ = new(big.Rat).SetString(strings.Replace(match[1], ",", ".", 1)) // The pattern admits only numbers.
	return scale, match[2]
}

// withUnitScale returns a row's scale, given what its column of factors says, and takes it out of the unit.
func (r *reader) withUnitScale(row sheet.Row, e *entry, factor *big.Rat) (*big.Rat, error) {
	scale, unit := r.scaleInUnit(row)
	switch {
	case scale == nil:
		if !r.exported && numberInUnit.MatchString(unit) {
			e.warn("the unit %.40q seems to hold a factor, which is not applied; give it in a column Multiplier or Divisor", unit)
		}
		return factor, nil
	case factor == nil:
		e.warn("the unit %.40q is read as %.40q with the multiplier %v", *e.Unit, unit, *toFloat(scale))
	case factor.Cmp(scale) != 0:
		return nil, fmt.Errorf("its unit %.40q and its factor %.40q give different scales", *e.Unit, r.text(row, r.scaleField))
	}
	e.Unit = &unit
	return scale, nil
}

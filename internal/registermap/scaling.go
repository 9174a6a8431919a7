package registermap

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"regexp"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

const maxDecimals = 10

// operator is a factor that says what it does, such as ×0.1, /10 or 1/10.
var operator = regexp.MustCompile(`^(?:[xX×*]|((?:1 ?)?[/÷])) ?(.+)$`)

// scaleOf returns what one raw step is worth, or nil if the row does not say.
func (r *reader) scaleOf(row sheet.Row) (*big.Rat, error) {
	cell, divides := r.cell(row, r.scaleField), r.divides
	if cell.Text == "" {
		return nil, nil
	}
	if r.scaleField == fieldDecimals {
		places, ok := parseInteger(cell.Text, false)
		if !ok || places > maxDecimals {
			return nil, fmt.Errorf("the number of decimals %.40q is not one of 0 to %d", cell.Text, maxDecimals)
		}
		return new(big.Rat).SetFrac(big.NewInt(1), new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(places)), nil)), nil
	}
	if match := operator.FindStringSubmatch(cell.Text); match != nil {
		cell.Text = match[2]
		// Under Divisor, or with the option, x10 says what the device did to the value.
		divides = match[1] != "" || (divides && (r.scaleField != fieldFactor || r.options.Factor != nil))
	}
	factor, err := r.measure(row, cell)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the factor %w", err)
	case *factor == 0:
		return nil, errors.New("the factor is 0")
	case *factor < 0 && r.scaleField == fieldFactor && r.options.Factor == nil && r.columns[fieldFactor].name != "scale":
		return nil, fmt.Errorf("the factor %v may be a power of ten; if it is a plain factor, give --factor", *factor)
	case divides:
		return new(big.Rat).Inv(exact(*factor)), nil
	default:
		return exact(*factor), nil
	}
}

// readScaling sets the scale, the offset and the limits, which only numbers have.
func (r *reader) readScaling(row sheet.Row, e *entry) error {
	scale, scaleErr := r.scaleOf(row)
	offset, offsetErr := r.number(row, fieldOffset)
	if e.Type == model.ModbusBool || e.Type == model.ModbusString {
		if model.Or(toFloat(scale), 1) != 1 || model.Or(offset, 0) != 0 {
			e.warn("its factor and offset are left out, as %s is no number", e.Type)
		}
		return nil
	}
	if err := cmp.Or(scaleErr, offsetErr); err != nil {
		return err
	}
	scale, err := r.withUnitScale(row, e, scale)
	if err != nil {
		return err
	}
	if e.Scale, e.Offset = toFloat(scale), offset; scale != nil && model.Or(e.Scale, 0) == 0 {
		return errors.New("the factor is beyond the range of numbers")
	}
	if written := r.text(row, r.scaleField); r.scaleField == fieldFactor && r.options.Factor == nil &&
		operator.MatchString(written) && model.Or(e.Scale, 1) > 1 {
		e.warn("%.40q is taken to multiply the raw value; if the device has multiplied, give --factor divides", written)
	}
	if err := r.readLimits(row, e, cmp.Or(scale, big.NewRat(1, 1))); err != nil {
		e.Min, e.Max = nil, nil
		if model.Or(e.Writable, false) {
			e.Writable = new(false)
			e.warn("%v, so it has no limits, and is not made writable", err)
		} else {
			e.warn("%v, so it has no limits", err)
		}
	}
	return nil
}

func (r *reader) readLimits(row sheet.Row, e *entry, scale *big.Rat) (err error) {
	if e.Min, e.Max, err = r.limitsAsWritten(row); err != nil {
		return err
	}
	if e.unlimited = r.meansNoLimits(e.Min, e.Max); e.unlimited {
		e.Min, e.Max = nil, nil
	}
	if e.Min != nil && e.Max != nil && *e.Min > *e.Max {
		return fmt.Errorf("its min (%v) is above its max (%v)", *e.Min, *e.Max)
	}
	if text := r.text(row, fieldRange); text != "" && !valueRange.MatchString(text) && model.Or(e.Writable, false) && e.Min == nil && e.Max == nil {
		e.warn("%.40q is not a range such as 0..100, so it has no limits", text)
	}
	if !r.rawLimits {
		return nil
	}
	for _, limit := range []**float64{&e.Min, &e.Max} {
		if *limit != nil {
			scaled := new(big.Rat).Mul(exact(**limit), scale)
			if *limit = toFloat(scaled.Add(scaled, exact(model.Or(e.Offset, 0)))); *limit == nil {
				return errors.New("a limit is beyond the range of numbers")
			}
		}
	}
	if scale.Sign() < 0 {
		e.Min, e.Max = e.Max, e.Min
	}
	return nil
}

var valueRange = regexp.MustCompile(`^\[?([-+−]?\d+(?:[.,]\d+)*) ?(?:\.{2,3}|…|~|to|bis|-|–) ?([-+−]?\d+(?:[.,]\d+)*)\]? ?[^\d=:]*$`)

// meansNoLimits takes 0 and 0 for none, as vendors mean it.
func (r *reader) meansNoLimits(low, high *float64) bool {
	return !r.exported && low != nil && high != nil && *low == 0 && *high == 0
}

func (r *reader) limitsAsWritten(row sheet.Row) (low, high *float64, err error) {
	lowCell, highCell := r.cell(row, fieldMin), r.cell(row, fieldMax)
	if match := valueRange.FindStringSubmatch(r.text(row, fieldRange)); match != nil && lowCell.Text+highCell.Text == "" {
		lowCell, highCell = sheet.Cell{Text: match[1]}, sheet.Cell{Text: match[2]}
	}
	if low, err = r.measure(row, lowCell); err != nil {
		return nil, nil, fmt.Errorf("the min %w", err)
	}
	if high, err = r.measure(row, highCell); err != nil {
		return nil, nil, fmt.Errorf("the max %w", err)
	}
	return low, high, nil
}

package modbus

import (
	"math"
	"math/big"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// dependsOnDevice reports whether encode needs to know what the device holds now.
func (p *point) dependsOnDevice() bool { return p.mask != 0 || p.hasFactor() }

// checkValue refuses a value that encode would refuse whatever the device holds.
func (p *point) checkValue(value model.Value) error {
	wanted := model.ModbusRegister{Type: p.kind}.ValueType()
	switch {
	case !p.writable:
		return invalid("it is not writable")
	case value.Type() != wanted:
		return invalid("it takes a %s value, not %.40s", strings.ToLower(string(wanted)), value)
	case p.mask != 0:
		return nil
	case p.hasFactor():
		for exponent := minExponent; exponent <= maxExponent; exponent++ {
			if _, err := p.encodeNumber(value, exponent); err == nil {
				return nil
			}
		}
		return invalid("%s does not fit %s with any scale factor", value, p.kind)
	default:
		_, err := p.encode(value, window{})
		return err
	}
}

// encode returns the registers for a value of the right type. If the point dependsOnDevice,
// current is a fresh read of its span.
func (p *point) encode(value model.Value, current window) ([]uint16, error) {
	if text, ok := value.AsText(); ok {
		return p.encodeText(text)
	}
	if on, ok := value.AsBool(); ok {
		return p.encodeBool(on, current)
	}
	exponent := p.exponent(current)
	if exponent < minExponent || exponent > maxExponent {
		return nil, unavailable("the device gives no usable scale factor (%d)", exponent)
	}
	return p.encodeNumber(value, exponent)
}

func (p *point) encodeText(text string) ([]uint16, error) {
	if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		return nil, invalid("a text must be UTF-8 without NULs")
	}
	if room := 2 * p.own.size(); len(text) > room {
		return nil, invalid("the text has %d bytes, and there is room for %d", len(text), room)
	}
	return textRegisters(text, p.own.size(), p.order), nil
}

func (p *point) encodeBool(on bool, current window) ([]uint16, error) {
	var raw uint64
	if p.mask != 0 {
		raw = joinRegisters(current.at(p.own), p.order)
		if slices.Contains(p.noValue, raw) {
			return nil, unavailable("the register holds no value, so its other bits are unknown")
		}
		raw &^= p.mask
	}
	if on {
		raw |= max(p.mask, 1)
	}
	if p.own.table == model.TableCoil {
		return []uint16{uint16(raw)}, nil
	}
	return p.registersFor(model.Bool(on), raw)
}

func (p *point) encodeNumber(value model.Value, exponent int) ([]uint16, error) {
	toRaw := p.integerBits
	if p.isFloat() {
		toRaw = p.floatBits
	}
	raw, err := toRaw(value, exponent)
	if err != nil {
		return nil, err
	}
	return p.registersFor(value, raw)
}

func (p *point) registersFor(value model.Value, raw uint64) ([]uint16, error) {
	if slices.Contains(p.noValue, raw) {
		return nil, invalid("%s would be sent as 0x%X, which stands for no value", value, raw)
	}
	return splitRegisters(raw, p.own.size(), p.order), nil
}

func (p *point) floatBits(value model.Value, exponent int) (uint64, error) {
	number := p.scaling.undo(exactNumber(value), exponent)
	nearest, _ := number.Float64()
	raw := math.Float64bits(nearest)
	if p.kind == model.ModbusFloat32 {
		single, _ := number.Float32()
		nearest, raw = float64(single), uint64(math.Float32bits(single))
	}
	if !isFinite(nearest) {
		return 0, invalid("%s is outside the range of %s", value, p.kind)
	}
	return raw, nil
}

func (p *point) integerBits(value model.Value, exponent int) (uint64, error) {
	valueOf := func(steps *big.Int) model.Value {
		return nearestValue(p.scaling.apply(new(big.Rat).SetInt(steps), exponent))
	}
	steps := p.scaling.undo(exactNumber(value), exponent)
	nearest := floor(new(big.Rat).Add(steps, big.NewRat(1, 2)))
	if least, most := p.integerRange(); nearest.Cmp(least) < 0 || nearest.Cmp(most) > 0 {
		return 0, invalid("%s is outside %s to %s, the range of this %s", value, valueOf(least), valueOf(most), p.kind)
	}
	missedBy, _ := new(big.Rat).Sub(steps, new(big.Rat).SetInt(nearest)).Float64()
	if held := valueOf(nearest); held != value && !isFloatNoise(value, held, missedBy) {
		below := floor(steps)
		above := new(big.Int).Add(below, big.NewInt(1))
		return 0, invalid("%s lies between %s and %s, the nearest values that the register can hold",
			value, valueOf(below), valueOf(above))
	}
	if p.isSigned() {
		return uint64(nearest.Int64()) & (math.MaxUint64 >> (64 - p.bits())), nil
	}
	return nearest.Uint64(), nil
}

// isFloatNoise forgives a client's binary arithmetic, and nothing that a person would type. The
// miss must be tiny both in raw steps and as a value, since one step can be worth 10^10.
func isFloatNoise(value, held model.Value, missedSteps float64) bool {
	wanted, _ := value.AsFloat()
	got, _ := held.AsFloat()
	return math.Abs(missedSteps) <= 1e-6 && math.Abs(wanted-got) <= 1e-12*max(1, math.Abs(wanted))
}

func (p *point) integerRange() (least, most *big.Int) {
	unused := 64 - p.valueBits()
	if p.isSigned() {
		return big.NewInt(math.MinInt64 >> unused), big.NewInt(math.MaxInt64 >> unused)
	}
	return new(big.Int), new(big.Int).SetUint64(math.MaxUint64 >> unused)
}

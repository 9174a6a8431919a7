package modbus

import (
	"math"
	"math/big"
	"strconv"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// The range of a SunSpec scale factor, and the pattern that marks one as not implemented.
const (
	minExponent = -10
	maxExponent = 10
	noExponent  = -0x8000
)

const maxDivisor = 1_000_000

// scaling computes value = raw × 10^exponent × scale + offset. It works on the decimals that the
// user wrote, and rounds once: in binary arithmetic, 3 × 0.1 would be 0.30000000000000004.
type scaling struct {
	scale, offset *big.Rat
	identity      bool
}

func newScaling(scale, offset float64) scaling {
	return scaling{scale: exactScale(scale), offset: decimal(offset, 64), identity: scale == 1 && offset == 0}
}

// exactScale takes the nearest float to 1/60 for 1/60, which no decimal can spell.
func exactScale(scale float64) *big.Rat {
	if divisor := math.Round(1 / scale); divisor != 0 && math.Abs(divisor) <= maxDivisor && 1/divisor == scale {
		return big.NewRat(1, int64(divisor))
	}
	return decimal(scale, 64)
}

func (s scaling) apply(raw *big.Rat, exponent int) *big.Rat {
	value := new(big.Rat).Mul(raw, s.step(exponent))
	return value.Add(value, s.offset)
}

func (s scaling) undo(value *big.Rat, exponent int) *big.Rat {
	raw := new(big.Rat).Sub(value, s.offset)
	return raw.Quo(raw, s.step(exponent))
}

// step returns what one raw count is worth. The caller must not change it.
func (s scaling) step(exponent int) *big.Rat {
	if exponent == 0 {
		return s.scale
	}
	power := int64(1)
	for range max(exponent, -exponent) {
		power *= 10
	}
	step := big.NewRat(power, 1)
	if exponent < 0 {
		step.Inv(step)
	}
	return step.Mul(step, s.scale)
}

// decimal returns the shortest decimal that stands for the finite f at the given precision.
func decimal(f float64, bitSize int) *big.Rat {
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(f, 'e', -1, bitSize)) // Any finite float parses.
	return exact
}

// exactNumber returns a numeric value with all its digits.
func exactNumber(value model.Value) *big.Rat {
	switch value.Kind() {
	case model.KindInt:
		return new(big.Rat).SetInt64(int64(value.Bits()))
	case model.KindUint:
		return new(big.Rat).SetUint64(value.Bits())
	default:
		f, _ := value.AsFloat()
		return decimal(f, 64)
	}
}

// nearestValue keeps every digit of a 64-bit integer. It gives no value beyond a float64's range.
func nearestValue(number *big.Rat) model.Value {
	switch {
	case number.IsInt() && number.Num().IsInt64():
		return model.Int(number.Num().Int64())
	case number.IsInt() && number.Num().IsUint64():
		return model.Uint(number.Num().Uint64())
	default:
		return nearestFloat(number)
	}
}

func nearestFloat(number *big.Rat) model.Value {
	f, _ := number.Float64()
	return model.Float(f)
}

func floor(number *big.Rat) *big.Int { return new(big.Int).Div(number.Num(), number.Denom()) }

package chunk

import "math"

// Every power of ten up to here is an exact float64, and so is every integer below maxMantissa.
// Dividing the one by the other thus gives just the float that the decimal was parsed to.
const (
	maxScale    = 22
	maxMantissa = 1 << 53
)

var powersOfTen = func() (powers [maxScale + 1]float64) {
	for scale := range powers {
		powers[scale] = math.Pow10(scale)
	}
	return powers
}()

// asDecimal returns the m for which m / 10^scale has exactly the bits of f, if there is one.
func asDecimal(f float64, scale int) (mantissa int64, exact bool) {
	scaled := math.RoundToEven(f * powersOfTen[scale])
	if math.Abs(scaled) >= maxMantissa {
		return 0, false
	}
	mantissa = int64(scaled)
	return mantissa, math.Float64bits(fromDecimal(mantissa, scale)) == math.Float64bits(f)
}

func fromDecimal(mantissa int64, scale int) float64 { return float64(mantissa) / powersOfTen[scale] }

// leastScale returns the fewest decimals, up to most, that hold f exactly, or -1.
func leastScale(f float64, most int) (scale int, mantissa int64) {
	for scale := range most + 1 {
		if mantissa, exact := asDecimal(f, scale); exact {
			return scale, mantissa
		}
	}
	return -1, 0
}

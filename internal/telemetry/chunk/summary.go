package chunk

import "math"

// Summary stands in for a chunk's samples where only their count, extremes and sum are wanted.
type Summary struct {
	FirstAt, LastAt int64
	Count           int
	// Numeric is false, and the rest is unset, unless every sample has a Level and their sum is finite.
	Numeric       bool
	Min, Max, Sum float64
}

// Summarize takes at least one sample, and all in order.
func Summarize(samples []Sample) Summary {
	plain := Summary{FirstAt: samples[0].At, LastAt: samples[len(samples)-1].At, Count: len(samples)}
	s := plain
	s.Numeric, s.Min, s.Max = true, math.Inf(1), math.Inf(-1)
	for i := range samples {
		level, ok := samples[i].Value.Level()
		if !ok {
			return plain
		}
		s.Min, s.Max, s.Sum = min(s.Min, level), max(s.Max, level), s.Sum+level
	}
	if math.IsInf(s.Sum, 0) {
		return plain
	}
	return s
}

package document

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// Values beyond this are drawn at it, so that no difference overflows.
const largest = 1e300

// extent is the least and the greatest of some values.
type extent struct {
	low, high float64
	known     bool
}

func (e *extent) add(values ...float64) {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			continue
		}
		if v = min(max(v, -largest), largest); !e.known {
			*e = extent{v, v, true}
		}
		e.low, e.high = min(e.low, v), max(e.high, v)
	}
}

// padded keeps a line off the frame, but does not take an axis below zero for that.
func (e extent) padded() extent {
	margin := (e.high - e.low) * 0.04
	if margin == 0 {
		margin = max(math.Abs(e.high)*0.05, 0.5)
	}
	if e.high += margin; e.low >= 0 {
		e.low = max(e.low-margin, 0)
	} else {
		e.low -= margin
	}
	return e
}

// axis is a scale of round values: steps+1 marks, of which the lowest is first×step.
type axis struct {
	first, step float64
	steps       int
}

func (e extent) axis(leastStep float64) axis {
	const mostSteps = 6
	span := max(cmp.Or(e.high-e.low, 1), math.Abs(e.high)*1e-9, 1e-12)
	rough := max(span/mostSteps, leastStep)
	power := math.Pow(10, math.Floor(math.Log10(rough)))
	a := axis{step: 10 * power}
	for _, factor := range []float64{5, 2, 1} {
		if factor*power >= rough {
			a.step = factor * power
		}
	}
	a.first = math.Floor(e.low / a.step)
	a.steps = max(1, int(math.Ceil(e.high/a.step)-a.first))
	return a
}

func (a axis) mark(i int) float64 { return (a.first + float64(i)) * a.step }

// share returns where a value lies, from 0 to 1.
func (a axis) share(value float64) float64 {
	if math.IsNaN(value) {
		return 0
	}
	return min(max((value/a.step-a.first)/float64(a.steps), 0), 1)
}

func (a axis) labels(decimalMark string) []string {
	format, digits := byte('f'), max(0, int(-math.Floor(math.Log10(a.step)+1e-9)))
	if max(math.Abs(a.mark(0)), math.Abs(a.mark(a.steps))) >= 1e12 {
		format, digits = 'g', 10
	}
	labels := make([]string, a.steps+1)
	for i := range labels {
		text := strconv.FormatFloat(a.mark(i), format, digits, 64)
		labels[i] = strings.Replace(strings.Replace(text, "-", "−", 1), ".", cmp.Or(decimalMark, "."), 1)
	}
	return labels
}

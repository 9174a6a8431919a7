package metering

import (
	"maps"
	"slices"
)

// windowMinutes is the time over which demand is averaged.
const windowMinutes = 15

// Peak is the mean rate over one window, and the zero Peak is none.
type Peak struct {
	Rate  float64
	Start int64
	Known bool
}

func (p Peak) end() int64 { return p.Start + windowMinutes*Minute }

// raise keeps the earlier of two that differ only by rounding.
func (p *Peak) raise(to Peak) {
	if to.Known && (!p.Known || to.Rate > p.Rate*(1+1e-9)) {
		*p = to
	}
}

// window slides over segments by the minute, and gives the mean wherever it holds no gap.
type window struct {
	minutes [windowMinutes]float64
	next    int
	amount  float64
	// There is no gap from since to reached.
	since, reached int64
	started        bool
}

func (w *window) add(s Segment, start, end int64, each func(Peak)) {
	if !w.started || start != w.reached {
		w.started, w.since, w.amount = true, start, 0
	}
	for w.reached = start; w.reached < end; {
		full := floorTo(w.reached, Minute) + Minute
		drawn, _ := s.areas(w.reached, min(full, end))
		if w.amount, w.reached = w.amount+drawn, min(full, end); w.reached < full {
			return
		}
		w.minutes[w.next], w.next, w.amount = w.amount, (w.next+1)%windowMinutes, 0
		if opens := full - windowMinutes*Minute; opens >= w.since {
			var sum float64
			for _, amount := range w.minutes {
				sum += amount
			}
			each(Peak{Rate: sum * 60 / windowMinutes, Start: opens, Known: true})
		}
	}
}

// Coincidence adds up the demand of several meters, window by window. Its keys are days.
type Coincidence map[int64]*coincidentDay

type coincidentDay struct {
	rates [Day / Minute]float64
	known [Day / Minute]bool
}

// Add takes one meter's window.
func (c Coincidence) Add(p Peak) {
	start := floorTo(p.Start, Day)
	day := c[start]
	if day == nil {
		day = new(coincidentDay)
		c[start] = day
	}
	minute := (p.Start - start) / Minute
	day.rates[minute] += p.Rate
	day.known[minute] = true
}

// Peak returns the highest sum, and the number of windows that any meter had.
func (c Coincidence) Peak() (peak Peak, windows int) {
	for _, start := range slices.Sorted(maps.Keys(c)) {
		day := c[start]
		for minute, rate := range &day.rates {
			if day.known[minute] {
				peak.raise(Peak{Rate: rate, Start: start + int64(minute)*Minute, Known: true})
				windows++
			}
		}
	}
	return peak, windows
}

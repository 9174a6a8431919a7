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
type Coincidence map[int64]*[Day / Minute]float64

// Add takes one meter's window.
func (c Coincidence) Add(p Peak) {
	day := floorTo(p.Start, Day)
	rates := c[day]
	if rates == nil {
		rates = new([Day / Minute]float64)
		c[day] = rates
	}
	rates[(p.Start-day)/Minute] += p.Rate
}

// Peak returns the highest sum.
func (c Coincidence) Peak() (peak Peak) {
	for _, day := range slices.Sorted(maps.Keys(c)) {
		for minute, rate := range c[day] {
			peak.raise(Peak{Rate: rate, Start: day + int64(minute)*Minute, Known: rate > 0})
		}
	}
	return peak
}

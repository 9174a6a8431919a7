package metering

import (
	"sort"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/rollup"
)

// MaxListed bounds the gaps and the counter events that are listed. All are counted.
const MaxListed = 1000

// Plan says what a Ledger is to hold.
type Plan struct {
	Zone   *time.Location
	Period model.EnergyPeriod
	// From and To are the range that is asked for.
	From, To int64
	// Since is how far back hours are needed, as for tiers. First is the meter's first sample.
	Since, First int64
	Now          int64
}

// Cell is one hour of the site's clock, or the part of one that the range cuts off.
type Cell struct {
	Start, End int64
	// Month and day are those that hold it, whole. Its bucket is cut to the range.
	Month, day, bucket Span
	// MonthPeak is the highest window that ends in the cell and lies within its month.
	MonthPeak, bucketPeak Peak

	Consumption, estimated, exported float64
	covered                          int64
	// What the source of demand gave, and for how long.
	demanded   float64
	demandTime int64
	// The outdoor temperature times hours, and for how long it is known.
	degreeHours      float64
	outdoorTime      int64
	heating, cooling float64

	Cost float64
}

// Span is the time from Start up to, but not including, End.
type Span struct{ Start, End int64 }

// Ledger gathers one meter's segments into cells.
type Ledger struct {
	Plan
	// Cells are in order, with nothing between them. Some may lie before the range, and after it.
	Cells []Cell
	// OnWindow, if set, is given each window of demand within the range.
	OnWindow func(Peak)

	usage  model.EnergyUsage
	window window
	peak   Peak
	// Gaps are known up to reached. Beyond settled, no sample is due yet.
	reached, settled int64
}

// NewLedger lays out the hours of whole days, from the later of Since and First until To or Now.
func NewLedger(plan Plan) *Ledger {
	l := &Ledger{Plan: plan, reached: plan.From, settled: min(plan.To, plan.Now)}
	if plan.First >= l.settled || plan.From >= l.settled {
		return l
	}
	hourly, daily, monthly := calendar(model.EnergyHour, plan.Zone), calendar(model.EnergyDay, plan.Zone), calendar(model.EnergyMonth, plan.Zone)
	start, _ := daily.Bucket(max(plan.Since, plan.First))
	_, end := daily.Bucket(l.settled - 1)
	end = min(end, plan.Now)
	l.Cells = make([]Cell, 0, (end-start)/Hour+4)
	c := Cell{End: start, Month: Span{End: start}, day: Span{End: start}}
	for c.End < end {
		var hour Span
		c.Start = c.End
		hour.Start, hour.End = hourly.Bucket(c.Start)
		if c.Start == c.day.End {
			c.day.Start, c.day.End = daily.Bucket(c.Start)
		}
		if c.Start == c.Month.End {
			c.Month.Start, c.Month.End = monthly.Bucket(c.Start)
		}
		c.End = min(hour.End, c.day.End, end)
		for _, cut := range []int64{plan.From, plan.To} {
			if c.Start < cut {
				c.End = min(c.End, cut)
			}
		}
		switch plan.Period {
		case model.EnergyHour:
			c.bucket = hour
		case model.EnergyDay:
			c.bucket = c.day
		default:
			c.bucket = c.Month
		}
		c.bucket = Span{max(c.bucket.Start, plan.From), min(c.bucket.End, plan.To)}
		l.Cells = append(l.Cells, c)
	}
	return l
}

func calendar(period model.EnergyPeriod, zone *time.Location) rollup.Calendar {
	every := model.Duration{Months: 1}
	switch period {
	case model.EnergyHour:
		every = model.Span(time.Hour)
	case model.EnergyDay:
		every = model.Duration{Days: 1}
	}
	c, _ := rollup.NewCalendar(every, zone) // It takes all three.
	return c
}

// MonthStart returns the start of the month that lies some months before the one that holds a time.
func MonthStart(at int64, monthsBack int, zone *time.Location) int64 {
	monthly := calendar(model.EnergyMonth, zone)
	start, _ := monthly.Bucket(at)
	for range monthsBack {
		start, _ = monthly.Bucket(start - 1)
	}
	return start
}

// Span returns the time that the cells cover. There must be some.
func (l *Ledger) Span() Span { return Span{l.Cells[0].Start, l.Cells[len(l.Cells)-1].End} }

// InRange reports whether a cell lies in the range that was asked for.
func (l *Ledger) InRange(c *Cell) bool { return c.Start >= l.From && c.End <= l.To }

// cellAt returns the index of the cell that holds a time, or else of the next.
func (l *Ledger) cellAt(at int64) int {
	return sort.Search(len(l.Cells), func(i int) bool { return l.Cells[i].End > at })
}

// spread calls add for each cell that a segment touches, with the time that they share.
func (l *Ledger) spread(s Segment, add func(c *Cell, start, end int64)) {
	for i := l.cellAt(s.Start); i < len(l.Cells) && l.Cells[i].Start < s.End; i++ {
		c := &l.Cells[i]
		add(c, max(c.Start, s.Start), min(c.End, s.End))
	}
}

// AddConsumption takes the next segment of the point that tells how much was drawn.
func (l *Ledger) AddConsumption(s Segment) {
	l.spread(s, func(c *Cell, start, end int64) {
		drawn, returned := s.areas(start, end)
		c.Consumption, c.exported = c.Consumption+drawn, c.exported+returned
		if s.Estimated {
			c.estimated += drawn
		} else {
			c.covered += end - start
		}
	})
	if !s.Estimated {
		l.gapUntil(s.Start)
		l.reached = max(l.reached, s.End)
	}
}

// AddDemand takes the next segment of the point that tells how fast, which may be the same.
func (l *Ledger) AddDemand(s Segment) {
	if s.Estimated {
		return
	}
	l.spread(s, func(c *Cell, start, end int64) {
		drawn, _ := s.areas(start, end)
		c.demanded, c.demandTime = c.demanded+drawn, c.demandTime+end-start
		l.window.add(s, start, end, func(p Peak) { l.notePeak(c, p) })
	})
}

// notePeak counts a window only for the spans that hold all of it, so that one month's load is never the next one's peak.
func (l *Ledger) notePeak(c *Cell, p Peak) {
	if p.Start >= c.Month.Start {
		c.MonthPeak.raise(p)
	}
	if p.Start < l.From || p.end() > l.To {
		return
	}
	if l.peak.raise(p); p.Start >= c.bucket.Start {
		c.bucketPeak.raise(p)
	}
	if l.OnWindow != nil {
		l.OnWindow(p)
	}
}

// AddOutdoor takes the next segment of the outdoor temperature.
func (l *Ledger) AddOutdoor(s Segment) {
	l.spread(s, func(c *Cell, start, end int64) {
		above, below := s.areas(start, end)
		c.degreeHours, c.outdoorTime = c.degreeHours+above-below, c.outdoorTime+end-start
	})
}

// AddEvent takes what a Counter reports.
func (l *Ledger) AddEvent(event model.EnergyCounterEvent) {
	if at := event.Time.UnixMicro(); at < l.From || at >= l.To {
		return
	}
	if l.usage.CounterEventCount++; l.usage.CounterEventCount <= MaxListed {
		l.usage.CounterEvents = append(l.usage.CounterEvents, &event)
	}
}

// Await says that the sample after one at a time is not overdue, so the time since then is no gap.
func (l *Ledger) Await(last int64) { l.settled = min(l.settled, last) }

func (l *Ledger) gapUntil(end int64) {
	if end = min(end, l.settled); end <= l.reached {
		return
	}
	if l.usage.GapCount++; l.usage.GapCount <= MaxListed {
		l.usage.Gaps = append(l.usage.Gaps, &model.EnergyGap{Start: timeOf(l.reached), End: timeOf(end)})
	}
	l.reached = end
}

package metering

import (
	"iter"
	"math"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Tidy drops the noise that adding up floats leaves in the last digits.
func Tidy(f float64) float64 {
	if math.Abs(f) < 5e-10 {
		return 0 // And never -0.
	}
	tidy, _ := strconv.ParseFloat(strconv.FormatFloat(math.Round(f*1e9)/1e9, 'e', 11, 64), 64) // It reads what it wrote.
	return tidy
}

// runs yields the stretches of cells that lie in one span.
func runs(cells []Cell, spanOf func(*Cell) Span) iter.Seq2[Span, []Cell] {
	return func(yield func(Span, []Cell) bool) {
		for len(cells) > 0 {
			span, n := spanOf(&cells[0]), 1
			for n < len(cells) && spanOf(&cells[n]) == span {
				n++
			}
			if !yield(span, cells[:n]) {
				return
			}
			cells = cells[n:]
		}
	}
}

// CountDegreeDays sets each day's mean temperature against a base. A day counts for the share of it that has readings.
func (l *Ledger) CountDegreeDays(base float64) {
	for day, cells := range runs(l.Cells, func(c *Cell) Span { return c.day }) {
		var degreeHours, known float64
		for i := range cells {
			degreeHours, known = degreeHours+cells[i].degreeHours, known+hours(cells[i].outdoorTime)
		}
		if known == 0 {
			continue
		}
		for i := range cells {
			c, excess := &cells[i], degreeHours/known-base
			share := float64(c.outdoorTime) / float64(day.End-day.Start)
			c.heating, c.cooling = max(0, -excess)*share, max(0, excess)*share
		}
	}
}

// Usage returns the figures, gaps and counter events of the range. priced says whether the cells have costs.
func (l *Ledger) Usage(priced bool) *model.EnergyUsage {
	l.gapUntil(l.settled)
	usage, cells := l.usage, l.Cells[l.cellAt(l.From):l.cellAt(l.To)]
	usage.Total = l.figures(Span{l.From, l.To}, cells, l.peak, priced)
	for bucket, cells := range runs(cells, func(c *Cell) Span { return c.bucket }) {
		if bucket.End <= l.First {
			continue
		}
		var peak Peak
		for i := range cells {
			peak.raise(cells[i].bucketPeak)
		}
		usage.Buckets = append(usage.Buckets, l.figures(bucket, cells, peak, priced))
	}
	return &usage
}

func (l *Ledger) figures(span Span, cells []Cell, peak Peak, priced bool) *model.EnergyFigures {
	var sum Cell
	for i := range cells {
		c := &cells[i]
		sum.Consumption, sum.estimated, sum.exported = sum.Consumption+c.Consumption, sum.estimated+c.estimated, sum.exported+c.exported
		sum.covered, sum.Cost = sum.covered+c.covered, sum.Cost+c.Cost
		sum.demanded, sum.demandTime = sum.demanded+c.demanded, sum.demandTime+c.demandTime
		sum.heating, sum.cooling, sum.outdoorTime = sum.heating+c.heating, sum.cooling+c.cooling, sum.outdoorTime+c.outdoorTime
	}
	f := &model.EnergyFigures{
		Start: timeOf(span.Start), End: timeOf(span.End),
		Consumption: Tidy(sum.Consumption), Estimated: Tidy(sum.estimated), Exported: Tidy(sum.exported),
	}
	if due := min(span.End, l.settled) - span.Start; due > 0 {
		f.Coverage = Tidy(float64(sum.covered) / float64(due))
	}
	if sum.demandTime > 0 {
		f.AverageDemand = new(Tidy(sum.demanded / hours(sum.demandTime)))
		f.PeakDemand, f.PeakAt, f.LoadFactor = peak.Against(*f.AverageDemand)
	}
	if sum.outdoorTime > 0 {
		f.HeatingDegreeDays, f.CoolingDegreeDays = new(Tidy(sum.heating)), new(Tidy(sum.cooling))
	}
	if priced {
		f.Cost = new(Tidy(sum.Cost))
	}
	return f
}

// Against returns the peak as figures show it, with the load factor that an average has.
func (p Peak) Against(average float64) (rate *float64, at *time.Time, loadFactor *float64) {
	if !p.Known {
		return nil, nil, nil
	}
	if rate = new(Tidy(p.Rate)); *rate > 0 {
		// Stretches too short for a window count in the average alone, and could lift it above the peak.
		loadFactor = new(Tidy(min(1, average / *rate)))
	}
	return rate, new(timeOf(p.Start)), loadFactor
}

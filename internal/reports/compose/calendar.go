package compose

import (
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/rollup"
)

// grain is a unit of the calendar, on the clock of the report's zone.
type grain int

const (
	byHour grain = iota
	byDay
	byWeek
	byMonth
)

func (g grain) title() phrase { return [...]phrase{wHour, wDay, wWeek, wMonth}[g] }

// edges cuts the period. There is always one bucket, if an empty one.
func (r *report) edges(g grain) []int64 {
	every := [...]model.Duration{model.Span(time.Hour), {Days: 1}, {Days: 7}, {Months: 1}}[g]
	calendar, _ := rollup.NewCalendar(every, r.zone) // It takes each of those.
	edges := []int64{r.period.From}
	for at := r.period.From; len(edges) == 1 || at < r.period.To; edges = append(edges, at) {
		_, end := calendar.Bucket(at)
		at = min(end, r.period.To)
	}
	return edges
}

// chartGrain gives a bar chart a readable number of bars.
func (r *report) chartGrain() grain {
	switch length := r.period.Length(); {
	case length <= 2*day:
		return byHour
	case length <= 100*day:
		return byDay
	default:
		return byMonth
	}
}

// rowLabel names a bucket in a table.
func (r *report) rowLabel(g grain, bucket measure.Span) string {
	switch g {
	case byHour:
		return r.instant(bucket.From)
	case byDay:
		return r.weekday(bucket.From)
	case byWeek:
		return r.date(bucket.From) + " – " + r.date(bucket.To-1)
	default:
		return r.month(bucket.From)
	}
}

// axisLabel names a bucket in a chart.
func (r *report) axisLabel(g grain, start int64) string {
	switch g {
	case byHour:
		return r.clockTime(start)
	case byMonth:
		return r.monthName(start, wShortMonths)
	default:
		return r.format(start, layoutDay)
	}
}

// slots cuts the period into equal parts for a trend: about two to the millimetre.
func (r *report) slots() []int64 {
	const count = 360
	edges := make([]int64, count+1)
	for i := range edges {
		edges[i] = r.period.From + r.period.Length()*int64(i)/count
	}
	return edges
}

// place returns where a time lies on a trend's axis.
func (r *report) place(at int64) float64 {
	return float64(at-r.period.From) / float64(max(r.period.Length(), 1))
}

func (r *report) ticks() (ticks []document.Tick) {
	g := r.chartGrain()
	edges := r.edges(g)
	for i, at := range edges[:len(edges)-1] {
		// A period that begins within a bucket has no mark at its start, unless that is the only one.
		if i > 0 || len(edges) == 2 || r.local(at).Minute() == 0 && r.axisLabel(g, at-1) != r.axisLabel(g, at) {
			ticks = append(ticks, document.Tick{At: r.place(at), Label: r.axisLabel(g, at)})
		}
	}
	return ticks
}

// regroup adds buckets up into larger ones, whose edges must be among theirs.
func regroup(buckets []measure.Stats, edges, larger []int64) []measure.Stats {
	groups, g := make([]measure.Stats, len(larger)-1), 0
	for i := range buckets {
		for g+1 < len(groups) && edges[i] >= larger[g+1] {
			g++
		}
		groups[g].Merge(&buckets[i])
	}
	return groups
}

// bars is a chart with a bar for each bucket.
func (r *report) bars(title string, g grain, edges []int64, bar func(bucket int) document.Bar) document.Bars {
	chart := document.Bars{Title: title, Bars: make([]document.Bar, len(edges)-1)}
	for i := range chart.Bars {
		chart.Bars[i] = bar(i)
		chart.Bars[i].Label = r.axisLabel(g, edges[i])
	}
	return chart
}

// hourTable has a row for each day and a column for each hour of the clock. An hour that the clocks
// repeat has both its values in one cell.
func (r *report) hourTable(edges []int64, cell func(bucket int) document.Cell) document.Table {
	table := document.Table{Columns: r.columns(wDay)}
	for h := range 24 {
		table.Columns = append(table.Columns, document.Column{Title: r.count(h), Numeric: true})
	}
	var row []document.Cell
	for i, at := range edges[:len(edges)-1] {
		if label := r.format(at, layoutDay); row == nil || row[0].Text != label {
			row = make([]document.Cell, len(table.Columns))
			row[0].Text, table.Rows = label, append(table.Rows, row)
		}
		place, next := &row[1+r.local(at).Hour()], cell(i)
		*place = document.Cell{Text: join("\n", place.Text, next.Text), Tone: max(place.Tone, next.Tone)}
	}
	return table
}

// addUp is regroup for plain amounts.
func addUp(edges, larger []int64, amount func(bucket int) float64) []float64 {
	sums := make([]float64, len(larger)-1)
	for i, start := range edges[:len(edges)-1] {
		next, _ := slices.BinarySearch(larger, start+1)
		sums[min(next, len(sums))-1] += amount(i)
	}
	return sums
}

// grainOf returns the grain of an aggregation, or the given one for RAW, which has none.
func grainOf(aggregation model.ReportAggregation, raw grain) grain {
	switch aggregation {
	case model.ReportHourly:
		return byHour
	case model.ReportDaily:
		return byDay
	default:
		return raw
	}
}

package measure

import "math"

// Span is the time from one instant up to another.
type Span struct{ From, To int64 }

// Always is all time.
func Always() Span { return Span{-Forever, Forever} }

// Length is 0 for a span that is empty.
func (s Span) Length() int64 { return max(0, s.To-s.From) }

// Within returns the part of s that lies in other.
func (s Span) Within(other Span) Span { return Span{max(s.From, other.From), min(s.To, other.To)} }

// Touches reports whether the spans have an instant in common, counting their ends.
func (s Span) Touches(other Span) bool { return s.From <= other.To && other.From <= s.To }

// Band is the values from Low to High, inclusive. An open end is infinite.
type Band struct{ Low, High float64 }

// Unbounded holds every value.
func Unbounded() Band { return Band{math.Inf(-1), math.Inf(1)} }

// Excess is how far a value lies outside the band, and not positive within it.
func (b Band) Excess(value float64) float64 { return max(b.Low-value, value-b.High) }

// Stats is what a point did in some span.
type Stats struct {
	// Readings counts the samples, and Sum adds them up. Starts counts the changes from zero to another value.
	Readings, Starts int
	Sum              float64
	// Min and Max count a value that holds on from before the span, too.
	Min, Max float64
	// Recorded is the time for which there is a value, and Missing that for which there should be one.
	Recorded, Missing int64
	// Outside and On are parts of Recorded: out of range, and other than zero.
	Outside, On int64
	// Below and Above say that a limit was broken, if only for an instant.
	Below, Above bool
	area         float64
}

// Known reports whether there is any value.
func (s *Stats) Known() bool { return s.Readings > 0 || s.Recorded > 0 }

// Expected is the time for which there should be a value.
func (s *Stats) Expected() int64 { return s.Recorded + s.Missing }

// Inside is the time that is known to have been in range.
func (s *Stats) Inside() int64 { return s.Recorded - s.Outside }

// Mean weighs each value by how long it held. Where none held at all, it weighs the readings alike,
// and with none of those it is NaN.
func (s *Stats) Mean() float64 {
	mean := s.Sum / float64(s.Readings)
	if s.Recorded > 0 {
		mean = s.area / float64(s.Recorded)
	}
	return min(max(mean, s.Min), s.Max)
}

// Merge adds what happened in another span.
func (s *Stats) Merge(other *Stats) {
	if other.Known() {
		s.show(other.Min, other.Max)
	}
	s.Readings, s.Starts, s.Sum, s.area = s.Readings+other.Readings, s.Starts+other.Starts, s.Sum+other.Sum, s.area+other.area
	s.Recorded, s.Missing = s.Recorded+other.Recorded, s.Missing+other.Missing
	s.Outside, s.On = s.Outside+other.Outside, s.On+other.On
	s.Below, s.Above = s.Below || other.Below, s.Above || other.Above
}

func (s *Stats) show(low, high float64) {
	first := !s.Known()
	if first || low < s.Min {
		s.Min = low
	}
	if first || high > s.Max {
		s.Max = high
	}
}

// judge takes a value into the extremes, and reports whether it is out of range.
func (s *Stats) judge(value float64, limits Band) bool {
	s.show(value, value)
	below, above := value < limits.Low, value > limits.High
	s.Below, s.Above = s.Below || below, s.Above || above
	return below || above
}

// grid has the Stats between each edge and the next. It is only ever asked for later times.
type grid struct {
	edges []int64
	cells []Stats
	at    int
}

func newGrid(edges []int64) grid { return grid{edges: edges, cells: make([]Stats, len(edges)-1)} }

func (g *grid) cell(at int64) (cell *Stats, end int64) {
	for at >= g.edges[g.at+1] {
		g.at++
	}
	return &g.cells[g.at], g.edges[g.at+1]
}

func (g *grid) hold(span Span, value float64, limits Band) {
	for span.From < span.To {
		cell, end := g.cell(span.From)
		length := min(end, span.To) - span.From
		if cell.judge(value, limits) {
			cell.Outside += length
		}
		if value != 0 {
			cell.On += length
		}
		cell.Recorded += length
		cell.area += value * float64(length)
		span.From = end
	}
}

func (g *grid) miss(span Span) {
	for span.From < span.To {
		cell, end := g.cell(span.From)
		cell.Missing += min(end, span.To) - span.From
		span.From = end
	}
}

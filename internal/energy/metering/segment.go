// Package metering turns the samples of power points and counters into consumption and demand by the
// hour. It is given them in order of time, and does no I/O. Times are microseconds since 1970.
package metering

import "time"

// Lengths of time.
const (
	Minute = int64(time.Minute / time.Microsecond)
	Hour   = 60 * Minute
	Day    = 24 * Hour
)

// Segment is a stretch of time through which a rate, such as kW, moves evenly from one value to another.
type Segment struct {
	Start, End int64
	From, To   float64
	// Estimated marks a gap whose total a counter tells, though not when within it that was drawn.
	Estimated bool
}

func (s Segment) rateAt(at int64) float64 {
	if s.From == s.To {
		return s.From
	}
	return s.From + (s.To-s.From)*float64(at-s.Start)/float64(s.End-s.Start)
}

// areas returns the rate times hours between two times within the segment: above zero, and below it.
func (s Segment) areas(start, end int64) (above, below float64) {
	a, b, length := s.rateAt(start), s.rateAt(end), hours(end-start)
	high, low := max(a, b), min(a, b)
	switch {
	case low >= 0:
		return (a + b) / 2 * length, 0
	case high <= 0:
		return 0, -(a + b) / 2 * length
	default:
		share := high / (high - low)
		return high / 2 * share * length, -low / 2 * (1 - share) * length
	}
}

func hours(micros int64) float64 { return float64(micros) / float64(Hour) }

func floorTo(at, step int64) int64 { return at - (at%step+step)%step }

func timeOf(at int64) time.Time { return time.UnixMicro(at).UTC() }

// Reader makes segments of one point's samples.
type Reader interface {
	// Add takes the next sample. One that has no number is not ok.
	Add(at int64, value float64, ok bool)
	// Close says that there are no more.
	Close()
}

// Spacing says how far apart samples may be with no gap between them.
type Spacing struct {
	MaxGap int64
	// Up to CoarseUntil, history holds one mean for each CoarseSpan. That is 0 if it does not.
	CoarseUntil, CoarseSpan int64
}

func (s Spacing) coarse(at int64) bool { return s.CoarseSpan > 0 && at <= s.CoarseUntil }

// Joins reports whether there is no gap between samples at two times.
func (s Spacing) Joins(start, end int64) bool {
	// A span of the calendar is longer when the clocks go back.
	return end-start <= s.MaxGap || (s.coarse(start) && end-start <= s.CoarseSpan+min(s.CoarseSpan/2, Hour))
}

// Gauge reads a point that tells a present value, such as power.
type Gauge struct {
	Spacing
	// Step holds each value until the next, as is right for a point that is stored when it changes.
	Step  bool
	Scale float64
	Emit  func(Segment)

	at    int64
	value float64
	ok    bool
}

// Add implements Reader.
func (g *Gauge) Add(at int64, value float64, ok bool) {
	value *= g.Scale
	switch {
	case !g.ok || !g.Joins(g.at, at):
	case g.Step || g.coarse(g.at):
		g.Emit(Segment{Start: g.at, End: at, From: g.value, To: g.value})
	case ok:
		g.Emit(Segment{Start: g.at, End: at, From: g.value, To: value})
	}
	g.at, g.value, g.ok = at, value, ok
}

// Close implements Reader. Nothing is known beyond the last sample.
func (*Gauge) Close() {}

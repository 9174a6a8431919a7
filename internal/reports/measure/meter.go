// Package measure takes one point's samples in order of time, and works out what a report says of
// them: extremes and means, time in range, excursions and gaps. It does no I/O, and its memory does
// not grow with the samples. Times are microseconds since 1970, and lengths are microseconds.
package measure

import "cmp"

// Forever is longer than any span, and can still be added to a time.
const Forever int64 = 1 << 61

// MaxListed is how many of a point's gaps, and of its excursions, are kept: the longest.
const MaxListed = 500

// Plan says how to judge a point.
type Plan struct {
	// Period is what is reported on. It must not reach beyond Now.
	Period Span
	Now    int64
	// Buckets and Slots are two ways of cutting the period, as edges from its start to its end or beyond.
	Buckets, Slots []int64
	// Stays are the times, in order, in which the point counts.
	Stays []Span
	// Born is when readings are expected from, unless there are earlier ones.
	Born int64
	// A reading holds until the next if that follows within MaxGap. Otherwise all between them is a gap.
	MaxGap int64
	// Readings up to ThinnedUntil stand for spans of ThinnedTo, and so may lie that much further apart.
	ThinnedUntil, ThinnedTo int64
	// Limits returns the range that is in order at a time, and until when. It may be nil.
	Limits func(at int64) (limits Band, until int64)
	// An excursion that is over in less than Grace is only counted.
	Grace int64
	// Cuts, in ascending order, part the values into classes. Each is the least of its class.
	Cuts []float64
}

// Ending is why an excursion is not followed further.
type Ending uint8

// The endings.
const (
	Returned Ending = iota
	// Lost is for one that ran into a gap, or out of a stay.
	Lost
	// Ongoing is for one that lasted to the end of the period.
	Ongoing
)

// Excursion is an unbroken time out of range, within the period.
type Excursion struct {
	Span
	// Peak is the value that lay furthest out, and Limits the range at that time.
	Peak   float64
	Limits Band
	// Earlier says that it was under way when the period began.
	Earlier bool
	Ending  Ending
}

// Class is the time that values of one class held: in all, and at the longest without a break.
type Class struct{ Time, Longest int64 }

// Result is what a point did in the period.
type Result struct {
	Total          Stats
	Buckets, Slots []Stats
	Gaps           Shortlist[Span]
	Excursions     Shortlist[Excursion]
	// Brief counts the excursions that were over within the grace.
	Brief   int
	Classes []Class
	// Watched runs from the first time that counts to the last.
	Watched Span
}

// Meter works out one Result.
type Meter struct {
	plan           Plan
	result         Result
	buckets, slots grid

	// The latest sample, once there is one.
	begun, known bool
	at           int64
	value        float64

	// wasOutside says that a reading at the very start of the period followed one that was out of range.
	wasOutside bool

	limits      Band
	limitsUntil int64
	// What is under way. Each is added to the result when it ends.
	gap       Span
	excursion Excursion
	outside   bool
	class     int
	inClass   Span
}

// New returns a meter that has seen no sample.
func New(plan Plan) *Meter {
	m := &Meter{plan: plan, buckets: newGrid(plan.Buckets), slots: newGrid(plan.Slots), limits: Unbounded(), limitsUntil: Forever}
	if plan.Limits != nil {
		m.limitsUntil = -Forever
	}
	m.result = Result{
		Gaps:       NewShortlist(MaxListed, func(a, b Span) int { return cmp.Compare(b.Length(), a.Length()) }),
		Excursions: NewShortlist(MaxListed, func(a, b Excursion) int { return cmp.Compare(b.Length(), a.Length()) }),
		Classes:    make([]Class, len(plan.Cuts)+1),
		Watched:    Span{Forever, -Forever},
	}
	return m
}

// Add takes the next sample. One that is not known says that there is no value from then on.
func (m *Meter) Add(at int64, value float64, known bool) {
	m.advance(at)
	wasOff := m.known && m.value == 0
	if at == m.plan.Period.From && m.known && at-m.at <= m.plan.MaxGap && m.plan.Limits != nil {
		limits, _ := m.plan.Limits(m.at)
		m.wasOutside = limits.Excess(m.value) > 0
	}
	m.begun, m.at, m.value, m.known = true, at, value, known
	stays := m.plan.Stays
	if !known || at < m.plan.Period.From || at >= m.plan.Period.To || len(stays) == 0 || at < stays[0].From {
		return
	}
	m.judge(Span{at, at})
	for _, g := range [...]*grid{&m.buckets, &m.slots} {
		cell, _ := g.cell(at)
		cell.judge(value, m.limits)
		cell.Readings++
		if cell.Sum += value; wasOff && value != 0 {
			cell.Starts++
		}
	}
}

// advance accounts for the time from the latest sample to the next, and drops the stays that are over.
func (m *Meter) advance(next int64) {
	from, maxGap := m.at, m.plan.MaxGap
	if !m.begun {
		from = m.plan.Born
	} else if from <= m.plan.ThinnedUntil {
		maxGap += m.plan.ThinnedTo
	}
	for ; len(m.plan.Stays) > 0; m.plan.Stays = m.plan.Stays[1:] {
		stay := m.plan.Stays[0]
		span := Span{from, next}.Within(stay)
		switch counted := span.Within(m.plan.Period); {
		case counted.Length() == 0:
		case span.Length() > maxGap:
			m.miss(counted)
		case from < stay.From || !m.begun: // It has just arrived, and its first reading here is not overdue.
		case m.known:
			m.hold(counted)
		default:
			m.miss(counted)
		}
		if next < stay.To {
			return
		}
	}
}

func (m *Meter) watch(span Span) {
	m.result.Watched = Span{min(m.result.Watched.From, span.From), max(m.result.Watched.To, span.To)}
}

func (m *Meter) miss(span Span) {
	m.watch(span)
	m.buckets.miss(span)
	m.slots.miss(span)
	m.endExcursion(Lost)
	if m.gap.Length() == 0 || m.gap.To != span.From || (m.known && m.at == span.From) {
		m.endGap()
		m.gap.From = span.From
	}
	m.gap.To = span.To
}

func (m *Meter) endGap() {
	if m.gap.Length() > 0 {
		m.result.Gaps.Add(m.gap)
	}
	m.gap = Span{}
}

func (m *Meter) hold(span Span) {
	if len(m.plan.Cuts) > 0 {
		m.classify(span)
	}
	for span.From < span.To {
		part := m.judge(span)
		m.buckets.hold(part, m.value, m.limits)
		m.slots.hold(part, m.value, m.limits)
		span.From = part.To
	}
}

// judge holds the latest value to the limits, for as much of a span as those last, and returns that part.
func (m *Meter) judge(span Span) Span {
	if span.From >= m.limitsUntil {
		m.limits, m.limitsUntil = m.plan.Limits(span.From)
	}
	span.To = min(span.To, m.limitsUntil)
	m.watch(span)
	if m.outside && m.excursion.To != span.From {
		m.endExcursion(Lost)
	}
	if m.value >= m.limits.Low && m.value <= m.limits.High {
		m.endExcursion(Returned)
		return span
	}
	x := &m.excursion
	if !m.outside {
		earlier := span.From == m.plan.Period.From && (m.at < span.From || m.wasOutside)
		m.outside, *x = true, Excursion{Span: span, Peak: m.value, Limits: m.limits, Earlier: earlier}
	}
	if x.To = span.To; m.limits.Excess(m.value) > x.Limits.Excess(x.Peak) {
		x.Peak, x.Limits = m.value, m.limits
	}
	return span
}

func (m *Meter) endExcursion(ending Ending) {
	if !m.outside {
		return
	}
	m.outside, m.excursion.Ending = false, ending
	if ending == Returned && !m.excursion.Earlier && m.excursion.Length() < m.plan.Grace {
		m.result.Brief++
	} else {
		m.result.Excursions.Add(m.excursion)
	}
}

func (m *Meter) classify(span Span) {
	class := 0
	for class < len(m.plan.Cuts) && m.value >= m.plan.Cuts[class] {
		class++
	}
	if class != m.class || m.inClass.To != span.From {
		m.class, m.inClass.From = class, span.From
	}
	m.inClass.To = span.To
	c := &m.result.Classes[class]
	c.Time, c.Longest = c.Time+span.Length(), max(c.Longest, m.inClass.Length())
}

// Result ends the measuring. The meter must have been given the samples up to MaxGap after the period.
func (m *Meter) Result() *Result {
	m.advance(m.plan.Now)
	m.endGap()
	if m.excursion.To < m.plan.Period.To {
		m.endExcursion(Lost)
	}
	m.endExcursion(Ongoing)
	m.result.Buckets, m.result.Slots = m.buckets.cells, m.slots.cells
	for i := range m.result.Buckets {
		m.result.Total.Merge(&m.result.Buckets[i])
	}
	return &m.result
}

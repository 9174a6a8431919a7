package metering

import (
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// lookahead is how many further values are seen before one is judged.
const lookahead = 2

// Counter reads a point that counts up. Only what comes after a reading can tell a glitch from a
// reset, so it runs a little behind its samples until it is closed.
type Counter struct {
	Spacing
	// Modulus is the reading at which it wraps, or 0.
	Modulus float64
	Scale   float64
	Emit    func(Segment)
	Report  func(model.EnergyCounterEvent)

	waiting []plateau
	// The last good reading.
	started bool
	at      int64
	value   float64
	// The last rise, and how long it took.
	rise     float64
	riseTime int64
}

// plateau is readings in a row with one value. They are judged as one, as repeating a value confirms nothing.
type plateau struct {
	value    float64
	readings int
	// times has the first and the last, and enough between them to show where the gaps are.
	times []int64
}

func (p plateau) first() int64 { return p.times[0] }
func (p plateau) last() int64  { return p.times[len(p.times)-1] }

// Add implements Reader. A sample with no number is skipped: the next reading makes up for it.
func (c *Counter) Add(at int64, value float64, ok bool) {
	if !ok {
		return
	}
	if n := len(c.waiting); n > 0 && c.waiting[n-1].value == value {
		p := &c.waiting[n-1]
		if n := len(p.times); n >= 2 && at-p.times[n-2] <= c.MaxGap {
			p.times = p.times[:n-1]
		}
		p.times, p.readings = append(p.times, at), p.readings+1
		return
	}
	if len(c.waiting) > lookahead {
		c.judgeNext()
	}
	c.waiting = append(c.waiting, plateau{value: value, readings: 1, times: []int64{at}})
}

// Close implements Reader. A drop that nothing has confirmed yet counts as a glitch.
func (c *Counter) Close() {
	for len(c.waiting) > 0 {
		c.judgeNext()
	}
}

func (c *Counter) judgeNext() {
	p, later := c.waiting[0], c.waiting[1:]
	switch {
	case c.Modulus > 0 && (p.value < 0 || p.value > c.Modulus):
		c.report(model.CounterGlitch, p)
	case !c.started && isFalseZero(p, later):
		c.report(model.CounterGlitch, p)
	case !c.started:
		c.restFrom(p)
	case p.value >= c.value && !c.isSpike(p, later):
		c.count(p, p.value-c.value)
	case p.value >= c.value, c.comesBack(p, later):
		c.report(model.CounterGlitch, p)
	case c.isWrap(p):
		c.report(model.CounterWrap, p)
		c.count(p, p.value+c.Modulus-c.value)
	case countsOn(p, later):
		c.report(model.CounterReset, p)
		c.restFrom(p)
	default:
		c.report(model.CounterGlitch, p)
	}
	c.waiting = slices.Delete(c.waiting, 0, 1)
}

// isFalseZero spots a device that said 0 before it had read its meter, by a leap out of all proportion to the next step.
func isFalseZero(p plateau, later []plateau) bool {
	if p.value != 0 || len(later) < 2 || later[1].value <= later[0].value {
		return false
	}
	longer := max(1, float64(later[0].first()-p.last())/float64(later[1].first()-later[0].last()))
	return later[0].value > 10_000*longer*(later[1].value-later[0].value)
}

// isSpike reports whether later readings go on from the last good one, and not from p.
func (c *Counter) isSpike(p plateau, later []plateau) bool {
	if len(later) > 0 && later[0].value >= c.value && later[0].value < p.value {
		return true
	}
	return len(later) > 1 && c.value != 0 && later[1].value >= c.value && later[1].value-c.value < (p.value-c.value)/10
}

// comesBack reports whether a drop is undone. A reading two on must lie near the old one, since a
// counter that wraps often passes that again honestly.
func (c *Counter) comesBack(p plateau, later []plateau) bool {
	if len(later) > 0 && later[0].value >= c.value {
		return true
	}
	return len(later) > 1 && later[1].value >= c.value && later[1].value-c.value < (c.value-p.value)/10
}

// isWrap reports whether passing the modulus is a likely step. If not, a reset would be billed as most of a lap.
func (c *Counter) isWrap(p plateau) bool {
	if c.Modulus == 0 {
		return false
	}
	likely := c.Modulus / 4
	if c.rise > 0 {
		usual := c.rise * max(1, float64(p.first()-c.at)/float64(c.riseTime))
		likely = min(max(10*usual, c.Modulus/100), c.Modulus/2)
	}
	return p.value+c.Modulus-c.value <= likely
}

// countsOn reports whether two more readings confirm p as a new start, by rising from it.
func countsOn(p plateau, later []plateau) bool {
	if len(later) == 0 || later[0].value < p.value {
		return false
	}
	if len(later) == 1 {
		return p.readings+later[0].readings > 2
	}
	return later[1].value > later[0].value
}

func (c *Counter) count(p plateau, rise float64) {
	if rise > 0 {
		c.rise, c.riseTime = rise, p.first()-c.at
	}
	c.emit(c.at, p.first(), rise)
	c.restFrom(p)
}

// restFrom makes p the last good reading.
func (c *Counter) restFrom(p plateau) {
	for i, at := range p.times[1:] {
		c.emit(p.times[i], at, 0)
	}
	c.started, c.at, c.value = true, p.last(), p.value
}

func (c *Counter) emit(start, end int64, rise float64) {
	rate := rise * c.Scale / hours(end-start)
	c.Emit(Segment{Start: start, End: end, From: rate, To: rate, Estimated: !c.Joins(start, end)})
}

func (c *Counter) report(kind model.EnergyCounterEventKind, p plateau) {
	c.Report(model.EnergyCounterEvent{Kind: kind, Time: timeOf(p.first()), Before: c.value, Reading: p.value})
}

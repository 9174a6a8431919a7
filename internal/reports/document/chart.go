package document

import (
	"math"
	"slices"
	"unicode/utf8"
)

// Charts are laid out once, in millimetres from their top left, and drawn to either output.
const (
	chartWidth   = 178.0
	trendHeight  = 54.0
	barsHeight   = 46.0
	legendHeight = 6.0
	dashLength   = 1.0
	// The size of a chart's labels in points, and about the width of one of their characters.
	labelSize  = 7.0
	labelWidth = 1.4
)

type xy struct{ x, y float64 }

// anchor is the share of a label's width that lies left of its place.
type anchor float64

const (
	atStart  anchor = 0
	atMiddle anchor = 0.5
	atEnd    anchor = 1
)

type pen struct {
	color  color
	width  float64
	dashed bool
}

// canvas is what a chart needs of an output.
type canvas interface {
	fill(c color, outline ...xy)
	stroke(p pen, path ...xy)
	label(at xy, a anchor, text string)
}

func box(left, top, right, bottom float64) []xy {
	return []xy{{left, top}, {right, top}, {right, bottom}, {left, bottom}}
}

func widthOf(label string) float64 { return float64(utf8.RuneCountInString(label)) * labelWidth }

// plot is the area of a chart in which its values lie.
type plot struct {
	canvas
	axis
	labels                   []string
	left, top, right, bottom float64
}

func newPlot(c canvas, values axis, height float64, decimalMark string) plot {
	p := plot{canvas: c, axis: values, labels: values.labels(decimalMark), left: 8, top: 2, right: chartWidth - 1, bottom: height - 6}
	for _, label := range p.labels {
		p.left = max(p.left, widthOf(label)+2)
	}
	return p
}

func (p plot) x(share float64) float64 { return p.left + (p.right-p.left)*min(max(share, 0), 1) }

func (p plot) y(value float64) float64 { return p.bottom - (p.bottom-p.top)*p.share(value) }

func (p plot) level(value float64, with pen) {
	p.stroke(with, xy{p.left, p.y(value)}, xy{p.right, p.y(value)})
}

func (p plot) grid() {
	for i, label := range p.labels {
		p.level(p.mark(i), pen{color: hairline, width: 0.12})
		p.label(xy{p.left - 1.5, p.y(p.mark(i)) + 0.9}, atEnd, label)
	}
}

// ticks leaves out labels evenly, until the rest have room.
func (p plot) ticks(ticks []Tick) {
	p.stroke(pen{color: faint, width: 0.2}, xy{p.left, p.bottom}, xy{p.right, p.bottom})
	widest, every := 0.0, 1
	for _, tick := range ticks {
		widest = max(widest, widthOf(tick.Label))
	}
	if n := len(ticks); n > 1 {
		apart := (p.x(ticks[n-1].At) - p.x(ticks[0].At)) / float64(n-1)
		every = int(math.Ceil((widest + 2) / max(apart, 0.01)))
	}
	for i := 0; i < len(ticks); i += every {
		x, half := p.x(ticks[i].At), widthOf(ticks[i].Label)/2
		p.stroke(pen{color: faint, width: 0.2}, xy{x, p.bottom}, xy{x, p.bottom + 1})
		p.label(xy{min(max(x, half), chartWidth-half), p.bottom + 4}, atMiddle, ticks[i].Label)
	}
}

var (
	meanPen  = pen{color: curve, width: 0.25}
	limitPen = pen{color: tones[Good].text, width: 0.2, dashed: true}
)

func (t Trend) axis() axis {
	var values extent
	for _, slot := range t.Slots {
		if slot.Known {
			values.add(slot.Min, slot.Max)
		}
	}
	if t.Limits != nil {
		values.add(t.Limits.Low, t.Limits.High)
	}
	return values.padded().axis(0)
}

func (t Trend) draw(c canvas, decimalMark string) {
	p := newPlot(c, t.axis(), trendHeight-legendHeight, decimalMark)
	if t.Limits != nil && t.Limits.Low <= t.Limits.High {
		p.fill(permitted, box(p.left, p.y(t.Limits.High), p.right, p.y(t.Limits.Low))...)
	}
	p.grid()
	for from := 0; from < len(t.Slots); from++ {
		to := from
		for to < len(t.Slots) && t.Slots[to].Known {
			to++
		}
		t.drawRun(p, from, to)
		from = to
	}
	for _, gap := range t.Gaps {
		p.fill(blank, box(p.x(gap.From), p.top, max(p.x(gap.To), p.x(gap.From)+0.15), p.bottom)...)
	}
	t.drawOverGaps(p)
	if t.Limits != nil {
		for _, limit := range []float64{t.Limits.Low, t.Limits.High} {
			if !math.IsInf(limit, 0) {
				p.level(limit, limitPen)
			}
		}
	}
	p.ticks(t.Ticks)
	t.drawLegend(p)
}

func (t Trend) place(p plot, slot float64) float64 { return p.x(slot / float64(len(t.Slots))) }

// drawRun draws slots that all have data: their extremes as an area, and their means as a line.
func (t Trend) drawRun(p plot, from, to int) {
	if from == to {
		return
	}
	var highs, lows, means []xy
	add := func(at float64, slot Slot) {
		x := t.place(p, at)
		highs, lows, means = append(highs, xy{x, p.y(slot.Max)}), append(lows, xy{x, p.y(slot.Min)}), append(means, xy{x, p.y(slot.Mean)})
	}
	add(float64(from), t.Slots[from])
	for i := from; i < to; i++ {
		add(float64(i)+0.5, t.Slots[i])
	}
	add(float64(to), t.Slots[to-1])
	slices.Reverse(lows)
	p.fill(envelope, append(highs, lows...)...)
	p.stroke(meanPen, means...)
}

// drawOverGaps draws what no gap may cover: each breach of a limit, and the readings of a slot that lies within a gap.
func (t Trend) drawOverGaps(p plot) {
	for i, slot := range t.Slots {
		left, right := t.place(p, float64(i)), t.place(p, float64(i+1))
		bar := func(c color, low, high float64) {
			p.fill(c, box(left, p.y(high)-0.15, right+0.05, p.y(low)+0.15)...)
		}
		middle := (float64(i) + 0.5) / float64(len(t.Slots))
		if slot.Known && slices.ContainsFunc(t.Gaps, func(gap Stretch) bool { return gap.From <= middle && middle < gap.To }) {
			bar(envelope, slot.Min, slot.Max)
			bar(curve, slot.Mean, slot.Mean)
		}
		if slot.Known && slot.Above && t.Limits != nil {
			bar(tones[Bad].text, min(max(slot.Min, t.Limits.High), slot.Max), slot.Max)
		}
		if slot.Known && slot.Below && t.Limits != nil {
			bar(tones[Bad].text, slot.Min, max(min(slot.Max, t.Limits.Low), slot.Min))
		}
	}
}

func (t Trend) drawLegend(p plot) {
	x, y := p.left, trendHeight-2.5
	entry := func(shown bool, text string, swatch color, line pen) {
		if !shown || text == "" {
			return
		}
		if swatch != 0 {
			p.fill(swatch, box(x, y-1.1, x+4, y+1.1)...)
		}
		if line.width > 0 {
			p.stroke(line, xy{x, y}, xy{x + 4, y})
		}
		p.label(xy{x + 5.2, y + 0.9}, atStart, text)
		x += widthOf(text) + 9
	}
	entry(true, t.Legend.Mean, 0, meanPen)
	entry(true, t.Legend.Extremes, envelope, pen{})
	entry(t.Limits != nil, t.Legend.Limits, permitted, limitPen)
	entry(slices.ContainsFunc(t.Slots, func(s Slot) bool { return s.Below || s.Above }), t.Legend.Outside, tones[Bad].text, pen{})
	entry(len(t.Gaps) > 0, t.Legend.Gap, blank, pen{})
}

func (b Bars) draw(c canvas, decimalMark string) {
	var values extent
	values.add(0)
	for _, bar := range b.Bars {
		if bar.Known {
			values.add(bar.Value)
		}
	}
	leastStep := 0.0
	if b.Whole {
		leastStep = 1
	}
	p := newPlot(c, values.axis(leastStep), barsHeight, decimalMark)
	p.grid()
	ticks, each := make([]Tick, len(b.Bars)), 1/float64(len(b.Bars))
	half := min((p.right-p.left)*each*0.38, 8)
	for i, bar := range b.Bars {
		ticks[i] = Tick{At: (float64(i) + 0.5) * each, Label: bar.Label}
		x, paint := p.x(ticks[i].At), curve
		if bar.Tone.alerts() {
			paint = signals[bar.Tone]
		}
		if bar.Known {
			p.fill(paint, box(x-half, p.y(bar.Value), x+half, p.y(0))...)
		} else {
			p.fill(blank, box(x-half, p.top, x+half, p.bottom)...)
		}
	}
	p.ticks(ticks)
}

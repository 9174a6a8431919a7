package document

import "codeberg.org/go-pdf/fpdf"

const (
	bodySize    = 9.0
	blockGap    = 3.0
	signOffRoom = 22.0
)

var captionFont = font{8.5, true, ink}

func (f Facts) pdf(w *pdfWriter) {
	const labels = 44.0
	label, value := font{bodySize, false, faint}, font{bodySize, false, ink}
	for _, fact := range f {
		left, right := w.lines(fact.Label, label, labels-3), w.lines(fact.Value, value, textWidth-labels)
		for i := range max(len(left), len(right)) {
			w.need(value.lineHeight())
			w.put(margin, w.y, atStart, label, lineAt(left, i))
			w.put(margin+labels, w.y, atStart, value, lineAt(right, i))
			w.y += value.lineHeight()
		}
		w.y += 0.6
	}
	w.y += blockGap - 0.6
}

func lineAt(lines []string, i int) string {
	if i < len(lines) {
		return lines[i]
	}
	return ""
}

// opening is about the room that blocks need to make a start, so that no heading ends a page.
func opening(blocks []Block) (height float64) {
	for i, block := range blocks[:min(len(blocks), 3)] {
		switch block.(type) {
		case Heading:
			if i > 0 {
				return height
			}
			height += 11
		case Paragraph, Facts:
			height += 11
		case Trend, Bars:
			return height + trendHeight + 6
		default:
			return height + signOffRoom
		}
	}
	return height
}

func (h Heading) pdf(w *pdfWriter) {
	f, above := font{13, true, accent}, 5.0
	if h.Minor {
		f, above = font{10.5, true, ink}, 3
	}
	if w.need(above + 10 + opening(w.following)); h.NewPage && w.y > pageTop {
		w.newPage()
	}
	if w.y > pageTop {
		w.y += above
	}
	level := 0
	if w.inSection = w.inSection || !h.Minor; h.Minor && w.inSection {
		level = 1
	}
	w.out.Bookmark(oneLine(w.shown(h.Text)), level, w.y)
	if w.flow(h.Text, f); !h.Minor {
		w.y += 0.8
		w.rule(accent, 0.35)
		w.y++
	}
	w.y += 2
}

func (p Paragraph) pdf(w *pdfWriter) {
	f := font{bodySize, false, tones[p.Tone].text}
	if p.Tone == Muted {
		f.size = 8
	}
	w.flow(p.Text, f)
	w.y += 2
}

func (n Note) pdf(w *pdfWriter) {
	const padding = 2.0
	f := font{bodySize, false, ink}
	lines := w.lines(n.Text, f, textWidth-8)
	for len(lines) > 0 {
		w.need(float64(len(lines))*f.lineHeight() + 2*padding)
		count := min(len(lines), int((pageBottom-w.y-2*padding)/f.lineHeight()+1e-6))
		height := float64(count)*f.lineHeight() + 2*padding
		w.rectangle(tones[n.Tone].tint, margin, w.y, textWidth, height)
		w.rectangle(tones[n.Tone].text, margin, w.y, 1, height)
		for i, line := range lines[:count] {
			w.put(margin+4, w.y+padding+float64(i)*f.lineHeight(), atStart, f, line)
		}
		w.y, lines = w.y+height, lines[count:]
	}
	w.y += 2
}

func (f Figures) pdf(w *pdfWriter) {
	const gap, padding, valueHeight = 2.5, 3.0, 7.5
	width := (textWidth+gap)/float64(len(f)) - gap
	small, labels, most := font{7.5, false, faint}, make([][]string, len(f)), 0
	size := 15.0
	for i, figure := range f {
		labels[i] = w.lines(figure.Label, small, width-2*padding)
		most = max(most, len(labels[i]))
		w.use(font{size, true, ink})
		size *= min(1, (width-2*padding)/w.out.GetStringWidth(oneLine(w.shown(figure.Value))))
	}
	height := 2*padding + valueHeight + float64(most)*small.lineHeight() - 1
	w.need(height)
	for i, figure := range f {
		x := margin + float64(i)*(width+gap)
		w.rectangle(tones[figure.Tone].tint, x, w.y, width, height)
		w.put(x+padding, w.y+padding-0.5, atStart, font{size, true, tones[figure.Tone].text}, oneLine(w.shown(figure.Value)))
		for j, line := range labels[i] {
			w.put(x+padding, w.y+padding+valueHeight-0.5+float64(j)*small.lineHeight(), atStart, small, line)
		}
	}
	w.y += height + blockGap
}

func (s SignOff) pdf(w *pdfWriter) {
	const gap, above = 8.0, 15.0
	w.need(signOffRoom)
	width := (textWidth+gap)/float64(len(s)) - gap
	for i, label := range s {
		x := margin + float64(i)*(width+gap)
		w.rectangle(ink, x, w.y+above, width, 0.2)
		w.put(x, w.y+above+1, atStart, font{7.5, false, faint}, oneLine(w.shown(label)))
	}
	w.y += signOffRoom
}

func (t Trend) pdf(w *pdfWriter) { w.chart(t.Title, trendHeight, t.draw) }

func (b Bars) pdf(w *pdfWriter) { w.chart(b.Title, barsHeight, b.draw) }

func (w *pdfWriter) chart(title string, height float64, draw func(canvas, string)) {
	w.need(float64(len(w.lines(title, captionFont, textWidth)))*captionFont.lineHeight() + height)
	w.flow(title, captionFont)
	w.need(height)
	draw(pdfCanvas{w}, w.doc.DecimalMark)
	w.y += height + 2
}

// pdfCanvas draws with its top left where the next block begins.
type pdfCanvas struct{ *pdfWriter }

func (c pdfCanvas) fill(paint color, outline ...xy) {
	points := make([]fpdf.PointType, len(outline))
	for i, p := range outline {
		points[i] = fpdf.PointType{X: margin + p.x, Y: c.y + p.y}
	}
	c.out.SetFillColor(paint.rgb())
	c.out.Polygon(points, "F")
}

func (c pdfCanvas) stroke(p pen, path ...xy) {
	c.out.SetDrawColor(p.color.rgb())
	c.out.SetLineWidth(p.width)
	if p.dashed {
		c.out.SetDashPattern([]float64{dashLength, dashLength}, 0)
		defer c.out.SetDashPattern(nil, 0)
	}
	c.out.MoveTo(margin+path[0].x, c.y+path[0].y)
	for _, to := range path[1:] {
		c.out.LineTo(margin+to.x, c.y+to.y)
	}
	c.out.DrawPath("D")
}

func (c pdfCanvas) label(at xy, a anchor, text string) {
	f := font{labelSize, false, faint}
	c.put(margin+at.x, c.y+at.y-f.lineHeight()*baseline, a, f, oneLine(c.shown(text)))
}

package document

import (
	"fmt"
	"math"
	"strconv"
)

// An SVG has this many units to the millimetre, so that whole numbers are exact enough.
const svgUnits = 20

func units(mm float64) int64 { return int64(math.Round(mm * svgUnits)) }

func (w *htmlWriter) chart(title string, height float64, draw func(canvas, string)) {
	w.WriteString("<figure>")
	w.element("figcaption", "", title)
	fmt.Fprintf(w, `<svg viewBox="0 0 %d %d" role="img" aria-label="%s" font-size="%d" fill="%s" stroke-linejoin="round">`,
		units(chartWidth), units(height), escape(title), units(labelSize*mmPerPoint), faint)
	draw(svgCanvas{w}, w.doc.DecimalMark)
	w.WriteString("</svg></figure>")
}

type svgCanvas struct{ *htmlWriter }

// path writes each point as the step from the one before, which halves the file.
func (c svgCanvas) path(points []xy) {
	d, x, y := append(c.AvailableBuffer(), `<path d="m`...), int64(0), int64(0)
	for _, p := range points {
		d = append(strconv.AppendInt(d, units(p.x)-x, 10), ' ')
		d = append(strconv.AppendInt(d, units(p.y)-y, 10), ' ')
		x, y = units(p.x), units(p.y)
	}
	c.Write(d)
}

func (c svgCanvas) fill(paint color, outline ...xy) {
	c.path(outline)
	fmt.Fprintf(c, `z" fill="%s"/>`, paint)
}

func (c svgCanvas) stroke(p pen, path ...xy) {
	c.path(path)
	fmt.Fprintf(c, `" fill="none" stroke="%s" stroke-width="%d"`, p.color, units(p.width))
	if p.dashed {
		fmt.Fprintf(c, ` stroke-dasharray="%d"`, units(dashLength))
	}
	c.WriteString("/>")
}

func (c svgCanvas) label(at xy, a anchor, text string) {
	name := "start"
	switch a {
	case atMiddle:
		name = "middle"
	case atEnd:
		name = "end"
	}
	fmt.Fprintf(c, `<text x="%d" y="%d" text-anchor="%s">%s</text>`, units(at.x), units(at.y), name, escape(text))
}

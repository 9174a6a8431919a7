package document

import "strings"

const (
	tableSize      = 8.0
	denseSize      = 6.5
	leastTableSize = 4.5
	rowPadding     = 0.65
	// A word that is wider than this is broken, rather than given room.
	widestWord = 30.0
)

// pdfTable is a table with its measures.
type pdfTable struct {
	Table
	*pdfWriter
	size, padding float64
	widths        []float64
}

// pdfRow is a row whose cells are broken into lines.
type pdfRow struct {
	cells  []Cell
	fonts  []font
	lines  [][]string
	height int
}

func (t Table) pdf(w *pdfWriter) {
	table := &pdfTable{Table: t, pdfWriter: w, size: tableSize, padding: 1.5}
	if len(t.Columns) > denseColumns {
		table.size, table.padding = denseSize, 0.6
	}
	table.measure()
	header := table.breakUp(t.titles(), true)
	for i := range header.fonts {
		header.fonts[i].color = accent
	}
	for i, cells := range t.Rows {
		table.row(header, table.breakUp(cells, false), i == 0)
	}
	if t.Total != nil {
		w.rule(faint, 0.3)
		table.row(header, table.breakUp(t.Total, true), len(t.Rows) == 0)
	}
	w.y += blockGap
}

func (t Table) titles() []Cell {
	cells := make([]Cell, len(t.Columns))
	for i, column := range t.Columns {
		cells[i].Text = column.Title
	}
	return cells
}

func (t *pdfTable) fontOf(cell Cell, bold bool) font {
	return font{t.size, bold || cell.Tone.alerts(), tones[cell.Tone].text}
}

// measure shares out the width as a browser does. Each column gets what its longest word needs, in
// smaller type if need be, and the rest goes to those that would otherwise wrap.
func (t *pdfTable) measure() {
	least, most := make([]float64, len(t.Columns)), make([]float64, len(t.Columns))
	take := func(cells []Cell, bold, title bool) {
		for i, cell := range cells {
			t.use(t.fontOf(cell, bold))
			for line := range strings.SplitSeq(t.shown(cell.Text), "\n") {
				width := t.out.GetStringWidth(line)
				if most[i] = max(most[i], min(width, textWidth/2)); t.Columns[i].Numeric && !title {
					least[i] = max(least[i], min(width, 2*widestWord))
				} else if width > least[i] {
					for word := range strings.SplitSeq(line, " ") {
						least[i] = max(least[i], min(t.out.GetStringWidth(word), widestWord))
					}
				}
			}
		}
	}
	for _, cells := range t.Rows {
		take(cells, false, false)
	}
	take(t.Total, true, false)
	body := append([]float64(nil), most...)
	take(t.titles(), true, true)

	room := textWidth - 2*t.padding*float64(len(least))
	scale := min(1, room/sum(least))
	t.size, t.widths = max(t.size*scale, leastTableSize), make([]float64, len(least))
	for i := range least {
		t.widths[i] = least[i] * scale
	}
	widen(t.widths, body, room)
	widen(t.widths, most, room)
	spare := (room - sum(t.widths)) / float64(len(least))
	for i := range t.widths {
		t.widths[i] += spare
	}
}

// widen takes widths towards those that are wanted, as far as the room allows.
func widen(widths, wanted []float64, room float64) {
	lacking := make([]float64, len(widths))
	for i := range widths {
		lacking[i] = max(0, wanted[i]-widths[i])
	}
	if total := sum(lacking); total > 0 {
		share := min(1, max(0, room-sum(widths))/total)
		for i := range widths {
			widths[i] += lacking[i] * share
		}
	}
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

func (t *pdfTable) breakUp(cells []Cell, bold bool) pdfRow {
	row := pdfRow{cells: cells, fonts: make([]font, len(cells)), lines: make([][]string, len(cells))}
	for i, cell := range cells {
		row.fonts[i] = t.fontOf(cell, bold)
		row.lines[i] = t.lines(cell.Text, row.fonts[i], t.widths[i])
		row.height = max(row.height, len(row.lines[i]))
	}
	return row
}

func (t *pdfTable) heightOf(lines int) float64 {
	return float64(lines)*font{size: t.size}.lineHeight() + 2*rowPadding
}

// row draws a row, under the header if it is the first of its page. Only a very tall one is split.
func (t *pdfTable) row(header, row pdfRow, first bool) {
	const keptTogether = 20
	header.height = min(header.height, keptTogether)
	for from := 0; from < row.height; first = false {
		needed := t.heightOf(min(row.height-from, keptTogether))
		if first {
			t.need(t.heightOf(header.height) + needed)
		} else if first = !t.fits(needed); first {
			t.newPage()
		}
		if first {
			t.rectangle(shade, margin, t.y, textWidth, t.heightOf(header.height))
			t.draw(header, 0, header.height)
			t.rule(faint, 0.25)
		}
		to := from + 1
		for to < row.height && t.fits(t.heightOf(to+1-from)) {
			to++
		}
		t.draw(row, from, to)
		t.rule(hairline, 0.12)
		from = to
	}
}

func (t *pdfTable) draw(row pdfRow, from, to int) {
	x, height := margin, t.heightOf(to-from)
	for i, cell := range row.cells {
		width := t.widths[i] + 2*t.padding
		if cell.Tone.alerts() {
			t.rectangle(tones[cell.Tone].tint, x, t.y+0.15, width, height-0.15)
		}
		at, side := x+t.padding, atStart
		if t.Columns[i].Numeric {
			at, side = at+t.widths[i], atEnd
		}
		for line := from; line < min(to, len(row.lines[i])); line++ {
			t.put(at, t.y+rowPadding+float64(line-from)*row.fonts[i].lineHeight(), side, row.fonts[i], row.lines[i][line])
		}
		x += width
	}
	t.y += height
}

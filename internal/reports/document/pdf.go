package document

import (
	"bytes"
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/sfnt"
)

// The page is A4, in millimetres.
const (
	pageWidth  = 210.0
	margin     = (pageWidth - chartWidth) / 2
	textWidth  = chartWidth
	pageTop    = 16.0
	pageBottom = 278.0
	mmPerPoint = 25.4 / 72
	fontFamily = "go"
	// baseline is how far down a line its letters stand.
	baseline = 0.77
)

// font is a size in points, a weight and a colour.
type font struct {
	size  float64
	bold  bool
	color color
}

func (f font) lineHeight() float64 { return f.size * mmPerPoint * 1.3 }

// PDF writes a document as A4 pages. The fonts are read for each call, so none stays in memory.
func PDF(doc *Document) ([]byte, error) {
	if err := doc.check(); err != nil {
		return nil, err
	}
	glyphs, err := sfnt.Parse(goregular.TTF)
	if err != nil {
		return nil, fmt.Errorf("document: reading the font: %w", err)
	}
	w := &pdfWriter{out: fpdf.New("P", "mm", "A4", ""), doc: doc, glyphs: glyphs}
	// Copies, as the library writes to a font's bytes when it embeds them.
	w.out.AddUTF8FontFromBytes(fontFamily, "", bytes.Clone(goregular.TTF))
	w.out.AddUTF8FontFromBytes(fontFamily, "B", bytes.Clone(gobold.TTF))
	w.out.SetAutoPageBreak(false, 0)
	w.out.SetTitle(oneLine(w.shown(doc.Title)), true)
	w.out.SetCreator("fieldgraph", true)
	w.out.SetLang(cmp.Or(doc.Language, "en"))
	w.out.SetCreationDate(doc.Created.UTC())
	w.out.SetModificationDate(doc.Created.UTC())
	w.out.SetCatalogSort(true)
	w.out.SetLineJoinStyle("round")
	w.cover()
	for i, block := range doc.Blocks {
		w.following = doc.Blocks[i+1:]
		block.pdf(w)
	}
	w.footers()
	var file bytes.Buffer
	if err := w.out.Output(&file); err != nil {
		return nil, fmt.Errorf("document: writing a PDF: %w", err)
	}
	return file.Bytes(), nil
}

// pdfWriter places every line itself, from the top of a page down.
type pdfWriter struct {
	out    *fpdf.Fpdf
	doc    *Document
	glyphs *sfnt.Font
	buffer sfnt.Buffer
	// y is where the next block begins, and following the blocks after the one at hand.
	y         float64
	following []Block
	font      font
	// inSection is set once there is a bookmark that others can lie under.
	inSection bool
}

// shown must be applied to all text: the library fails a document for one character beyond U+FFFF.
func (w *pdfWriter) shown(text string) string {
	return visible(text, func(r rune) bool {
		glyph, err := w.glyphs.GlyphIndex(&w.buffer, r)
		return err == nil && glyph != 0 && r < 0xFFFF
	})
}

func (w *pdfWriter) use(f font) {
	if f.size != w.font.size || f.bold != w.font.bold {
		style := ""
		if f.bold {
			style = "B"
		}
		w.out.SetFont(fontFamily, style, f.size)
	}
	if f.color != w.font.color {
		w.out.SetTextColor(f.color.rgb())
	}
	w.font = f
}

func (w *pdfWriter) lines(text string, f font, room float64) []string {
	w.use(f)
	return wrap(w.shown(text), room, w.out.GetStringWidth)
}

// put writes one line, which has been through shown, with its top at y.
func (w *pdfWriter) put(x, y float64, a anchor, f font, line string) {
	if line == "" {
		return
	}
	if w.use(f); a != atStart {
		x -= float64(a) * w.out.GetStringWidth(line)
	}
	w.out.Text(x, y+f.lineHeight()*baseline, line)
}

func (w *pdfWriter) rectangle(c color, x, y, width, height float64) {
	w.out.SetFillColor(c.rgb())
	w.out.Rect(x, y, width, height, "F")
}

func (w *pdfWriter) rule(c color, thickness float64) {
	w.out.SetDrawColor(c.rgb())
	w.out.SetLineWidth(thickness)
	w.out.Line(margin, w.y, margin+textWidth, w.y)
}

func (w *pdfWriter) newPage() {
	w.out.AddPage()
	w.y = pageTop
}

func (w *pdfWriter) fits(height float64) bool { return w.y+height <= pageBottom }

// need turns the page unless there is room on this one, or it is still empty.
func (w *pdfWriter) need(height float64) {
	if !w.fits(height) && w.y > pageTop {
		w.newPage()
	}
}

// flow writes text across the page, and on over as many pages as it takes.
func (w *pdfWriter) flow(text string, f font) {
	for _, line := range w.lines(text, f, textWidth) {
		w.need(f.lineHeight())
		w.put(margin, w.y, atStart, f, line)
		w.y += f.lineHeight()
	}
}

func (w *pdfWriter) cover() {
	w.newPage()
	w.rectangle(accent, margin, w.y, textWidth, 2)
	w.y += 11
	w.flow(w.doc.Title, font{22, true, accent})
	if w.doc.Subtitle != "" {
		w.y++
		w.flow(w.doc.Subtitle, font{14, false, ink})
	}
	w.y += 5
	w.rule(hairline, 0.25)
	w.y += 3
	Facts(w.doc.Facts).pdf(w)
	w.rule(hairline, 0.25)
	w.y += 5
}

// footers come last, when the number of pages is known.
func (w *pdfWriter) footers() {
	small, pages := font{7, false, faint}, w.out.PageCount()
	footer := w.lines(oneLine(w.shown(w.doc.Footer)), small, textWidth-32)
	if len(footer) > 1 {
		footer[0] += " …"
	}
	label := strings.ReplaceAll(w.shown(cmp.Or(w.doc.PageLabel, "{page} / {pages}")), "{pages}", strconv.Itoa(pages))
	for page := 1; page <= pages; page++ {
		w.out.SetPage(page)
		w.font, w.y = font{}, pageBottom+4 // Each page has ended in a font and a colour of its own.
		w.out.SetFillColor(faint.rgb())
		w.rule(hairline, 0.2)
		w.put(margin, w.y+1.2, atStart, small, footer[0])
		w.put(margin+textWidth, w.y+1.2, atEnd, small, strings.ReplaceAll(label, "{page}", strconv.Itoa(page)))
	}
}

package document

import (
	"bytes"
	"cmp"
	_ "embed" // For the style sheet.
	"fmt"
	"html"
	"strings"
)

//go:embed report.css
var styleSheet string

// HTML writes a document as one file, which loads nothing and runs nothing.
func HTML(doc *Document) ([]byte, error) {
	if err := doc.check(); err != nil {
		return nil, err
	}
	w := &htmlWriter{doc: doc}
	fmt.Fprintf(w, `<!DOCTYPE html>
<html lang="%s"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>%s</title>
<style>
%s`, escape(cmp.Or(doc.Language, "en")), escape(doc.Title), styleSheet)
	w.colors()
	w.pageMargins()
	w.WriteString("</style></head>\n<body><main><header>")
	w.element("h1", "", doc.Title)
	if doc.Subtitle != "" {
		w.element("p", "subtitle", doc.Subtitle)
	}
	Facts(doc.Facts).html(w)
	w.WriteString("</header>\n")
	for _, block := range doc.Blocks {
		block.html(w)
		w.WriteByte('\n')
	}
	w.element("footer", "", doc.Footer)
	w.WriteString("</main></body></html>\n")
	return w.Bytes(), nil
}

type htmlWriter struct {
	bytes.Buffer
	doc *Document
}

// anyRune is what a browser can show: it has fonts of its own, and marks a glyph that they lack.
func anyRune(rune) bool { return true }

func escape(text string) string { return html.EscapeString(visible(text, anyRune)) }

func (w *htmlWriter) element(tag, class, text string) {
	w.WriteString("<" + tag)
	if class != "" {
		w.WriteString(` class="` + class + `"`)
	}
	w.WriteString(">" + escape(text) + "</" + tag + ">")
}

func (w *htmlWriter) colors() {
	fmt.Fprintf(w, ":root { --ink: %s; --faint: %s; --accent: %s; --hairline: %s; --shade: %s }\n", ink, faint, accent, hairline, shade)
	for _, tone := range tones {
		fmt.Fprintf(w, ".%s { --text: %s; --tint: %s }\n", tone.class, tone.text, tone.tint)
	}
}

// pageMargins has a browser print the footer and the page numbers on each sheet.
func (w *htmlWriter) pageMargins() {
	const mostRunes = 110
	footer := []rune(oneLine(visible(w.doc.Footer, anyRune)))
	if len(footer) > mostRunes {
		footer = append(footer[:mostRunes], '…')
	}
	numbers := strings.NewReplacer(cssEscape("{page}"), `" counter(page) "`, cssEscape("{pages}"), `" counter(pages) "`).
		Replace(cssEscape(w.doc.PageLabel))
	fmt.Fprintf(w, `@page { @bottom-left { content: "%s" } @bottom-right { content: "%s" } }`+"\n", cssEscape(string(footer)), numbers)
}

// cssEscape leaves nothing that could end a string or the style sheet.
func cssEscape(text string) string {
	var escaped strings.Builder
	for _, r := range text {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' {
			escaped.WriteRune(r)
		} else {
			fmt.Fprintf(&escaped, `\%x `, r)
		}
	}
	return escaped.String()
}

func (f Facts) html(w *htmlWriter) {
	if len(f) == 0 {
		return
	}
	w.WriteString("<dl>")
	for _, fact := range f {
		w.element("dt", "", fact.Label)
		w.element("dd", "", fact.Value)
	}
	w.WriteString("</dl>")
}

func (h Heading) html(w *htmlWriter) {
	tag, class := "h2", ""
	if h.Minor {
		tag = "h3"
	}
	if h.NewPage {
		class = "new-page"
	}
	w.element(tag, class, h.Text)
}

func (p Paragraph) html(w *htmlWriter) { w.element("p", tones[p.Tone].class, p.Text) }

func (n Note) html(w *htmlWriter) { w.element("p", "note "+tones[n.Tone].class, n.Text) }

func (f Figures) html(w *htmlWriter) {
	w.WriteString(`<div class="figures">`)
	for _, figure := range f {
		w.WriteString(`<div class="` + tones[figure.Tone].class + `">`)
		w.element("strong", "", figure.Value)
		w.element("span", "", figure.Label)
		w.WriteString("</div>")
	}
	w.WriteString("</div>")
}

func (t Table) html(w *htmlWriter) {
	w.WriteString(`<div class="table`)
	if len(t.Columns) > denseColumns {
		w.WriteString(" dense")
	}
	w.WriteString(`"><table><thead><tr>`)
	for _, column := range t.Columns {
		w.element("th", column.class(Cell{}), column.Title)
	}
	w.WriteString("</tr></thead><tbody>\n")
	row := func(start string, cells []Cell) {
		w.WriteString(start)
		for i, cell := range cells {
			w.element("td", t.Columns[i].class(cell), cell.Text)
		}
		w.WriteString("</tr>\n")
	}
	for _, cells := range t.Rows {
		row("<tr>", cells)
	}
	if t.Total != nil {
		row(`<tr class="total">`, t.Total)
	}
	w.WriteString("</tbody></table></div>")
}

func (c Column) class(cell Cell) (class string) {
	const longestWhole = 24
	if c.Numeric {
		class = "n"
	} else if len(cell.Text) <= longestWhole && strings.Contains(cell.Text, "-") { // A browser would break a date at its hyphens.
		class = "whole"
	}
	if cell.Tone == Plain {
		return class
	}
	return strings.TrimSpace(class + " " + tones[cell.Tone].class)
}

func (s SignOff) html(w *htmlWriter) {
	w.WriteString(`<div class="sign-off">`)
	for _, label := range s {
		w.element("span", "", label)
	}
	w.WriteString("</div>")
}

func (t Trend) html(w *htmlWriter) { w.chart(t.Title, trendHeight, t.draw) }

func (b Bars) html(w *htmlWriter) { w.chart(b.Title, barsHeight, b.draw) }

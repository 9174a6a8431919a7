package registermap

import (
	"regexp"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

// headingOf returns the text of a row that has only one, in a file that gives tables in no other way.
func (r *reader) headingOf(row sheet.Row) string {
	if r.has(fieldTable) || r.has(fieldFunction) || r.options.Numbering == model.NumberingModicon || len(row.Cells) == 0 {
		return ""
	}
	last := len(row.Cells) - 1
	if row.Err != nil || slices.ContainsFunc(row.Cells[:last], func(c sheet.Cell) bool { return c.Text != "" }) {
		return ""
	}
	if _, isAddress := parseInteger(r.text(row, fieldAddress), r.hex); isAddress {
		return ""
	}
	return row.Cells[last].Text
}

// takeHeading notes the table that a heading names, and reports whether it names one.
func (r *reader) takeHeading(row sheet.Row) bool {
	table, ok := tableIn(r.headingOf(row))
	if ok {
		r.section, r.sectionLine = table, row.Line
	}
	return ok
}

var (
	// tablePhrases finds tables among other words: first by the protocol's terms, then by looser ones.
	// A lone "input" or "coil" is in neither, because of "Input voltage" and "Fan coil".
	tablePhrases = []*regexp.Regexp{
		regexp.MustCompile(`\b(holding|halte ?register|discrete (?:in|out)put|input ?register|eingangs ?register|coil status|input status|[0134]x(?:xxx)?)s?\b`),
		regexp.MustCompile(`\b((?:digital|analog) (?:in|out)put|coils|spulen)s?\b`),
	}
	headingParts = regexp.MustCompile(`[()\[\]:,;–—]| - `)
)

// tableIn returns the table that a heading names, unless it names several.
func tableIn(heading string) (model.ModbusTable, bool) {
	words := strings.Join(wordsOf(heading), " ")
	phrases := func(pattern *regexp.Regexp) (found []string) {
		for _, match := range pattern.FindAllStringSubmatch(words, -1) {
			found = append(found, match[1])
		}
		return found
	}
	for _, names := range [][]string{phrases(tablePhrases[0]), headingParts.Split(heading, -1), phrases(tablePhrases[1])} {
		var tables []model.ModbusTable
		for _, name := range names {
			if table, ok := parseTable(name); ok && !slices.Contains(tables, table) {
				tables = append(tables, table)
			}
		}
		if len(tables) > 0 {
			return tables[0], len(tables) == 1 && (tables[0] == model.TableCoil || !strings.Contains(words, "coils"))
		}
	}
	return "", false
}

// isHeader reports whether a row below the header names columns too.
func (r *reader) isHeader(row sheet.Row) bool {
	if _, isAddress := parseInteger(r.text(row, fieldAddress), r.hex); isAddress || r.exported {
		return false
	}
	known, addresses := 0, false
	for _, cell := range row.Cells {
		if _, isNumber := parseInteger(cell.Text, false); isNumber {
			return false
		}
		if r.namesAddresses(cell.Text) {
			known, addresses = known+1, true
		} else if recognise(cell.Text) != "" {
			known++
		}
	}
	return known > 2 || (known == 2 && addresses)
}

func (r *reader) repeatsHeader(row sheet.Row) bool {
	return slices.EqualFunc(row.Cells, r.table.Header.Cells, func(a, b sheet.Cell) bool { return fold(a.Text) == fold(b.Text) })
}

// dropOtherHeaders leaves out the rows under a header with other columns, before they can sway the survey.
func (r *reader) dropOtherHeaders() {
	other := 0
	r.rows = slices.DeleteFunc(r.rows, func(row sheet.Row) bool {
		_, namesTable := tableIn(r.headingOf(row))
		switch {
		case r.repeatsHeader(row):
			other = 0
			r.result.Rows-- // A header at the top of each page is no row.
		case r.isHeader(row):
			other = row.Line
			r.skip(row.Line, "it is a header with other columns than that of line %d", r.table.Header.Line)
		case other == 0 || namesTable:
			return false
		default:
			r.skip(row.Line, "it is under the other header of line %d; import that part as a file of its own", other)
		}
		return true
	})
}

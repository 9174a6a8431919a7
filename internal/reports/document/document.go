// Package document is a report as plain content, and writes that as HTML or as PDF. It knows no
// language: every word and number comes ready-made, and is only ever text.
package document

import (
	"fmt"
	"slices"
	"time"
)

// Document is a cover and the blocks that follow it.
type Document struct {
	// Language is a tag such as en.
	Language        string
	Title, Subtitle string
	// Facts stand on the cover, under the title.
	Facts  []Fact
	Blocks []Block
	// Footer is on every page, so that a loose sheet can be placed.
	Footer string
	// PageLabel numbers the pages. In it {page} and {pages} are replaced.
	PageLabel string
	// DecimalMark is for the axes of charts.
	DecimalMark string
	Created     time.Time
}

// Add appends blocks.
func (d *Document) Add(blocks ...Block) { d.Blocks = append(d.Blocks, blocks...) }

// Block is one part of a document. It can write itself to each output.
type Block interface {
	html(*htmlWriter)
	pdf(*pdfWriter)
}

// Tone draws the eye. The words must say the same, as a report is often printed in grey.
type Tone uint8

// The tones.
const (
	Plain Tone = iota
	Muted
	Good
	Warning
	Bad
)

// Fact is a value with its label.
type Fact struct{ Label, Value string }

// Facts is a list of them.
type Facts []Fact

// Heading starts a section, or with Minor a part of one.
type Heading struct {
	Text           string
	Minor, NewPage bool
}

// Paragraph is running text.
type Paragraph struct {
	Text string
	Tone Tone
}

// Note is text that stands out in a box.
type Note struct {
	Text string
	Tone Tone
}

// Figure is a number in large type.
type Figure struct {
	Label, Value string
	Tone         Tone
}

// Figures stand side by side. Up to five fit.
type Figures []Figure

// Table has as many cells in each row as it has columns.
type Table struct {
	Columns []Column
	Rows    [][]Cell
	// Total is a last row in bold, or nil.
	Total []Cell
}

// Column is a table's column. Numbers are set to the right, and are not wrapped.
type Column struct {
	Title   string
	Numeric bool
}

// Cell is a table's cell.
type Cell struct {
	Text string
	Tone Tone
}

// A table with more columns than this is set in smaller type.
const denseColumns = 12

// SignOff is a line to write on for each label.
type SignOff []string

// Tick marks a place on a chart's time axis, from 0 to 1.
type Tick struct {
	At    float64
	Label string
}

// Stretch is a part of a chart's time axis, from 0 to 1.
type Stretch struct{ From, To float64 }

// Slot is what a series comes to in one of the equal parts of a chart's time axis.
type Slot struct {
	// Known is false for a slot without data, which stays blank.
	Known          bool
	Min, Mean, Max float64
	// Below and Above mark a slot in which the series broke its limits.
	Below, Above bool
}

// Band is a range of values. An end that is open is infinite.
type Band struct{ Low, High float64 }

// Trend is a chart of one series over time. It shows the extremes of each slot, so thinning hides no peak.
type Trend struct {
	Title string
	Slots []Slot
	Ticks []Tick
	// Limits is the range that is in order, if there is one.
	Limits *Band
	// Gaps are blanked, also where they are shorter than a slot.
	Gaps   []Stretch
	Legend Legend
}

// Legend names the parts of a trend. Those that it does not show are left out.
type Legend struct{ Mean, Extremes, Limits, Outside, Gap string }

// Bar is one bar of a chart.
type Bar struct {
	Label string
	// Known is false for a bar without data, whose place is marked as a gap.
	Known bool
	Value float64
	Tone  Tone
}

// Bars is a bar chart.
type Bars struct {
	Title string
	Bars  []Bar
	// Whole keeps the axis to whole numbers.
	Whole bool
}

func (d *Document) check() error {
	for _, block := range d.Blocks {
		table, ok := block.(Table)
		if !ok {
			continue
		}
		misfit := func(row []Cell) bool { return len(row) != len(table.Columns) }
		if len(table.Columns) == 0 || slices.ContainsFunc(table.Rows, misfit) || (table.Total != nil && misfit(table.Total)) {
			return fmt.Errorf("document: a table's rows do not match its %d columns", len(table.Columns))
		}
	}
	return nil
}

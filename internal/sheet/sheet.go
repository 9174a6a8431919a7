// Package sheet reads a table from a CSV or xlsx file as people save them. It finds the encoding,
// the separator and the header row, and leaves the meaning of the cells to its caller.
package sheet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
)

const (
	// headRows is how many rows with content are searched for the header.
	headRows   = 200
	maxColumns = 16384
)

// Options settle what a file leaves open. Each is detected if it is left out.
type Options struct {
	// Encoding is a name such as windows-1250. A byte-order mark overrules it.
	Encoding  string
	Separator rune
	// Sheet names one of a workbook's sheets.
	Sheet string
	// Expects reports whether a text is a column name that the caller knows, which marks the header.
	Expects func(name string) bool
	// MaxWorkbookBytes bounds a workbook, unpacked; by default to 128 MiB.
	MaxWorkbookBytes int64
}

// Cell is one cell, without the space around it. A workbook's dates are written 2006-01-02 15:04:05,
// its times of day 15:04:05, and its booleans TRUE and FALSE.
type Cell struct {
	Text string
	// Number is true if a workbook holds it as a number. Text then has a decimal point and no grouping.
	Number bool
	// spaced is the text of a CSV cell with its space, if it has any.
	spaced string
}

// Row is a row that has content, without its trailing empty cells.
type Row struct {
	// Line counts from 1, as an editor or a spreadsheet shows it.
	Line  int
	Cells []Cell
	// Written is how many cells a line of text has, the trailing empty ones too. It is 0 in a workbook.
	Written int
	// Err is why this row cannot be read. The rows after it can.
	Err error

	// all has the trailing empty cells too.
	all []Cell
}

// Cell returns the cell in a column, which is empty if the row has none there.
func (r Row) Cell(column int) Cell {
	if column < 0 || column >= len(r.Cells) {
		return Cell{}
	}
	return r.Cells[column]
}

// Verbatim returns a CSV cell's text with the space inside its quotes, or with no quotes the space after it.
func (r Row) Verbatim(column int) string {
	if column < 0 || column >= len(r.all) {
		return ""
	}
	return cmp.Or(r.all[column].spaced, r.all[column].Text)
}

func sameText(a, b Cell) bool { return a.Text == b.Text }

func newRow(line int, all []Cell) Row {
	cells := all
	for len(cells) > 0 && cells[len(cells)-1].Text == "" {
		cells = cells[:len(cells)-1]
	}
	return Row{Line: line, Cells: cells, all: all}
}

// Table is the table in a file.
type Table struct {
	Header Row
	// Titles are the rows above the header, and Head the first rows below it.
	Titles, Head []Row
	// Separator is 0 for a workbook.
	Separator rune
	// Warnings say what was assumed.
	Warnings []string

	all iter.Seq2[Row, error]
}

var errNoHeader = errors.New("no header row is found: the file needs a row that names two or more columns, " +
	"with commas, semicolons or tabs between them")

// Open finds the table in a file, whose format it tells by the content. The file must stay open while
// the table is read.
func Open(file io.ReaderAt, size int64, options Options) (*Table, error) {
	start := make([]byte, 512)
	n, err := file.ReadAt(start, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch start = start[:n]; {
	case size == 0:
		return nil, errors.New("the file is empty")
	case bytes.HasPrefix(start, []byte("PK\x03\x04")):
		return openWorkbook(io.NewSectionReader(file, 0, size), options)
	case bytes.HasPrefix(start, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("this is an xls workbook, or one with a password; save it as xlsx without one, or as CSV")
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		return nil, errors.New("the file is compressed with gzip; unpack it first")
	default:
		return openText(func() io.Reader { return io.NewSectionReader(file, 0, size) }, start, options)
	}
}

func newTable(all iter.Seq2[Row, error], expects func(string) bool) (*Table, error) {
	var head []Row
	for row, err := range all {
		if err != nil {
			return nil, err
		}
		if head = append(head, row); len(head) == headRows {
			break
		}
	}
	at := findHeader(head, expects)
	if at < 0 {
		return nil, errNoHeader
	}
	return &Table{Header: head[at], Titles: head[:at], Head: head[at+1:], all: all}, nil
}

// Rows gives the rows below the header, from the first each time it is called. It leaves out empty
// rows and repeats of the header. An error ends it.
func (t *Table) Rows() iter.Seq2[Row, error] { return t.rows(false) }

// RowsAndHeaders is Rows with the repeats of the header.
func (t *Table) RowsAndHeaders() iter.Seq2[Row, error] { return t.rows(true) }

func (t *Table) rows(withHeaders bool) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for row, err := range t.all {
			if err == nil && (row.Line <= t.Header.Line || (!withHeaders && slices.EqualFunc(row.Cells, t.Header.Cells, sameText))) {
				continue
			}
			if !yield(row, err) {
				return
			}
		}
	}
}

func (t *Table) warn(format string, args ...any) {
	t.Warnings = append(t.Warnings, fmt.Sprintf(format, args...))
}

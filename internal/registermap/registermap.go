// Package registermap turns the register map that a vendor ships into Modbus points, and points
// into a map. Whatever it has to assume, it says.
package registermap

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

const (
	// MaxBytes bounds a file.
	MaxBytes = 8 << 20

	maxWorkbookBytes = 32 << 20
	maxRows          = 20_000
	maxColumns       = 256
	maxCells         = 1_000_000
	maxPoints        = 10_000
	maxMessageBytes  = 1000
)

// Map is a file that has been read.
type Map struct {
	model.RegisterMap
	// entries runs parallel to Points.
	entries  []entry
	exported bool
}

// entry is one row's point. What the row does not give is nil or empty.
type entry struct {
	line int
	model.ModbusPointInput
	// title is the name before it got a suffix.
	title       string
	description string
	// written is the address as the file has it.
	written string
	// tableAssumed is true if neither the file nor an option gives the table.
	tableAssumed bool
	// unlimited is true if the row says that there are no limits.
	unlimited bool
	warnings  []string
}

func (e *entry) warn(format string, args ...any) {
	e.warnings = append(e.warnings, fmt.Sprintf(format, args...))
}

// reader holds what is true of a whole file.
type reader struct {
	options model.RegisterMapOptions
	table   *sheet.Table
	rows    []sheet.Row
	columns map[field]column
	// exported is true of a file from Export, in which every cell means just what it says.
	exported bool
	conventions
	result model.RegisterMap
}

// Read reads a CSV or xlsx file. Its errors are INVALID; a bad row is no error, and is in Skipped.
func Read(content []byte, options model.RegisterMapOptions) (*Map, error) {
	r := &reader{options: options}
	m, err := r.read(content)
	if err != nil {
		return nil, errs.New(errs.Invalid, "%s", model.Clip(err.Error(), maxMessageBytes))
	}
	return m, nil
}

func (r *reader) read(content []byte) (*Map, error) {
	if err := checkOptions(r.options); err != nil {
		return nil, err
	}
	if err := r.open(content); err != nil {
		return nil, err
	}
	if err := r.findColumns(); err != nil {
		return nil, err
	}
	r.dropOtherHeaders()
	r.survey()
	entries := r.readRows()
	if !r.exported {
		entries = r.withoutRepeats(entries)
		warnOfOverlaps(entries)
		if !r.has(fieldAccess) && !slices.ContainsFunc(entries, func(e entry) bool { return e.Writable != nil }) {
			r.warn("no column gives access, so new points are read-only; to write some, add a column Access with R/W, or give --column access=HEADER")
		}
	}
	makeNamesUnique(entries)
	for _, e := range entries {
		r.result.Points = append(r.result.Points, model.RegisterMapPoint{Line: e.line, ModbusPointInput: r.complete(e)})
		for _, warning := range e.warnings {
			r.result.Warnings = append(r.result.Warnings, note(e.line, warning))
		}
	}
	slices.SortStableFunc(r.result.Skipped, byLine)
	slices.SortStableFunc(r.result.Warnings, byLine)
	return &Map{RegisterMap: r.result, entries: entries, exported: r.exported}, r.verdict()
}

func checkOptions(o model.RegisterMapOptions) error {
	if separator := model.Or(o.Separator, ","); len(separator) != 1 || !strings.Contains(",;\t|", separator) {
		return fmt.Errorf("the separator must be a comma, a semicolon, a tab or a pipe, not %.20q", separator)
	}
	if mark := model.Or(o.Decimal, "."); mark != "." && mark != "," {
		return fmt.Errorf(`the decimal mark must be "." or ",", not %.20q`, mark)
	}
	if len(o.Columns) > maxColumnOptions {
		return fmt.Errorf("%d columns are described, and the limit is %d", len(o.Columns), maxColumnOptions)
	}
	return cmp.Or(
		errs.In(model.CheckEnum(o.Numbering), "numbering"),
		model.CheckEnum(model.Or(o.Table, model.TableHolding)), model.CheckEnum(model.Or(o.ByteOrder, model.OrderABCD)),
		model.CheckEnum(model.Or(o.Factor, model.FactorDivides)), model.CheckEnum(model.Or(o.Limits, model.LimitsRaw)),
	)
}

func (r *reader) open(content []byte) (err error) {
	if len(content) > MaxBytes {
		return errTooLarge
	}
	options := sheet.Options{
		Encoding: model.Or(r.options.Encoding, ""), Sheet: model.Or(r.options.Sheet, ""),
		Expects: r.namesAddresses, MaxWorkbookBytes: maxWorkbookBytes,
	}
	if r.options.Separator != nil {
		options.Separator = rune((*r.options.Separator)[0])
	}
	if r.table, err = sheet.Open(bytes.NewReader(content), int64(len(content)), options); err != nil {
		return err
	}
	for _, warning := range r.table.Warnings {
		r.warn("%s", warning)
	}
	if len(r.table.Header.Cells) > maxColumns {
		return fmt.Errorf("the header in line %d has more than the limit of %d columns", r.table.Header.Line, maxColumns)
	}
	cells := 0
	for row, err := range r.table.RowsAndHeaders() {
		if err != nil {
			return err
		}
		r.rows = append(r.rows, sheet.Row{Line: row.Line, Cells: slices.Clone(row.Cells), Err: row.Err}) // Without its empty end.
		if cells += len(row.Cells); len(r.rows) > maxRows || cells > maxCells {
			return fmt.Errorf("the file has more than the limit of %d rows or %d cells", maxRows, maxCells)
		}
	}
	r.result.Rows = len(r.rows)
	return nil
}

func (r *reader) readRows() (entries []entry) {
	for _, title := range r.table.Titles {
		if r.takeHeading(title) {
			r.warnAt(title.Line, "by this title, the rows below it are in the table %s", r.section)
		}
	}
	for _, row := range r.rows {
		if r.takeHeading(row) {
			r.skip(row.Line, "it is a heading; the rows below it are in the table %s", r.section)
		} else if heading := r.headingOf(row); heading != "" && r.section != "" {
			r.skip(row.Line, "it has no address, and is taken for a heading")
			r.warnAt(row.Line, "the heading %.60q names no single table, so the rows below it go on in the table %s of line %d",
				heading, r.section, r.sectionLine)
		} else if e, err := r.readRow(row); err != nil {
			r.skip(row.Line, "%v", err)
		} else {
			entries = append(entries, e)
		}
	}
	return entries
}

func (r *reader) verdict() error {
	points, skipped := len(r.result.Points), r.result.Skipped
	switch {
	case points > maxPoints:
		return fmt.Errorf("the file has %d points, and the limit for a device is %d", points, maxPoints)
	case len(skipped) == 0 && points == 0 && !r.exported:
		return errors.New("the file has no row below its header")
	case len(skipped) > 0 && points == 0:
		return fmt.Errorf("no row can be imported: %s", firstOf(skipped))
	case len(skipped) > 0 && model.Or(r.options.Strict, false):
		return fmt.Errorf("the import is strict, and would leave out %d of %d rows: %s", len(skipped), r.result.Rows, firstOf(skipped))
	default:
		return nil
	}
}

func firstOf(notes []model.RegisterMapNote) string {
	var parts []string
	for _, n := range notes[:min(len(notes), 3)] {
		parts = append(parts, fmt.Sprintf("line %d: %s", n.Line, n.Message))
	}
	return strings.Join(parts, "; ")
}

// warn tells of the whole file.
func (r *reader) warn(format string, args ...any) {
	r.warnAt(r.table.Header.Line, format, args...)
}

func (r *reader) warnAt(line int, format string, args ...any) {
	r.result.Warnings = append(r.result.Warnings, note(line, fmt.Sprintf(format, args...)))
}

func (r *reader) skip(line int, format string, args ...any) {
	r.result.Skipped = append(r.result.Skipped, note(line, fmt.Sprintf(format, args...)))
}

func note(line int, message string) model.RegisterMapNote {
	return model.RegisterMapNote{Line: line, Message: model.Clip(message, maxMessageBytes)}
}

func byLine(a, b model.RegisterMapNote) int { return cmp.Compare(a.Line, b.Line) }

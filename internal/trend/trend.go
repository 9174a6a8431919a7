// Package trend turns the table of a trend export, wide or long, into samples.
//
// It reads the table three times, so that it need not hold it: to learn how dates and numbers are
// written, to learn the order of the rows, and to give the samples. Whatever needs the user's word
// is thus asked before the first sample is given.
package trend

import (
	"errors"
	"fmt"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

// Options settle what a file leaves open.
type Options struct {
	// Prefix and a slash go before every key, unless it is empty.
	Prefix string
	// Zone is that of the times that name none. Nil means UTC, with a warning.
	Zone      *time.Location
	DateOrder DateOrder
	Decimal   Decimal
	// TimeColumn, ValueColumn and KeyColumns name columns, as Skip does those that are left out.
	TimeColumn, ValueColumn string
	KeyColumns, Skip        []string
	// Wide says that each column is one point, whatever it looks like.
	Wide bool
	// Text names the columns, or in a long file the points, whose values are text whatever they look like.
	Text []string
}

// Sample is one reading, and where it stands in the file.
type Sample struct {
	Line  int
	Key   string
	Time  time.Time
	Value model.Value
}

// Problem is why a row, or one cell of it, is left out.
type Problem struct {
	Line  int
	Cause string
}

// Point is a point that a file feeds. Unit may be empty.
type Point struct{ Key, Unit string }

// Trend is a file that is understood.
type Trend struct {
	// Warnings say what was assumed or left out.
	Warnings []string
	LastLine int

	table    *sheet.Table
	options  Options
	layout   layout
	suspects suspects
	series   []*series
	byName   map[string]*series
	// revisited has the instants at which a point may have more than one row.
	revisited map[int64]bool
	warned    map[string]bool
}

// Open learns how a table is written. It fails, and names the option to give, where that is ambiguous.
func Open(table *sheet.Table, options Options) (*Trend, error) {
	t := &Trend{table: table, options: options, byName: map[string]*series{}, revisited: map[int64]bool{}, warned: map[string]bool{}}
	for _, step := range []func() error{t.findLayout, t.surveySpelling, t.surveyOrder} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// Points returns the points in the order of the file.
func (t *Trend) Points() []Point {
	points := make([]Point, len(t.series))
	for i, s := range t.series {
		points[i] = Point{Key: s.key, Unit: s.unit}
	}
	return points
}

type instant struct {
	series *series
	at     int64
}

// Read passes on each sample and each problem, in the order of the file. It may be called once.
func (t *Trend) Read(sample func(Sample) error, problem func(Problem)) error {
	for _, title := range t.table.Titles {
		if len(title.Cells) >= len(t.layout.columns) && t.layout.isDate(title.Cell(t.layout.date)) {
			problem(Problem{title.Line, fmt.Sprintf("it looks like data, but stands above the header in line %d", t.table.Header.Line)})
		}
	}
	first := map[instant]Sample{}
	return t.eachRow(problem, func(row sheet.Row, entries []entry) error {
		instants, err := t.instantsOf(row)
		if err != nil {
			problem(Problem{row.Line, err.Error()})
			return nil
		}
		for _, e := range entries {
			next, err := e.sample(row.Line, instants)
			if errors.Is(err, errNoReading) {
				continue
			}
			if at := (instant{e.series, next.Time.UnixMicro()}); err == nil && t.revisited[instants[0].UnixMicro()] {
				if earlier, ok := first[at]; !ok {
					first[at] = next
				} else if earlier.Value != next.Value { // Were both sent, each import would replace them again.
					err = fmt.Errorf("line %d has another value for the same time, which stays; if a column tells such rows apart, give --key-column", earlier.Line)
				}
			}
			if err != nil {
				problem(Problem{row.Line, fmt.Sprintf("%s: %v", e.series.name, err)})
			} else if err := sample(next); err != nil {
				return err
			}
		}
		return nil
	})
}

// eachRow visits the rows of data that fit the header, with their values.
func (t *Trend) eachRow(problem func(Problem), visit func(sheet.Row, []entry) error) error {
	for row, err := range t.table.Rows() {
		if err != nil {
			return err
		}
		if t.LastLine = max(t.LastLine, row.Line); row.Line == t.layout.unitLine || isComment(row) {
			continue
		}
		if err := t.layout.check(row); err != nil {
			problem(Problem{row.Line, err.Error()})
			continue
		}
		entries, err := t.entriesOf(row)
		if err == nil {
			err = visit(row, entries)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// warn keeps the first warning of each kind.
func (t *Trend) warn(format string, args ...any) {
	if !t.warned[format] {
		t.warned[format], t.Warnings = true, append(t.Warnings, fmt.Sprintf(format, args...))
	}
}

package trend

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

// A file in order needs no memory for its samples. This many may be out of order.
const maxRevisits = 2_000_000

// surveySpelling settles the order of day and month, and each series' type and decimal mark.
func (t *Trend) surveySpelling() error {
	var dates dateEvidence
	err := t.eachRow(func(Problem) {}, func(row sheet.Row, entries []entry) error {
		s, err := t.layout.stampOf(row)
		if err != nil {
			return nil // Read reports it. Its cells, such as those of a footer, are no evidence.
		}
		dates.note(s, example{row.Line, row.Cell(t.layout.date).Text})
		t.suspects.note(row)
		for _, e := range entries {
			e.note(row.Line)
		}
		if row.Written != 0 && row.Written < len(t.layout.columns) {
			t.warn("line %d, and maybe others, has fewer cells than the header; its last columns are taken to be empty", row.Line)
		}
		return nil
	})
	if err == nil {
		err = t.suspects.check()
	}
	if err == nil && t.options.DateOrder == "" {
		t.options.DateOrder, err = dates.order()
	}
	if err != nil {
		return err
	}
	for _, name := range t.options.Text {
		if t.byName[name] == nil && t.layout.find(func(_ int, c column) bool { return c.is(name) }) == none {
			return fmt.Errorf("--text: there is no column or point %q", name)
		}
	}
	t.settleTypes()
	return t.settleDecimals()
}

func (t *Trend) settleTypes() {
	// The server's own export writes true and false, so its "on" is a text.
	readSwitches := !t.layout.ownExport
	var mixed []string
	for _, s := range t.series {
		if s.valueType == "" {
			if s.valueType = s.likeliestType(readSwitches); s.valueType == model.TypeText && s.numbers > 0 {
				mixed = append(mixed, s.name)
			}
		}
	}
	if mixed != nil {
		t.warn("%.60q hold more words than numbers, and are read as text", mixed[:min(len(mixed), 20)])
	}
}

// settleDecimals goes by a series' own numbers, and failing that by those of the whole file.
func (t *Trend) settleDecimals() error {
	var file decimalEvidence
	numeric := slices.DeleteFunc(slices.Clone(t.series), func(s *series) bool { return s.valueType != model.TypeNumber })
	for _, s := range numeric {
		file.point, file.comma = file.point || s.marks.point, file.comma || s.marks.comma
	}
	for _, s := range numeric {
		s.decimal = cmp.Or(t.options.Decimal, s.marks.mark(), file.mark())
		open := s.marks.openComma
		if t.table.Separator != ',' || file.comma { // Between commas, a point is the decimal point.
			open = cmp.Or(open, s.marks.openPoint)
		}
		if s.decimal == "" && open.line != 0 {
			return fmt.Errorf("line %d: %q in %q may have a decimal mark or a thousands mark; give --decimal point or --decimal comma",
				open.line, open.text, s.name)
		}
	}
	return nil
}

// surveyOrder learns which way each series runs, and where it comes back to a time that it has passed.
func (t *Trend) surveyOrder() error {
	revisits := 0
	return t.eachRow(func(Problem) {}, func(row sheet.Row, entries []entry) error {
		instants, err := t.instantsOf(row)
		if _, unknown := errors.AsType[unknownZone](err); unknown && t.options.Zone == nil {
			return fmt.Errorf("line %d: %w", row.Line, err)
		}
		if err != nil {
			return nil // Read reports it.
		}
		if len(instants) > 1 {
			t.warn("line %d falls in an hour that the clocks repeat; such rows are placed by their order in the file", row.Line)
		}
		for _, e := range entries {
			if e.series.order.note(instants) {
				t.revisited[instants[0].UnixMicro()] = true
				revisits++
			}
		}
		if revisits > maxRevisits {
			return fmt.Errorf("line %d: more than %d samples are out of order; sort the file by time, or split it", row.Line, maxRevisits)
		}
		return nil
	})
}

// instantsOf returns a row's time: two, the earlier first, if the clocks showed it twice.
func (t *Trend) instantsOf(row sheet.Row) ([]time.Time, error) {
	s, err := t.layout.stampOf(row)
	if err != nil {
		return nil, err
	}
	wall, ok := s.wall(t.options.DateOrder)
	if !ok {
		return nil, fmt.Errorf("%.60q is no day of the calendar since 1900", row.Cell(t.layout.date).Text)
	}
	zone := cmp.Or(s.zone, t.layout.zone, t.options.Zone)
	if zone == nil {
		t.warn("the times name no zone, and are read as UTC; give --time-zone if they are local")
		zone = time.UTC
	} else if s.zone == nil && t.layout.zone != nil && t.options.Zone != nil {
		t.warn("the header says that the times are in %s, which overrules --time-zone", zone)
	}
	instants := instantsIn(wall, zone)
	if len(instants) == 0 {
		return nil, fmt.Errorf("the clocks of %s skip %s; if the logger ignores summer time, give its offset, as in --time-zone +01:00",
			zone, wall.Format(time.DateTime))
	}
	if s.zoneName != "" {
		instants = slices.DeleteFunc(instants, func(at time.Time) bool {
			name, _ := at.In(zone).Zone()
			return !strings.EqualFold(name, s.zoneName)
		})
	}
	if len(instants) == 0 {
		return nil, unknownZone(s.zoneName)
	}
	return instants, nil
}

package trend

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

const none = -1

type column struct{ header, name, unit string }

// layout says what each column is for.
type layout struct {
	columns []column
	// date has the date, and the time of day too unless clock is a column.
	date, clock int
	// numericDates is true if dates are written as counts of seconds or days.
	numericDates bool
	// zone is the one that the header names, if any.
	zone *time.Location
	// keys name the point that a row is about. In a long file they do so alone, and there is one value.
	keys, values []int
	long         bool
	// ownExport is true under the header of the server's own export.
	ownExport bool
	// homeAssistant is true for its history export, which has words of its own for no value.
	homeAssistant bool
	// unit is a column of units, and unitLine a row of them.
	unit, unitLine int
}

func (t *Trend) findLayout() error {
	l, head := &t.layout, slices.DeleteFunc(slices.Clone(t.table.Head), func(row sheet.Row) bool { return row.Err != nil || isComment(row) })
	if t.options.Wide && len(t.options.KeyColumns) > 0 {
		return errors.New("give --wide or --key-column, not both")
	}
	if len(t.table.Head) == 0 {
		return fmt.Errorf("no rows follow the header in line %d", t.table.Header.Line)
	}
	if len(t.table.Titles) > 0 {
		t.warn("the header is taken to be line %d, and what stands above it is left out", t.table.Header.Line)
	}
	if hasRowNames(t.table.Header, head) {
		l.columns = []column{{header: "#", name: "#"}}
	}
	for _, cell := range t.table.Header.Cells {
		c := column{header: oneLine(cell.Text)}
		c.name, c.unit = splitUnit(c.header)
		l.columns = append(l.columns, c)
	}
	l.ownExport = slices.Equal(l.headers(), []string{"key", "time", "value"})
	if len(head) > 0 && !l.ownExport && l.takeUnits(head[0]) {
		head = head[1:]
	}
	if err := l.findTime(head, t.options.TimeColumn); err != nil {
		return err
	}
	if err := t.findValues(head); err != nil {
		return err
	}
	if t.options.Wide {
		return nil
	}
	t.findSuspects(head)
	return l.checkWide(head)
}

// many reports whether more than a third of a column's filled cells pass a test.
func many(rows []sheet.Row, column int, test func(sheet.Cell) bool) bool {
	lead := 0
	for _, row := range rows {
		if cell := row.Cell(column); cell.Text != "" && test(cell) {
			lead += 2 // A short file may have as many footers as rows.
		} else if cell.Text != "" {
			lead--
		}
	}
	return lead > 0
}

// hasRowNames detects R's tables, whose header is one name short. Rows that are too long for another
// reason have their time under its name.
func hasRowNames(header sheet.Row, head []sheet.Row) bool {
	longer := 0
	for _, row := range head {
		if row.Written > len(header.Cells) {
			longer++
		}
	}
	named := max(slices.IndexFunc(header.Cells, func(c sheet.Cell) bool { return IsColumnName(c.Text) }), 0)
	isTime := func(c sheet.Cell) bool { return isWrittenDate(c) || isNumericDate(c) || isClock(c) }
	return longer > len(head)/2 && !many(head, named, isTime) && many(head, named+1, isTime) &&
		slices.ContainsFunc(head, func(row sheet.Row) bool { return len(row.Cells) > len(header.Cells) })
}

// takeUnits reads a row of units below the header, if that is what it is.
func (l *layout) takeUnits(row sheet.Row) bool {
	known := false
	for _, cell := range row.Cells {
		if isWrittenDate(cell) || readNumber(cell).valid() {
			return false
		}
		known = known || knownUnit.MatchString(strings.Trim(cell.Text, "()")) || strings.HasPrefix(cell.Text, "[") || cell.Text == "-"
	}
	if !known {
		return false
	}
	for i := range l.columns {
		if unit := strings.Trim(row.Cell(i).Text, "[]()"); !isMissing(unit) {
			l.columns[i].unit = unit
		}
	}
	l.unitLine = row.Line
	return true
}

func (l *layout) find(test func(i int, c column) bool) int {
	for i, c := range l.columns {
		if test(i, c) {
			return i
		}
	}
	return none
}

func (c column) is(name string) bool {
	return strings.EqualFold(c.header, name) || strings.EqualFold(c.name, name)
}

func (l *layout) named(flag, name string) (int, error) {
	if i := l.find(func(_ int, c column) bool { return c.is(name) }); i != none {
		return i, nil
	}
	return none, fmt.Errorf("%s: there is no column %q, only %.60q", flag, name, l.headers())
}

func (l *layout) headers() (headers []string) {
	for _, c := range l.columns[:min(len(l.columns), 20)] {
		headers = append(headers, c.header)
	}
	return headers
}

func (l *layout) findTime(head []sheet.Row, name string) (err error) {
	l.date = l.find(func(i int, c column) bool {
		return IsColumnName(c.header) && (many(head, i, isWrittenDate) || many(head, i, isNumericDate))
	})
	if l.date == none {
		l.date = l.find(func(i int, _ column) bool { return many(head, i, isWrittenDate) })
	}
	if name != "" {
		if l.date, err = l.named("--time-column", name); err != nil {
			return err
		}
	}
	if l.date == none {
		if i := l.find(func(_ int, c column) bool { return IsColumnName(c.header) }); i != none && len(head) > 0 {
			return fmt.Errorf("line %d: %.60q in the column %q is not a date such as 2026-03-31 14:30; if the dates are elsewhere, give --time-column",
				head[0].Line, head[0].Cell(i).Text, l.columns[i].header)
		}
		return fmt.Errorf("none of the columns %.60q holds dates; if one holds counts of seconds or days, name it with --time-column", l.headers())
	}
	l.numericDates, l.clock = many(head, l.date, isNumericDate), none
	if !slices.ContainsFunc(head, func(row sheet.Row) bool { return hasTimeOfDay(row.Cell(l.date)) }) {
		l.clock = l.find(func(i int, c column) bool { return IsColumnName(c.header) && many(head, i, isClock) })
		if l.clock == none {
			l.clock = l.find(func(i int, _ column) bool { return many(head, i, isClock) })
		}
		if l.clock == none { // Its cells are then reported, and do not all land on midnight.
			l.clock = l.find(func(i int, c column) bool { return i > l.date && IsColumnName(c.header) && !many(head, i, l.isDate) })
		}
	}
	for _, i := range []int{l.date, l.clock} {
		if i != none {
			l.zone = cmp.Or(l.zone, zoneInHeader(l.columns[i].header+" "+l.columns[i].unit))
		}
	}
	return nil
}

func (l *layout) isDate(cell sheet.Cell) bool {
	return isWrittenDate(cell) || (l.numericDates && isNumericDate(cell))
}

// findValues gives the columns that are not the time their parts.
func (t *Trend) findValues(head []sheet.Row) error {
	l, taken := &t.layout, map[int]bool{t.layout.date: true, t.layout.clock: true}
	var failure error
	given := func(flag string, names ...string) (found []int) {
		for _, name := range slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" }) {
			i, err := l.named(flag, name)
			found, taken[i], failure = append(found, i), true, cmp.Or(failure, err)
		}
		return found
	}
	free := func(test func(i int, name string) bool) (found []int) {
		for i, c := range l.columns {
			if !taken[i] && test(i, plain(c.header)) {
				found = append(found, i)
			}
		}
		return found
	}
	given("--skip", t.options.Skip...)
	l.keys, l.values, l.unit = given("--key-column", t.options.KeyColumns...), given("--value-column", t.options.ValueColumn), none
	if failure != nil {
		return failure
	}
	keys, values := l.keys, l.values
	if keys == nil && !t.options.Wide {
		keys = free(func(_ int, name string) bool { return keyNames[name] })
	}
	if values == nil {
		values = free(func(_ int, name string) bool { return valueNames[name] })
	}
	entities := slices.ContainsFunc(keys, func(i int) bool { return plain(l.columns[i].header) == "entityid" })
	if values == nil && entities { // Elsewhere a state is more often a status beside the values.
		values = free(func(_ int, name string) bool { return name == "state" })
	}
	if l.long = len(keys) > 0 && len(values) == 1; l.long {
		l.keys, l.values = keys, values
		l.homeAssistant = entities && plain(l.columns[values[0]].header) == "state"
	}
	for _, i := range slices.Concat(l.keys, l.values) {
		taken[i] = true
	}
	if units := free(func(_ int, name string) bool { return unitNames[name] }); len(units) == 1 && len(values) == 1 {
		l.unit, taken[units[0]] = units[0], true
	}
	var leftOut []string
	for _, i := range free(func(_ int, name string) bool { return !indexNames[name] }) {
		switch c := l.columns[i]; {
		case c.header != "" && !l.long && t.options.ValueColumn == "":
			l.values = append(l.values, i)
		case c.header != "" || many(head, i, func(sheet.Cell) bool { return true }):
			leftOut = append(leftOut, cmp.Or(c.header, fmt.Sprintf("number %d, which has no name", i+1)))
		}
	}
	for _, i := range free(func(i int, name string) bool { return indexNames[name] && l.columns[i].header != "#" }) {
		if i == 0 {
			leftOut = append(leftOut, l.columns[i].header)
		} else if !l.long && t.options.ValueColumn == "" { // NO is a gas too.
			l.values = append(l.values, i)
		}
	}
	if leftOut != nil {
		t.warn("these columns are left out: %.60q", leftOut)
	}
	return l.nameValues()
}

// nameValues keeps the unit in the names of columns that differ only in it.
func (l *layout) nameValues() error {
	if len(l.values) == 0 {
		return errors.New("no column holds values")
	}
	uses, seen := map[string]int{}, map[string]int{}
	for _, i := range l.values {
		uses[l.columns[i].name]++
	}
	for _, i := range l.values {
		c := &l.columns[i]
		if uses[c.name] > 1 || c.name == "" {
			c.name = c.header
		}
		if earlier, ok := seen[c.name]; ok {
			return fmt.Errorf("the columns %d and %d are both named %q; rename one", earlier+1, i+1, c.name)
		}
		seen[c.name] = i
	}
	return nil
}

// checkWide refuses to merge the series of a long file whose column of names is not recognised.
func (l *layout) checkWide(head []sheet.Row) error {
	if len(l.keys) > 0 {
		return nil
	}
	for _, i := range l.values {
		names, repeats := map[[2]string]string{}, 0
		for _, row := range head {
			at := [2]string{row.Cell(l.date).Text, row.Cell(l.clock).Text}
			if name, ok := names[at]; ok && name != row.Cell(i).Text && name != "" && row.Cell(i).Text != "" {
				repeats++
			}
			names[at] = row.Cell(i).Text
		}
		isName := keyNames[plain(l.columns[i].header)] || many(head, i, func(c sheet.Cell) bool { return !readNumber(c).valid() })
		if isName && len(l.values) > 1 && repeats > len(head)/3 {
			return askForKey("several rows share each time", l.columns[i].name)
		}
	}
	return nil
}

func isComment(row sheet.Row) bool {
	text := row.Cell(0).Text
	// Excel shows ### for a date that does not fit, and a point may be named "# of starts".
	return strings.HasPrefix(text, "#") && !strings.HasPrefix(text, "##") &&
		!slices.ContainsFunc(row.Cells, func(c sheet.Cell) bool { return isWrittenDate(c) || readNumber(c).valid() })
}

// check refuses a row whose cells cannot be matched with the columns.
func (l *layout) check(row sheet.Row) error {
	if row.Err != nil {
		return row.Err
	}
	if len(row.Cells) > len(l.columns) {
		return fmt.Errorf("it has %d cells, and the header has %d; a cell that holds the separator needs quotes", len(row.Cells), len(l.columns))
	}
	for _, i := range l.keys {
		if row.Cell(i).Text == "" {
			return fmt.Errorf("its %q is empty", l.columns[i].header)
		}
	}
	if l.long && row.Written != 0 && row.Written <= l.values[0] {
		return fmt.Errorf("it ends before its %q", l.columns[l.values[0]].header)
	}
	return nil
}

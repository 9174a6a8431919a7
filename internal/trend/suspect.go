package trend

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

// Fewer rows than this may take turns by chance.
const minRotation = 10

// suspect is a column that is not taken for a key, and yet may say what each row is about. The whole
// file is its evidence, as one that is sorted by name starts with a single name.
type suspect struct {
	column int
	// byHeader is true if its header suggests names, and numbered if its cells are numbers all the same.
	byHeader, numbered bool

	seen map[string]bool
	// last is the latest name beside each of the rows' keys.
	last          map[string]string
	rows, changes int
	// notState is true once a cell is more than a word such as "auto".
	notState bool
}

// suspects are those of one file.
type suspects struct {
	layout  *layout
	columns []*suspect
	// oneValue is true if the file would be a plain long one, were a suspect its key.
	oneValue bool
}

func isWord(cell sheet.Cell) bool {
	return !isMissing(cell.Text) && !readNumber(cell).valid() && !isWrittenDate(cell) && !isClock(cell)
}

// findSuspects has none if the user has said how the file is laid out.
func (t *Trend) findSuspects(head []sheet.Row) {
	l, s, numeric := &t.layout, &t.suspects, 0
	if s.layout = l; t.options.Wide || len(t.options.KeyColumns) > 0 {
		return
	}
	for i, c := range l.columns {
		isValue, name := slices.Contains(l.values, i), plain(c.header)
		if i == l.date || i == l.clock || i == l.unit || slices.Contains(l.keys, i) || slices.ContainsFunc(t.options.Skip, c.is) {
			continue
		}
		byHeader, words := keyNames[name] || placeNames[name], many(head, i, isWord)
		numbered := byHeader && !words && !measuredNames[name] &&
			!slices.ContainsFunc(head, func(row sheet.Row) bool { return readNumber(row.Cell(i)).valid() && !allDigits(row.Cell(i).Text) })
		switch {
		case isValue && len(l.values) == 1, c.unit != "", slices.ContainsFunc(t.options.Text, c.is):
		case numbered, words && (byHeader || (!l.long && !statusNames.MatchString(name))):
			s.columns = append(s.columns, &suspect{column: i, byHeader: byHeader, numbered: numbered, seen: map[string]bool{}, last: map[string]string{}})
			continue
		}
		if isValue && !words {
			numeric++
		}
		s.oneValue = s.oneValue || (isValue && valueNames[name])
	}
	s.oneValue = s.oneValue || numeric <= 1
}

func (s *suspects) note(row sheet.Row) {
	for _, c := range s.columns {
		cell := row.Cell(c.column)
		if isMissing(cell.Text) || (!c.byHeader && !isWord(cell)) || len(c.seen) == maxSeries {
			continue
		}
		about := s.layout.about(row)
		if last, ok := c.last[about]; !ok || last != cell.Text {
			name := strings.Clone(cell.Text)
			c.last[about], c.seen[name] = name, true
			c.notState = c.notState || !stateWords[strings.ToLower(name)]
			if ok {
				c.changes++
			}
		}
		c.rows++
	}
}

// check refuses to merge what may be several series into one point.
func (s *suspects) check() error {
	l := s.layout
	for _, c := range s.columns {
		if !c.namesSeries(l.long, s.oneValue) {
			continue
		}
		name := l.columns[c.column].header
		if l.long {
			flags := ""
			for _, i := range append([]int{c.column}, l.keys...) {
				flags += fmt.Sprintf(" --key-column %q", l.columns[i].header)
			}
			return fmt.Errorf("rows of one point differ in the column %q; give%s if it tells series apart, or else --skip %[1]q", name, flags)
		}
		return askForKey(fmt.Sprintf("the column %q may name several series", name), name)
	}
	return nil
}

func (c *suspect) namesSeries(long, oneValue bool) bool {
	repeats := len(c.seen) < c.rows // A row's own number or ID does not.
	switch {
	case c.changes == 0 || !c.notState:
		return false
	case c.byHeader:
		return repeats || (!long && !c.numbered)
	default: // A status lasts, where names take turns.
		return oneValue || (c.rows >= minRotation && len(c.seen) <= c.rows/2 && c.changes >= (c.rows-1)*9/10)
	}
}

func askForKey(cause, column string) error {
	return fmt.Errorf("%s; give --key-column %q if that column says what each row is about, or --wide if each column is one point", cause, column)
}

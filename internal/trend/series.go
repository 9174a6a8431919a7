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

const (
	maxSeries = 100_000
	// The server's own limits, so that a dry run meets them too.
	maxKeyBytes, maxTextBytes = 512, 4096
)

var (
	missing  = setOf(`na n/a #n/a #nv nan null nil - -- --- – —`)
	booleans = map[string]bool{"true": true, "false": false, "wahr": true, "falsch": false, "vrai": true, "faux": false}
	// These are booleans only where no other word stands beside them, such as "auto".
	switches = map[string]bool{"on": true, "off": false, "yes": true, "no": false}

	errNoReading = errors.New("the cell holds no reading")
)

func isMissing(text string) bool { return text == "" || missing[strings.ToLower(text)] }

// series is what the file has for one point.
type series struct {
	name, key, unit string
	// badKey is why the server would refuse the key.
	badKey error
	// keepsGaps is true where a row stands for one reading, so that an empty one says there was no value.
	keepsGaps bool

	numbers, booleans, switches, texts int
	valueType                          model.ValueType
	marks                              decimalEvidence
	decimal                            Decimal
	order                              timeline
}

// entry is one cell of values, with the unit that its row gives.
type entry struct {
	series *series
	cell   sheet.Cell
	unit   string
	// text is the cell's value, if its series holds text.
	text string
}

func (t *Trend) entriesOf(row sheet.Row) ([]entry, error) {
	l, about := &t.layout, t.layout.about(row)
	entries := make([]entry, 0, len(l.values))
	for _, i := range l.values {
		name := about + l.columns[i].name
		if l.long {
			name = strings.TrimSuffix(about, "/")
		} else if row.Cell(i).Text == "" {
			continue
		}
		s := t.byName[name]
		if s == nil {
			if len(t.series) == maxSeries {
				return nil, fmt.Errorf("line %d: the file has more than the limit of %d points", row.Line, maxSeries)
			}
			s = t.addSeries(strings.Clone(name), l.columns[i])
		}
		entries = append(entries, l.entryOf(s, row, i))
	}
	return entries, nil
}

// about returns a row's keys, each with a slash after it.
func (l *layout) about(row sheet.Row) (about string) {
	for _, i := range l.keys {
		about += l.unguard(row.Cell(i).Text) + "/"
	}
	return about
}

func (l *layout) entryOf(s *series, row sheet.Row, column int) entry {
	e := entry{series: s, cell: row.Cell(column), unit: row.Cell(l.unit).Text}
	if l.homeAssistant && (e.cell.Text == "unavailable" || e.cell.Text == "unknown") {
		e.cell.Text = ""
	}
	if e.text = e.cell.Text; l.ownExport {
		e.cell.Text, e.text = l.unguard(e.cell.Text), l.unguard(row.Verbatim(column))
	}
	return e
}

// unguard drops the apostrophe by which the server's export keeps a text from being taken for a formula.
func (l *layout) unguard(text string) string {
	if l.ownExport && len(text) > 1 && text[0] == '\'' && strings.ContainsRune("=+-@\t\n'", rune(text[1])) {
		return text[1:]
	}
	return text
}

func (t *Trend) addSeries(name string, from column) *series {
	s := &series{name: name, key: name, unit: from.unit, keepsGaps: t.layout.long}
	if t.options.Prefix != "" {
		s.key = strings.TrimSuffix(t.options.Prefix, "/") + "/" + name
	}
	s.badKey = model.CheckName("the key", s.key, maxKeyBytes)
	if slices.ContainsFunc(t.options.Text, func(text string) bool { return text == name || from.is(text) }) {
		s.valueType = model.TypeText
	}
	t.byName[name], t.series = s, append(t.series, s)
	return s
}

// note counts a cell towards its series' type, decimal mark and unit.
func (e entry) note(line int) {
	s, word := e.series, strings.ToLower(e.cell.Text)
	if s.valueType != "" || isMissing(word) {
		return
	}
	_, isBoolean := booleans[word]
	_, isSwitch := switches[word]
	switch n := readNumber(e.cell); {
	case n.valid():
		s.numbers++
		s.marks.note(n, line, e.cell.Text)
		s.unit = cmp.Or(s.unit, e.unit, n.unit)
	case isBoolean:
		s.booleans++
	case isSwitch:
		s.switches++
	default:
		s.texts++
	}
}

// likeliestType lets the majority decide, so that one "ERR" is a bad cell and makes no column text.
func (s *series) likeliestType(readSwitches bool) model.ValueType {
	switch words := s.booleans + s.switches + s.texts; {
	case s.numbers >= words:
		return model.TypeNumber
	case s.booleans > s.texts+s.switches, s.texts == 0 && readSwitches:
		return model.TypeBoolean
	default:
		return model.TypeText
	}
}

func (e entry) sample(line int, instants []time.Time) (Sample, error) {
	at, timeErr := e.series.order.place(instants)
	value, err := e.value()
	return Sample{Line: line, Key: e.series.key, Time: at, Value: value}, cmp.Or(err, timeErr, e.series.badKey)
}

func (e entry) value() (model.Value, error) {
	s, text := e.series, e.cell.Text
	switch {
	case s.valueType == model.TypeText && e.text != "":
		return model.Text(e.text), model.CheckText("the text", e.text, maxTextBytes)
	case isMissing(text) && s.keepsGaps:
		return model.Value{}, nil
	case isMissing(text):
		return model.Value{}, errNoReading
	case s.valueType == model.TypeBoolean:
		word := strings.ToLower(text)
		for _, words := range []map[string]bool{booleans, switches, {"1": true, "0": false}} {
			if value, ok := words[word]; ok {
				return model.Bool(value), nil
			}
		}
		return model.Value{}, fmt.Errorf("%.60q is not true or false, as the others are; give --text %q to keep all as text", text, s.name)
	}
	n := readNumber(e.cell)
	for _, unit := range []string{n.unit, e.unit} {
		if unit != "" && unit != s.unit && n.valid() {
			return model.Value{}, fmt.Errorf("its unit is %.60q, and that of the others %.60q", unit, s.unit)
		}
	}
	if !n.valid() {
		return model.Value{}, fmt.Errorf("%.60q is not a number, as the others are", text)
	}
	if value := n.with(s.decimal); !value.IsNull() {
		return value, nil
	}
	return model.Value{}, fmt.Errorf("%.60q is not a number with a decimal %s", text, s.decimal)
}

package registermap

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/fieldgraph/fieldgraph/internal/assets/autotag"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

// What a point can hold.
const (
	maxNameBytes       = 256
	maxLabelCharacters = 512
	maxUnitBytes       = 64
	maxTags            = 100
	maxNoValues        = 8
	// maxTitleBytes leaves room for a suffix.
	maxTitleBytes   = 224
	maxWrittenBytes = 12
)

func (r *reader) readRow(row sheet.Row) (entry, error) {
	e := entry{line: row.Line}
	if row.Err != nil {
		return e, row.Err
	}
	if columns := max(len(r.table.Header.Cells), r.table.Header.Written); len(row.Cells) > columns && r.table.Separator != 0 {
		return e, fmt.Errorf("it has %d cells, and the header %d; a cell that holds the separator needs quotes", len(row.Cells), columns)
	}
	registers, err := r.readPlace(row, &e)
	if err != nil {
		return e, err
	}
	if err := r.readName(row, &e); err != nil {
		return e, err
	}
	if err := r.readType(row, &e, registers); err != nil {
		return e, fmt.Errorf("%.60q: %w", e.Name, err)
	}
	r.readAccess(row, &e)
	for _, read := range []func(sheet.Row, *entry) error{
		r.readLabelAndUnit, r.readScaling, r.readExponentAddress, r.readNoValue, r.readTags, r.readDeadband, r.readRelinquishDefault,
	} {
		if err := read(row, &e); err != nil {
			return e, fmt.Errorf("%.60q: %w", e.Name, err)
		}
	}
	return e, nil
}

// words returns a cell as one line of text, or nil if it is empty.
func (r *reader) words(row sheet.Row, f field) *string {
	text := r.text(row, f)
	switch {
	case text == "":
		return nil
	case r.exported:
		return new(unescape(text))
	default:
		return new(strings.Join(strings.FieldsFunc(text, func(c rune) bool { return unicode.IsSpace(c) || unicode.IsControl(c) }), " "))
	}
}

func (r *reader) readName(row sheet.Row, e *entry) error {
	e.Name, e.description = model.Or(r.words(row, fieldName), ""), model.Clip(r.text(row, fieldDescription), maxNameBytes)
	if text := r.text(row, fieldName); r.table.Separator != 0 && !r.exported &&
		strings.ContainsAny(text, "\r\n") && strings.ContainsRune(text, r.table.Separator) {
		e.warn("its name spans lines and holds the separator; a stray quote may have swallowed the rows below")
	}
	switch {
	case r.exported:
	case noName.MatchString(fold(e.Name)):
		return fmt.Errorf("%s has no name, only %.40q", placeOf(e.ModbusPointInput), row.Cell(r.columns[fieldName].index).Text)
	case len(e.Name) > maxTitleBytes:
		e.Name = strings.TrimSpace(model.Clip(e.Name, maxTitleBytes))
		e.warn("its name is cut to %d bytes", maxTitleBytes)
	case numberForName.MatchString(e.Name):
		e.warn("the name %q is only a placeholder", e.Name)
	}
	e.title = e.Name
	return model.CheckName("the name", e.Name, maxNameBytes)
}

// readAccess makes a point writable only where its row says so, and its table allows it.
func (r *reader) readAccess(row sheet.Row, e *entry) {
	text, header := r.text(row, fieldAccess), r.columns[fieldAccess].name
	mode := accessNames[fold(text)]
	truth, isTruth := truths[fold(text)]
	_, writes, _ := parseFunctions(r.text(row, fieldFunction))
	switch {
	case mode != 0:
		e.Writable = new(mode != readOnly)
	case isTruth && slices.Contains([]string{"writable", "writeable", "schreibbar", "readonly"}, header):
		e.Writable = new(truth != (header == "readonly"))
	case text != "":
		e.warn("the access %.40q is not one of R, W and R/W, so it is not made writable", text)
	case writes:
		e.Writable = new(true)
	}
	switch {
	case !model.Or(e.Writable, false):
	case e.Table == model.TableInput || e.Table == model.TableDiscrete:
		e.Writable = new(false)
		e.warn("it is not made writable, as the table %s cannot be written", e.Table)
	case e.width() > maxWritten:
		e.Writable = new(false)
		e.warn("it is not made writable, as one request writes at most %d registers", maxWritten)
	case mode == writeOnly:
		e.warn("it is write-only, and is polled all the same")
	}
}

func (e *entry) valueType() model.ValueType { return model.ModbusRegister{Type: e.Type}.ValueType() }

func (r *reader) readExponentAddress(row sheet.Row, e *entry) error {
	text := r.text(row, fieldExponentAt)
	if text == "" {
		return nil
	}
	table, at, err := r.parseAddress(text, nil)
	end := e.Address + e.width()
	switch {
	case err != nil:
		return fmt.Errorf("its scale factor: %w", err)
	case e.valueType() != model.TypeNumber:
		return fmt.Errorf("%s is no number, and can have no scale factor", e.Type)
	case cmp.Or(table, e.Table) != e.Table || (e.Address <= at && at < end) || max(end, at+1)-min(e.Address, at) > maxRegisters:
		return fmt.Errorf("its scale factor must lie outside it, in the same table, and within %d registers", maxRegisters)
	}
	e.ScaleFactorAddress = &at
	return nil
}

func isListSeparator(c rune) bool { return unicode.IsSpace(c) || c == ',' || c == ';' }

func (r *reader) readNoValue(row sheet.Row, e *entry) error {
	patterns, bits := strings.FieldsFunc(r.text(row, fieldNoValue), isListSeparator), 16*e.width()
	switch {
	case len(patterns) > maxNoValues:
		return fmt.Errorf("it has more than %d patterns for no value", maxNoValues)
	case len(patterns) > 0 && (e.Type == model.ModbusString || placeOf(e.ModbusPointInput).holdsBits()):
		return errors.New("strings, coils and discrete inputs can have no pattern for no value")
	}
	for _, pattern := range patterns {
		digits, isHex := strings.CutPrefix(strings.ToLower(pattern), "0x")
		if _, err := strconv.ParseUint(digits, 16, bits); !isHex || err != nil || len(digits) > 16 {
			return fmt.Errorf("%.40q, which stands for no value, is not a pattern of at most %d bits in hex, such as 0x8000", pattern, bits)
		}
		e.NoValue = append(e.NoValue, pattern)
	}
	return nil
}

func (r *reader) readLabelAndUnit(row sheet.Row, e *entry) error {
	e.Label, e.Unit = r.words(row, fieldLabel), r.words(row, fieldUnit)
	return cmp.Or(
		checkLabel(model.Or(e.Label, e.Name)),
		model.CheckText("the unit", model.Or(e.Unit, ""), maxUnitBytes),
	)
}

func checkLabel(label string) error {
	if utf8.RuneCountInString(label) > maxLabelCharacters {
		return fmt.Errorf("the label has more than %d characters", maxLabelCharacters)
	}
	return model.CheckName("the label", label, maxLabelCharacters*utf8.UTFMax)
}

func (r *reader) readTags(row sheet.Row, e *entry) error {
	text := r.text(row, fieldTags)
	if text == "" {
		return nil
	}
	if json.Unmarshal([]byte(text), &e.Tags) != nil || !strings.HasPrefix(text, "[") {
		e.Tags = strings.FieldsFunc(text, isListSeparator)
	}
	if e.Tags = slices.Compact(slices.Sorted(slices.Values(e.Tags))); len(e.Tags) > maxTags {
		return fmt.Errorf("it has more than %d tags", maxTags)
	}
	for _, tag := range e.Tags {
		if err := model.CheckName("a tag", tag, maxNameBytes); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readDeadband(row sheet.Row, e *entry) (err error) {
	if e.Deadband, err = r.number(row, fieldDeadband); model.Or(e.Deadband, 0) < 0 {
		return errors.New("the deadband is below 0")
	}
	return err
}

func (r *reader) readRelinquishDefault(row sheet.Row, e *entry) error {
	cell := r.cell(row, fieldRelinquish)
	if cell.Text == "" {
		return nil
	}
	var value model.Value
	if truth, ok := truths[fold(cell.Text)]; ok && e.Type == model.ModbusBool {
		value = model.Bool(truth)
	} else if json.Unmarshal([]byte(cell.Text), &value) != nil || eitherWay.MatchString(cell.Text) {
		if number, err := r.parseNumber(cell); err == nil {
			value = model.Float(number)
		} else {
			value = model.Value{}
		}
	}
	number, _ := value.AsFloat()
	if value.Type() != e.valueType() || number < model.Or(e.Min, number) || number > model.Or(e.Max, number) {
		return fmt.Errorf("the relinquish default %.40q is not a value that it can take", cell.Text)
	}
	e.RelinquishDefault = &value
	return nil
}

// complete returns a new point for an entry.
func (r *reader) complete(e entry) model.ModbusPointInput {
	p := e.ModbusPointInput
	p.Type, p.ByteOrder = cmp.Or(p.Type, model.ModbusUint16), cmp.Or(p.ByteOrder, model.OrderABCD)
	p.Scale, p.Writable = cmp.Or(p.Scale, new(1.0)), cmp.Or(p.Writable, new(false))
	if p.Tags == nil && !r.exported {
		kinds := map[model.ModbusType]autotag.Kind{model.ModbusBool: autotag.Binary, model.ModbusString: autotag.Text}
		p.Tags = autotag.ForPoint(autotag.Point{
			Name: e.title, Description: e.description, Unit: model.Or(p.Unit, ""), Kind: kinds[p.Type],
			Writable: *p.Writable, Input: p.Table == model.TableInput || p.Table == model.TableDiscrete,
		})
	}
	return p
}

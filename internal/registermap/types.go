package registermap

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

// maxRegisters is the most that one request reads, and maxWritten the most that it writes.
const (
	maxRegisters = 125
	maxWritten   = 123
)

// dataType is what the name of a type says.
type dataType struct {
	kind model.ModbusType
	// open is true of a name such as int, which does not say how wide it is.
	open  bool
	order model.ByteOrder
	// characters is the 16 of STRING(16).
	characters int
}

func (t dataType) showsWidth() bool {
	return !t.open && t.kind != model.ModbusString && t.kind != model.ModbusBool && t.kind != model.ModbusInt8 && t.kind != model.ModbusUint8
}

var (
	orderSuffix = regexp.MustCompile(`(abcd|cdab|badc|dcba)$`)
	sizedText   = regexp.MustCompile(`^(?:string|str|ascii|char|text)(\d{1,3})$`)
	bitsFirst   = regexp.MustCompile(`^(8|16|32|64)bit(.+)$`)
	typeNoise   = regexp.MustCompile(`(\d)(?:t|bits?)$`)
)

func parseType(text string) (t dataType, ok bool) {
	name := fold(text)
	if suffix := orderSuffix.FindString(name); suffix != "" {
		name, t.order = strings.TrimSuffix(name, suffix), orderNames[suffix]
	}
	if match := sizedText.FindStringSubmatch(name); match != nil {
		t.kind = model.ModbusString
		t.characters, _ = strconv.Atoi(match[1])
		return t, true
	}
	name = strings.Replace(typeNoise.ReplaceAllString(bitsFirst.ReplaceAllString(name, "$2$1"), "$1"), "integer", "int", 1)
	if t.kind, ok = typeNames[name]; ok {
		return t, true
	}
	t.kind, t.open = openTypeNames[name]
	return t, t.open
}

// widened gives the type of an open name for a number of registers.
var widened = map[model.ModbusType]map[int]model.ModbusType{
	model.ModbusInt16:   {1: model.ModbusInt16, 2: model.ModbusInt32, 4: model.ModbusInt64},
	model.ModbusUint16:  {1: model.ModbusUint16, 2: model.ModbusUint32, 4: model.ModbusUint64},
	model.ModbusFloat32: {2: model.ModbusFloat32, 4: model.ModbusFloat64},
}

// readType sets the type, the length and the byte order. registers is 0 unless the address is a range.
func (r *reader) readType(row sheet.Row, e *entry, registers int) error {
	text := r.text(row, fieldType)
	t, known := parseType(text)
	if placeOf(e.ModbusPointInput).holdsBits() {
		if e.Type = model.ModbusBool; e.Bit != nil && *e.Bit == 0 {
			e.Bit = nil
		}
		if e.Bit != nil || registers > 1 || (known && t.kind != model.ModbusBool && t.kind != model.ModbusUint8) {
			return fmt.Errorf("it lies in the table %s, which holds single bits, but is described as more; is the numbering right?", e.Table)
		}
		return r.readByteOrder(row, e, t)
	}
	size, err := r.sizeOf(row)
	registers = cmp.Or(registers, size)
	switch {
	case err != nil:
		return err
	case text != "" && !known:
		return fmt.Errorf("the type %.40q is unknown; write one such as int16, uint32, float32, bool or string", text)
	case e.Bit != nil && (widthOf(t.kind) > 1 || t.kind == model.ModbusString):
		return fmt.Errorf("a bit can be picked from one register, and not from %s", t.kind)
	case e.Bit != nil:
		e.Type = model.ModbusBool
	case text == "" && (r.has(fieldType) || registers > 1):
		return errors.New("it has no type or size, such as s16")
	case t.kind == model.ModbusString:
		if err := r.readLength(e, t, registers, size > 0); err != nil {
			return err
		}
	case t.open && registers > 0:
		if e.Type = widened[t.kind][registers]; e.Type == "" {
			return fmt.Errorf("the type %.40q cannot have the size of %d registers", text, registers)
		}
		if r.sizeUnits == 0 && size > 1 && e.Type != t.kind {
			e.warn("its size is taken to count registers, which makes it %s; if it counts bytes, give --column bytes=HEADER", e.Type)
		}
	default:
		if e.Type = t.kind; registers > 0 && t.showsWidth() && registers != widthOf(t.kind) && text != "" {
			e.warn("it has the size of %d registers, but is read as one %s", registers, t.kind)
		}
	}
	if e.Address+e.width() > lastAddress+1 {
		return fmt.Errorf("its %d registers go beyond the last address", e.width())
	}
	return r.readByteOrder(row, e, t)
}

func (e *entry) width() int { return model.Or(e.Length, widthOf(e.Type)) }

// sizeOf returns a row's size in registers, or 0 if it gives none.
func (r *reader) sizeOf(row sheet.Row) (int, error) {
	text, units := r.text(row, fieldLength), max(r.sizeUnits, 1)
	if text == "" {
		text, units = r.text(row, fieldBytes), 2
	}
	if text == "" {
		return 0, nil
	}
	if match := sizeWithUnit.FindStringSubmatch(strings.ToLower(text)); match != nil {
		text, units = match[1], sizeUnitNames[match[2]]
	}
	size, ok := parseInteger(text, false)
	if !ok {
		return 0, fmt.Errorf("the size %.40q is neither a whole number nor a type", text)
	}
	return (size + units - 1) / units, nil
}

var (
	sizeWithUnit  = regexp.MustCompile(`^(\d+)[ -]?(bit|byte|word|reg|register)s?$`)
	sizeUnitNames = map[string]int{"bit": 16, "byte": 2, "word": 1, "reg": 1, "register": 1}
)

func (r *reader) readLength(e *entry, t dataType, registers int, fromColumn bool) error {
	if registers == 0 && t.characters > 0 {
		registers = (t.characters + 1) / 2
		e.warn("%d is taken as its number of characters, in %d registers", t.characters, registers)
	} else if fromColumn && r.sizeUnits == 0 && r.has(fieldLength) {
		e.warn("its length is taken to count registers; if it counts characters, give --column bytes=HEADER")
	}
	if registers < 1 || registers > maxRegisters {
		return fmt.Errorf("a string needs a length of 1 to %d registers, and this has %d", maxRegisters, registers)
	}
	e.Type, e.Length = model.ModbusString, &registers
	return nil
}

// littleEndian names an order without saying whether of bytes or of words.
var littleEndian = []string{"little", "littleendian", "le", "intel"}

func (r *reader) littleEndianOrder(e *entry) model.ByteOrder {
	ofWords := r.columns[fieldByteOrder].name == "wordorder"
	if !ofWords && r.options.ByteOrder == nil && !r.assumedOrder {
		r.assumedOrder = true
		r.warn("little endian is taken as DCBA for values of several registers, and swaps nothing in a single one; " +
			"if only the low word comes first, as is common, give --byte-order CDAB")
	}
	switch {
	case ofWords:
		return model.OrderCDAB
	case e.Type == "": // An existing point may be of any width.
		return ""
	case e.width() == 1:
		return model.OrderABCD
	default:
		return model.Or(r.options.ByteOrder, model.OrderDCBA)
	}
}

func (r *reader) readByteOrder(row sheet.Row, e *entry, t dataType) error {
	text := r.text(row, fieldByteOrder)
	order, known := orderNames[fold(text)]
	if text != "" && !known {
		return fmt.Errorf("the byte order %.40q is not one of ABCD, CDAB, BADC and DCBA", text)
	}
	if slices.Contains(littleEndian, fold(text)) {
		order = cmp.Or(t.order, r.littleEndianOrder(e))
	}
	e.ByteOrder = cmp.Or(order, t.order, model.Or(r.options.ByteOrder, ""))
	return nil
}

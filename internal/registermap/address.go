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

const lastAddress = 0xFFFF

var (
	// prefixed is an address that can hardly be anything but Modicon's.
	prefixed  = regexp.MustCompile(`^[34][.,' ]?\d[.,' ]?\d[.,' ]?\d{2,3}$`)
	xNotation = regexp.MustCompile(`^([134])[xX:](\d{4,5})$`)
	withBit   = regexp.MustCompile(`^(\w+)[.:](\d{1,2})$`)
	span      = regexp.MustCompile(`^(\w+) ?(?:-|–|\.{2,3}|…|~|/|\+|&) ?(\w+)$`)

	notAlphanumeric = regexp.MustCompile(`\W`)

	prefixTables = map[int]model.ModbusTable{0: model.TableCoil, 1: model.TableDiscrete, 3: model.TableInput, 4: model.TableHolding}
)

// readPlace sets the table, the address and the bit. It returns how many registers a range such as
// 100-101 has, and otherwise 0.
func (r *reader) readPlace(row sheet.Row, e *entry) (registers int, err error) {
	text := r.text(row, fieldAddress)
	if text == "" {
		return 0, errors.New("it has no address")
	}
	bit := r.text(row, fieldBit)
	if match := withBit.FindStringSubmatch(text); match != nil && r.meansBit(row, match[2]) {
		text, bit = match[1], match[2]
	} else if match := span.FindStringSubmatch(text); match != nil {
		first, _ := parseInteger(match[1], r.hex)
		if last, ok := parseInteger(match[2], r.hex); ok && last >= first {
			text, registers = match[1], last-first+1
		}
	}
	if bit != "" {
		n, ok := parseInteger(strings.TrimPrefix(strings.ReplaceAll(strings.ToLower(bit), " ", ""), "bit"), false)
		if !ok || n > 15 {
			return 0, fmt.Errorf("the bit %.40q is not one of 0 to 15", bit)
		}
		e.Bit = &n
	}
	named, err := r.tablesOf(row)
	if err != nil {
		return 0, err
	}
	if e.Table, e.Address, err = r.parseAddress(text, named); err != nil {
		return 0, err
	}
	e.written = model.Clip(notAlphanumeric.ReplaceAllString(zeroCents.ReplaceAllString(text, ""), ""), maxWrittenBytes)
	if len(named) > 0 && !slices.Contains(named, cmp.Or(e.Table, named[0])) {
		return 0, fmt.Errorf("the address %s lies in the table %s, but the row says %s", text, e.Table, named[0])
	}
	if len(named) > 0 {
		e.Table = cmp.Or(e.Table, named[0])
	}
	if e.Table = cmp.Or(e.Table, r.section, model.Or(r.options.Table, "")); e.Table == "" {
		return registers, r.assumeTable(e)
	}
	return registers, nil
}

// meansBit tells 40001.0, the lowest bit, from 40001.0 as some tools write any number.
func (r *reader) meansBit(row sheet.Row, digits string) bool {
	t, _ := parseType(r.text(row, fieldType))
	return r.text(row, fieldBit) == "" && (t.kind == model.ModbusBool || strings.Trim(digits, "0") != "")
}

func (r *reader) assumeTable(e *entry) error {
	if r.has(fieldTable) || r.has(fieldFunction) {
		return errors.New("it names no table, as other rows do; --table gives one to such rows")
	}
	if e.Table, e.tableAssumed = model.TableHolding, true; !r.assumedTable {
		r.assumedTable = true
		r.warn("rows that name no table are taken as holding registers, for new points; if they are not, give --table")
	}
	return nil
}

// tablesOf returns the tables that a row's own cells allow, the likeliest first.
func (r *reader) tablesOf(row sheet.Row) ([]model.ModbusTable, error) {
	if text := r.text(row, fieldTable); text != "" {
		if table, ok := parseTable(text); ok {
			return []model.ModbusTable{table}, nil
		}
		// A bare 3 is the function that reads holding registers, and the prefix of input registers.
		if tables, _, err := parseFunctions(text); err == nil && len(text) > 1 {
			return tables, nil
		}
		return nil, fmt.Errorf("the table %.40q is not one of holding, input, coil and discrete; for function codes give --column function=HEADER", text)
	}
	if text := r.text(row, fieldFunction); text != "" {
		if table, ok := parseTable(text); ok {
			return []model.ModbusTable{table}, nil
		}
		tables, _, err := parseFunctions(text)
		return tables, err
	}
	return nil, nil
}

var functionCodes = regexp.MustCompile(`(?i)0x[0-9a-f]+|\b[0-9][0-9a-f]h\b|\d+`)

// parseFunctions reads a list such as "03, 06, 16" or "FC4".
func parseFunctions(text string) (tables []model.ModbusTable, writes bool, err error) {
	for _, word := range functionCodes.FindAllString(remarks.ReplaceAllString(text, ""), 10) {
		code, _ := parseInteger(word, false)
		if code == 10 { // No function has this number, which is 16 in hex.
			code = 16
		}
		table, known := functionTables[code]
		if !known {
			tables = nil
			break
		}
		if writes = writes || code > 4; code > 4 {
			tables = slices.Insert(tables, 0, table)
		} else {
			tables = append(tables, table)
		}
	}
	if len(tables) == 0 {
		return nil, false, fmt.Errorf("%.40q is not a function code that reads or writes a table", text)
	}
	return tables, writes, nil
}

// parseAddress returns the address on the wire, and the table if the numbering tells it.
func (r *reader) parseAddress(text string, named []model.ModbusTable) (model.ModbusTable, int, error) {
	if r.options.Numbering == model.NumberingModicon {
		return r.parseModicon(text, named)
	}
	n, ok := parseInteger(text, r.hex)
	if r.options.Numbering == model.NumberingOneBased {
		n--
	}
	switch {
	case !ok:
		return "", 0, fmt.Errorf("the address %.40q is not a whole number", text)
	case n < 0:
		return "", 0, errors.New("the address is 0, which one-based numbering does not have")
	case n > lastAddress:
		return "", 0, fmt.Errorf("the address %s is beyond the last register; if its first digit names the table, the numbering is modicon", text)
	default:
		return "", n, nil
	}
}

func (r *reader) parseModicon(text string, named []model.ModbusTable) (model.ModbusTable, int, error) {
	n, ok := parseInteger(xNotation.ReplaceAllString(text, "$1$2"), false)
	if !ok || r.hex || markedHex.MatchString(text) {
		return "", 0, fmt.Errorf("the address %.40q is not a Modicon number, such as 40001", text)
	}
	size := 10_000
	if n >= 100_000 || (len(text) == 6 && text[0] == '0') {
		size = 100_000
	}
	table, known := prefixTables[n/size]
	if number := n % size; !known || number < 1 || number > lastAddress+1 {
		return "", 0, fmt.Errorf("the address %s is in none of Modicon's ranges, which begin at 00001, 10001, 30001 and 40001", text)
	}
	if table == model.TableCoil && len(text) < 5 && len(named) > 0 && named[0] != table {
		return "", 0, fmt.Errorf("the address %s lacks the first digit that names the table %s; is the numbering one-based?", text, named[0])
	}
	return table, n%size - 1, nil
}

// place is where a point lies. Its bit is -1 for a whole register.
type place struct {
	table        model.ModbusTable
	address, bit int
}

func placeOf(p model.ModbusPointInput) place { return place{p.Table, p.Address, model.Or(p.Bit, -1)} }

func (p place) String() string { return fmt.Sprintf("%s %d%s", p.table, p.address, p.bitSuffix()) }

func (p place) bitSuffix() string {
	if p.bit < 0 {
		return ""
	}
	return "." + strconv.Itoa(p.bit)
}

func (p place) holdsBits() bool { return p.table == model.TableCoil || p.table == model.TableDiscrete }

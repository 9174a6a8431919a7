package registermap

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/width"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

type column struct {
	index  int
	header string
	// name is the folded name by which it was recognised. It is empty if an option named the column.
	name string
}

func (c column) says(words ...string) bool {
	return slices.ContainsFunc(wordsOf(c.header), func(word string) bool { return slices.Contains(words, word) })
}

func (c column) isHex() bool { return c.says("hex", "hexadecimal") }

// recognise returns the name under which a header is known.
func recognise(header string) string {
	for _, text := range []string{header, remarks.ReplaceAllString(header, "")} {
		plain := slices.DeleteFunc(wordsOf(text), func(word string) bool { return slices.Contains(qualifiers, word) })
		for _, name := range []string{fold(text), strings.Join(plain, ""), strings.TrimPrefix(fold(text), "modbus")} {
			if fieldsByHeader[name] != "" {
				return name
			}
		}
	}
	return ""
}

func (r *reader) namesAddresses(header string) bool {
	if header == "" || len(header) > maxNameBytes {
		return false
	}
	name := recognise(header)
	return fieldsByHeader[name] == fieldAddress || name == "offset" || slices.ContainsFunc(r.options.Columns,
		func(c model.RegisterMapColumn) bool {
			return c.Holds == string(fieldAddress) && strings.EqualFold(c.Header, header)
		})
}

func (r *reader) findColumns() error {
	candidates, err := r.candidates()
	if err != nil {
		return err
	}
	r.columns = map[field]column{}
	for f, list := range candidates {
		r.columns[f] = slices.MinFunc(list, func(a, b column) int { return cmp.Compare(r.rank(f, a), r.rank(f, b)) })
	}
	delete(r.columns, fieldNothing)
	r.standIn(fieldName, fieldLabel, fieldDescription)
	if r.columns[fieldOffset].name == "offset" {
		if r.columns[fieldAddress].name == "id" {
			return errors.New("either ID or Offset may hold the addresses; say which, as in --column address=Offset")
		}
		r.standIn(fieldAddress, fieldOffset)
	}
	for _, f := range []field{fieldAddress, fieldName} {
		if !r.has(f) {
			return fmt.Errorf("line %d is taken for the header, and no column in it is known to hold the %s; name one, as in --column %s=HEADER",
				r.table.Header.Line, f, f)
		}
	}
	if len(candidates[fieldAddress]) > 1 && r.columns[fieldAddress].name != "" {
		r.warn("several columns may hold addresses, and %.60q is taken; choose another with --column address=HEADER", r.columns[fieldAddress].header)
	}
	r.exported = isExport(r.table.Header)
	if r.columns[fieldAddress].name == "wireaddress" && r.options.Numbering != model.NumberingWire {
		return fmt.Errorf("the column %.60q has addresses as they are sent, so the numbering must be wire", r.columns[fieldAddress].header)
	}
	r.dropRivals()
	r.warnOfUnread(candidates[fieldNothing])
	return nil
}

func (r *reader) candidates() (map[field][]column, error) {
	found, named := map[field][]column{}, map[int]field{}
	for _, option := range r.options.Columns {
		at := slices.IndexFunc(r.table.Header.Cells, func(c sheet.Cell) bool { return strings.EqualFold(c.Text, option.Header) })
		if _, known := headers[field(option.Holds)]; !known {
			return nil, fmt.Errorf("a column cannot hold %.40q, only one of %v", option.Holds, slices.Sorted(maps.Keys(headers)))
		} else if at < 0 {
			return nil, fmt.Errorf("the header in line %d has no column %.60q", r.table.Header.Line, option.Header)
		}
		named[at] = field(option.Holds)
	}
	for i, cell := range r.table.Header.Cells {
		c, f := column{index: i, header: cell.Text}, named[i]
		if f == "" {
			c.name = recognise(cell.Text)
			f = r.byContent(c)
		}
		if f != "" {
			found[f] = append(found[f], c)
		}
	}
	return found, nil
}

// byContent settles names such as Type, Size and Mode, under which vendors put different things.
func (r *reader) byContent(c column) field {
	named := fieldsByHeader[c.name]
	if !slices.Contains([]field{fieldTable, fieldFunction, fieldType, fieldLength, fieldAccess}, named) {
		return named
	}
	votes := map[field]int{}
	for _, row := range r.table.Head {
		text := row.Cell(c.index).Text
		_, isTable := parseTable(text)
		_, isType := parseType(text)
		_, _, notFunction := parseFunctions(text)
		for f, holds := range map[field]bool{
			fieldTable: isTable, fieldType: isType, fieldAccess: accessNames[fold(text)] != 0, fieldFunction: named == fieldFunction && notFunction == nil,
		} {
			if holds {
				votes[f]++
			}
		}
	}
	best := named
	for _, f := range []field{fieldTable, fieldType, fieldAccess} {
		if votes[f] > votes[best] && (named != fieldLength || 2*votes[f] > len(r.table.Head)) {
			best = f
		}
	}
	if votes[best] == 0 && (c.name == "function" || c.name == "funktion") {
		return fieldDescription
	}
	return best
}

// rank is lower for the better of two columns.
func (r *reader) rank(f field, c column) int {
	if c.name == "" {
		return -1
	}
	const poor = 100
	rank := slices.Index(strings.Fields(headers[f]), c.name)
	if rank < 0 {
		rank = poor
	}
	if f == fieldAddress && r.options.Numbering == model.NumberingModicon && !r.mostly(c, prefixed.MatchString) {
		rank += 2 * poor
	}
	if c.isHex() {
		return 2*rank + 1
	}
	return 2 * rank
}

func (r *reader) mostly(c column, holds func(string) bool) bool {
	count := 0
	for _, row := range r.table.Head {
		if holds(row.Cell(c.index).Text) {
			count++
		}
	}
	return 2*count > len(r.table.Head)
}

// standIn gives a field that has no column the first column that one of the others has.
func (r *reader) standIn(f field, others ...field) {
	for _, other := range others {
		if !r.has(f) && r.has(other) {
			r.columns[f] = r.columns[other]
			delete(r.columns, other)
		}
	}
}

// dropRivals keeps one column for the scale, and no Offset that is only the address again.
func (r *reader) dropRivals() {
	scales := slices.DeleteFunc(slices.Clone(scaleFields), func(f field) bool { return !r.has(f) })
	if named := slices.IndexFunc(scales, func(f field) bool { return r.columns[f].name == "" }); named > 0 {
		scales[0], scales[named] = scales[named], scales[0]
	}
	for _, f := range scales[min(len(scales), 1):] {
		delete(r.columns, f)
	}
	switch c := r.columns[fieldOffset]; {
	case c.name != "offset":
	case r.offsetFollowsAddress():
		delete(r.columns, fieldOffset)
	default:
		r.warn("the column %.60q is added to values; if it holds addresses, give --column address=HEADER", c.header)
	}
}

func (r *reader) warnOfUnread(unwanted []column) {
	read := map[int]bool{}
	for _, c := range slices.AppendSeq(unwanted, maps.Values(r.columns)) {
		read[c.index] = true
	}
	var unread []string
	for i, cell := range r.table.Header.Cells {
		if !read[i] && cell.Text != "" {
			unread = append(unread, cell.Text)
		}
	}
	if len(unread) > 0 {
		r.warn("these columns are not read: %.60q; --column says what one holds", unread)
	}
}

func (r *reader) has(f field) bool {
	_, ok := r.columns[f]
	return ok
}

// cell is empty if the file has no such column, or the row a dash in it.
func (r *reader) cell(row sheet.Row, f field) sheet.Cell {
	c, ok := r.columns[f]
	if !ok || (!r.exported && isBlank(row.Cell(c.index).Text)) {
		return sheet.Cell{}
	}
	cell := row.Cell(c.index)
	if !slices.Contains(textFields, f) {
		cell.Text = width.Fold.String(cell.Text) // East Asian manuals have digits such as ４０.
	}
	return cell
}

func (r *reader) text(row sheet.Row, f field) string { return r.cell(row, f).Text }

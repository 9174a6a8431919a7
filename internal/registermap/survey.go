package registermap

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// conventions are what no single row can tell.
type conventions struct {
	// decimal is the decimal mark, and empty if the file does not show it.
	decimal string
	hex     bool
	// scaleField is the field that gives the scale, if any.
	scaleField field
	divides    bool
	rawLimits  bool
	// sizeUnits is how many of what the column of lengths counts make a register, and 0 if that is unknown.
	sizeUnits int
	// section is the table that the latest heading named.
	section     model.ModbusTable
	sectionLine int
	// assumedOrder is true once "little endian" has been warned of.
	assumedOrder bool
	// assumedTable is true once a row has been put in the default table.
	assumedTable bool
}

var scaleFields = []field{fieldMultiplier, fieldDivisor, fieldFactor, fieldDecimals}

func (r *reader) survey() {
	if at := slices.IndexFunc(scaleFields, r.has); at >= 0 {
		r.scaleField = scaleFields[at]
	}
	r.surveyDecimal()
	r.surveyAddresses()
	r.surveyFactors()
	r.surveyLimits()
	r.surveyTypes()
}

func (r *reader) surveyDecimal() {
	seen := map[string]bool{}
	for _, row := range r.rows {
		for _, f := range []field{r.scaleField, fieldOffset, fieldMin, fieldMax, fieldDeadband} {
			if cell := r.cell(row, f); !cell.Number {
				seen[decimalMarkOf(strings.TrimLeft(cell.Text, "x×*/÷ "))] = true
			}
		}
	}
	switch {
	case r.options.Decimal != nil:
		r.decimal = *r.options.Decimal
	case seen[","] && !seen["."]:
		r.decimal = ","
	case !seen[","] && (seen["."] || r.table.Separator == ','):
		r.decimal = "."
	}
}

var (
	bareHex    = regexp.MustCompile(`^[0-9A-Fa-f]{4}$`)
	hasLetters = regexp.MustCompile(`[A-Fa-f]`)
)

func (r *reader) surveyAddresses() {
	c := r.columns[fieldAddress]
	r.hex = c.isHex()
	if !r.hex && r.mostly(c, bareHex.MatchString) {
		for _, row := range r.rows {
			if text := r.text(row, fieldAddress); bareHex.MatchString(text) && hasLetters.MatchString(text) {
				r.hex = true
				r.warn("all addresses are read as hex, as line %d has %s", row.Line, text)
				break
			}
		}
	}
	if r.options.Numbering != model.NumberingModicon && !r.exported && r.mostly(c, prefixed.MatchString) {
		r.warn("the addresses look like Modicon's, and are not read so: if 40001 means holding register 0, the numbering is modicon")
	}
	if named, ok := parseTable(c.header); ok {
		r.section, r.sectionLine = named, r.table.Header.Line
	}
}

// offsetFollowsAddress reports whether the column Offset is the address, counted from elsewhere.
func (r *reader) offsetFollowsAddress() bool {
	offsets, distances, rows := map[int]bool{}, map[int]int{}, 0
	for _, row := range r.rows {
		address, isAddress := parseInteger(r.text(row, fieldAddress), r.columns[fieldAddress].isHex())
		offset, isOffset := parseInteger(r.text(row, fieldOffset), r.columns[fieldOffset].isHex())
		if isAddress && isOffset {
			offsets[offset] = true
			distances[(address-offset)%10_000]++ // Each table has a prefix of its own.
			rows++
		}
	}
	for _, count := range distances {
		if len(offsets) > 1 && count > 1 && 2*count > rows {
			return true
		}
	}
	return false
}

func (r *reader) surveyFactors() {
	r.divides = r.scaleField == fieldDivisor || r.scaleField == fieldDecimals
	if r.scaleField == "" || r.scaleField == fieldDecimals {
		return
	}
	var above, below bool
	for _, row := range r.rows {
		if factor, err := r.number(row, r.scaleField); err == nil && factor != nil {
			above, below = above || *factor > 1, below || (*factor > 0 && *factor < 1)
		}
	}
	c := r.columns[r.scaleField]
	if r.scaleField == fieldFactor || (c.name == "gain" && !above) {
		// Registers are scaled to get decimals, so factors that are all 10 or 100 are meant to divide.
		r.divides = !below && c.name != "scale"
	}
	switch guessed := r.scaleField == fieldFactor || (c.name == "gain" && below); {
	case r.options.Factor != nil:
		r.divides = *r.options.Factor == model.FactorDivides
	case guessed && r.divides && above:
		r.warn("the column %.60q is taken to divide, so 215 with 10 is 21.5; if not, give --factor multiplies", c.header)
	case guessed && (above || below):
		r.warn("the column %.60q is taken to multiply, so 215 with 0.1 is 21.5; if not, give --factor divides", c.header)
	}
}

func (r *reader) surveyLimits() {
	says := func(words ...string) bool {
		return r.columns[fieldMin].says(words...) || r.columns[fieldMax].says(words...) || r.columns[fieldRange].says(words...)
	}
	switch {
	case r.options.Limits != nil:
		r.rawLimits = *r.options.Limits == model.LimitsRaw
		return
	case says("raw", "roh", "scaled", "skaliert"):
		r.rawLimits = says("raw", "roh")
		return
	}
	var matters, fractions bool
	for _, row := range r.rows {
		low, high, _ := r.limitsAsWritten(row)
		scale, _ := r.scaleOf(row)
		if scale == nil {
			scale, _ = r.scaleInUnit(row)
		}
		offset, _ := r.number(row, fieldOffset)
		if (low != nil || high != nil) && !r.meansNoLimits(low, high) && (model.Or(toFloat(scale), 1) != 1 || model.Or(offset, 0) != 0) {
			matters = true
			fractions = fractions || math.Mod(model.Or(low, 0), 1) != 0 || math.Mod(model.Or(high, 0), 1) != 0
		}
	}
	// A map that gives divisors describes its registers, and one that gives multipliers its values.
	r.rawLimits = r.divides && !fractions
	if matters && r.rawLimits {
		r.warn("min and max are taken as raw values, and are scaled as readings are; if they are in the point's unit, give --limits scaled")
	} else if matters {
		r.warn("min and max are taken to be in the point's unit; if they are raw values, give --limits raw")
	}
}

// surveyTypes learns what the column of lengths counts from the rows whose type tells their width.
func (r *reader) surveyTypes() {
	votes, wide := map[int]int{}, false
	for _, row := range r.rows {
		t, known := parseType(r.text(row, fieldType))
		wide = wide || (widthOf(t.kind) > 1 && t.order == "" && r.text(row, fieldByteOrder) == "")
		if size, ok := parseInteger(r.text(row, fieldLength), false); ok && known && t.showsWidth() {
			votes[size/widthOf(t.kind)]++
		}
	}
	for _, units := range []int{1, 2, 16} {
		if votes[units] > votes[r.sizeUnits] || (r.sizeUnits == 0 && votes[units] > 0) {
			r.sizeUnits = units
		}
	}
	switch c := r.columns[fieldLength]; {
	case c.says("byte", "bytes"):
		r.sizeUnits = 2
	case c.says("bit", "bits"):
		r.sizeUnits = 16
	case c.name == "" || c.says("register", "registers", "word", "words"):
		r.sizeUnits = 1
	}
	if wide && r.options.ByteOrder == nil {
		r.warn("values of several registers with no byte order are taken to have the high word first; if not, give --byte-order CDAB")
	}
	if !r.has(fieldType) {
		r.warn("no column gives types, so the registers of new points are taken as UINT16; points that exist keep their types")
	}
}

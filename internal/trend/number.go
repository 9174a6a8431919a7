package trend

import (
	"cmp"
	"encoding/json"
	"regexp"
	"strings"

	"golang.org/x/text/width"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

// Decimal is the mark before a number's fraction. The other mark may group its digits.
type Decimal string

// The marks.
const (
	DecimalPoint Decimal = "point"
	DecimalComma Decimal = "comma"
)

// number is what a cell means with each decimal mark. It is no value with a mark that does not fit.
type number struct {
	point, comma model.Value
	unit         string
}

func (n number) valid() bool { return !n.point.IsNull() || !n.comma.IsNull() }

// with takes whichever reading there is if no mark is given.
func (n number) with(mark Decimal) model.Value {
	switch mark {
	case DecimalPoint:
		return n.point
	case DecimalComma:
		return n.comma
	default:
		return cmp.Or(n.point, n.comma)
	}
}

var (
	lookalikes = strings.NewReplacer("−", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'")
	withUnit   = regexp.MustCompile(`^(.*?\d) ?([^\d\s.,].*)$`)
	// Digits come in threes, or as in India in twos before the last three.
	groupedDigits = regexp.MustCompile(`^[1-9]\d{0,2}((,\d{3})+|(\.\d{3})+|( \d{3})+|('\d{3})+)$|^[1-9]\d?(,\d\d)+,\d{3}$`)
)

func readNumber(cell sheet.Cell) number {
	if cell.Number {
		value := parseNumber(cell.Text, ".")
		return number{point: value, comma: value}
	}
	text := lookalikes.Replace(width.Fold.String(cell.Text))
	n := number{point: parseNumber(text, "."), comma: parseNumber(text, ",")}
	if n.valid() {
		return n
	}
	if parts := withUnit.FindStringSubmatch(text); parts != nil && knownUnit.MatchString(parts[2]) && !letter.MatchString(parts[2]) {
		return number{point: parseNumber(parts[1], "."), comma: parseNumber(parts[1], ","), unit: parts[2]}
	}
	return n
}

func parseNumber(text, mark string) (value model.Value) {
	sign, exponent := "", ""
	if strings.HasPrefix(text, "-") || strings.HasPrefix(text, "+") {
		sign, text = strings.TrimPrefix(text[:1], "+"), text[1:]
	}
	if i := strings.IndexAny(text, "eE"); i >= 0 {
		text, exponent = text[:i], text[i:]
	}
	whole, fraction, _ := strings.Cut(text, mark)
	if !allDigits(whole) && exponent == "" && groupedDigits.MatchString(whole) {
		whole = strings.Join(strings.FieldsFunc(whole, isNoDigit), "")
	}
	if !allDigits(whole+fraction) || whole+fraction == "" || strings.Contains(exponent, "_") {
		return model.Value{}
	}
	if fraction != "" {
		fraction = "." + fraction
	}
	if value.UnmarshalGQL(json.Number(sign+whole+fraction+exponent)) != nil {
		return model.Value{}
	}
	return value
}

func isNoDigit(r rune) bool { return r < '0' || r > '9' }

func allDigits(text string) bool { return !strings.ContainsFunc(text, isNoDigit) }

// example is a cell to show in a question.
type example struct {
	line int
	text string
}

// decimalEvidence is what some numbers say of their decimal mark.
type decimalEvidence struct {
	point, comma bool
	// The first numbers such as 1.234 and 1,234, which fit both.
	openPoint, openComma example
}

func (e *decimalEvidence) note(n number, line int, text string) {
	switch {
	case n.comma.IsNull():
		e.point = true
	case n.point.IsNull():
		e.comma = true
	case n.point != n.comma && strings.Contains(text, ","):
		e.openComma = cmp.Or(e.openComma, example{line, text})
	case n.point != n.comma:
		e.openPoint = cmp.Or(e.openPoint, example{line, text})
	}
}

// mark is empty if the numbers show neither, or both.
func (e *decimalEvidence) mark() Decimal {
	switch {
	case e.point == e.comma:
		return ""
	case e.point:
		return DecimalPoint
	default:
		return DecimalComma
	}
}

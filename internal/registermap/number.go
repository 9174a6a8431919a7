package registermap

import (
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

var (
	markedHex = regexp.MustCompile(`(?i)^(?:(?:0x|\$|16#|&h|#)([0-9a-f]{1,8})|([0-9a-f]{1,8}) ?h(?:ex)?)$`)
	grouped   = regexp.MustCompile(`^[1-9]\d{0,2}([.,' ’\x{a0}\x{202f}]\d{3})+$`)
	zeroCents = regexp.MustCompile(`[.,]0{1,2}$`)
	// eitherWay is a thousand to some and one to others.
	eitherWay = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	numeric   = regexp.MustCompile(`^[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d{1,3})?$`)
	thousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([.,]\d{3})+$`)

	plainDigits = strings.NewReplacer("−", "-", "–", "-", " ", "", "\u00a0", "", "\u202f", "", "'", "", "’", "")
	noGrouping  = strings.NewReplacer(".", "", ",", "")
)

// parseInteger reads a count or an address, which is never negative and has no fraction.
func parseInteger(text string, hex bool) (int, bool) {
	base := 10
	switch match := markedHex.FindStringSubmatch(text); {
	case match != nil:
		text, base = match[1]+match[2], 16
	case hex:
		base = 16
	case grouped.MatchString(text):
		text = noGrouping.Replace(plainDigits.Replace(text))
	default:
		text = zeroCents.ReplaceAllString(text, "")
	}
	n, err := strconv.ParseUint(text, base, 31)
	return int(n), err == nil
}

// decimalMarkOf returns the mark that a number proves, if any.
func decimalMarkOf(text string) string {
	text = plainDigits.Replace(text)
	at := strings.LastIndexAny(text, ".,")
	if at < 0 || !numeric.MatchString(text) || eitherWay.MatchString(text) {
		return ""
	}
	if mark := text[at : at+1]; strings.Count(text, mark) == 1 {
		return mark
	}
	return otherMark(text[at : at+1])
}

func otherMark(mark string) string {
	if mark == "," {
		return "."
	}
	return ","
}

func (r *reader) parseNumber(cell sheet.Cell) (float64, error) {
	if match := markedHex.FindStringSubmatch(cell.Text); match != nil && match[1] != "" {
		n, err := strconv.ParseUint(match[1], 16, 32)
		return float64(n), err
	}
	text, mark := plainDigits.Replace(cell.Text), decimalMarkOf(cell.Text)
	switch {
	case cell.Number:
		mark = "."
	case eitherWay.MatchString(text) && r.decimal == "":
		return 0, fmt.Errorf("%.40q can be read in two ways; give --decimal", cell.Text)
	case eitherWay.MatchString(text):
		mark = r.decimal
	}
	if mark != "" {
		whole, fraction, _ := strings.Cut(text, mark)
		if thousands.MatchString(whole) {
			whole = noGrouping.Replace(whole)
		}
		text = strings.TrimSuffix(whole+"."+fraction, ".")
	}
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || !numeric.MatchString(text) {
		return 0, fmt.Errorf("%.40q is not a number", cell.Text)
	}
	return number, nil
}

// measure is parseNumber for a cell that may repeat its row's unit.
func (r *reader) measure(row sheet.Row, cell sheet.Cell) (*float64, error) {
	if cell.Text == "" {
		return nil, nil
	}
	number, err := r.parseNumber(cell)
	if bare, hasUnit := strings.CutSuffix(cell.Text, r.text(row, fieldUnit)); err != nil && hasUnit {
		number, err = r.parseNumber(sheet.Cell{Text: strings.TrimSpace(bare)})
	}
	if err != nil {
		return nil, err
	}
	return &number, nil
}

// number is nil for an empty cell.
func (r *reader) number(row sheet.Row, f field) (*float64, error) {
	number, err := r.measure(row, r.cell(row, f))
	if err != nil {
		return nil, fmt.Errorf("the %s %w", f, err)
	}
	return number, nil
}

// exact returns the decimal that was written, so that 3 × 0.1 is 0.3.
func exact(f float64) *big.Rat {
	number, _ := new(big.Rat).SetString(strconv.FormatFloat(f, 'e', -1, 64)) // Any finite float parses.
	return number
}

// toFloat is nil for nil, and beyond a float's range.
func toFloat(number *big.Rat) *float64 {
	if number == nil {
		return nil
	}
	if f, _ := number.Float64(); !math.IsInf(f, 0) {
		return &f
	}
	return nil
}

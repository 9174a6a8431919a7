package registermap

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
)

var exportHeader = []string{
	"Name", "Label", "Table", "Wire address", "Type", "Byte order", "Bit", "Registers", "Multiplier", "Value offset",
	"Scale factor address", "No value", "Unit", "Tags", "Deadband", "Access", "Min (scaled)", "Max (scaled)", "Relinquish default",
}

func isExport(header sheet.Row) bool {
	return !slices.ContainsFunc(exportHeader, func(name string) bool {
		return !slices.ContainsFunc(header.Cells, func(c sheet.Cell) bool { return strings.EqualFold(c.Text, name) })
	})
}

// Export returns points as CSV, which Read turns into the same points.
func Export(points []model.ModbusPointInput) string {
	rows := [][]string{exportHeader}
	for _, p := range points {
		access := "R"
		if model.Or(p.Writable, false) {
			access = "R/W"
		}
		rows = append(rows, []string{
			escape(p.Name), optional(p.Label, escape), string(p.Table), strconv.Itoa(p.Address), string(p.Type), string(p.ByteOrder),
			optional(p.Bit, strconv.Itoa), optional(p.Length, strconv.Itoa), optional(p.Scale, formatNumber), optional(p.Offset, formatNumber),
			optional(p.ScaleFactorAddress, strconv.Itoa), strings.Join(p.NoValue, " "), optional(p.Unit, escape), formatTags(p.Tags),
			optional(p.Deadband, formatNumber), access, optional(p.Min, formatNumber), optional(p.Max, formatNumber),
			optional(p.RelinquishDefault, model.Value.String),
		})
	}
	var out strings.Builder
	out.WriteString("\ufeff")              // Without it, Excel shows °C as Â°C.
	_ = csv.NewWriter(&out).WriteAll(rows) // A builder takes it all.
	return out.String()
}

func optional[T any](value *T, format func(T) string) string {
	if value == nil {
		return ""
	}
	return format(*value)
}

func formatNumber(f float64) string {
	if size := math.Abs(f); size != 0 && (size < 1e-9 || size >= 1e15) {
		return strconv.FormatFloat(f, 'e', -1, 64)
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}

var plainTag = regexp.MustCompile(`^[\pL\d][\pL\d_=:./-]*$`)

// formatTags writes JSON where spaces alone would not do.
func formatTags(tags []string) string {
	if !slices.ContainsFunc(tags, func(tag string) bool { return !plainTag.MatchString(tag) }) {
		return strings.Join(tags, " ")
	}
	list, _ := json.Marshal(tags) // Strings always can be.
	return string(list)
}

// escape keeps a spreadsheet from running a text as a formula, and quotes one that a cell would not keep whole.
func escape(text string) string {
	switch {
	case text == "" || text != strings.TrimSpace(text) || strings.ContainsFunc(text, func(c rune) bool { return !unicode.IsPrint(c) }):
		return strconv.Quote(text)
	case strings.ContainsRune(`=+-@'"＝＋－＠`, []rune(text)[0]):
		return "'" + text
	default:
		return text
	}
}

func unescape(cell string) string {
	if text, err := strconv.Unquote(cell); err == nil && cell[0] == '"' {
		return text
	}
	return strings.TrimPrefix(cell, "'")
}

package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// A workbook is held in memory, where excelize would unpack up to 16 GB.
const (
	maxWorkbookBytes = 128 << 20
	maxWorkbookCells = 5_000_000
)

type workbook struct {
	file *excelize.File
	// dayZero is the day that has the number 0.
	dayZero time.Time
	// dateStyles says which of the styles met so far show a number as a date or a time.
	dateStyles map[int]bool
}

func openWorkbook(r *io.SectionReader, options Options) (table *Table, err error) {
	defer func() { // Damaged files are known to make excelize panic.
		if cause := recover(); cause != nil {
			table, err = nil, fmt.Errorf("the workbook is damaged: %v", cause)
		}
	}()
	limit := cmp.Or(options.MaxWorkbookBytes, maxWorkbookBytes)
	if r.Size() > limit {
		return nil, fmt.Errorf("the workbook is larger than the limit of %d MiB; save it as CSV", limit>>20)
	}
	file, err := excelize.OpenReader(r, excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit, RawCellValue: true})
	if err != nil {
		return nil, fmt.Errorf("cannot read it as an xlsx workbook of at most %d MiB unpacked (%w); save it as CSV", limit>>20, err)
	}
	defer file.Close()
	w := &workbook{file: file, dayZero: DayZero, dateStyles: map[int]bool{}}
	if props, err := file.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		w.dayZero = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	names := file.GetSheetList()
	switch {
	case len(names) == 0:
		return nil, errors.New("this zip file is not an xlsx workbook; unpack it, or save it as xlsx or CSV")
	case options.Sheet == "":
		return w.firstTable(names, options.Expects)
	case !slices.Contains(names, options.Sheet):
		return nil, fmt.Errorf("the workbook has no sheet %q, only %q", options.Sheet, names)
	default:
		return w.table(options.Sheet, options.Expects)
	}
}

// firstTable passes over hidden sheets, and over covers and notes if a later sheet has an expected column.
func (w *workbook) firstTable(names []string, expects func(string) bool) (*Table, error) {
	var best *Table
	var bestName string
	for _, name := range names {
		if visible, _ := w.file.GetSheetVisible(name); !visible {
			continue
		}
		table, err := w.table(name, expects)
		if errors.Is(err, errNoHeader) {
			continue
		}
		if err != nil {
			return nil, err
		}
		expected := expects == nil || table.Header.has(expects)
		if best == nil || expected {
			best, bestName = table, name
		}
		if expected {
			break
		}
	}
	if best == nil {
		return nil, errors.New("no visible sheet has a header row that names two or more columns")
	}
	if len(names) > 1 {
		best.warn("of the sheets %q only %q is read; choose another with --sheet", names, bestName)
	}
	return best, nil
}

func (w *workbook) table(sheet string, expects func(string) bool) (*Table, error) {
	texts, err := w.texts(sheet)
	if err != nil {
		return nil, fmt.Errorf("the sheet %q: %w", sheet, err)
	}
	var rows []Row
	for i, line := range texts {
		cells := make([]Cell, len(line))
		for column, text := range line {
			name, _ := excelize.CoordinatesToCellName(column+1, i+1) // A bad one fails below.
			if cells[column], err = w.cell(sheet, name, text); err != nil {
				return nil, fmt.Errorf("the sheet %q, cell %s: %w", sheet, name, err)
			}
		}
		if row := newRow(i+1, cells); len(row.Cells) > 0 {
			rows = append(rows, row)
		}
	}
	return newTable(func(yield func(Row, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
	}, expects)
}

// texts counts the cells as they come, since a small file can name a vast range.
func (w *workbook) texts(sheet string) (texts [][]string, err error) {
	rows, err := w.file.Rows(sheet)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for cells := 0; rows.Next(); {
		line, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, err
		}
		if texts, cells = append(texts, line), cells+max(len(line), 1); cells > maxWorkbookCells {
			return nil, fmt.Errorf("it has more than the limit of %d cells; save it as CSV", maxWorkbookCells)
		}
	}
	return texts, rows.Error()
}

func (w *workbook) cell(sheet, name, text string) (Cell, error) {
	if text == "" {
		return w.emptyCell(sheet, name)
	}
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return Cell{Text: trim(text)}, nil
	}
	switch kind, err := w.file.GetCellType(sheet, name); {
	case err != nil:
		return Cell{}, err
	case kind == excelize.CellTypeBool:
		return Cell{Text: strings.ToUpper(strconv.FormatBool(number != 0))}, nil
	case kind != excelize.CellTypeNumber && kind != excelize.CellTypeUnset:
		return Cell{Text: text}, nil
	}
	style, err := w.file.GetCellStyle(sheet, name)
	switch {
	case err != nil:
		return Cell{}, err
	case w.isDate(style) && 0 <= number && number < 1:
		return Cell{Text: AddDays(w.dayZero, number).Format("15:04:05.999")}, nil
	case w.isDate(style) && 1 <= number && number <= lastDay:
		return Cell{Text: AddDays(w.dayZero, number).Format("2006-01-02 15:04:05.999")}, nil
	case strings.ContainsAny(text, "eE"):
		return Cell{Text: strconv.FormatFloat(number, 'f', -1, 64), Number: true}, nil
	default:
		return Cell{Text: text, Number: true}, nil
	}
}

// emptyCell gives a formula that was never calculated as its text, so that it is not passed over.
func (w *workbook) emptyCell(sheet, name string) (Cell, error) {
	formula, err := w.file.GetCellFormula(sheet, name)
	if err != nil || formula == "" {
		return Cell{}, err
	}
	if kind, err := w.file.GetCellType(sheet, name); err != nil || kind == excelize.CellTypeFormula {
		return Cell{}, err // Its result is the empty text.
	}
	return Cell{Text: "=" + formula}, nil
}

// What a number format shows as it is, and its colours and conditions.
var formatLiterals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]`)

func (w *workbook) isDate(styleID int) bool {
	isDate, known := w.dateStyles[styleID]
	if known {
		return isDate
	}
	if style, err := w.file.GetStyle(styleID); err == nil && style.CustomNumFmt != nil {
		isDate = strings.ContainsAny(formatLiterals.ReplaceAllString(*style.CustomNumFmt, ""), "ymdhsYMDHS")
	} else if err == nil { // The built-in formats, those of East Asia included.
		id := style.NumFmt
		isDate = (14 <= id && id <= 22) || (27 <= id && id <= 36) || (45 <= id && id <= 47) || (50 <= id && id <= 58)
	}
	w.dateStyles[styleID] = isDate
	return isDate
}

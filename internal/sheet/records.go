package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxRowBytes = 1 << 20
	// A quoted cell of more lines than this is taken for a quote that was never closed.
	maxRowLines = 100
)

var (
	errQuote    = errors.New("a quote is not closed, or text follows it")
	errEncoding = errors.New("it is not UTF-8, as the rest of the file is; save the file again, or give --encoding")
	errColumns  = fmt.Errorf("it has more than %d cells", maxColumns)
)

// newLineScanner ends a line at LF, CRLF or CR.
func newLineScanner(r io.Reader) *bufio.Scanner {
	lines := bufio.NewScanner(r)
	lines.Buffer(make([]byte, 64<<10), maxRowBytes)
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		end := bytes.IndexAny(data, "\r\n")
		switch {
		case end >= 0 && bytes.HasPrefix(data[end:], []byte("\r\n")):
			return end + 2, data[:end], nil
		case end >= 0 && (data[end] == '\n' || end+1 < len(data) || atEOF):
			return end + 1, data[:end], nil
		case atEOF && len(data) > 0:
			return len(data), data, nil
		default:
			return 0, nil, nil
		}
	})
	return lines
}

// records splits text into rows. encoding/csv knows no lone CR, bounds no row, and after a stray
// quote takes the rest of the file for one cell; here such a quote costs only its own line.
type records struct {
	lines     *bufio.Scanner
	separator string
	// ahead holds the lines that are read and not yet used, and used counts those before them.
	ahead []string
	used  int
}

func newRecords(r io.Reader, separator rune) *records {
	return &records{lines: newLineScanner(r), separator: string(separator)}
}

func (r *records) peek(i int) (string, bool) {
	for len(r.ahead) <= i {
		if !r.lines.Scan() || r.lines.Err() != nil {
			return "", false
		}
		// Files that were joined have a byte-order mark in the middle, and old loggers pad their end.
		r.ahead = append(r.ahead, strings.TrimRight(strings.TrimLeft(r.lines.Text(), "\ufeff"), "\x00\x1a"))
	}
	return r.ahead[i], true
}

func (r *records) each(yield func(Row, error) bool) {
	for {
		if _, ok := r.peek(0); !ok {
			break
		}
		cells, lines, err := r.split()
		row := newRow(r.used+1, cells)
		row.Written, row.Err = len(cells), err
		r.ahead, r.used = r.ahead[lines:], r.used+lines
		if (len(row.Cells) > 0 || err != nil) && !yield(row, nil) {
			return
		}
	}
	if err := r.lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		yield(Row{}, fmt.Errorf("line %d is longer than the limit of %d bytes", r.used+1, maxRowBytes))
	} else if err != nil {
		yield(Row{}, err)
	}
}

// split returns the cells of the next row, and how many lines it takes.
func (r *records) split() (cells []Cell, lines int, err error) {
	rest, lines := r.ahead[0], 1
	for more := true; more; {
		var text string
		if quoted, ok := strings.CutPrefix(strings.TrimLeft(rest, " "), `"`); ok {
			var after string
			if text, rest, ok = r.unquote(quoted, &lines); !ok {
				return nil, 1, errQuote
			}
			if after, rest, more = strings.Cut(rest, r.separator); trim(after) != "" {
				return nil, 1, errQuote
			}
		} else {
			text, rest, more = strings.Cut(rest, r.separator)
			text = strings.TrimLeftFunc(text, unicode.IsSpace)
		}
		if !utf8.ValidString(text) {
			return nil, lines, errEncoding
		}
		cell := Cell{Text: trim(text)}
		if cell.Text != text {
			cell.spaced = text
		}
		if cells = append(cells, cell); len(cells) > maxColumns {
			return nil, lines, errColumns
		}
	}
	return cells, lines, nil
}

// unquote reads up to the closing quote, and adds the further lines that it takes to lines.
func (r *records) unquote(rest string, lines *int) (text, after string, closed bool) {
	var cell strings.Builder
	for cell.Len() <= maxRowBytes {
		part, after, found := strings.Cut(rest, `"`)
		cell.WriteString(part)
		switch {
		case found && strings.HasPrefix(after, `"`):
			cell.WriteByte('"')
			rest = after[1:]
		case found:
			return cell.String(), after, true
		default:
			if rest, found = r.peek(*lines); !found || *lines == maxRowLines {
				return "", "", false
			}
			cell.WriteByte('\n')
			*lines++
		}
	}
	return "", "", false
}

func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' })
}

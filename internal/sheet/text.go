package sheet

import (
	"errors"
	"io"
	"regexp"
	"strings"
)

// In the order in which they win a tie: a comma is the likeliest to be part of a cell.
const separators = "\t;|,"

// Excel takes a first line such as this for the separator.
var separatorHint = regexp.MustCompile(`(?i)^"?sep=([\t;|,])"?[\t;|, ]*$`)

func openText(open func() io.Reader, start []byte, options Options) (*Table, error) {
	charset, warning, err := detectEncoding(open(), start, options.Encoding)
	if err != nil {
		return nil, err
	}
	decoded := func() io.Reader { return charset.NewDecoder().Reader(open()) }
	candidates := separators
	if options.Separator != 0 {
		candidates = string(options.Separator)
	} else if first, ok := newRecords(decoded(), ',').peek(0); ok && separatorHint.MatchString(first) {
		candidates = separatorHint.FindStringSubmatch(first)[1]
	}

	var best *Table
	for _, separator := range candidates {
		table, err := newTable(func(yield func(Row, error) bool) { newRecords(decoded(), separator).each(yield) }, options.Expects)
		if errors.Is(err, errNoHeader) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if table.Separator = separator; best == nil || table.fit(options.Expects) > best.fit(options.Expects) {
			best = table
		}
	}
	if best == nil {
		return nil, errNoHeader
	}
	if warning != "" {
		best.warn("%s", warning)
	}
	return best, nil
}

// fit says how well a separator splits the first rows.
func (t *Table) fit(expects func(string) bool) (fit int) {
	for _, row := range t.Head {
		// In "a,<tab>b" the tab is only padding.
		padding := strings.TrimRight(row.Cell(0).Text, separators) != row.Cell(0).Text
		if row.Written >= 2 && len(row.Cells) <= len(t.Header.Cells)+1 && !padding {
			fit++
		}
	}
	return 2*fit + count(t.Header.has(expects))
}

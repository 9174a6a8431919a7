package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// detectEncoding returns a warning if the encoding is only the likeliest.
func detectEncoding(file io.Reader, start []byte, name string) (found encoding.Encoding, warning string, err error) {
	marked := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	switch {
	case marked("\xff\xfe\x00\x00"), marked("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "", nil
	case marked("\xff\xfe"), marked("\xfe\xff"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "", nil
	case marked("\xef\xbb\xbf"):
		return encoding.Nop, "", nil
	case name != "":
		if found, err = htmlindex.Get(name); err != nil {
			return nil, "", fmt.Errorf("the encoding %q is unknown; try a name such as windows-1250 or shift_jis", name)
		}
		if found == unicode.UTF8 { // Its decoder would hide bad bytes.
			found = encoding.Nop
		}
		return found, "", nil
	}
	var zeros [2]int // ASCII in UTF-16 has a zero in every other byte.
	for i, b := range start {
		zeros[i%2] += count(b == 0)
	}
	switch enough := len(start) / 4; {
	case zeros[1] > enough && zeros[0] < enough:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "", nil
	case zeros[0] > enough && zeros[1] < enough:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "", nil
	case bytes.Count(bytes.TrimRight(start, "\x00"), []byte{0}) > 2:
		return nil, "", errors.New("the file is neither text nor an xlsx workbook")
	default:
		return utf8OrWindows(file)
	}
}

// What other scripts turn into in Windows-1252: bytes that it lacks, whole words without an ASCII
// letter, and the symbols of the Chinese and Korean code pages.
var notWestern = regexp.MustCompile(`[\x{fffd}\x{80}-\x{9f}]|[À-ÿ]{4}|[^[:ascii:]]{6}|¡[^[:ascii:]]`)

// utf8OrWindows reads on to the end if need be, as the only degree sign may be in the last line. In a
// file that has some UTF-8, the lines that are not are bad rows.
func utf8OrWindows(file io.Reader) (encoding.Encoding, string, error) {
	warning, foreign, lines := "", 0, newLineScanner(file)
	for number := 1; lines.Scan(); number++ {
		line := lines.Bytes()
		switch valid := utf8.Valid(line); {
		case valid && utf8.RuneCount(line) < len(line):
			return encoding.Nop, "", nil
		case !valid && foreign == 0:
			text, _ := charmap.Windows1252.NewDecoder().Bytes(line) // It takes any byte.
			if notWestern.Match(text) {
				foreign = number
			} else if warning == "" {
				warning = fmt.Sprintf("the file is not UTF-8, and is read as Windows-1252; give --encoding if line %d is not %.100q", number, text)
			}
		}
	}
	if foreign != 0 {
		return nil, "", fmt.Errorf("line %d is not UTF-8, and does not look like Windows-1252; name the file's code page, as in --encoding windows-1251", foreign)
	}
	if warning != "" {
		return charmap.Windows1252, warning, nil
	}
	return encoding.Nop, "", nil
}

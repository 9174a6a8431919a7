package document

import (
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// visible returns text in which each character that cannot be shown is spelt as its code point, so
// that two names never look alike for want of a glyph. Line breaks stay.
func visible(text string, canShow func(rune) bool) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return text
	}
	var shown strings.Builder
	for _, r := range norm.NFC.String(strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\r\n", "\n")) {
		switch {
		case r == '\n' || r == '\r':
			shown.WriteByte('\n')
		case r == '\t':
			shown.WriteByte(' ')
		case unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || !canShow(r):
			fmt.Fprintf(&shown, "[U+%04X]", r)
		default:
			shown.WriteRune(r)
		}
	}
	return shown.String()
}

func oneLine(text string) string { return strings.ReplaceAll(text, "\n", " ") }

// wrap breaks text into lines no wider than room: between words, or else within one.
func wrap(text string, room float64, width func(string) float64) (lines []string) {
	const slack = 1e-6 // A column is often exactly as wide as its widest cell.
	room += slack
	for paragraph := range strings.SplitSeq(text, "\n") {
		if width(paragraph) <= room {
			lines = append(lines, paragraph)
			continue
		}
		line := ""
		for word := range strings.SplitSeq(paragraph, " ") {
			if line != "" && width(line+" "+word) <= room {
				line += " " + word
				continue
			}
			if line != "" {
				lines = append(lines, line)
			}
			for line = word; ; {
				cut := fitting(line, room, width)
				if cut == len(line) {
					break
				}
				// A key or a code point reads best when it is cut between its parts.
				if joint := strings.LastIndexAny(line[:cut], "/-]"); joint > 0 {
					cut = joint + 1
				}
				lines, line = append(lines, line[:cut]), line[cut:]
			}
		}
		lines = append(lines, line)
	}
	return lines
}

// fitting returns how many bytes of text fit, which is at least its first character.
func fitting(text string, room float64, width func(string) float64) int {
	used := 0.0
	for i, r := range text {
		if used += width(string(r)); used > room && i > 0 {
			return i
		}
	}
	return len(text)
}

package codec

import (
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// The character sets.
const (
	charsetUTF8   = 0
	charsetDBCS   = 1
	charsetUCS4   = 3
	charsetUCS2   = 4
	charsetLatin1 = 5
)

// CharacterString is text. It is sent as UTF-8, and read from UTF-8, UCS-2, UCS-4 and Latin-1.
//
// A name or an alarm is never refused for its spelling: what cannot be read becomes U+FFFD, and
// NULs, with which some devices pad, are dropped. The result is always valid UTF-8.
type CharacterString string

func (CharacterString) tag() uint8                   { return tagCharacterString }
func (v CharacterString) content() []byte            { return append([]byte{charsetUTF8}, v...) }
func (v CharacterString) appendTo(out []byte) []byte { return appendPrimitive(out, v) }

func parseText(charset byte, b []byte) CharacterString {
	return CharacterString(strings.ReplaceAll(toUTF8(charset, b), "\x00", ""))
}

func toUTF8(charset byte, b []byte) string {
	switch charset {
	case charsetUTF8:
		if utf8.Valid(b) {
			return string(b)
		}
		// Set 0 was ASCII until 2008, and older devices put Latin-1 into its upper half.
		return string(codeUnits[rune](b, 1))
	case charsetLatin1:
		return string(codeUnits[rune](b, 1))
	case charsetUCS2:
		return string(utf16.Decode(codeUnits[uint16](b, 2)))
	case charsetUCS4:
		return string(codeUnits[rune](b, 4))
	case charsetDBCS:
		b = b[min(2, len(b)):] // The number of a code page comes first.
	}
	return strings.Map(func(r rune) rune {
		if r >= utf8.RuneSelf {
			return utf8.RuneError
		}
		return r
	}, string(b))
}

func codeUnits[U rune | uint16](b []byte, size int) (units []U) {
	for unit := range slices.Chunk(b, size) {
		if len(unit) < size {
			return append(units, utf8.RuneError)
		}
		units = append(units, U(bigEndian(unit)))
	}
	return units
}

package model

import (
	"cmp"
	"crypto/rand"
	"strings"
	"unicode"
)

const (
	maxMadeKeyBytes = 100
	keySuffixChars  = 6
)

// FreeKey makes a key from a name: its words in lower case, and a random suffix if that is taken.
func FreeKey(name string, taken func(key string) (bool, error)) (string, error) {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_'
	})
	base := cmp.Or(Clip(strings.Join(words, "-"), maxMadeKeyBytes), "unnamed")
	for key := base; ; key = base + "-" + strings.ToLower(rand.Text()[:keySuffixChars]) {
		if isTaken, err := taken(key); err != nil || !isTaken {
			return key, err
		}
	}
}

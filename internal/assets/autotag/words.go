package autotag

import (
	"strings"
	"unicode"
)

const maxTextRunes = 256

// split cuts a name into lower-case words, at punctuation, digits and changes of case.
func split(text string) (words []string) {
	runes := []rune(strings.NewReplacer("CO2", " carbon ", "co2", " carbon ", "Co2", " carbon ", "CO₂", " carbon ", "S/S", " ss ").Replace(text))
	runes = runes[:min(len(runes), maxTextRunes)]
	start := 0
	cut := func(end, next int) {
		if end > start {
			words = append(words, strings.ToLower(string(runes[start:end])))
		}
		start = next
	}
	for i, r := range runes {
		switch {
		case !unicode.IsLetter(r):
			cut(i, i+1)
		case i > start && unicode.IsUpper(r) && (unicode.IsLower(runes[i-1]) || i+1 < len(runes) && unicode.IsLower(runes[i+1])):
			cut(i, i)
		}
	}
	cut(len(runes), 0)
	return words
}

// meaningOf reads a name. Where two words say the same sort of thing, the first counts.
func meaningOf(text string) (m meaning) {
	words := split(text)
	for i := 0; i < len(words); i++ {
		word := words[i]
		if i+1 < len(words) {
			if _, isOneWord := vocabulary[word+words[i+1]]; isOneWord && len(word) > 1 && len(words[i+1]) > 1 {
				word += words[i+1]
				i++
			}
		}
		if letter, ok := letters[word]; ok && m.quantity == "" {
			// A letter is a suffix: the T of DA-T, or the C of SF-C.
			if letter.quantity != "" && m.part == "" && m.place+m.medium != "" || letter.role != "" && m.part+m.duty != "" && i == len(words)-1 {
				m = m.filledFrom(letter)
			}
			continue
		}
		for _, piece := range pieces(word) {
			m = m.and(vocabulary[piece])
		}
	}
	return m
}

func (m meaning) and(word meaning) meaning {
	switch {
	case word.role == "sp" && m.quantity == "static pressure", word.role == "sp" && m.role == "sensor":
		m.role = "sp"
	case word.quantity == "static pressure" && m.quantity == "pressure":
		m.quantity = word.quantity
	case word.quantity == "temp" && m.quantity == "flow": // A flow temperature is that of the supply.
		m.quantity, word.place = "temp", "supply"
	case m.part == "duct" && word.part != "":
		m.part = word.part
	}
	return m.filledFrom(word)
}

// pieces cuts a word such as satsp or htgvlv into known words, or gives none if some of it is left.
func pieces(word string) []string {
	if _, known := vocabulary[word]; known {
		return []string{word}
	}
	const longest = 24 // Also bounds the search.
	if len(word) > longest {
		return nil
	}
	for end := len(word) - 2; end >= 2; end-- {
		if _, known := vocabulary[word[:end]]; known {
			if rest := pieces(word[end:]); rest != nil {
				return append([]string{word[:end]}, rest...)
			}
		}
	}
	return nil
}

package tagexpr

import (
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

type tokenKind int

const (
	end    tokenKind = iota
	word             // A name, a keyword, a number, or a text that needs no quotes.
	quoted           // Its text has the quotes and escapes taken out.
	ref              // Its text is the key behind the @.
	symbol
)

type token struct {
	kind tokenKind
	text string
	// at counts characters, from 1.
	at int
}

func (t token) is(kind tokenKind, text string) bool { return t.kind == kind && t.text == text }

func (t token) String() string {
	switch t.kind {
	case end:
		return "the end"
	case ref:
		return fmt.Sprintf("%.40q", "@"+t.text)
	default:
		return fmt.Sprintf("%.40q", t.text)
	}
}

func refuse(at int, format string, args ...any) error {
	return errs.In(errs.New(errs.Invalid, format, args...), "at character %d", at)
}

// Longer ones first.
var symbols = [...]string{"==", "!=", "<=", ">=", "<", ">", "(", ")"}

// scan returns the tokens of a text, with one for its end.
func scan(text string) ([]token, error) {
	var tokens []token
	for rest := text; ; {
		rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		at := 1 + utf8.RuneCountInString(text[:len(text)-len(rest)])
		if rest == "" {
			return append(tokens, token{kind: end, at: at}), nil
		}
		next, size, err := scanOne(rest, at)
		if err != nil {
			return nil, err
		}
		tokens, rest = append(tokens, next), rest[size:]
	}
}

func scanOne(rest string, at int) (t token, size int, err error) {
	for _, known := range symbols {
		if strings.HasPrefix(rest, known) {
			return token{symbol, known, at}, len(known), nil
		}
	}
	switch first, _ := utf8.DecodeRuneInString(rest); {
	case first == '"':
		return scanQuoted(rest, at)
	case first == '@':
		if strings.HasPrefix(rest, `@"`) {
			t, size, err = scanQuoted(rest[1:], at)
		} else {
			t, size, err = scanWord(rest[1:], at)
		}
		if err == nil && t.text == "" {
			err = refuse(at, "a key must follow the @")
		}
		return token{ref, t.text, at}, size + 1, err
	case first == '=':
		return t, 0, refuse(at, "write == to compare")
	case inWord(first):
		return scanWord(rest, at)
	default:
		return t, 0, refuse(at, "%q has no meaning here; a name or a text that holds it needs double quotes", first)
	}
}

func inWord(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) || strings.ContainsRune("_-+.:/~", r)
}

func scanWord(rest string, at int) (token, int, error) {
	size := len(rest) - len(strings.TrimLeftFunc(rest, inWord))
	if strings.HasSuffix(rest[:size], "-") && strings.HasPrefix(rest[size:], ">") {
		return token{}, 0, refuse(at, "a ref cannot be followed with ->; compare it, as in equipRef == @ahu1")
	}
	return token{word, rest[:size], at}, size, nil
}

// scanQuoted reads a string as JSON writes it.
func scanQuoted(rest string, at int) (token, int, error) {
	t, decoder := token{kind: quoted, at: at}, json.NewDecoder(strings.NewReader(rest))
	if err := decoder.Decode(&t.text); err != nil {
		return t, 0, refuse(at, "the quoted text has no end, or an escape that JSON does not know")
	}
	return t, int(decoder.InputOffset()), nil
}

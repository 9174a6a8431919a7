package model

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Or returns what an optional input points to, or else its default.
func Or[T any](optional *T, fallback T) T {
	if optional == nil {
		return fallback
	}
	return *optional
}

// CheckText refuses text that is longer than maxBytes or that a database could not store.
func CheckText(what, text string, maxBytes int) error {
	switch {
	case len(text) > maxBytes:
		return errs.New(errs.Invalid, "%s is %d bytes long, and the limit is %d", what, len(text), maxBytes)
	case !utf8.ValidString(text) || strings.ContainsRune(text, 0):
		return errs.New(errs.Invalid, "%s must be UTF-8 text with no NUL character", what)
	default:
		return nil
	}
}

// CheckName is CheckText for what identifies a thing: one line, not empty, no space at either end.
func CheckName(what, name string, maxBytes int) error {
	switch {
	case name == "":
		return errs.New(errs.Invalid, "%s must not be empty", what)
	case strings.ContainsFunc(name, unicode.IsControl):
		return errs.New(errs.Invalid, "%s %.60q must not hold control characters", what, name)
	case strings.TrimSpace(name) != name:
		return errs.New(errs.Invalid, "%s %.60q must not begin or end with a space", what, name)
	default:
		return CheckText(what, name, maxBytes)
	}
}

// Clip returns text cut to maxBytes and fit to store, for text that is kept but never refused.
func Clip(text string, maxBytes int) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text[:min(len(text), maxBytes)], ""), "\x00", "")
}

package model

import (
	"io"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Enum is a string type with a closed set of values.
type Enum interface {
	~string
	Values() []string
}

// CheckEnum refuses a value that is not one of its type's.
func CheckEnum[E Enum](value E) error {
	if !slices.Contains(value.Values(), string(value)) {
		return errs.New(errs.Invalid, "%.40q is not one of %s", string(value), strings.Join(value.Values(), ", "))
	}
	return nil
}

func readEnum[E Enum](target *E, input any) error {
	text, _ := input.(string)
	*target = E(text)
	return CheckEnum(*target)
}

// writeQuoted writes text that needs no escapes as a JSON string.
func writeQuoted(w io.Writer, text string) { _, _ = io.WriteString(w, `"`+text+`"`) }

func names[E ~string](values ...E) []string {
	list := make([]string, len(values))
	for i, value := range values {
		list[i] = string(value)
	}
	return list
}

package model

import (
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const maxCursorLength = 2048

// Cursor is an opaque position in a list, in history or in the event stream.
type Cursor string

// MarshalGQL writes the Cursor scalar. Cursors are base64, which needs no escapes.
func (c Cursor) MarshalGQL(w io.Writer) { writeQuoted(w, string(c)) }

// UnmarshalGQL reads the Cursor scalar.
func (c *Cursor) UnmarshalGQL(input any) error {
	text, ok := input.(string)
	if !ok || len(text) > maxCursorLength {
		return errs.New(errs.Invalid, "a cursor must be a string that this server gave out")
	}
	*c = Cursor(text)
	return nil
}

// Go's parser also takes one-digit hours, decimal commas and offsets such as +24:60.
var rfc3339 = regexp.MustCompile(`^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,30})?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)$`)

// ParseTime reads an RFC 3339 time with any offset, and returns it in UTC to the microsecond.
func ParseTime(text string) (time.Time, error) {
	upper := strings.ToUpper(text)
	t, err := time.Parse(time.RFC3339Nano, upper)
	if t = t.UTC(); err != nil || !rfc3339.MatchString(upper) || t.Year() < 1 || t.Year() > 9999 {
		return time.Time{}, errs.New(errs.Invalid, "%.60q is not an RFC 3339 time such as 2026-03-31T14:30:00Z", text)
	}
	return t.Truncate(time.Microsecond), nil
}

// FormatTime returns t as RFC 3339 in UTC, to the microsecond.
func FormatTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.999999Z") }

// TimeOrNil returns nil for the zero time.
func TimeOrNil(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return &t
}

// Package scalar reads and writes the GraphQL scalars that have Go's own types. gqlgen's versions
// are too lax: they take "NaN" for a Float, and a time without an offset.
package scalar

import (
	"encoding/json"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/99designs/gqlgen/graphql"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func literal(text string) graphql.Marshaler {
	return graphql.WriterFunc(func(w io.Writer) { _, _ = io.WriteString(w, text) })
}

// MarshalTime writes RFC 3339 in UTC, to the microsecond.
func MarshalTime(t time.Time) graphql.Marshaler { return literal(`"` + model.FormatTime(t) + `"`) }

// UnmarshalTime reads RFC 3339 with any offset.
func UnmarshalTime(input any) (time.Time, error) {
	text, ok := input.(string)
	if !ok {
		return time.Time{}, errs.New(errs.Invalid, `a time must be a string such as "2026-03-31T14:30:00Z"`)
	}
	return model.ParseTime(text)
}

// MarshalID writes an id as a string, since ids exceed the range of Int.
func MarshalID(id int64) graphql.Marshaler { return literal(`"` + strconv.FormatInt(id, 10) + `"`) }

// UnmarshalID reads an id from a string or an integer.
func UnmarshalID(input any) (int64, error) {
	id, err := graphql.UnmarshalInt64(input)
	if err != nil {
		return 0, errs.New(errs.Invalid, "an id must be a string of digits that this server gave out")
	}
	return id, nil
}

// MarshalInt writes an Int.
func MarshalInt(i int) graphql.Marshaler { return graphql.MarshalInt(i) }

// UnmarshalInt reads an integer of 32 bits, as the GraphQL specification has it.
func UnmarshalInt(input any) (int, error) {
	f, err := UnmarshalFloat(input)
	if err != nil || f != math.Trunc(f) || f < math.MinInt32 || f > math.MaxInt32 {
		return 0, errs.New(errs.Invalid, "an Int must be a whole number of at most 32 bits")
	}
	return int(f), nil
}

// MarshalFloat writes a Float.
func MarshalFloat(f float64) graphql.Marshaler { return model.Float(f) }

// UnmarshalFloat reads a finite number.
func UnmarshalFloat(input any) (float64, error) {
	switch input.(type) {
	case int, int64, float64, json.Number:
		var value model.Value
		err := value.UnmarshalGQL(input)
		f, _ := value.AsFloat()
		return f, err
	default:
		return 0, errs.New(errs.Invalid, "a Float must be a finite number")
	}
}

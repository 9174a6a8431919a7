package model

import (
	"bytes"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// ValueKind is how a Value is held. The numbers are part of the stored format.
type ValueKind uint8

// Integers that a float64 holds exactly are always KindFloat, so equal numbers are equal Values.
const (
	KindNull ValueKind = iota
	KindBool
	KindFloat
	KindInt
	KindUint
	KindText
)

const maxExactInteger = 1 << 53

// Value is a boolean, a finite number, a text, or no value at all (the zero Value).
// Values compare with ==.
type Value struct {
	kind ValueKind
	bits uint64
	text string
}

// Bool returns a boolean Value.
func Bool(b bool) Value {
	if b {
		return Value{kind: KindBool, bits: 1}
	}
	return Value{kind: KindBool}
}

// Float returns a numeric Value, or no value for NaN and the infinities, which JSON cannot carry.
func Float(f float64) Value {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return Value{}
	}
	return Value{kind: KindFloat, bits: math.Float64bits(f)}
}

// Int returns a numeric Value that keeps every digit of i.
func Int(i int64) Value {
	if -maxExactInteger <= i && i <= maxExactInteger {
		return Float(float64(i))
	}
	return Value{kind: KindInt, bits: uint64(i)}
}

// Uint returns a numeric Value that keeps every digit of u.
func Uint(u uint64) Value {
	if u <= math.MaxInt64 {
		return Int(int64(u))
	}
	return Value{kind: KindUint, bits: u}
}

// Text returns a text Value.
func Text(s string) Value { return Value{kind: KindText, text: s} }

// Kind says how v is held.
func (v Value) Kind() ValueKind { return v.kind }

// Bits returns the 64 bits of a boolean or number, to be read as Kind says.
func (v Value) Bits() uint64 { return v.bits }

// IsNull reports whether v is no value.
func (v Value) IsNull() bool { return v.kind == KindNull }

// Type returns the type of point that can hold v. It is empty for no value, which any point can hold.
func (v Value) Type() ValueType {
	switch v.kind {
	case KindNull:
		return ""
	case KindBool:
		return TypeBoolean
	case KindText:
		return TypeText
	default:
		return TypeNumber
	}
}

// AsBool returns v if it is a boolean.
func (v Value) AsBool() (value, ok bool) { return v.bits == 1, v.kind == KindBool }

// AsText returns v if it is a text.
func (v Value) AsText() (string, bool) { return v.text, v.kind == KindText }

// AsFloat returns the float64 nearest to v if it is a number.
func (v Value) AsFloat() (float64, bool) {
	switch v.kind {
	case KindFloat:
		return math.Float64frombits(v.bits), true
	case KindInt:
		return float64(int64(v.bits)), true
	case KindUint:
		return float64(v.bits), true
	default:
		return 0, false
	}
}

// Level is AsFloat with a boolean as 0 or 1, so that a mean is the share of trues.
func (v Value) Level() (float64, bool) {
	if v.kind == KindBool {
		return float64(v.bits), true
	}
	return v.AsFloat()
}

// OrNil returns nil for no value, as nullable API fields want it.
func (v Value) OrNil() *Value {
	if v.IsNull() {
		return nil
	}
	return &v
}

// String returns v as JSON.
func (v Value) String() string { return string(v.appendJSON(nil)) }

func (v Value) appendJSON(dst []byte) []byte {
	switch v.kind {
	case KindBool:
		return strconv.AppendBool(dst, v.bits == 1)
	case KindInt:
		return strconv.AppendInt(dst, int64(v.bits), 10)
	case KindUint:
		return strconv.AppendUint(dst, v.bits, 10)
	case KindFloat:
		// Large floats keep an exponent, so that they are not read back as exact integers.
		f, format := math.Float64frombits(v.bits), byte('f')
		if size := math.Abs(f); size > maxExactInteger || (size != 0 && size < 1e-6) {
			format = 'e'
		}
		return strconv.AppendFloat(dst, f, format, -1, 64)
	case KindText:
		quoted, _ := json.Marshal(v.text) // Any string can be marshalled.
		return append(dst, quoted...)
	default:
		return append(dst, "null"...)
	}
}

// MarshalJSON implements json.Marshaler.
func (v Value) MarshalJSON() ([]byte, error) { return v.appendJSON(nil), nil }

// UnmarshalJSON implements json.Unmarshaler.
func (v *Value) UnmarshalJSON(data []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var decoded any
	if err := decoder.Decode(&decoded); err != nil {
		return err
	}
	return v.UnmarshalGQL(decoded)
}

// MarshalGQL writes v as the Value scalar.
func (v Value) MarshalGQL(w io.Writer) { _, _ = w.Write(v.appendJSON(make([]byte, 0, 24))) }

// UnmarshalGQL reads the Value scalar.
func (v *Value) UnmarshalGQL(input any) error {
	switch x := input.(type) {
	case nil:
		*v = Value{}
	case bool:
		*v = Bool(x)
	case string:
		*v = Text(x)
	case int:
		*v = Int(int64(x))
	case int64:
		*v = Int(x)
	case float64:
		return v.parseNumber(strconv.FormatFloat(x, 'e', -1, 64))
	case json.Number:
		return v.parseNumber(string(x))
	default:
		return errs.New(errs.Invalid, "a value must be a boolean, a number or a string")
	}
	return nil
}

func (v *Value) parseNumber(digits string) error {
	f, err := strconv.ParseFloat(digits, 64)
	if *v = Float(f); err != nil || v.IsNull() {
		return errs.New(errs.Invalid, "%.40s is not a finite number", digits)
	}
	if math.Abs(f) < maxExactInteger {
		return nil
	}
	if i, err := strconv.ParseInt(digits, 10, 64); err == nil {
		*v = Int(i)
	} else if u, err := strconv.ParseUint(digits, 10, 64); err == nil {
		*v = Uint(u)
	}
	return nil
}

// Value stores v in a text column, as JSON.
func (v Value) Value() (driver.Value, error) { return v.String(), nil }

// Scan reads what Value stored.
func (v *Value) Scan(column any) error {
	switch text := column.(type) {
	case nil:
		*v = Value{}
		return nil
	case string:
		return v.UnmarshalJSON([]byte(text))
	case []byte:
		return v.UnmarshalJSON(text)
	default:
		return fmt.Errorf("cannot read a value from a %T column", column)
	}
}

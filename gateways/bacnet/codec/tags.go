package codec

import (
	"encoding/binary"
	"math"
)

const (
	// MaxServiceData bounds an encoded service, with all its segments joined.
	MaxServiceData = 1 << 20
	// MaxDepth bounds how deep Constructed values nest.
	MaxDepth = 16
)

// A tag's first byte holds its number, its class, and three bits that are a length or a mark.
const (
	contextClass   = 0x08
	extendedNumber = 0x0F
	lengthMask     = 0x07
	extendedLength = 5
	opening        = 6
	closing        = 7

	// These stand in the first byte of an extended length.
	length16 = 254
	length32 = 255
)

// EncodeValues returns the values one after another, each with its tag.
func EncodeValues(values ...Value) []byte { return appendValues(nil, values) }

func appendValues(out []byte, values []Value) []byte {
	for _, value := range values {
		out = value.appendTo(out)
	}
	return out
}

func appendTag(out []byte, number, low byte) []byte {
	if number >= extendedNumber {
		return append(out, extendedNumber<<4|low, number)
	}
	return append(out, number<<4|low)
}

func appendTagged(out []byte, number, class byte, content []byte) []byte {
	n := len(content)
	out = appendTag(out, number, class|byte(min(n, extendedLength)))
	switch {
	case n > math.MaxUint16:
		out = binary.BigEndian.AppendUint32(append(out, length32), uint32(n))
	case n >= length16:
		out = binary.BigEndian.AppendUint16(append(out, length16), uint16(n))
	case n >= extendedLength:
		out = append(out, byte(n))
	}
	return append(out, content...)
}

// DecodeValues is the inverse of EncodeValues.
func DecodeValues(data []byte) ([]Value, error) {
	if len(data) > MaxServiceData {
		return nil, malformed("%d bytes of values, where %d are allowed", len(data), MaxServiceData)
	}
	r := &reader{rest: data}
	values := r.values(0, 0)
	if r.err != nil {
		return nil, r.err
	}
	return values, nil
}

// values reads to the end of the input or, at a depth above 0, to the tag that closes open.
func (r *reader) values(depth int, open uint8) (values []Value) {
	for len(r.rest) > 0 {
		first := r.byte()
		number, isContext, low := first>>4, first&contextClass != 0, first&lengthMask
		if number == extendedNumber {
			number = r.byte()
		}
		switch {
		case isContext && low == closing:
			if depth == 0 || number != open {
				r.fail("tag %d closes nothing", number)
			}
			return values
		case isContext && low == opening:
			if depth == MaxDepth {
				r.fail("values nest deeper than %d", MaxDepth)
			}
			values = append(values, Constructed{number, r.values(depth+1, number)})
		case isContext:
			values = append(values, Context{number, clone(r.content(low))})
		case number == tagBoolean && low <= 1:
			values = append(values, Boolean(low == 1))
		case number == tagBoolean || low > extendedLength:
			r.fail("application tag %#02x", first)
		default:
			values = append(values, r.primitive(number, r.content(low)))
		}
	}
	if depth > 0 {
		r.fail("tag %d is not closed", open)
	}
	return values
}

func (r *reader) content(low byte) []byte {
	n := uint32(low)
	if low == extendedLength {
		switch n = uint32(r.byte()); n {
		case length16:
			n = uint32(r.uint16())
		case length32:
			n = r.uint32()
		}
	}
	return r.take(n)
}

func (r *reader) primitive(tag uint8, content []byte) Value {
	value := parsePrimitive(tag, content)
	if value == nil {
		r.fail("a value with application tag %d and these %d bytes", tag, len(content))
	}
	return value
}

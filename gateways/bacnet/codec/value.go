package codec

import (
	"math"
	"math/bits"
)

// The application tags.
const (
	tagNull uint8 = iota
	tagBoolean
	tagUnsigned
	tagSigned
	tagReal
	tagDouble
	tagOctetString
	tagCharacterString
	tagBitString
	tagEnumerated
	tagDate
	tagTime
	tagObjectID
)

// Value is one of the types in this file, a CharacterString, a Date, a Time or an ObjectID.
type Value interface{ appendTo(out []byte) []byte }

// Primitive is a value that an application tag can announce.
type Primitive interface {
	Value
	tag() uint8
	// content is what follows the tag.
	content() []byte
}

type (
	// Null is no value. Written at a priority, it releases that priority.
	Null struct{}
	// Boolean is true or false. The value of a binary object is not one: it is Enumerated.
	Boolean bool
	// Unsigned is a count, or the state of a multi-state object, from 1 on.
	Unsigned uint64
	// Signed is an integer.
	Signed int64
	// Real is the value of an analog object. It may be NaN or infinite.
	Real float32
	// Double is the value of a large analog object. It may be NaN or infinite.
	Double float64
	// OctetString is raw bytes.
	OctetString []byte
	// BitString is a row of flags.
	BitString []bool
	// Enumerated is one of a list of choices.
	Enumerated uint32
)

// Context is a value whose type only its place tells.
type Context struct {
	Tag  uint8
	Data []byte
}

// Constructed is the values between an opening and a closing tag.
type Constructed struct {
	Tag    uint8
	Values []Value
}

func (Null) tag() uint8        { return tagNull }
func (Boolean) tag() uint8     { return tagBoolean }
func (Unsigned) tag() uint8    { return tagUnsigned }
func (Signed) tag() uint8      { return tagSigned }
func (Real) tag() uint8        { return tagReal }
func (Double) tag() uint8      { return tagDouble }
func (OctetString) tag() uint8 { return tagOctetString }
func (BitString) tag() uint8   { return tagBitString }
func (Enumerated) tag() uint8  { return tagEnumerated }

func (Null) content() []byte          { return nil }
func (v Boolean) content() []byte     { return []byte{flag(bool(v), 1)} }
func (v Real) content() []byte        { return lowBytes(uint64(math.Float32bits(float32(v))), 4) }
func (v Double) content() []byte      { return lowBytes(math.Float64bits(float64(v)), 8) }
func (v OctetString) content() []byte { return v }
func (v Enumerated) content() []byte  { return Unsigned(v).content() }

func (v Unsigned) content() []byte {
	return lowBytes(uint64(v), max(1, (bits.Len64(uint64(v))+7)/8))
}

func (v Signed) content() []byte {
	magnitude := bits.Len64(uint64(v ^ v>>63))
	return lowBytes(uint64(v), magnitude/8+1) // The sign needs a bit too.
}

func (v BitString) content() []byte {
	out := make([]byte, 1+(len(v)+7)/8)
	out[0] = byte(-len(v) & 7) // The unused bits of the last byte.
	for i, set := range v {
		out[1+i/8] |= flag(set, 0x80>>(i%8))
	}
	return out
}

func appendPrimitive(out []byte, v Primitive) []byte {
	return appendTagged(out, v.tag(), 0, v.content())
}

func (v Null) appendTo(out []byte) []byte        { return appendPrimitive(out, v) }
func (v Unsigned) appendTo(out []byte) []byte    { return appendPrimitive(out, v) }
func (v Signed) appendTo(out []byte) []byte      { return appendPrimitive(out, v) }
func (v Real) appendTo(out []byte) []byte        { return appendPrimitive(out, v) }
func (v Double) appendTo(out []byte) []byte      { return appendPrimitive(out, v) }
func (v OctetString) appendTo(out []byte) []byte { return appendPrimitive(out, v) }
func (v BitString) appendTo(out []byte) []byte   { return appendPrimitive(out, v) }
func (v Enumerated) appendTo(out []byte) []byte  { return appendPrimitive(out, v) }

// Under its application tag, a Boolean stands where the length would.
func (v Boolean) appendTo(out []byte) []byte { return appendTag(out, tagBoolean, flag(bool(v), 1)) }

func (v Context) appendTo(out []byte) []byte { return appendTagged(out, v.Tag, contextClass, v.Data) }

func (v Constructed) appendTo(out []byte) []byte {
	out = appendValues(appendTag(out, v.Tag, contextClass|opening), v.Values)
	return appendTag(out, v.Tag, contextClass|closing)
}

// parsePrimitive is the inverse of content. It returns nil if b is not a value of that type.
func parsePrimitive(tag uint8, b []byte) Value {
	size, n := len(b), bigEndian(b)
	isInteger := size >= 1 && size <= 8
	switch {
	case tag == tagNull && size == 0:
		return Null{}
	case tag == tagBoolean && size == 1 && n <= 1:
		return Boolean(n == 1)
	case tag == tagUnsigned && isInteger:
		return Unsigned(n)
	case tag == tagSigned && isInteger:
		unused := 64 - 8*size
		return Signed(int64(n<<unused) >> unused)
	case tag == tagReal && size == 4:
		return Real(math.Float32frombits(uint32(n)))
	case tag == tagDouble && size == 8:
		return Double(math.Float64frombits(n))
	case tag == tagOctetString:
		return OctetString(clone(b))
	case tag == tagCharacterString && size >= 1:
		return parseText(b[0], b[1:])
	case tag == tagBitString && size >= 1 && int(b[0]) <= min(7, 8*(size-1)):
		return parseBits(b[1:], int(b[0]))
	case tag == tagEnumerated && isInteger && n <= math.MaxUint32:
		return Enumerated(n)
	case tag == tagDate && size == 4:
		return Date{b[0], b[1], b[2], b[3]}
	case tag == tagTime && size == 4:
		return Time{b[0], b[1], b[2], b[3]}
	case tag == tagObjectID && size == 4:
		return ObjectID{ObjectType(n >> instanceBits), uint32(n) & MaxInstance}
	}
	return nil
}

func parseBits(b []byte, unused int) (v BitString) {
	for i := range 8*len(b) - unused {
		v = append(v, b[i/8]&(0x80>>(i%8)) != 0)
	}
	return v
}

// StatusFlags is an object's health.
type StatusFlags struct{ InAlarm, Fault, Overridden, OutOfService bool }

// StatusFlagsOf reads the property status-flags. A bit that is missing is not set.
func StatusFlagsOf(v BitString) StatusFlags {
	var set [4]bool
	copy(set[:], v)
	return StatusFlags{set[0], set[1], set[2], set[3]}
}

// Bits is the inverse of StatusFlagsOf.
func (f StatusFlags) Bits() BitString {
	return BitString{f.InAlarm, f.Fault, f.Overridden, f.OutOfService}
}

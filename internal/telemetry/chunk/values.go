package chunk

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// ErrDamaged is the error for stored bytes that cannot be decoded.
var ErrDamaged = errors.New("stored samples are damaged")

// A number with up to maxShortScale decimals has the kind shortDecimal plus their count.
const (
	shortDecimal  = 8
	maxShortScale = 3
)

// AppendValue appends a value's kind, and then nothing (null), one byte (boolean), its digits as a
// varint (short decimal), eight bytes little-endian (other number), or its length and bytes (text).
func AppendValue(dst []byte, value model.Value) []byte {
	if value.Kind() == model.KindFloat {
		if scale, mantissa := leastScale(math.Float64frombits(value.Bits()), maxShortScale); scale >= 0 {
			return binary.AppendVarint(append(dst, byte(shortDecimal+scale)), mantissa)
		}
	}
	dst = append(dst, byte(value.Kind()))
	switch value.Kind() {
	case model.KindNull:
		return dst
	case model.KindBool:
		return append(dst, byte(value.Bits()))
	case model.KindText:
		text, _ := value.AsText()
		return AppendText(dst, text)
	default:
		return binary.LittleEndian.AppendUint64(dst, value.Bits())
	}
}

// AppendText appends the length of text and its bytes.
func AppendText(dst []byte, text string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}

// Reader takes apart what the Append functions wrote. After a failure it gives zeros and has no
// more, so that a caller need check Err only once, at the end.
type Reader struct {
	rest []byte
	err  error
}

// NewReader returns a Reader of data.
func NewReader(data []byte) *Reader { return &Reader{rest: data} }

// More reports whether there is anything left to read.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Err returns ErrDamaged if a read has failed.
func (r *Reader) Err() error { return r.err }

// Fail marks the data as damaged.
func (r *Reader) Fail() { r.rest, r.err = nil, ErrDamaged }

func (r *Reader) take(n uint64) []byte {
	if n > uint64(len(r.rest)) {
		r.Fail()
		return nil
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

// Byte reads one byte.
func (r *Reader) Byte() byte {
	if taken := r.take(1); taken != nil {
		return taken[0]
	}
	return 0
}

func (r *Reader) fixed() uint64 {
	if taken := r.take(8); taken != nil {
		return binary.LittleEndian.Uint64(taken)
	}
	return 0
}

// Uvarint reads what binary.AppendUvarint wrote.
func (r *Reader) Uvarint() uint64 {
	if len(r.rest) > 0 && r.rest[0] < 0x80 { // As nearly all are.
		value := r.rest[0]
		r.rest = r.rest[1:]
		return uint64(value)
	}
	value, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.Fail()
		return 0
	}
	r.rest = r.rest[size:]
	return value
}

// Varint reads what binary.AppendVarint wrote.
func (r *Reader) Varint() int64 {
	zigzag := r.Uvarint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// Text reads what AppendText wrote.
func (r *Reader) Text() string { return string(r.take(r.Uvarint())) }

// Value reads what AppendValue wrote.
func (r *Reader) Value() model.Value {
	switch kind := model.ValueKind(r.Byte()); kind {
	case model.KindNull:
		return model.Value{}
	case model.KindBool:
		return model.Bool(r.Byte() != 0)
	case model.KindFloat, model.KindInt, model.KindUint:
		return numberOf(kind, r.fixed())
	case model.KindText:
		return model.Text(r.Text())
	default:
		if kind >= shortDecimal && kind <= shortDecimal+maxShortScale {
			return model.Float(fromDecimal(r.Varint(), int(kind-shortDecimal)))
		}
		r.Fail()
		return model.Value{}
	}
}

func numberOf(kind model.ValueKind, bits uint64) model.Value {
	switch kind {
	case model.KindInt:
		return model.Int(int64(bits))
	case model.KindUint:
		return model.Uint(bits)
	default:
		return model.Float(math.Float64frombits(bits))
	}
}

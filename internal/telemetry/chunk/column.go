package chunk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"sync"

	"github.com/klauspost/compress/fse"
)

// A column is a byte for its packing, its length, and then by packing:
const (
	columnRaw      = iota // its bytes;
	columnRepeated        // the one byte that it repeats;
	columnEntropy         // the length and bytes of its finite state entropy coding.
)

// No column is longer, since a sample takes at most this much of any but the texts, which stay raw.
const maxColumnBytes = MaxSamples * (binary.MaxVarintLen64 + 1)

var coders = sync.Pool{New: func() any { return &fse.Scratch{DecompressLimit: 2 * maxColumnBytes} }}

func appendColumn(dst, column []byte) []byte {
	coder := coders.Get().(*fse.Scratch)
	defer coders.Put(coder)
	head := func(packing byte) []byte { return binary.AppendUvarint(append(dst, packing), uint64(len(column))) }
	switch coded, err := fse.Compress(column, coder); {
	case errors.Is(err, fse.ErrUseRLE):
		return append(head(columnRepeated), column[0])
	case err == nil:
		return append(binary.AppendUvarint(head(columnEntropy), uint64(len(coded))), coded...)
	default:
		return append(head(columnRaw), column...)
	}
}

// column returns a reader of the next column.
func (r *Reader) column() *Reader {
	packing, length := r.Byte(), r.Uvarint()
	if length > maxColumnBytes {
		r.Fail()
	}
	switch {
	case r.err != nil:
	case packing == columnRaw:
		return NewReader(r.take(length))
	case packing == columnRepeated:
		return NewReader(bytes.Repeat([]byte{r.Byte()}, int(length)))
	case packing == columnEntropy:
		coder := coders.Get().(*fse.Scratch)
		defer coders.Put(coder)
		if column, err := fse.Decompress(r.take(r.Uvarint()), coder); err == nil && uint64(len(column)) == length {
			return NewReader(bytes.Clone(column))
		}
	}
	r.Fail()
	return NewReader(nil)
}

// appendIntegers writes their greatest common divisor, and a column of the quotients as varints. So
// times in whole seconds, or values in steps of 0.5, cost no more than their steps.
func appendIntegers(dst []byte, integers []int64) []byte {
	var divisor int64
	for _, i := range integers {
		for i != 0 && divisor != 1 {
			divisor, i = i, divisor%i
		}
		divisor = max(divisor, -divisor)
	}
	divisor = max(divisor, 1)
	column := make([]byte, 0, 2*len(integers))
	for _, i := range integers {
		if divisor > 1 {
			i /= divisor
		}
		column = binary.AppendVarint(column, i)
	}
	return appendColumn(binary.AppendUvarint(dst, uint64(divisor)), column)
}

// integers reads what appendIntegers wrote.
type integers struct {
	*Reader
	divisor int64
}

func (r *Reader) integers() integers {
	divisor := int64(r.Uvarint())
	return integers{r.column(), divisor}
}

func (i integers) next() int64 { return i.Varint() * i.divisor }

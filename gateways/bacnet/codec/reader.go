package codec

import (
	"encoding/binary"
	"fmt"
)

// reader takes bytes from the front of its input. After the first failure it is empty and returns
// zeros, so that a decoder looks at err once, at its end.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = malformed(format, args...)
	}
	r.rest = nil
}

// take returns the next n bytes, which are still the input's.
func (r *reader) take(n uint32) []byte {
	if uint64(n) > uint64(len(r.rest)) {
		r.fail("%d bytes are needed where %d are left", n, len(r.rest))
		return nil
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *reader) byte() uint8    { return uint8(bigEndian(r.take(1))) }
func (r *reader) uint16() uint16 { return uint16(bigEndian(r.take(2))) }
func (r *reader) uint32() uint32 { return uint32(bigEndian(r.take(4))) }

// remainder returns a copy of all that is left.
func (r *reader) remainder() []byte { return clone(r.take(uint32(len(r.rest)))) }

func (r *reader) end() {
	if len(r.rest) > 0 {
		r.fail("%d bytes too many", len(r.rest))
	}
}

// clone copies b, and gives nil for nothing.
func clone(b []byte) []byte { return append([]byte(nil), b...) }

func bigEndian(b []byte) (n uint64) {
	for _, octet := range b {
		n = n<<8 | uint64(octet)
	}
	return n
}

// lowBytes returns the last size bytes of n, the highest first.
func lowBytes(n uint64, size int) []byte { return binary.BigEndian.AppendUint64(nil, n)[8-size:] }

// flag returns mask if set is true.
func flag(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}

// nameOf returns the name of n, or something like "property-512" if it has none.
func nameOf[N smallNumber](names map[N]string, n N, kind string) string {
	if name, known := names[n]; known {
		return name
	}
	return fmt.Sprintf("%s-%d", kind, uint32(n))
}

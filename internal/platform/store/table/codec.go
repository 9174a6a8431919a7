package table

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

// MaxRowBytes bounds a coded row, and with it the memory of whoever reads one.
const MaxRowBytes = 256 << 20

// AppendRow codes a row. Backups hold this coding, so it never changes. Each value is the byte 0 for
// null, or else 1 and then: a varint for an integer, time or boolean; 8 bytes, high first, for a
// float; a length and the bytes for the rest.
func AppendRow(to []byte, row Row) []byte {
	for _, value := range row {
		switch value := value.(type) {
		case nil:
			to = append(to, 0)
		case int64:
			to = binary.AppendVarint(append(to, 1), value)
		case bool:
			var number int64
			if value {
				number = 1
			}
			to = binary.AppendVarint(append(to, 1), number)
		case float64:
			to = binary.BigEndian.AppendUint64(append(to, 1), math.Float64bits(value))
		case string:
			to = append(binary.AppendUvarint(append(to, 1), uint64(len(value))), value...)
		case []byte:
			to = append(binary.AppendUvarint(append(to, 1), uint64(len(value))), value...)
		default:
			panic(fmt.Sprintf("table: a row holds a %T", value))
		}
	}
	return to
}

// ReadRow decodes a row whose texts and bytes take at most room. It returns io.EOF only between rows.
func ReadRow(from *bufio.Reader, columns []Column, room int64) (Row, error) {
	if _, err := from.Peek(1); err != nil {
		return nil, err
	}
	row, left := make(Row, len(columns)), uint64(min(room, MaxRowBytes))
	for i, column := range columns {
		present, err := from.ReadByte()
		if err == nil && present > 1 {
			err = errors.New("a value is neither null nor present")
		}
		if err == nil && present == 1 {
			row[i], err = readValue(from, column.Kind, &left)
		}
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return nil, err
		}
	}
	return row, nil
}

func readValue(from *bufio.Reader, kind Kind, left *uint64) (any, error) {
	switch kind {
	case Integer, Time:
		return binary.ReadVarint(from)
	case Bool:
		number, err := binary.ReadVarint(from)
		return number != 0, err
	case Float:
		var bits [8]byte
		_, err := io.ReadFull(from, bits[:])
		return math.Float64frombits(binary.BigEndian.Uint64(bits[:])), err
	case Text, JSON:
		content, err := readBytes(from, left)
		return string(content), err
	case Bytes:
		return readBytes(from, left)
	default:
		return nil, fmt.Errorf("%.40q is no kind of column", kind)
	}
}

func readBytes(from *bufio.Reader, left *uint64) ([]byte, error) {
	size, err := binary.ReadUvarint(from)
	if err != nil {
		return nil, err
	}
	if size > *left {
		return nil, fmt.Errorf("a value claims %d bytes, which is more than a row can hold", size)
	}
	*left -= size
	content := make([]byte, size)
	_, err = io.ReadFull(from, content)
	return content, err
}

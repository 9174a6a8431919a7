package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
)

// Frame is a PDU (a function code and its data) with its addressing.
type Frame struct {
	// Transaction is always 0 on RTU, which has no such field.
	Transaction uint16
	Unit        uint8
	PDU         []byte
}

// Garbled says why bytes that did arrive are not a frame, or not the one expected.
type Garbled string

func (g Garbled) Error() string { return string(g) }

// Garbledf returns a Garbled with a formatted cause.
func Garbledf(format string, args ...any) error { return Garbled(fmt.Sprintf(format, args...)) }

// TCP returns f as Modbus TCP sends it.
func (f Frame) TCP() []byte {
	data := make([]byte, 7, 7+len(f.PDU))
	binary.BigEndian.PutUint16(data, f.Transaction)
	binary.BigEndian.PutUint16(data[4:], uint16(1+len(f.PDU)))
	data[6] = f.Unit
	return append(data, f.PDU...)
}

// RTU returns f as Modbus RTU sends it.
func (f Frame) RTU() []byte {
	data := append([]byte{f.Unit}, f.PDU...)
	return binary.LittleEndian.AppendUint16(data, checksum(data))
}

// ReadTCP reads one Modbus TCP frame. Its PDU is never empty.
func ReadTCP(r io.Reader) (Frame, error) {
	var header [7]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return Frame{}, err
	}
	if protocol := binary.BigEndian.Uint16(header[2:]); protocol != 0 {
		return Frame{}, Garbledf("protocol id %d is not Modbus", protocol)
	}
	size := int(binary.BigEndian.Uint16(header[4:])) - 1
	if size < 1 || size > MaxPDU {
		return Frame{}, Garbledf("impossible frame length %d", size+1)
	}
	frame := Frame{Transaction: binary.BigEndian.Uint16(header[:]), Unit: header[6], PDU: make([]byte, size)}
	if _, err := io.ReadFull(r, frame.PDU); err != nil {
		return Frame{}, err
	}
	return frame, nil
}

// ReadRTUReply reads one RTU frame from a slave. Its PDU has at least two bytes.
func ReadRTUReply(r io.Reader) (Frame, error) {
	return readRTU(r, 3, func(head []byte) int {
		switch function := head[1]; {
		case function&ExceptionFlag != 0:
			return 2
		case IsRead(function):
			return 2 + int(head[2])
		case Table(function) != "":
			return 5
		case function == Encapsulated && head[2] == Identification:
			return identitySize(head[1:])
		default:
			return 0
		}
	})
}

// ReadRTURequest reads one RTU frame from a master.
func ReadRTURequest(r io.Reader) (Frame, error) {
	return readRTU(r, 7, func(head []byte) int {
		switch function := head[1]; {
		case function == WriteCoils || function == WriteRegisters:
			return 6 + int(head[6])
		case function == Encapsulated:
			return 4
		case Table(function) != "":
			return 5
		default:
			return 0
		}
	})
}

// readRTU finds a frame's end from its first bytes, since the pause that marks it on the line
// does not survive USB adapters or TCP. pduSize returns 0 for a function that it does not know,
// and is asked again as more bytes come, since an identification tells its size object by object.
func readRTU(r io.Reader, headSize int, pduSize func(head []byte) int) (Frame, error) {
	data := make([]byte, headSize, 1+MaxPDU+2)
	if n, err := io.ReadFull(r, data); err != nil {
		if n > 0 {
			return Frame{}, Garbled("the frame breaks off before its end")
		}
		return Frame{}, err
	}
	size := 0
	for next := pduSize(data); size == 0 || next != size; next = pduSize(data) {
		if size = next; size == 0 {
			return Frame{}, Garbledf("unknown function %d", data[1])
		}
		if size > MaxPDU {
			return Frame{}, Garbledf("impossible frame length %d", size+3)
		}
		have := len(data)
		data = data[:1+size+2]
		if _, err := io.ReadFull(r, data[have:]); err != nil {
			return Frame{}, Garbled("the frame breaks off before its end")
		}
	}
	frame := Frame{Unit: data[0], PDU: data[1 : 1+size]}
	if !bytes.Equal(frame.RTU(), data) {
		return Frame{}, Garbled("bad CRC")
	}
	return frame, nil
}

// checksum is CRC-16/MODBUS.
func checksum(data []byte) uint16 {
	const reversedPolynomial = 0xA001
	crc := uint16(0xFFFF)
	for _, b := range data {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ crc&1*reversedPolynomial
		}
	}
	return crc
}

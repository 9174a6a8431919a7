// Package wire holds the parts of the Modbus protocol that master and slave have in common.
package wire

import (
	"encoding/binary"
	"fmt"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// The function codes.
const (
	ReadCoils      uint8 = 1
	ReadDiscrete   uint8 = 2
	ReadHolding    uint8 = 3
	ReadInput      uint8 = 4
	WriteCoil      uint8 = 5
	WriteRegister  uint8 = 6
	WriteCoils     uint8 = 15
	WriteRegisters uint8 = 16
)

// ExceptionFlag is set in the function code of a refusal.
const ExceptionFlag uint8 = 0x80

// The protocol's limits.
const (
	Addresses         = 1 << 16
	MaxPDU            = 253
	MaxReadRegisters  = 125
	MaxReadBits       = 2000
	MaxWriteRegisters = 123
	MaxWriteBits      = 1968
)

// CoilOn is what function 5 sends to set a coil.
const CoilOn uint16 = 0xFF00

// Exception is a slave's reason for refusing a request.
type Exception uint8

// The exceptions that master or slave treat in a way of their own.
const (
	IllegalFunction Exception = 0x01
	IllegalAddress  Exception = 0x02
	IllegalValue    Exception = 0x03
	DeviceFailure   Exception = 0x04
	Acknowledge     Exception = 0x05
	DeviceBusy      Exception = 0x06
	MemoryParity    Exception = 0x08
	NoGatewayPath   Exception = 0x0A
	NoGatewayReply  Exception = 0x0B
)

var exceptionNames = map[Exception]string{
	IllegalFunction: "illegal function",
	IllegalAddress:  "illegal data address",
	IllegalValue:    "illegal data value",
	DeviceFailure:   "device failure",
	Acknowledge:     "accepted but not finished",
	DeviceBusy:      "device busy",
	MemoryParity:    "memory parity error",
	NoGatewayPath:   "the gateway has no path to the unit",
	NoGatewayReply:  "the gateway got no reply from the unit",
}

func (e Exception) Error() string {
	if name, ok := exceptionNames[e]; ok {
		return fmt.Sprintf("exception %d (%s)", uint8(e), name)
	}
	return fmt.Sprintf("exception %d", uint8(e))
}

// ModbusException returns the code as it is sent.
func (e Exception) ModbusException() uint8 { return uint8(e) }

// Table returns the table that a function reads or writes, and the empty table for an unknown one.
func Table(function uint8) model.ModbusTable {
	switch function {
	case ReadCoils, WriteCoil, WriteCoils:
		return model.TableCoil
	case ReadDiscrete:
		return model.TableDiscrete
	case ReadHolding, WriteRegister, WriteRegisters:
		return model.TableHolding
	case ReadInput:
		return model.TableInput
	default:
		return ""
	}
}

// IsRead reports whether function reads one of the four tables.
func IsRead(function uint8) bool { return ReadCoils <= function && function <= ReadInput }

// HoldsBits reports whether each address of table is one bit, as opposed to a register.
func HoldsBits(table model.ModbusTable) bool {
	return table == model.TableCoil || table == model.TableDiscrete
}

// PackedSize returns how many bytes count values of table take.
func PackedSize(table model.ModbusTable, count int) int {
	if HoldsBits(table) {
		return (count + 7) / 8
	}
	return 2 * count
}

// Pack appends a byte count and then values. In a table of bits, any value but 0 is on.
func Pack(pdu []byte, table model.ModbusTable, values []uint16) []byte {
	data := make([]byte, PackedSize(table, len(values)))
	for i, value := range values {
		if !HoldsBits(table) {
			binary.BigEndian.PutUint16(data[2*i:], value)
		} else if value != 0 {
			data[i/8] |= 1 << (i % 8)
		}
	}
	return append(append(pdu, byte(len(data))), data...)
}

// Unpack reads what Pack appended. It reports false unless data holds exactly count values.
func Unpack(data []byte, table model.ModbusTable, count int) ([]uint16, bool) {
	size := PackedSize(table, count)
	if len(data) != 1+size || int(data[0]) != size {
		return nil, false
	}
	data = data[1:]
	values := make([]uint16, count)
	for i := range values {
		if HoldsBits(table) {
			values[i] = uint16(data[i/8] >> (i % 8) & 1)
		} else {
			values[i] = binary.BigEndian.Uint16(data[2*i:])
		}
	}
	return values, true
}

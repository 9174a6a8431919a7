// Package slave answers Modbus requests: functions 1 to 6, 15 and 16, over TCP.
package slave

import (
	"encoding/binary"
	"errors"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Handler holds the data of one or more units. Its methods are called from several goroutines,
// and never with a range that runs past address 65535. A coil or discrete input is 0 or 1.
//
// An error with the method ModbusException() uint8 is sent as that exception, so a handler need
// not import this package. Any other error is sent as exception 4, device failure.
type Handler interface {
	// Read fills values, starting at address.
	Read(unit uint8, table model.ModbusTable, address uint16, values []uint16) error
	// Write stores all of values, starting at address, or none. The table is HOLDING or COIL.
	Write(unit uint8, table model.ModbusTable, address uint16, values []uint16) error
}

type exception interface {
	error
	ModbusException() uint8
}

// Respond returns the reply to one request, both without framing: a function code and its data.
func Respond(handler Handler, unit uint8, pdu []byte) []byte {
	if len(pdu) == 0 {
		return []byte{wire.ExceptionFlag, uint8(wire.IllegalFunction)}
	}
	reply, err := execute(handler, unit, pdu)
	if err == nil {
		return reply
	}
	code := uint8(wire.DeviceFailure)
	if refusal, ok := errors.AsType[exception](err); ok {
		code = refusal.ModbusException()
	}
	return []byte{pdu[0] | wire.ExceptionFlag, code}
}

func execute(handler Handler, unit uint8, pdu []byte) ([]byte, error) {
	function := pdu[0]
	table := wire.Table(function)
	if table == "" {
		return nil, wire.IllegalFunction
	}
	if len(pdu) < 5 {
		return nil, wire.IllegalValue
	}
	address := binary.BigEndian.Uint16(pdu[1:])
	values, ok := operands(function, binary.BigEndian.Uint16(pdu[3:]), pdu[5:])
	if !ok {
		return nil, wire.IllegalValue
	}
	if int(address)+len(values) > wire.Addresses {
		return nil, wire.IllegalAddress
	}
	if !wire.IsRead(function) {
		return pdu[:5], handler.Write(unit, table, address, values)
	}
	if err := handler.Read(unit, table, address, values); err != nil {
		return nil, err
	}
	return wire.Pack([]byte{function}, table, values), nil
}

var maxCount = map[uint8]int{
	wire.ReadCoils:      wire.MaxReadBits,
	wire.ReadDiscrete:   wire.MaxReadBits,
	wire.ReadHolding:    wire.MaxReadRegisters,
	wire.ReadInput:      wire.MaxReadRegisters,
	wire.WriteCoils:     wire.MaxWriteBits,
	wire.WriteRegisters: wire.MaxWriteRegisters,
}

// operands returns the values to write, or room for those to read. The field after the address
// is the value itself in a single write, and a count otherwise.
func operands(function uint8, field uint16, rest []byte) (values []uint16, ok bool) {
	switch count := int(field); {
	case function == wire.WriteCoil:
		return []uint16{field >> 15}, len(rest) == 0 && (field == 0 || field == wire.CoilOn)
	case function == wire.WriteRegister:
		return []uint16{field}, len(rest) == 0
	case count < 1 || count > maxCount[function]:
		return nil, false
	case wire.IsRead(function):
		return make([]uint16, count), len(rest) == 0
	default:
		return wire.Unpack(rest, wire.Table(function), count)
	}
}

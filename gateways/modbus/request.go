package modbus

import (
	"bytes"
	"encoding/binary"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

var readFunctions = map[model.ModbusTable]uint8{
	model.TableCoil:     wire.ReadCoils,
	model.TableDiscrete: wire.ReadDiscrete,
	model.TableHolding:  wire.ReadHolding,
	model.TableInput:    wire.ReadInput,
}

// request is one read, write or identification. Bits are held as 0 and 1, one to a value.
type request struct {
	unit, function uint8
	address, count uint16
	values         []uint16
	// identity is set for an identification only.
	identity *identityQuery
}

// identityQuery asks for the objects of a level from first on, and takes the reply.
type identityQuery struct {
	level, first uint8
	reply        wire.IdentityPart
}

func readRequest(unit uint8, s span) request {
	return request{unit: unit, function: readFunctions[s.table], address: uint16(s.start), count: uint16(s.size())}
}

func writeRequest(unit uint8, s span, values []uint16, writeMultiple bool) request {
	single, multiple := wire.WriteRegister, wire.WriteRegisters
	if s.table == model.TableCoil {
		single, multiple = wire.WriteCoil, wire.WriteCoils
	}
	r := request{unit: unit, function: multiple, address: uint16(s.start), count: uint16(len(values)), values: values}
	if len(values) == 1 && !writeMultiple {
		r.function = single
	}
	return r
}

func (r request) table() model.ModbusTable { return wire.Table(r.function) }

// longestReply returns how many bytes of data the reply may have.
func (r request) longestReply() int {
	if r.identity != nil {
		return wire.MaxPDU
	}
	return wire.PackedSize(r.table(), int(r.count))
}

func (r request) pdu() []byte {
	pdu := binary.BigEndian.AppendUint16([]byte{r.function}, r.address)
	switch r.function {
	case wire.Encapsulated:
		return []byte{r.function, wire.Identification, r.identity.level, r.identity.first}
	case wire.WriteCoil:
		return binary.BigEndian.AppendUint16(pdu, r.values[0]*wire.CoilOn)
	case wire.WriteRegister:
		return binary.BigEndian.AppendUint16(pdu, r.values[0])
	case wire.WriteCoils, wire.WriteRegisters:
		return wire.Pack(binary.BigEndian.AppendUint16(pdu, r.count), r.table(), r.values)
	default:
		return binary.BigEndian.AppendUint16(pdu, r.count)
	}
}

// signature returns how a reply to r begins, which is all that ties the two together on RTU:
// the function and the byte count of a read, the type of an identification, or the echo of a write.
func (r request) signature() []byte {
	if wire.IsRead(r.function) {
		return []byte{r.function, byte(wire.PackedSize(r.table(), int(r.count)))}
	}
	if r.identity != nil {
		return r.pdu()[:2]
	}
	return r.pdu()[:5]
}

// parseReply returns the values read, a wire.Exception, or a wire.Garbled for a PDU of at least
// two bytes that is no reply to r.
func (r request) parseReply(pdu []byte) ([]uint16, error) {
	switch {
	case pdu[0] == r.function|wire.ExceptionFlag && len(pdu) == 2:
		return nil, wire.Exception(pdu[1])
	case pdu[0] != r.function:
		return nil, wire.Garbledf("function %d in reply to function %d", pdu[0], r.function)
	case r.identity != nil:
		var err error
		r.identity.reply, err = wire.ParseIdentity(pdu)
		return nil, err
	case !wire.IsRead(r.function):
		if !bytes.Equal(pdu, r.signature()) {
			return nil, wire.Garbled("it confirms another write than the one sent")
		}
		return nil, nil
	}
	values, ok := wire.Unpack(pdu[1:], r.table(), int(r.count))
	if !ok {
		return nil, wire.Garbledf("wrong length, %d bytes of data in place of %d", len(pdu)-2, r.signature()[1])
	}
	return values, nil
}

package modbus

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

const maxNoValuePatterns = 8

// typeWidths is in registers. A STRING has the length that its point gives.
var typeWidths = map[model.ModbusType]int{
	model.ModbusBool:    1,
	model.ModbusInt8:    1,
	model.ModbusUint8:   1,
	model.ModbusInt16:   1,
	model.ModbusUint16:  1,
	model.ModbusInt32:   2,
	model.ModbusUint32:  2,
	model.ModbusFloat32: 2,
	model.ModbusInt64:   4,
	model.ModbusUint64:  4,
	model.ModbusFloat64: 4,
}

// point is a gateway.Point that has been checked. It never changes.
type point struct {
	id       int64
	key      string
	writable bool
	kind     model.ModbusType
	order    model.ByteOrder
	// own is where the value lies, and span adds its scale factor and all between the two.
	own, span span
	// factor is the scale factor's register. It is empty if there is none.
	factor span
	// mask picks one bit of the register. It is 0 for a whole register.
	mask    uint64
	scaling scaling
	noValue []uint64
}

func newPoint(config gateway.Point, maxBlock int) (*point, error) {
	if config.Modbus == nil {
		return nil, invalid("it has no Modbus register")
	}
	r := *config.Modbus
	if err := cmp.Or(checkNames(r), checkShape(r), checkScaling(r)); err != nil {
		return nil, err
	}
	width := typeWidths[r.Type]
	if r.Length != nil {
		width = *r.Length
	}
	if err := checkRange("the address of this "+string(r.Type), r.Address, 0, wire.Addresses-width); err != nil {
		return nil, err
	}
	own := span{table: r.Table, start: r.Address, end: r.Address + width}
	p := &point{
		id:       config.ID,
		key:      config.Key,
		writable: config.Writable,
		kind:     r.Type,
		order:    r.ByteOrder,
		own:      own,
		span:     own,
		scaling:  newScaling(r.Scale, r.Offset),
	}
	if r.Bit != nil {
		p.mask = 1 << *r.Bit
	}
	if width > maxBlock {
		return nil, invalid("it takes %d registers, which must be read at once, but maxBlock is %d", width, maxBlock)
	}
	if err := cmp.Or(p.setFactor(r.ScaleFactorAddress, maxBlock), p.setNoValue(r.NoValue), p.checkWritable()); err != nil {
		return nil, err
	}
	return p, nil
}

func checkNames(r model.ModbusRegister) error {
	return cmp.Or(
		checkOneOf("table", string(r.Table), r.Table.Values()),
		checkOneOf("type", string(r.Type), r.Type.Values()),
		checkOneOf("byteOrder", string(r.ByteOrder), r.ByteOrder.Values()),
	)
}

func checkOneOf(name, value string, allowed []string) error {
	if !slices.Contains(allowed, value) {
		return invalid("%s must be one of %s, not %.40q", name, strings.Join(allowed, ", "), value)
	}
	return nil
}

func checkShape(r model.ModbusRegister) error {
	switch {
	case wire.HoldsBits(r.Table) && r.Type != model.ModbusBool:
		return invalid("type must be BOOL in table %s, not %s", r.Table, r.Type)
	case r.Bit != nil && wire.HoldsBits(r.Table):
		return invalid("bit is for registers, not for table %s", r.Table)
	case r.Bit != nil && r.Type != model.ModbusBool:
		return invalid("type must be BOOL when bit is given, not %s", r.Type)
	case r.Length != nil && r.Type != model.ModbusString:
		return invalid("length is for type STRING, not %s", r.Type)
	case r.Length == nil && r.Type == model.ModbusString:
		return invalid("a STRING needs a length, in registers")
	case r.Bit != nil:
		return checkRange("bit", *r.Bit, 0, 15)
	case r.Length != nil:
		return checkRange("length", *r.Length, 1, wire.MaxReadRegisters)
	default:
		return nil
	}
}

func checkScaling(r model.ModbusRegister) error {
	switch {
	case r.Scale == 0 || !isFinite(r.Scale):
		return invalid("scale must be a finite number other than 0")
	case !isFinite(r.Offset):
		return invalid("offset must be a finite number")
	case r.ValueType() != model.TypeNumber && (r.Scale != 1 || r.Offset != 0 || r.ScaleFactorAddress != nil):
		return invalid("scale, offset and scaleFactorAddress are for numbers, not for type %s", r.Type)
	default:
		return nil
	}
}

func isFinite(f float64) bool { return !math.IsNaN(f) && !math.IsInf(f, 0) }

func (p *point) setFactor(address *int, maxBlock int) error {
	if address == nil {
		return nil
	}
	if err := checkRange("scaleFactorAddress", *address, 0, wire.Addresses-1); err != nil {
		return err
	}
	p.factor = span{table: p.own.table, start: *address, end: *address + 1}
	p.span = p.own.join(p.factor)
	if p.span == p.own {
		return invalid("scaleFactorAddress %d lies inside the value itself", *address)
	}
	if p.span.size() > maxBlock {
		return invalid("the value and its scaleFactorAddress span %d registers, which must be read at once, but maxBlock is %d",
			p.span.size(), maxBlock)
	}
	return nil
}

func (p *point) hasFactor() bool { return p.factor.size() > 0 }

func (p *point) setNoValue(patterns []string) error {
	if len(patterns) > 0 && (p.kind == model.ModbusString || wire.HoldsBits(p.own.table)) {
		return invalid("noValue is not for strings, coils or discrete inputs")
	}
	if len(patterns) > maxNoValuePatterns {
		return invalid("noValue takes at most %d patterns, not %d", maxNoValuePatterns, len(patterns))
	}
	for _, pattern := range patterns {
		digits, isHex := strings.CutPrefix(strings.ToLower(pattern), "0x")
		raw, err := strconv.ParseUint(digits, 16, p.bits())
		if !isHex || err != nil || len(digits) > 16 {
			return invalid("noValue %.40q is not a pattern of at most %d bits in hex, such as 0x8000", pattern, p.bits())
		}
		p.noValue = append(p.noValue, raw)
	}
	return nil
}

func (p *point) bits() int { return 16 * p.own.size() }

// valueBits is how many of its bits a number uses.
func (p *point) valueBits() int {
	if p.isByte() {
		return 8
	}
	return p.bits()
}

func (p *point) checkWritable() error {
	switch {
	case !p.writable:
		return nil
	case p.own.table != model.TableHolding && p.own.table != model.TableCoil:
		return invalid("table %s is read-only; only HOLDING and COIL can be writable", p.own.table)
	default:
		return checkRange("the length of a writable STRING", p.own.size(), 1, wire.MaxWriteRegisters)
	}
}

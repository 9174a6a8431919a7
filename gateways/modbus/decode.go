package modbus

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// window is what one request returned: the values from address start on.
type window struct {
	start  int
	values []uint16
}

func (w window) at(s span) []uint16 { return w.values[s.start-w.start : s.end-w.start] }

// reading decodes p from a window that covers its span.
func (p *point) reading(w window) gateway.Reading {
	value, fault := p.decode(w)
	return gateway.Reading{PointID: p.id, Value: value, Fault: fault}
}

func (p *point) decode(w window) (value model.Value, fault string) {
	registers := w.at(p.own)
	if wire.HoldsBits(p.own.table) {
		return model.Bool(registers[0] != 0), ""
	}
	if p.kind == model.ModbusString {
		return model.Text(cleanText(textBytes(registers, p.order))), ""
	}
	raw := joinRegisters(registers, p.order)
	exponent := p.exponent(w)
	switch {
	case slices.Contains(p.noValue, raw) || exponent == noExponent:
		return model.Value{}, ""
	case exponent < minExponent || exponent > maxExponent:
		return model.Value{}, fmt.Sprintf("the scale factor %d is outside %d to %d", exponent, minExponent, maxExponent)
	case p.mask != 0:
		return model.Bool(raw&p.mask != 0), ""
	case p.kind == model.ModbusBool:
		return model.Bool(raw != 0), ""
	case p.isByte() && !p.fitsByte(raw):
		return model.Value{}, fmt.Sprintf("the device sent 0x%04X, which does not fit %s", raw, p.kind)
	case p.isFloat():
		value, fault = p.decodeFloat(raw, exponent)
	default:
		value = p.decodeInteger(raw, exponent)
	}
	if value.IsNull() && fault == "" {
		fault = "the scaled value is too large for a number"
	}
	return value, fault
}

// exponent returns the scale factor as the device sent it, and 0 for a point without one.
func (p *point) exponent(w window) int {
	if !p.hasFactor() {
		return 0
	}
	return int(int16(swapBytes(w.at(p.factor)[0], p.order)))
}

func (p *point) isFloat() bool { return p.kind == model.ModbusFloat32 || p.kind == model.ModbusFloat64 }

func (p *point) isByte() bool { return p.kind == model.ModbusInt8 || p.kind == model.ModbusUint8 }

// fitsByte allows a high byte that is empty or repeats the sign. Cutting off any other would show a
// wrong value as good.
func (p *point) fitsByte(raw uint64) bool { return raw <= 0xFF || (p.isSigned() && raw >= 0xFF80) }

func (p *point) isSigned() bool {
	return p.kind == model.ModbusInt8 || p.kind == model.ModbusInt16 || p.kind == model.ModbusInt32 || p.kind == model.ModbusInt64
}

func (p *point) decodeFloat(raw uint64, exponent int) (value model.Value, fault string) {
	f := math.Float64frombits(raw)
	if p.kind == model.ModbusFloat32 {
		f = float64(math.Float32frombits(uint32(raw)))
	}
	if !isFinite(f) {
		return model.Value{}, fmt.Sprintf("the device sent %v, which is not a finite number", f)
	}
	return nearestFloat(p.scaling.apply(decimal(f, p.bits()), exponent)), ""
}

func (p *point) decodeInteger(raw uint64, exponent int) model.Value {
	unscaled := p.scaling.identity && exponent == 0
	if p.isSigned() {
		unused := 64 - p.valueBits()
		signed := int64(raw<<unused) >> unused
		if unscaled {
			return model.Int(signed)
		}
		return nearestValue(p.scaling.apply(new(big.Rat).SetInt64(signed), exponent))
	}
	if unscaled {
		return model.Uint(raw)
	}
	return nearestValue(p.scaling.apply(new(big.Rat).SetUint64(raw), exponent))
}

// cleanText drops the padding, and whatever an earlier, longer text left behind the first NUL.
func cleanText(data []byte) string {
	data, _, _ = bytes.Cut(data, []byte{0})
	return strings.ToValidUTF8(strings.TrimRight(string(data), " "), "\uFFFD")
}

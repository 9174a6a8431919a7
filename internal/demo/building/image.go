package building

import (
	"fmt"
	"math"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// tableSize is the number of addresses in each table. Those without a point read as 0.
const tableSize = 16

// refusal is a Modbus exception code, in the form that the slave looks for.
type refusal uint8

const (
	illegalAddress refusal = 0x02
	illegalValue   refusal = 0x03
	noSuchUnit     refusal = 0x0B
)

func (r refusal) Error() string          { return fmt.Sprintf("Modbus exception %d", uint8(r)) }
func (r refusal) ModbusException() uint8 { return uint8(r) }

// Read fills values from a unit's table, starting at address. Bits are 0 or 1.
func (b *Building) Read(unit uint8, table model.ModbusTable, address uint16, values []uint16) error {
	points, ok := b.units[unit]
	if !ok {
		return noSuchUnit
	}
	if int(address)+len(values) > tableSize {
		return illegalAddress
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	var image [tableSize]uint16
	for _, point := range points {
		if point.Register.Table == table {
			render(image[:], point.Register, point.get(&b.plant))
		}
	}
	copy(values, image[address:])
	return nil
}

// Write sets the writable points from address on: all of them, or none.
func (b *Building) Write(unit uint8, table model.ModbusTable, address uint16, values []uint16) error {
	points, ok := b.units[unit]
	if !ok {
		return noSuchUnit
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	changed := b.plant
	for offset, raw := range values {
		i := slices.IndexFunc(points, func(p Point) bool {
			return p.Writable && p.Register.Table == table && p.Register.Address == int(address)+offset
		})
		if i < 0 {
			return illegalAddress
		}
		// Every writable point is a coil or an INT16.
		point := points[i]
		value := float64(int16(raw)) / (1 / point.Register.Scale)
		if point.Min != nil && (value < *point.Min || value > *point.Max) {
			return illegalValue
		}
		point.set(&changed, value)
	}
	b.plant = changed
	return nil
}

// render codes a value. It knows the types and byte orders that the building uses, and no more.
func render(image []uint16, r model.ModbusRegister, value float64) {
	if r.ScaleFactorAddress != nil {
		image[*r.ScaleFactorAddress] = currentExponent & math.MaxUint16
		value /= math.Pow10(currentExponent)
	}
	raw, width := uint64(int64(math.Round(value/r.Scale))), 1
	switch {
	case r.Bit != nil:
		raw = uint64(image[r.Address]) | raw<<*r.Bit
	case r.Type == model.ModbusFloat32:
		raw, width = uint64(math.Float32bits(float32(math.Round(100*value)/100))), 2
	case r.Type == model.ModbusUint64:
		width = 4
	}
	registers := image[r.Address : r.Address+width]
	for i := range registers {
		registers[i] = uint16(raw >> (16 * i))
	}
	if r.ByteOrder == model.OrderABCD {
		slices.Reverse(registers)
	}
}

package modbustest

import (
	"sync"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Unit is the data and the behaviour of one unit id. Every address exists, and holds 0 at first.
type Unit struct {
	mu        sync.Mutex
	values    map[cell]uint16
	removed   map[cell]bool
	behaviour behaviour
	identity  map[uint8]string
}

type cell struct {
	table   model.ModbusTable
	address int
}

type behaviour int

const (
	answering behaviour = iota
	silent
	refusingWrites
	garbling
)

// Set stores values from address on. A coil or discrete input is 0 or 1.
func (u *Unit) Set(table model.ModbusTable, address int, values ...uint16) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for i, value := range values {
		u.values[cell{table, address + i}] = value
	}
}

// Get returns count values from address on.
func (u *Unit) Get(table model.ModbusTable, address, count int) []uint16 {
	u.mu.Lock()
	defer u.mu.Unlock()
	values := make([]uint16, count)
	for i := range values {
		values[i] = u.values[cell{table, address + i}]
	}
	return values
}

// Remove makes every request that touches address fail with exception 2.
func (u *Unit) Remove(table model.ModbusTable, address int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.removed[cell{table, address}] = true
}

// GoSilent makes the unit ignore requests, as if switched off. The connection stays open.
func (u *Unit) GoSilent() { u.behave(silent) }

// RefuseWrites makes the unit answer writes with exception 4. Reads go on working.
func (u *Unit) RefuseWrites() { u.behave(refusingWrites) }

// AnswerGarbage makes the unit answer with bytes that are not Modbus, and carry nothing out.
func (u *Unit) AnswerGarbage() { u.behave(garbling) }

// Recover ends GoSilent, RefuseWrites and AnswerGarbage.
func (u *Unit) Recover() { u.behave(answering) }

func (u *Unit) behave(b behaviour) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.behaviour = b
}

// lockedUnit is the slave.Handler of a Unit whose lock the caller holds.
type lockedUnit struct{ *Unit }

func (u lockedUnit) Read(_ uint8, table model.ModbusTable, address uint16, values []uint16) error {
	for i := range values {
		at := cell{table, int(address) + i}
		if u.removed[at] {
			return wire.IllegalAddress
		}
		values[i] = u.values[at]
	}
	return nil
}

func (u lockedUnit) Write(unit uint8, table model.ModbusTable, address uint16, values []uint16) error {
	if u.behaviour == refusingWrites {
		return wire.DeviceFailure
	}
	if err := u.Read(unit, table, address, make([]uint16, len(values))); err != nil {
		return err
	}
	for i, value := range values {
		u.values[cell{table, int(address) + i}] = value
	}
	return nil
}

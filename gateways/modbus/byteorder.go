package modbus

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// swapBytes turns a register from wire order to high byte first, and back.
func swapBytes(register uint16, order model.ByteOrder) uint16 {
	if order == model.OrderBADC || order == model.OrderDCBA {
		return bits.ReverseBytes16(register)
	}
	return register
}

func lowWordFirst(order model.ByteOrder) bool {
	return order == model.OrderCDAB || order == model.OrderDCBA
}

// joinRegisters returns the raw bits of a value of one to four registers.
func joinRegisters(registers []uint16, order model.ByteOrder) uint64 {
	var raw uint64
	for i, register := range registers {
		place := len(registers) - 1 - i
		if lowWordFirst(order) {
			place = i
		}
		raw |= uint64(swapBytes(register, order)) << (16 * place)
	}
	return raw
}

// splitRegisters undoes joinRegisters.
func splitRegisters(raw uint64, width int, order model.ByteOrder) []uint16 {
	registers := make([]uint16, width)
	for i := range registers {
		registers[i] = swapBytes(uint16(raw>>(16*i)), order)
	}
	if !lowWordFirst(order) {
		slices.Reverse(registers)
	}
	return registers
}

// textBytes ignores the word order: a text starts in its first register on any device.
func textBytes(registers []uint16, order model.ByteOrder) []byte {
	data := make([]byte, 0, 2*len(registers))
	for _, register := range registers {
		data = binary.BigEndian.AppendUint16(data, swapBytes(register, order))
	}
	return data
}

// textRegisters undoes textBytes, padding with NULs.
func textRegisters(text string, width int, order model.ByteOrder) []uint16 {
	data := make([]byte, 2*width)
	copy(data, text)
	registers := make([]uint16, width)
	for i := range registers {
		registers[i] = swapBytes(binary.BigEndian.Uint16(data[2*i:]), order)
	}
	return registers
}

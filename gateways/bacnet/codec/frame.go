// Package codec turns BACnet/IP datagrams into Go values and back (ANSI/ASHRAE 135, clauses 6, 20
// and 21, and annex J). It does no I/O and keeps no state.
//
// A datagram is a Frame, which holds an NPDU, which holds an APDU, whose Data is an encoded service
// or one segment of it. Nothing that is decoded shares memory with its input.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
)

const (
	// Port is the standard UDP port.
	Port = 47808
	// MaxDatagram is the size of the largest NPDU in a forwarded frame.
	MaxDatagram = 1507

	bacnetIP       = 0x81
	frameHeaderLen = 4
)

// ErrMalformed is wrapped by every error of decoding.
var ErrMalformed = errors.New("malformed BACnet data")

func malformed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...))
}

// Service is a request or an answer, which travels in APDU.Data.
type Service interface{ Encode() []byte }

// Function says what a frame is for.
type Function uint8

// The functions that a client meets. The others manage a BBMD's tables, and their bodies are skipped.
const (
	BVLCResult            Function = 0
	Forwarded             Function = 4
	RegisterForeignDevice Function = 5
	DistributeBroadcast   Function = 9
	Unicast               Function = 10
	Broadcast             Function = 11

	lastFunction Function = 12
)

// CarriesNPDU reports whether a frame with this function has an NPDU.
func (f Function) CarriesNPDU() bool {
	return f == Forwarded || f == DistributeBroadcast || f == Unicast || f == Broadcast
}

// ResultCode is a BBMD's answer.
type ResultCode uint16

// The results that a foreign device meets.
const (
	ResultSuccess           ResultCode = 0x00
	ResultRegisterRefused   ResultCode = 0x30
	ResultDistributeRefused ResultCode = 0x60
)

var resultNames = map[ResultCode]string{
	ResultSuccess:           "success",
	ResultRegisterRefused:   "register-foreign-device refused",
	ResultDistributeRefused: "distribute-broadcast refused",
}

func (c ResultCode) String() string { return nameOf(resultNames, c, "result") }

// Frame is one UDP datagram.
type Frame struct {
	Function Function
	// Result belongs to BVLCResult.
	Result ResultCode
	// TTL belongs to RegisterForeignDevice, and is in seconds.
	TTL uint16
	// Origin belongs to Forwarded. It is the real sender, to whom answers go.
	Origin netip.AddrPort
	NPDU   NPDU
}

// Encode returns the datagram. The caller keeps it within MaxDatagram.
func (f Frame) Encode() []byte {
	out := append(make([]byte, 0, 48+len(f.NPDU.APDU.Data)), bacnetIP, byte(f.Function), 0, 0)
	switch f.Function {
	case BVLCResult:
		out = binary.BigEndian.AppendUint16(out, uint16(f.Result))
	case RegisterForeignDevice:
		out = binary.BigEndian.AppendUint16(out, f.TTL)
	case Forwarded:
		out = append(out, MACOf(f.Origin)...)
	}
	if f.Function.CarriesNPDU() {
		out = f.NPDU.appendTo(out)
	}
	binary.BigEndian.PutUint16(out[2:], uint16(len(out)))
	return out
}

// Decode reads a datagram down to its APDU's header.
func Decode(datagram []byte) (Frame, error) {
	if len(datagram) < frameHeaderLen || len(datagram) > MaxDatagram {
		return Frame{}, malformed("a datagram of %d bytes", len(datagram))
	}
	r := &reader{rest: datagram}
	protocol, f, length := r.byte(), Frame{Function: Function(r.byte())}, int(r.uint16())
	switch {
	case protocol != bacnetIP || f.Function > lastFunction:
		r.fail("not a BACnet/IP frame")
	case length != len(datagram):
		r.fail("a datagram of %d bytes claims %d", len(datagram), length)
	case f.Function == BVLCResult:
		f.Result = ResultCode(r.uint16())
		r.end()
	case f.Function == RegisterForeignDevice:
		f.TTL = r.uint16()
		r.end()
	case f.Function == Forwarded:
		f.Origin, _ = Address{MAC: string(r.take(ipMACLen))}.AddrPort()
	}
	if f.Function.CarriesNPDU() {
		f.NPDU = r.npdu()
	}
	if r.err != nil {
		return Frame{}, r.err
	}
	return f, nil
}

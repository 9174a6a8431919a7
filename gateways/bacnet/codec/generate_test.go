package codec

import (
	"math/rand/v2"
	"net/netip"
)

// generator makes valid values at random.
type generator struct{ *rand.Rand }

func newGenerator(seed uint64) generator { return generator{rand.New(rand.NewPCG(seed, 135))} }

func (g generator) bool() bool     { return g.IntN(2) == 0 }
func (g generator) byte() uint8    { return uint8(g.Uint32()) }
func (g generator) uint16() uint16 { return uint16(g.Uint32()) }

// number is as likely to be short as long.
func (g generator) number() uint32   { return g.Uint32() >> g.IntN(33) }
func (g generator) instance() uint32 { return g.number() & MaxInstance }
func (g generator) object() ObjectID { return ObjectID{ObjectType(g.IntN(1024)), g.instance()} }
func (g generator) date() Date       { return Date{g.byte(), g.byte(), g.byte(), g.byte()} }
func (g generator) time() Time       { return Time{g.byte(), g.byte(), g.byte(), g.byte()} }
func (g generator) flags() [3]bool   { return [3]bool{g.bool(), g.bool(), g.bool()} }
func (g generator) ref() PropertyRef { return PropertyRef{Property(g.number()), maybe(g, g.number)} }
func (g generator) refusal() Error   { return Error{ErrorClass(g.number()), ErrorCode(g.number())} }
func (g generator) values() []Value  { return g.valuesWithin(2) }
func (g generator) bytes() []byte    { return some(g, oneOf(g, 6, 6, 300), g.byte) }

func oneOf[T any](g generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func maybe[T any](g generator, one func() T) *T {
	if g.bool() {
		return nil
	}
	return new(one())
}

func some[T any](g generator, most int, one func() T) (list []T) {
	for range g.IntN(most + 1) {
		list = append(list, one())
	}
	return list
}

func (g generator) text() string {
	return string(some(g, 20, func() rune { return oneOf(g, 'a', ' ', '°', 'ü', '温', '🔥') }))
}

func (g generator) valuesWithin(depth int) []Value {
	return some(g, 4, func() Value {
		if depth > 0 && g.IntN(6) == 0 {
			return Constructed{g.byte() % 255, g.valuesWithin(depth - 1)}
		}
		return oneOf[Value](g, Null{}, Boolean(g.bool()), Unsigned(g.Uint64()>>g.IntN(65)), Signed(int64(g.Uint64())>>g.IntN(64)),
			Real(g.NormFloat64()), Double(g.NormFloat64()), OctetString(g.bytes()), CharacterString(g.text()),
			BitString(some(g, 20, g.bool)), Enumerated(g.number()), g.date(), g.time(), g.object(), Context{g.byte() % 255, g.bytes()})
	})
}

func (g generator) stamp() TimeStamp {
	return oneOf(g, TimeStamp{Kind: StampTime, Time: g.time()}, TimeStamp{Kind: StampSequence, Sequence: g.number()},
		TimeStamp{Kind: StampDateTime, Date: g.date(), Time: g.time()})
}

func (g generator) event() EventNotification {
	n := EventNotification{
		Process: g.number(), Device: g.instance(), Object: g.object(), TimeStamp: g.stamp(), Class: g.number(),
		Priority: g.byte(), EventType: EventType(g.number()), Message: g.text(), NotifyType: NotifyType(g.IntN(3)),
		To: EventState(g.number()), Values: g.values(),
	}
	if n.NotifyType != NotifyAck {
		n.AckRequired, n.From = g.bool(), EventState(g.number())
	}
	return n
}

func (g generator) summary() EventSummary {
	return EventSummary{
		g.object(), EventState(g.number()), g.flags(), [3]TimeStamp{g.stamp(), g.stamp(), g.stamp()},
		NotifyType(g.IntN(2)), g.flags(), [3]uint32{g.number(), g.number(), g.number()},
	}
}

func (g generator) result() PropertyResult {
	return oneOf(g, PropertyResult{PropertyRef: g.ref(), Values: g.values()}, PropertyResult{PropertyRef: g.ref(), Error: new(g.refusal())})
}

func (g generator) address() Address {
	return oneOf(g, Address{}, Address{1 + g.uint16()%0xFFFE, string(append(some(g, 6, g.byte), g.byte()))})
}

func (g generator) apdu() APDU {
	a := APDU{Type: PDUType(g.IntN(8)), InvokeID: g.byte()}
	switch a.Type {
	case ConfirmedRequest:
		a.AcceptsSegments, a.MaxSegments, a.MaxAPDU = g.bool(), oneOf(g, segmentLimits...), oneOf(g, sizeLimits...)
		fallthrough
	case ComplexAck:
		if a.Segmented = g.bool(); a.Segmented {
			a.MoreFollows, a.Sequence, a.Window = g.bool(), g.byte(), g.byte()
		}
		fallthrough
	case ErrorPDU:
		a.Service, a.Data = ServiceChoice(g.byte()), g.bytes()
	case UnconfirmedRequest:
		a.InvokeID, a.Service, a.Data = 0, ServiceChoice(g.byte()), g.bytes()
	case SimpleAck:
		a.Service = ServiceChoice(g.byte())
	case SegmentAck:
		a.Negative, a.FromServer, a.Sequence, a.Window = g.bool(), g.bool(), g.byte(), g.byte()
	case RejectPDU:
		a.Reason = g.byte()
	case AbortPDU:
		a.FromServer, a.Reason = g.bool(), g.byte()
	}
	return a
}

func (g generator) npdu() NPDU {
	n := NPDU{
		Destination: oneOf(g, g.address(), Address{Network: GlobalNetwork}), Source: g.address(),
		ExpectsReply: g.bool(), Priority: g.byte() % 4,
	}
	if n.Destination.Network != 0 {
		n.HopCount = g.byte()
	}
	if g.IntN(4) > 0 {
		n.APDU = g.apdu()
		return n
	}
	n.Message = oneOf(g,
		&NetworkMessage{Type: WhoIsRouter, Networks: some(g, 1, g.uint16)},
		&NetworkMessage{Type: oneOf(g, IAmRouter, RouterBusy, RouterAvailable), Networks: some(g, 5, g.uint16)},
		&NetworkMessage{Type: RejectMessage, Reason: NetworkRejectReason(g.byte()), Networks: []uint16{g.uint16()}},
		&NetworkMessage{Type: 0x13, Data: g.bytes()},
		&NetworkMessage{Type: firstVendorMessage, Vendor: g.uint16(), Data: g.bytes()})
	return n
}

func (g generator) frame() Frame {
	origin := netip.AddrPortFrom(netip.AddrFrom4([4]byte{g.byte(), g.byte(), g.byte(), g.byte()}), g.uint16())
	return oneOf(g,
		Frame{Function: BVLCResult, Result: ResultCode(g.uint16())},
		Frame{Function: RegisterForeignDevice, TTL: g.uint16()},
		Frame{Function: Forwarded, Origin: origin, NPDU: g.npdu()},
		Frame{Function: Unicast, NPDU: g.npdu()},
		Frame{Function: oneOf(g, Broadcast, DistributeBroadcast), NPDU: g.npdu()})
}

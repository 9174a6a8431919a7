package codec

import (
	"encoding/binary"
	"net/netip"
)

const (
	// GlobalNetwork as a destination means every network.
	GlobalNetwork = 0xFFFF
	// MaxHops is the hop count with which a routed message starts.
	MaxHops = 255

	npduVersion = 1
	ipMACLen    = 6

	isNetworkMessage = 0x80
	hasDestination   = 0x20
	hasSource        = 0x08
	expectsReply     = 0x04
	priorityMask     = 0x03
)

// Address names a station behind a router. With Network 0, the station is on the local network.
type Address struct {
	Network uint16
	// MAC holds up to 255 raw bytes: one on MS/TP, six on BACnet/IP, none for a broadcast.
	MAC string
}

// MACOf returns the six bytes that name a BACnet/IP station. An address other than IPv4 gives 0.0.0.0.
func MACOf(station netip.AddrPort) string {
	var ip [4]byte
	if addr := station.Addr().Unmap(); addr.Is4() {
		ip = addr.As4()
	}
	return string(binary.BigEndian.AppendUint16(ip[:], station.Port()))
}

// AddrPort is the inverse of MACOf.
func (a Address) AddrPort() (netip.AddrPort, bool) {
	if len(a.MAC) != ipMACLen {
		return netip.AddrPort{}, false
	}
	mac := []byte(a.MAC)
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte(mac)), binary.BigEndian.Uint16(mac[4:])), true
}

func (a Address) appendTo(out []byte) []byte {
	if a.Network == 0 {
		return out
	}
	return append(append(binary.BigEndian.AppendUint16(out, a.Network), byte(len(a.MAC))), a.MAC...)
}

func (r *reader) address() Address {
	a := Address{Network: r.uint16()}
	a.MAC = string(r.take(uint32(r.byte())))
	if a.Network == 0 {
		r.fail("an address on network 0")
	}
	return a
}

// NPDU is the network layer. It holds either a Message or an APDU.
type NPDU struct {
	Destination, Source Address
	// HopCount goes with a Destination.
	HopCount     uint8
	ExpectsReply bool
	// Priority runs from 0 (normal) to 3 (life safety).
	Priority uint8
	Message  *NetworkMessage
	APDU     APDU
}

func (n NPDU) appendTo(out []byte) []byte {
	routed := n.Destination.Network != 0
	out = append(out, npduVersion, flag(n.Message != nil, isNetworkMessage)|flag(routed, hasDestination)|
		flag(n.Source.Network != 0, hasSource)|flag(n.ExpectsReply, expectsReply)|n.Priority&priorityMask)
	out = n.Source.appendTo(n.Destination.appendTo(out))
	if routed {
		out = append(out, n.HopCount)
	}
	if n.Message != nil {
		return n.Message.appendTo(out)
	}
	return n.APDU.appendTo(out)
}

func (r *reader) npdu() NPDU {
	if version := r.byte(); version != npduVersion {
		r.fail("protocol version %d", version)
	}
	control := r.byte()
	n := NPDU{ExpectsReply: control&expectsReply != 0, Priority: control & priorityMask}
	if control&hasDestination != 0 {
		n.Destination = r.address()
	}
	if control&hasSource != 0 {
		if n.Source = r.address(); n.Source.Network == GlobalNetwork || n.Source.MAC == "" {
			r.fail("a broadcast address as the source")
		}
	}
	if control&hasDestination != 0 {
		n.HopCount = r.byte()
	}
	if control&isNetworkMessage != 0 {
		n.Message = r.networkMessage()
	} else {
		n.APDU = r.apdu()
	}
	return n
}

// MessageType is the kind of a network message.
type MessageType uint8

// The messages that list networks.
const (
	WhoIsRouter     MessageType = 0
	IAmRouter       MessageType = 1
	RejectMessage   MessageType = 3
	RouterBusy      MessageType = 4
	RouterAvailable MessageType = 5

	firstVendorMessage MessageType = 0x80
)

// NetworkRejectReason says why a router did not pass a message on.
type NetworkRejectReason uint8

// The common reasons.
const (
	NetworkUnreachable    NetworkRejectReason = 1
	NetworkBusy           NetworkRejectReason = 2
	NetworkMessageTooLong NetworkRejectReason = 4
)

var networkRejectNames = map[NetworkRejectReason]string{
	0: "other", 1: "no-route-to-network", 2: "router-busy", 3: "unknown-message-type",
	4: "message-too-long", 5: "security-error", 6: "addressing-error",
}

func (r NetworkRejectReason) String() string { return nameOf(networkRejectNames, r, "reason") }

// NetworkMessage is a message to or from a router.
type NetworkMessage struct {
	Type MessageType
	// Networks has exactly one entry in a RejectMessage, and at most one in WhoIsRouter.
	Networks []uint16
	// Reason belongs to RejectMessage.
	Reason NetworkRejectReason
	// Vendor belongs to the types from 0x80 on.
	Vendor uint16
	// Data is the body of a type that has no constant here.
	Data []byte
}

func (m *NetworkMessage) appendTo(out []byte) []byte {
	out = append(out, byte(m.Type))
	switch {
	case m.Type >= firstVendorMessage:
		out = binary.BigEndian.AppendUint16(out, m.Vendor)
	case m.Type == RejectMessage:
		out = append(out, byte(m.Reason))
	}
	for _, network := range m.Networks {
		out = binary.BigEndian.AppendUint16(out, network)
	}
	return append(out, m.Data...)
}

func (r *reader) networkMessage() *NetworkMessage {
	m := &NetworkMessage{Type: MessageType(r.byte())}
	switch m.Type {
	case WhoIsRouter:
		if len(r.rest) > 0 {
			m.Networks = []uint16{r.uint16()}
		}
	case RejectMessage:
		m.Reason = NetworkRejectReason(r.byte())
		m.Networks = []uint16{r.uint16()}
	case IAmRouter, RouterBusy, RouterAvailable:
		for len(r.rest) > 0 {
			m.Networks = append(m.Networks, r.uint16())
		}
	default:
		if m.Type >= firstVendorMessage {
			m.Vendor = r.uint16()
		}
		m.Data = r.remainder()
	}
	r.end()
	return m
}

package bacnetpeer

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"strconv"
	"testing"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// EdgeInstance is the instance of an Edge.
const EdgeInstance = 77

// Edge is the device of @bitpoolos/edge-bacnet, with analog-value:0, "temp", at 21.5.
//
// It has no priorities or COV. It claims an APDU of 1482 bytes and segmentation, which it lacks.
// Its object list must be read whole: a read by index gets no answer. GetEventInformation crashes it.
type Edge struct {
	// Client is where its client must listen: it answers only to the standard port, and sends its I-Am here.
	Client netip.AddrPort
	addr   netip.AddrPort
}

// StartEdge runs an Edge on the standard port, at a loopback address that no other test has.
func StartEdge(t testing.TB) *Edge {
	t.Helper()
	addr := reservePair(t)
	e := &Edge{addr: addr, Client: netip.AddrPortFrom(addr.Addr().Next(), codec.Port)}
	startScript(t, "bacnet-edge.mjs", "@bitpoolos/edge-bacnet", addr.Addr().String(), e.Client.Addr().String(), strconv.Itoa(EdgeInstance))
	return e
}

// Addr returns where the device listens.
func (e *Edge) Addr() netip.AddrPort { return e.addr }

// reservePair takes a loopback address and the one after it for a test. The peer would share its
// UDP port with another, so the TCP port of the same number serves as a lock between processes.
func reservePair(t testing.TB) netip.AddrPort {
	t.Helper()
	for range 100 {
		ip := netip.AddrFrom4([4]byte{127, 1 + rand.N[byte](254), rand.N[byte](255), 2})
		addr := netip.AddrPortFrom(ip, codec.Port)
		if lock, err := net.Listen("tcp4", addr.String()); err == nil {
			t.Cleanup(func() { _ = lock.Close() })
			return addr
		}
	}
	peer.Missing(t, "loopback addresses beside 127.0.0.1")
	return netip.AddrPort{}
}

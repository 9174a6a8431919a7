// Package bacnettest simulates BACnet/IP devices, routers and BBMDs on loopback, for tests.
//
// Each listens on a free port until its test ends, and is safe for concurrent use. Nothing here
// broadcasts: what a real device would broadcast goes to whoever asked, or to the BBMD that did.
package bacnettest

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// socket is a UDP port that remembers what it receives.
type socket struct {
	conn *net.UDPConn

	mu       sync.Mutex
	received [][]byte
}

var freePort = netip.MustParseAddrPort("127.0.0.1:0")

func listen(t testing.TB, at netip.AddrPort) *socket {
	t.Helper()
	conn, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(at))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return &socket{conn: conn}
}

// serve passes each well-formed frame to handle, one at a time, until the test ends.
func (s *socket) serve(t testing.TB, handle func(frame codec.Frame, from netip.AddrPort)) {
	var running sync.WaitGroup
	running.Go(func() {
		buffer := make([]byte, 1<<16)
		for {
			n, from, err := s.conn.ReadFromUDPAddrPort(buffer)
			if errors.Is(err, net.ErrClosed) {
				return
			}
			if err != nil {
				continue
			}
			s.mu.Lock()
			s.received = append(s.received, slices.Clone(buffer[:n]))
			s.mu.Unlock()
			if frame, err := codec.Decode(buffer[:n]); err == nil {
				handle(frame, from)
			}
		}
	})
	t.Cleanup(func() {
		_ = s.conn.Close()
		running.Wait()
	})
}

// Addr returns the UDP address. A station has its router's.
func (s *socket) Addr() netip.AddrPort { return s.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// Datagrams returns all that has arrived at Addr, well-formed or not.
func (s *socket) Datagrams() [][]byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.received)
}

// write drops what would leave the machine, whatever address a frame has named.
func (s *socket) write(datagram []byte, to netip.AddrPort) {
	if to.Addr().IsLoopback() {
		_, _ = s.conn.WriteToUDPAddrPort(datagram, to) // As with any loss, the test sees no answer.
	}
}

// client is someone to whom a device sends.
type client struct {
	addr  netip.AddrPort
	route codec.Address
}

func senderOf(frame codec.Frame, from netip.AddrPort) client {
	if frame.Function == codec.Forwarded {
		from = frame.Origin
	}
	return client{from, frame.NPDU.Source}
}

// announce answers a frame with what a real device would broadcast.
func (s *socket) announce(answer codec.NPDU, asked codec.Frame, from netip.AddrPort) {
	function := codec.Unicast
	if asked.Function == codec.Forwarded {
		function = codec.Broadcast // The BBMD hears it as on its own subnet.
	}
	s.write(codec.Frame{Function: function, NPDU: answer}.Encode(), from)
}

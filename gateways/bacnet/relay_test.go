package bacnet

import (
	"net"
	"net/netip"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// meddler returns the frames to pass on in place of one.
type meddler func(codec.Frame) []codec.Frame

// relay stands between the gateway and a device, and gives the device the quirks of others.
type relay struct {
	conn *net.UDPConn

	mu                sync.Mutex
	device            netip.AddrPort
	requests, replies meddler
}

func startRelay(h *harness, device netip.AddrPort) *relay {
	h.Helper()
	r := &relay{conn: loopback(h.T), device: device}
	go func() {
		buffer := make([]byte, 1<<16)
		for {
			n, from, err := r.conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			if frame, err := codec.Decode(buffer[:n]); err == nil {
				r.pass(frame, from == h.Addr(), h.Addr())
			}
		}
	}()
	return r
}

func loopback(t *testing.T) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (r *relay) pass(frame codec.Frame, isRequest bool, gateway netip.AddrPort) {
	r.mu.Lock()
	defer r.mu.Unlock()
	meddle, to, frames := r.replies, gateway, []codec.Frame{frame}
	if isRequest {
		meddle, to = r.requests, r.device
	}
	if meddle != nil {
		frames = meddle(frame)
	}
	for _, frame := range frames {
		r.send(frame, to)
	}
}

func (r *relay) send(frame codec.Frame, to netip.AddrPort) {
	_, _ = r.conn.WriteToUDPAddrPort(frame.Encode(), to)
}

func (r *relay) addr() netip.AddrPort { return addrPortOf(r.conn.LocalAddr()) }

func (r *relay) meddle(requests, replies meddler) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.requests, r.replies = requests, replies
}

func (r *relay) leadTo(device netip.AddrPort) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.device = device
}

func dropping(matches func(codec.APDU) bool) meddler {
	return func(frame codec.Frame) []codec.Frame {
		if matches(frame.NPDU.APDU) {
			return nil
		}
		return []codec.Frame{frame}
	}
}

func isWhoIs(apdu codec.APDU) bool {
	return apdu.Type == codec.UnconfirmedRequest && apdu.Service == codec.ServiceWhoIs
}

func asks(apdu codec.APDU, service codec.ServiceChoice) bool {
	return apdu.Type == codec.ConfirmedRequest && apdu.Service == service
}

func unicast(apdu codec.APDU) codec.Frame {
	return codec.Frame{Function: codec.Unicast, NPDU: codec.NPDU{APDU: apdu}}
}

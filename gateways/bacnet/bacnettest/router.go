package bacnettest

import (
	"net/netip"
	"slices"
	"sync"
	"testing"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// Router leads to MS/TP networks. Like a real one, it passes on only what names a destination:
// a Who-Is reaches its stations if it is for their network or for codec.GlobalNetwork.
type Router struct {
	*socket
	t testing.TB

	mu       sync.Mutex
	stations []*Device
}

// StartRouter runs a router that has no stations yet.
func StartRouter(t testing.TB) *Router {
	t.Helper()
	r := &Router{socket: listen(t, freePort), t: t}
	r.serve(t, r.receive)
	return r
}

// Station adds a device behind the router.
func (r *Router) Station(network uint16, mac byte, config Config) *Device {
	d := newDevice(r.t, r.socket, codec.Address{Network: network, MAC: string([]byte{mac})}, config)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stations = append(r.stations, d)
	return d
}

func (r *Router) receive(frame codec.Frame, from netip.AddrPort) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch to, message := frame.NPDU.Destination, frame.NPDU.Message; {
	case message != nil:
		if networks := r.networks(message.Networks...); message.Type == codec.WhoIsRouter && len(networks) > 0 {
			r.announce(codec.NPDU{Message: &codec.NetworkMessage{Type: codec.IAmRouter, Networks: networks}}, frame, from)
		}
	case to.Network == 0 || frame.NPDU.HopCount == 0:
	case to.Network != codec.GlobalNetwork && len(r.networks(to.Network)) == 0:
		reject := &codec.NetworkMessage{Type: codec.RejectMessage, Reason: codec.NetworkUnreachable, Networks: []uint16{to.Network}}
		r.write(codec.Frame{Function: codec.Unicast, NPDU: codec.NPDU{Message: reject}}.Encode(), senderOf(frame, from).addr)
	default:
		for _, d := range r.stations {
			if to == d.route || to.MAC == "" && (to.Network == d.route.Network || to.Network == codec.GlobalNetwork) {
				d.receive(frame, from)
			}
		}
	}
}

// networks returns those of the wanted networks that have a station, or all if none is wanted.
func (r *Router) networks(wanted ...uint16) (found []uint16) {
	for _, d := range r.stations {
		if n := d.route.Network; !slices.Contains(found, n) && (len(wanted) == 0 || slices.Contains(wanted, n)) {
			found = append(found, n)
		}
	}
	return found
}

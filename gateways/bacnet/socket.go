package bacnet

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// receiveBuffer has room for a site's answers to one Who-Is. The system may grant less.
const receiveBuffer = 4 << 20

// packet is a datagram that has been received and decoded.
type packet struct {
	codec.Frame
	// from is the station that wrote it, and sender the machine that it came from. They differ when
	// a BBMD has forwarded it.
	from   route
	sender netip.AddrPort
	// arrival numbers the packets, so that the newer of two values can be told.
	arrival uint64
}

// apdu returns the packet's application message, if it has one.
func (p packet) apdu() (codec.APDU, bool) {
	return p.NPDU.APDU, p.Function.CarriesNPDU() && p.NPDU.Message == nil
}

// socket is the one UDP socket. Its goroutine only decodes and hands over, and waits for nobody.
type socket struct {
	conn   *net.UDPConn
	clock  clockwork.Clock
	meter  gateway.Meter
	peers  peers
	closed chan struct{}

	mu       sync.Mutex // Guards watchers, and is held while they are called.
	watchers map[*func(packet)]bool
}

func openSocket(address string, clock clockwork.Clock) (*socket, error) {
	local, err := net.ResolveUDPAddr("udp4", address)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenUDP("udp4", local)
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(receiveBuffer) // The default works too.
	return &socket{
		conn: conn, clock: clock, closed: make(chan struct{}), watchers: map[*func(packet)]bool{},
		peers: peers{byRoute: map[route]*peer{}, routers: map[netip.AddrPort]*router{}},
	}, nil
}

func (s *socket) addr() netip.AddrPort { return addrPortOf(s.conn.LocalAddr()) }

func addrPortOf(address net.Addr) netip.AddrPort {
	udp, _ := address.(*net.UDPAddr)
	return netip.AddrPortFrom(udp.AddrPort().Addr().Unmap(), udp.AddrPort().Port())
}

// addrSeenBy returns the address that datagrams to a peer come from. It sends nothing.
func (s *socket) addrSeenBy(peer netip.AddrPort) (netip.AddrPort, error) {
	local := s.addr()
	if !local.Addr().IsUnspecified() {
		return local, nil
	}
	conn, err := net.DialUDP("udp4", nil, net.UDPAddrFromAddrPort(peer))
	if err != nil {
		return local, err
	}
	return netip.AddrPortFrom(addrPortOf(conn.LocalAddr()).Addr(), local.Port()), conn.Close()
}

func (s *socket) close() {
	_ = s.conn.Close() // Nothing is buffered.
	<-s.closed
}

// receive runs until close. Replies go to their requests, and all else to the watchers.
func (s *socket) receive() {
	defer close(s.closed)
	buffer := make([]byte, 1<<16)
	for arrival := uint64(1); ; arrival++ {
		n, sender, err := s.conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			s.meter.Failure(s.clock.Now(), gateway.Disconnected, err)
			continue
		}
		sender = netip.AddrPortFrom(sender.Addr().Unmap(), sender.Port())
		frame, err := codec.Decode(buffer[:n])
		if err != nil {
			s.drop(sender, err)
			continue
		}
		s.dispatch(packet{Frame: frame, from: route{sender, frame.NPDU.Source}, sender: sender, arrival: arrival})
	}
}

func (s *socket) dispatch(p packet) {
	if p.Function == codec.Forwarded {
		p.from.ip = p.Origin
	}
	if !isHost(p.from.ip) || len(p.from.station.MAC) > maxStationBytes {
		s.drop(p.sender, errors.New("no station has its source address"))
		return
	}
	if apdu, ok := p.apdu(); ok && apdu.Type != codec.ConfirmedRequest && apdu.Type != codec.UnconfirmedRequest {
		if p.Function != codec.Forwarded {
			s.peers.deliver(p)
		}
		return
	}
	if message := p.NPDU.Message; message != nil && message.Type == codec.RejectMessage && len(message.Networks) > 0 {
		s.peers.deliverToNetwork(p, message.Networks[0])
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for watcher := range s.watchers {
		(*watcher)(p)
	}
}

// drop counts a datagram that cannot be used.
func (s *socket) drop(sender netip.AddrPort, reason error) {
	s.meter.Failure(s.clock.Now(), gateway.Malformed, fmt.Errorf("dropped a datagram from %s: %w", sender, reason))
}

// watch shows every packet that is not a reply to a function, which must not block, until stop.
func (s *socket) watch(watcher func(packet)) (stop func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watchers[&watcher] = true
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.watchers, &watcher)
	}
}

func (s *socket) send(to netip.AddrPort, frame codec.Frame) error {
	_, err := s.conn.WriteToUDPAddrPort(frame.Encode(), to)
	if errors.Is(err, net.ErrClosed) {
		return errClosed
	}
	return err
}

func (s *socket) sendAPDU(to route, apdu codec.APDU) error {
	return s.send(to.ip, codec.Frame{Function: codec.Unicast, NPDU: codec.NPDU{
		Destination: to.station, HopCount: codec.MaxHops, ExpectsReply: apdu.Type == codec.ConfirmedRequest, APDU: apdu,
	}})
}

// offer puts a value into a channel if it has room.
func offer[T any](channel chan<- T, value T) bool {
	select {
	case channel <- value:
		return true
	default:
		return false
	}
}

// signal leaves a wake-up in a channel with room for one.
func signal(wake chan<- struct{}) { offer(wake, struct{}{}) }

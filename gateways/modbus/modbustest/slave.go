// Package modbustest runs a Modbus slave on loopback that a test can fill, inspect and break.
package modbustest

import (
	"context"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"sync"
	"testing"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/gateways/modbus/slave"
)

const garbage = "this is not a Modbus frame\r\n"

// Slave answers for every unit id until its test ends. The methods of Unit act on unit 1.
type Slave struct {
	*Unit
	// URL is the address to give the gateway.
	URL string

	framing framing

	mu          sync.Mutex
	units       map[int]*Unit
	requests    []Request
	connections []net.Conn
	intercept   Interceptor
}

// Request is a request that reached the slave.
type Request struct {
	Unit, Function, Address, Count int
}

// IsWrite reports whether r is anything but a read or an identification.
func (r Request) IsWrite() bool {
	return !wire.IsRead(uint8(r.Function)) && r.Function != int(wire.Encapsulated)
}

// Interceptor sees each framed reply after its request was carried out, and returns the bytes to
// send in its place, if any. It may block, which holds up that connection.
type Interceptor func(request Request, reply []byte) []byte

type framing struct {
	scheme string
	read   func(io.Reader) (wire.Frame, error)
	encode func(wire.Frame) []byte
}

// Start runs a Modbus TCP slave.
func Start(t testing.TB) *Slave {
	t.Helper()
	return start(t, framing{"tcp", wire.ReadTCP, wire.Frame.TCP})
}

// StartRTUOverTCP runs a slave that speaks RTU frames over TCP.
func StartRTUOverTCP(t testing.TB) *Slave {
	t.Helper()
	return start(t, framing{"rtuovertcp", wire.ReadRTURequest, wire.Frame.RTU})
}

func start(t testing.TB, framing framing) *Slave {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatalf("listen for Modbus clients: %v", err)
	}
	s := &Slave{URL: framing.scheme + "://" + listener.Addr().String(), framing: framing, units: map[int]*Unit{}}
	s.Unit = s.UnitAt(1)

	// Not the test's context: that ends before the cleanups that may still need the slave.
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { s.serve(ctx, conn) })
		}
	})
	t.Cleanup(func() {
		cancel()
		_ = listener.Close()
		running.Wait()
	})
	return s
}

// UnitAt returns the unit with the given id.
func (s *Slave) UnitAt(id int) *Unit {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.units[id] == nil {
		s.units[id] = &Unit{values: map[cell]uint16{}, removed: map[cell]bool{}}
	}
	return s.units[id]
}

// Requests returns every request so far, answered or not.
func (s *Slave) Requests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.requests)
}

// Writes returns the writes among Requests.
func (s *Slave) Writes() []Request {
	return slices.DeleteFunc(s.Requests(), func(r Request) bool { return !r.IsWrite() })
}

// Connections returns how many connections have been accepted so far.
func (s *Slave) Connections() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.connections)
}

// HangUp closes the open connections. New ones are accepted.
func (s *Slave) HangUp() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, conn := range s.connections {
		_ = conn.Close()
	}
}

// Intercept passes the replies to later requests through intercept. Nil ends that.
func (s *Slave) Intercept(intercept Interceptor) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.intercept = intercept
}

func (s *Slave) serve(ctx context.Context, conn net.Conn) {
	hangUp := func() { _ = conn.Close() }
	defer hangUp()
	defer context.AfterFunc(ctx, hangUp)()
	s.mu.Lock()
	s.connections = append(s.connections, conn)
	s.mu.Unlock()

	for {
		frame, err := s.framing.read(conn)
		if err != nil {
			return
		}
		request := describe(frame)
		s.mu.Lock()
		s.requests = append(s.requests, request)
		intercept := s.intercept
		s.mu.Unlock()

		reply := s.answer(frame)
		if intercept != nil {
			reply = intercept(request, reply)
		}
		if _, err := conn.Write(reply); err != nil {
			return
		}
	}
}

func (s *Slave) answer(frame wire.Frame) []byte {
	unit := s.UnitAt(int(frame.Unit))
	unit.mu.Lock()
	defer unit.mu.Unlock()
	switch unit.behaviour {
	case silent:
		return nil
	case garbling:
		return []byte(garbage)
	default:
		if pdu := frame.PDU; unit.identity != nil && len(pdu) == 4 && pdu[0] == wire.Encapsulated && pdu[1] == wire.Identification {
			frame.PDU = lockedUnit{unit}.identify(pdu[2], pdu[3])
		} else {
			frame.PDU = slave.Respond(lockedUnit{unit}, frame.Unit, pdu)
		}
		return s.framing.encode(frame)
	}
}

func describe(frame wire.Frame) Request {
	function := frame.PDU[0]
	request := Request{Unit: int(frame.Unit), Function: int(function), Count: 1}
	if len(frame.PDU) >= 5 {
		request.Address = int(binary.BigEndian.Uint16(frame.PDU[1:]))
		if function != wire.WriteCoil && function != wire.WriteRegister {
			request.Count = int(binary.BigEndian.Uint16(frame.PDU[3:]))
		}
	}
	return request
}

package bacnettest

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

const patience = time.Minute

// Client sends and receives single frames, for tests of a device itself. One goroutine uses it.
type Client struct {
	// To and Route say where frames go.
	To    netip.AddrPort
	Route codec.Address

	t        testing.TB
	socket   *socket
	invokeID uint8
}

// Dial returns a client on a free port.
func Dial(t testing.TB, to netip.AddrPort) *Client {
	t.Helper()
	return DialFrom(t, freePort, to)
}

// DialFrom returns a client that listens at a given loopback address.
func DialFrom(t testing.TB, from, to netip.AddrPort) *Client {
	t.Helper()
	return &Client{To: to, t: t, socket: listen(t, from)}
}

// Addr returns where the client listens.
func (c *Client) Addr() netip.AddrPort { return c.socket.Addr() }

// SendFrame sends a frame as it is.
func (c *Client) SendFrame(frame codec.Frame) { c.socket.write(frame.Encode(), c.To) }

// Send sends an APDU along the client's route.
func (c *Client) Send(apdu codec.APDU) {
	c.SendFrame(codec.Frame{Function: codec.Unicast, NPDU: codec.NPDU{
		Destination: c.Route, HopCount: codec.MaxHops, ExpectsReply: apdu.Type == codec.ConfirmedRequest, APDU: apdu,
	}})
}

// Request sends a confirmed request, which accepts the longest answer in any number of segments.
func (c *Client) Request(service codec.ServiceChoice, request codec.Service) {
	c.invokeID++
	c.Send(codec.APDU{
		Type: codec.ConfirmedRequest, InvokeID: c.invokeID, Service: service, Data: request.Encode(),
		AcceptsSegments: true, MaxAPDU: codec.MaxAPDU,
	})
}

// Call is Request, and returns its answer. Only an I-Am may come before that.
func (c *Client) Call(service codec.ServiceChoice, request codec.Service) codec.APDU {
	c.t.Helper()
	c.Request(service, request)
	answer := c.Next().NPDU.APDU
	for answer.Type == codec.UnconfirmedRequest && answer.Service == codec.ServiceIAm {
		answer = c.Next().NPDU.APDU
	}
	require.Equal(c.t, c.invokeID, answer.InvokeID, "not the answer: %+v", answer)
	return answer
}

// Next waits for a frame, which must be well-formed.
func (c *Client) Next() codec.Frame {
	c.t.Helper()
	frame, err := codec.Decode(c.NextDatagram())
	require.NoError(c.t, err)
	return frame
}

// NextDatagram waits for any datagram.
func (c *Client) NextDatagram() []byte {
	c.t.Helper()
	buffer := make([]byte, codec.MaxDatagram+1)
	require.NoError(c.t, c.socket.conn.SetReadDeadline(time.Now().Add(patience)))
	n, err := c.socket.conn.Read(buffer)
	require.NoError(c.t, err)
	return buffer[:n]
}

// Read returns a property, or the device's refusal.
func (c *Client) Read(id codec.ObjectID, property codec.Property) ([]codec.Value, error) {
	c.t.Helper()
	answer := c.Call(codec.ServiceReadProperty, codec.ReadProperty{Object: id, PropertyRef: codec.PropertyRef{Property: property}})
	if err := answer.Err(); err != nil {
		return nil, err
	}
	ack, err := codec.DecodeReadPropertyAck(answer.Data)
	return ack.Values, err
}

// Write sets a present value, or returns the device's refusal.
func (c *Client) Write(id codec.ObjectID, value codec.Value, priority uint8) error {
	c.t.Helper()
	return c.Call(codec.ServiceWriteProperty, codec.WriteProperty{
		Object: id, PropertyRef: codec.PropertyRef{Property: codec.PropPresentValue}, Values: []codec.Value{value}, Priority: priority,
	}).Err()
}

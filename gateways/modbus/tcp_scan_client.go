package modbus

import (
	"bufio"
	"context"
	"errors"
	"net"
	"os"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
)

// tcpScanClient speaks Modbus TCP on a link that is being scanned, for its polls and commands too,
// since a gateway may take only one connection. The library cannot ask for an identification, and
// would give each absent unit the timeout of the slowest device.
type tcpScanClient struct {
	net.Conn
	replies     *bufio.Reader
	transaction uint16
}

func dialTCPForScan(address string) (client, error) {
	conn, err := net.DialTimeout("tcp", address, dialTimeout)
	if err != nil {
		return nil, err
	}
	return &tcpScanClient{Conn: conn, replies: bufio.NewReader(conn)}, nil
}

func (c *tcpScanClient) exchange(ctx context.Context, r request, timeout time.Duration) ([]uint16, error) {
	if err := errors.Join(ctx.Err(), c.SetDeadline(time.Now().Add(timeout))); err != nil {
		return nil, err
	}
	c.transaction++
	if _, err := c.Write(wire.Frame{Transaction: c.transaction, Unit: r.unit, PDU: r.pdu()}.TCP()); err != nil {
		return nil, err
	}
	for {
		switch frame, err := c.nextFrame(); {
		case err != nil:
			return nil, err
		case frame.Transaction != c.transaction: // It is late for an earlier request.
		case len(frame.PDU) < 2:
			return nil, wire.Garbled("wrong length for the request")
		case frame.Unit != r.unit && !isGatewaysOwn(frame):
			return nil, wire.Garbledf("it comes from unit %d", frame.Unit)
		default:
			return r.parseReply(frame.PDU)
		}
	}
}

// nextFrame tells a timeout between frames, which leaves the connection usable, from one inside a frame.
func (c *tcpScanClient) nextFrame() (wire.Frame, error) {
	if _, err := c.replies.Peek(1); errors.Is(err, os.ErrDeadlineExceeded) {
		return wire.Frame{}, errNoReply
	} else if err != nil {
		return wire.Frame{}, err
	}
	frame, err := wire.ReadTCP(c.replies)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = wire.Garbled("the frame breaks off before its end")
	}
	return frame, err
}

// isGatewaysOwn reports an exception that a gateway sends under its own unit id.
func isGatewaysOwn(frame wire.Frame) bool {
	return frame.Unit == 0xFF && frame.PDU[0]&wire.ExceptionFlag != 0
}

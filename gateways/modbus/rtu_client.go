package modbus

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
)

const (
	dialTimeout = 5 * time.Second
	// minFrameGap is the silence between frames that the standard fixes above 19,200 baud.
	minFrameGap = 1750 * time.Microsecond
	// noiseGap is the silence that ends a garbled frame. Adapters pass bytes on in bursts.
	noiseGap = 50 * time.Millisecond
)

// stream is a socket or a serial port. Its deadlines run on the system's clock.
type stream interface {
	io.ReadWriteCloser
	SetDeadline(time.Time) error
}

// rtuClient speaks RTU on a stream. It is ours because a late reply can only be told from the
// next one by looking at every frame, and the library shows none.
type rtuClient struct {
	stream
	ledger *ledger
	// byteTime is how long one byte is on the line, and 0 when that is not known.
	byteTime time.Duration
	// noisy is set when the rest of a garbled frame may still be arriving.
	noisy bool
}

func dialRTUOverTCP(address string, ledger *ledger) (client, error) {
	conn, err := net.DialTimeout("tcp", address, dialTimeout)
	if err != nil {
		return nil, err
	}
	return &rtuClient{stream: conn, ledger: ledger}, nil
}

func (c *rtuClient) exchange(ctx context.Context, r request, timeout time.Duration) ([]uint16, error) {
	if err := c.awaitSilence(timeout); err != nil {
		return nil, err
	}
	frame := wire.Frame{Unit: r.unit, PDU: r.pdu()}.RTU()
	// The timeout is the device's own: at a low baud rate, the bytes alone can take longer.
	const framing = 8
	onLine := c.byteTime * time.Duration(len(frame)+framing+r.longestReply())
	if err := errors.Join(ctx.Err(), c.SetDeadline(time.Now().Add(timeout+onLine))); err != nil {
		return nil, err
	}
	c.ledger.sent(r, timeout+onLine)
	if _, err := c.Write(frame); err != nil {
		return nil, err
	}
	values, err := c.awaitReply(r)
	_, c.noisy = errors.AsType[wire.Garbled](err)
	return values, err
}

func (c *rtuClient) awaitReply(r request) ([]uint16, error) {
	for {
		frame, err := wire.ReadRTUReply(c)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, errNoReply
		}
		if err != nil {
			return nil, err
		}
		wasOwed := c.ledger.received(frame)
		values, err := r.parseReply(frame.PDU)
		if frame.Unit != r.unit {
			values, err = nil, wire.Garbledf("it comes from unit %d", frame.Unit)
		}
		if _, misfit := errors.AsType[wire.Garbled](err); misfit && wasOwed {
			continue // It is late for an earlier request, and ours may still come.
		}
		if err == nil {
			c.ledger.answered(r)
		}
		return values, err
	}
}

// awaitSilence throws away whatever arrives unasked, until the line is free.
func (c *rtuClient) awaitSilence(timeout time.Duration) error {
	gap := max(c.byteTime*7/2, minFrameGap)
	var discarded [wire.MaxPDU]byte
	giveUp := time.Now().Add(timeout + c.byteTime*wire.MaxPDU)
	for {
		if c.noisy {
			gap = max(gap, noiseGap)
		}
		if err := c.SetDeadline(time.Now().Add(gap)); err != nil {
			return err
		}
		_, err := c.Read(discarded[:])
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		}
		if err != nil {
			return err
		}
		c.noisy = true
		if time.Now().After(giveUp) {
			return wire.Garbled("the line is never silent")
		}
	}
}

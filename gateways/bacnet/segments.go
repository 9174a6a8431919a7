package bacnet

import (
	"fmt"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

const (
	// maxSegments is announced in every request. It is low enough that sequence numbers never wrap.
	maxSegments   = 64
	maxReplyBytes = maxSegments * codec.MaxAPDU
	// maxWindow is the most segments that a device may send before it waits for an acknowledgement.
	maxWindow = 16
)

// assembly puts the segments of one reply together, and acknowledges them.
type assembly struct {
	id   uint8
	send func(codec.APDU)

	data     []byte
	complete bool
	// count is how many segments have come in order, and acknowledged how many the device knows of.
	count, acknowledged uint8
	window              uint8
	// gapReported keeps the rest of a window from asking for the same segment again.
	gapReported bool
}

// add takes a segment, and reports whether it was the next one.
func (a *assembly) add(segment codec.APDU) (advanced bool, err error) {
	if segment.Sequence != a.count {
		a.outOfOrder(segment.Sequence)
		return false, nil
	}
	if a.count == 0 {
		a.window = min(max(segment.Window, 1), maxWindow)
	}
	a.count++
	a.gapReported = false
	if len(a.data)+len(segment.Data) > maxReplyBytes || (a.count == maxSegments && segment.MoreFollows) {
		return false, fmt.Errorf("%w: it is longer than %d segments or %d bytes", errNonsense, maxSegments, maxReplyBytes)
	}
	a.data = append(a.data, segment.Data...)
	a.complete = !segment.MoreFollows
	if a.count == 1 || a.complete || a.count-a.acknowledged == a.window {
		a.acknowledge(false)
	}
	return true, nil
}

func (a *assembly) outOfOrder(sequence uint8) {
	switch {
	case a.count == 0:
		// It is left over from an earlier attempt.
	case sequence > a.count && !a.gapReported:
		a.gapReported = true
		a.acknowledge(true)
	case sequence == a.count-1:
		// The device repeats itself, so it has missed the acknowledgement.
		a.acknowledge(false)
	}
}

func (a *assembly) acknowledge(negative bool) {
	a.acknowledged = a.count
	a.send(codec.APDU{Type: codec.SegmentAck, InvokeID: a.id, Sequence: a.count - 1, Window: a.window, Negative: negative})
}

// abandon tells the device to send no more of a reply that is not complete.
func (a *assembly) abandon() {
	if a.count > 0 && !a.complete {
		a.send(codec.APDU{Type: codec.AbortPDU, InvokeID: a.id, Reason: uint8(codec.AbortOther)})
	}
}

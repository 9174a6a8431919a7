package bacnettest

import (
	"errors"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

const (
	segmentHeaderLen = 5
	proposedWindow   = 4
	// resendAfter is how long a device waits to hear of a segment that it has dropped.
	resendAfter = 50 * time.Millisecond
)

// reply is what a service does: it answers with data, or else with a SimpleAck.
type reply struct {
	data codec.Service
	// then sends the notifications that must follow the answer.
	then func()
}

func (d *Device) answer(to client, request codec.APDU) {
	result, err := d.execute(to, request)
	answer := codec.APDU{Type: codec.SimpleAck, InvokeID: request.InvokeID, Service: request.Service}
	switch {
	case errors.Is(err, errGarbage):
		// First a datagram that is cut short, then a whole one with an unclosed tag.
		d.write([]byte{0x81, 0x0A, 0x00, 0x40, 0x01}, to.addr)
		answer.Type, answer.Data = codec.ComplexAck, []byte{0x3E, 0x75, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}
	case err != nil:
		answer = refusal(request, err)
	case result.data != nil:
		answer.Type, answer.Data = codec.ComplexAck, result.data.Encode()
		if size := min(d.config.MaxAPDU, request.MaxAPDU); len(answer.Encode()) > size || d.faults.EndlessSegments {
			d.startTransfer(to, request, answer.Data, size)
			return
		}
	}
	d.send(to, answer)
	if result.then != nil {
		result.then()
	}
}

var errGarbage = errors.New("answer with garbage")

func (d *Device) execute(from client, request codec.APDU) (reply, error) {
	switch {
	case len(request.Encode()) > d.config.MaxAPDU:
		d.oversized++
		return reply{}, codec.AbortBufferOverflow
	case request.Segmented:
		return reply{}, codec.AbortSegmentationNotSupported
	case d.faults.Abort:
		return reply{}, codec.AbortOutOfResources
	case d.faults.Reject:
		return reply{}, codec.RejectOther
	case d.faults.Garbage:
		return reply{}, errGarbage
	}
	switch service, data := request.Service, request.Data; {
	case service == codec.ServiceReadProperty:
		return call(data, codec.DecodeReadProperty, d.readProperty)
	case service == codec.ServiceReadPropertyMultiple && !d.faults.NoRPM:
		return call(data, codec.DecodeReadPropertyMultiple, d.readPropertyMultiple)
	case service == codec.ServiceWriteProperty:
		return call(data, codec.DecodeWriteProperty, d.writeProperty)
	case service == codec.ServiceSubscribeCOV && !d.faults.NoCOV:
		return call(data, codec.DecodeSubscribeCOV, func(s codec.SubscribeCOV) (reply, error) { return d.subscribe(from, s) })
	case service == codec.ServiceAcknowledgeAlarm:
		return call(data, codec.DecodeAcknowledgeAlarm, d.acknowledgeAlarm)
	case service == codec.ServiceGetEventInformation && !d.faults.NoEventInformation:
		return call(data, codec.DecodeGetEventInformation, d.getEventInformation)
	case service == codec.ServiceAddListElement && !d.faults.NoAddListElement:
		return call(data, codec.DecodeListElements, d.addRecipients)
	case service == codec.ServiceRemoveListElement && !d.faults.NoAddListElement:
		return call(data, codec.DecodeListElements, d.removeRecipients)
	}
	return reply{}, codec.RejectUnrecognizedService
}

func call[S any](data []byte, decode func([]byte) (S, error), serve func(S) (reply, error)) (reply, error) {
	request, err := decode(data)
	if err != nil {
		return reply{}, err
	}
	return serve(request)
}

func refusal(request codec.APDU, err error) codec.APDU {
	if e, ok := errors.AsType[codec.Error](err); ok {
		data := e.Encode()
		if request.Service == codec.ServiceAddListElement || request.Service == codec.ServiceRemoveListElement {
			data = e.EncodeForList(1)
		}
		return codec.APDU{Type: codec.ErrorPDU, InvokeID: request.InvokeID, Service: request.Service, Data: data}
	}
	if reason, ok := errors.AsType[codec.AbortReason](err); ok {
		return codec.APDU{Type: codec.AbortPDU, InvokeID: request.InvokeID, FromServer: true, Reason: uint8(reason)}
	}
	reason, ok := errors.AsType[codec.RejectReason](err)
	if !ok {
		reason = codec.RejectInvalidTag
	}
	return codec.APDU{Type: codec.RejectPDU, InvokeID: request.InvokeID, Reason: uint8(reason)}
}

type transferKey struct {
	client   client
	invokeID uint8
}

// transfer is an answer that is being sent in segments.
type transfer struct {
	transferKey
	service  codec.ServiceChoice
	segments [][]byte
	endless  bool
	// drop is the index of the segment that is yet to be lost, or -1.
	drop int
	// The window that is out starts at the index first.
	first, window int
}

func (d *Device) startTransfer(to client, request codec.APDU, data []byte, size int) {
	t := &transfer{
		transferKey: transferKey{to, request.InvokeID}, service: request.Service,
		segments: slices.Collect(slices.Chunk(data, size-segmentHeaderLen)),
		endless:  d.faults.EndlessSegments, drop: d.faults.DropSegment - 1,
		window: 1, // The first segment goes alone, and its answer sets the window.
	}
	switch {
	case !request.AcceptsSegments || !d.config.Segments && !t.endless:
		d.send(to, refusal(request, codec.AbortSegmentationNotSupported))
	case request.MaxSegments > 0 && request.MaxSegments <= 64 && len(t.segments) > request.MaxSegments:
		d.send(to, refusal(request, codec.AbortBufferOverflow))
	default:
		d.transfers[t.transferKey] = t
		d.sendWindow(t)
	}
}

// continueTransfer goes on after the last segment that has arrived, which is what a negative ack names too.
func (d *Device) continueTransfer(from client, ack codec.APDU) {
	t := d.transfers[transferKey{from, ack.InvokeID}]
	if t == nil {
		return
	}
	arrived := int(ack.Sequence + 1 - uint8(t.first))
	if arrived > t.window || arrived == 0 && !ack.Negative {
		return
	}
	t.first, t.window = t.first+arrived, min(max(1, int(ack.Window)), proposedWindow)
	if t.first >= len(t.segments) && !t.endless {
		delete(d.transfers, t.transferKey)
		return
	}
	d.sendWindow(t)
}

func (d *Device) sendWindow(t *transfer) {
	for i := t.first; i < t.first+t.window && (t.endless || i < len(t.segments)); i++ {
		if i == t.drop {
			t.drop = -1
			d.resendLater(t, i)
			continue
		}
		d.send(t.client, codec.APDU{
			Type: codec.ComplexAck, InvokeID: t.invokeID, Service: t.service, Data: t.segments[i%len(t.segments)],
			Segmented: true, MoreFollows: t.endless || i < len(t.segments)-1, Sequence: uint8(i), Window: proposedWindow,
		})
	}
}

// resendLater covers the loss of a window's last segment, which the client cannot notice.
func (d *Device) resendLater(t *transfer, lost int) {
	time.AfterFunc(resendAfter, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.transfers[t.transferKey] == t && t.first <= lost {
			d.sendWindow(t)
		}
	})
}

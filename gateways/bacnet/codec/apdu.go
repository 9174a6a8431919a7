package codec

// The sizes that a device may give as the largest APDU that it accepts.
const (
	MinAPDU = 50
	MaxAPDU = 1476
)

// PDUType is the kind of an APDU.
type PDUType uint8

// The kinds of APDU.
const (
	ConfirmedRequest PDUType = iota
	UnconfirmedRequest
	SimpleAck
	ComplexAck
	SegmentAck
	ErrorPDU
	RejectPDU
	AbortPDU
)

// ServiceChoice names a service. Confirmed and unconfirmed services are numbered apart, so a choice
// means nothing without its PDUType.
type ServiceChoice uint8

// The confirmed services.
const (
	ServiceAcknowledgeAlarm           ServiceChoice = 0
	ServiceConfirmedCOVNotification   ServiceChoice = 1
	ServiceConfirmedEventNotification ServiceChoice = 2
	ServiceSubscribeCOV               ServiceChoice = 5
	ServiceAddListElement             ServiceChoice = 8
	ServiceRemoveListElement          ServiceChoice = 9
	ServiceReadProperty               ServiceChoice = 12
	ServiceReadPropertyMultiple       ServiceChoice = 14
	ServiceWriteProperty              ServiceChoice = 15
	ServiceGetEventInformation        ServiceChoice = 29
)

// The unconfirmed services.
const (
	ServiceIAm                          ServiceChoice = 0
	ServiceUnconfirmedCOVNotification   ServiceChoice = 2
	ServiceUnconfirmedEventNotification ServiceChoice = 3
	ServiceWhoIs                        ServiceChoice = 8
)

// The flags in an APDU's first byte.
const (
	isSegment       = 0x08
	moreFollows     = 0x04
	acceptsSegments = 0x02
	isNegative      = 0x02
	fromServer      = 0x01
)

// A request states its sender's limits as indexes into these. 65 stands for "more than 64".
var (
	segmentLimits = []int{0, 2, 4, 8, 16, 32, 64, 65}
	sizeLimits    = []int{MinAPDU, 128, 206, 480, 1024, MaxAPDU}
)

// APDU is the application layer. Its Type decides which of the other fields travel.
type APDU struct {
	Type     PDUType
	InvokeID uint8
	Service  ServiceChoice
	// Data is the encoded service, or one segment of it.
	Data []byte

	// Segmented and MoreFollows belong to ConfirmedRequest and ComplexAck.
	Segmented, MoreFollows bool
	// Sequence and Window belong to a segment and to SegmentAck.
	Sequence, Window uint8

	// AcceptsSegments belongs to ConfirmedRequest, as do the limits on its answer.
	AcceptsSegments bool
	// MaxSegments and MaxAPDU are rounded down to what the wire can say. 0 segments states no limit.
	MaxSegments, MaxAPDU int

	// Negative belongs to SegmentAck, and FromServer to that and AbortPDU.
	Negative, FromServer bool
	// Reason belongs to RejectPDU and AbortPDU.
	Reason uint8
}

// Encode returns the bytes that count against a device's largest APDU.
func (a APDU) Encode() []byte { return a.appendTo(nil) }

func (a APDU) appendTo(out []byte) []byte {
	first := byte(a.Type) << 4
	segment := flag(a.Segmented, isSegment) | flag(a.MoreFollows, moreFollows)
	switch a.Type {
	case ConfirmedRequest:
		limits := roundDown(segmentLimits, a.MaxSegments)<<4 | roundDown(sizeLimits, a.MaxAPDU)
		out = a.appendPosition(append(out, first|segment|flag(a.AcceptsSegments, acceptsSegments), limits, a.InvokeID))
	case ComplexAck:
		out = a.appendPosition(append(out, first|segment, a.InvokeID))
	case UnconfirmedRequest:
		out = append(out, first)
	case SimpleAck, ErrorPDU:
		out = append(out, first, a.InvokeID)
	case SegmentAck:
		return append(out, first|flag(a.Negative, isNegative)|flag(a.FromServer, fromServer), a.InvokeID, a.Sequence, a.Window)
	case RejectPDU:
		return append(out, first, a.InvokeID, a.Reason)
	case AbortPDU:
		return append(out, first|flag(a.FromServer, fromServer), a.InvokeID, a.Reason)
	}
	return append(append(out, byte(a.Service)), a.Data...)
}

func (a APDU) appendPosition(out []byte) []byte {
	if !a.Segmented {
		return out
	}
	return append(out, a.Sequence, a.Window)
}

// roundDown returns the index of the last limit that n reaches, or 0.
func roundDown(limits []int, n int) (index byte) {
	for i, limit := range limits {
		if limit <= n {
			index = byte(i)
		}
	}
	return index
}

func (r *reader) apdu() APDU {
	first := r.byte()
	a := APDU{Type: PDUType(first >> 4)}
	if a.Type == ConfirmedRequest {
		limits := r.byte()
		a.AcceptsSegments, a.MaxSegments, a.MaxAPDU = first&acceptsSegments != 0, segmentLimits[limits>>4&7], MinAPDU
		if size := int(limits & 0x0F); size < len(sizeLimits) {
			a.MaxAPDU = sizeLimits[size]
		}
	}
	if a.Type != UnconfirmedRequest {
		a.InvokeID = r.byte()
	}
	switch a.Type {
	case ConfirmedRequest, ComplexAck:
		if a.Segmented = first&isSegment != 0; a.Segmented {
			a.MoreFollows, a.Sequence, a.Window = first&moreFollows != 0, r.byte(), r.byte()
		} else if first&moreFollows != 0 {
			r.fail("more follows what is not a segment")
		}
		a.Service, a.Data = ServiceChoice(r.byte()), r.remainder()
	case UnconfirmedRequest, ErrorPDU:
		a.Service, a.Data = ServiceChoice(r.byte()), r.remainder()
	case SimpleAck:
		a.Service = ServiceChoice(r.byte())
	case SegmentAck:
		a.Negative, a.FromServer, a.Sequence, a.Window = first&isNegative != 0, first&fromServer != 0, r.byte(), r.byte()
	case RejectPDU:
		a.Reason = r.byte()
	case AbortPDU:
		a.FromServer, a.Reason = first&fromServer != 0, r.byte()
	default:
		r.fail("APDU type %d", a.Type)
	}
	r.end()
	return a
}

// Err returns the Error, RejectReason or AbortReason that the APDU carries, or nil if it is of
// another type. An Error that cannot be read gives ErrMalformed.
func (a APDU) Err() error {
	switch a.Type {
	case ErrorPDU:
		refusal, err := DecodeError(a.Data)
		if err != nil {
			return err
		}
		return refusal
	case RejectPDU:
		return RejectReason(a.Reason)
	case AbortPDU:
		return AbortReason(a.Reason)
	}
	return nil
}

package bacnet

import (
	"context"
	"fmt"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

const faultFlagged = "the device reports a fault"

// reliabilities names the causes of a fault, by their number in the standard.
var reliabilities = map[codec.Enumerated]string{
	1: "no sensor", 2: "over range", 3: "under range", 4: "open loop", 5: "shorted loop", 6: "no output",
	8: "process error", 9: "multi-state fault", 10: "configuration error", 12: "communication failure",
	13: "member fault", 14: "monitored object fault", 15: "tripped",
}

// sample is a reading with the arrival number of the datagram that brought it.
type sample struct {
	gateway.Reading
	point   *point
	arrival uint64
	// faultFlag says that the fault is one that the object itself reports.
	faultFlag bool
}

func (s sample) alarmDiffers(other sample) bool {
	return s.Flags.InAlarm != other.Flags.InAlarm || s.faultFlag != other.faultFlag
}

// sample reads points. It ends by reading who the device is, since another may have taken over the
// address, with objects of the same numbers.
func (c *client) sample(ctx context.Context, points []*point) ([]sample, error) {
	refs := make([]ref, 0, 2*len(points)+1)
	for _, p := range points {
		refs = append(refs, ref{object: p.object, property: codec.PropPresentValue}, ref{object: p.object, property: codec.PropStatusFlags})
	}
	results, err := c.read(ctx, append(refs, identityRef(c.announcement.Device)))
	if err == nil {
		err = c.checkIdentity(ctx, c.announcement.Device, results[len(refs)])
	}
	if err != nil {
		return nil, err
	}
	samples := make([]sample, len(points))
	for i, p := range points {
		samples[i] = p.sampleOf(results[2*i], results[2*i+1])
	}
	return samples, c.explainFaults(ctx, samples)
}

// explainFaults adds the cause to each fault whose object gives one.
func (c *client) explainFaults(ctx context.Context, samples []sample) error {
	var faulty []*sample
	var refs []ref
	for i, s := range samples {
		if s.faultFlag {
			faulty, refs = append(faulty, &samples[i]), append(refs, ref{object: s.point.object, property: codec.PropReliability})
		}
	}
	results, err := c.read(ctx, refs)
	for i, read := range results {
		if cause, _ := valueAs[codec.Enumerated](read); reliabilities[cause] != "" {
			faulty[i].Fault += ": " + reliabilities[cause]
		}
	}
	return err
}

// sampleOf trusts a value without status flags only if the object has none.
func (p *point) sampleOf(value, status result) sample {
	s := sample{Reading: gateway.Reading{PointID: p.id}, point: p, arrival: value.arrival}
	bits, hasFlags := valueAs[codec.BitString](status)
	flags := codec.StatusFlagsOf(bits)
	s.Flags = gateway.StatusFlags{InAlarm: flags.InAlarm, Overridden: flags.Overridden, OutOfService: flags.OutOfService}
	raw, isSingle := valueAs[codec.Value](value)
	var err error
	switch {
	case value.err != nil:
		s.Fault = fmt.Sprintf("cannot read %v: %v", p.object, value.err)
	case flags.Fault:
		s.Fault, s.faultFlag = faultFlagged, true
	case status.err != nil && !hasCode(status.err, codec.CodeUnknownProperty):
		s.Fault = fmt.Sprintf("cannot read the status flags of %v: %v", p.object, status.err)
	case !isSingle, status.err == nil && !hasFlags:
		s.Fault = fmt.Sprintf("cannot read %v: %v", p.object, errNonsense)
	default:
		if s.Value, err = p.decode(raw); err != nil {
			s.Fault = err.Error()
		} else if _, null := raw.(codec.Null); s.Value.IsNull() && !null {
			s.Fault = fmt.Sprintf("the value of %v is %v, not a finite number", p.object, raw)
		}
	}
	return s
}

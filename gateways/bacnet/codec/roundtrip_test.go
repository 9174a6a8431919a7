package codec

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// kind is one type that has both Encode and a decoder.
type kind struct {
	generate func(generator) Service
	decode   func([]byte) (Service, error)
}

func kindOf[S Service](decode func([]byte) (S, error), generate func(generator) S) kind {
	return kind{func(g generator) Service { return generate(g) }, func(data []byte) (Service, error) { return decode(data) }}
}

var kinds = []kind{
	kindOf(Decode, generator.frame),
	kindOf(DecodeError, generator.refusal),
	kindOf(DecodeTimeStamp, generator.stamp),
	kindOf(DecodeEventNotification, generator.event),
	kindOf(DecodeWhoIs, func(g generator) WhoIs {
		return WhoIs{maybe(g, func() InstanceRange { return InstanceRange{g.instance(), g.instance()} })}
	}),
	kindOf(DecodeIAm, func(g generator) IAm { return IAm{g.instance(), g.number(), Segmentation(g.IntN(4)), g.uint16()} }),
	kindOf(DecodeReadProperty, func(g generator) ReadProperty { return ReadProperty{g.object(), g.ref()} }),
	kindOf(DecodeReadPropertyAck, func(g generator) ReadPropertyAck { return ReadPropertyAck{g.object(), g.ref(), g.values()} }),
	kindOf(DecodeListElements, func(g generator) ListElements { return ListElements{g.object(), g.ref(), g.values()} }),
	kindOf(DecodeWriteProperty, func(g generator) WriteProperty {
		return WriteProperty{g.object(), g.ref(), g.values(), g.byte() % 17}
	}),
	kindOf(DecodeReadPropertyMultiple, func(g generator) ReadPropertyMultiple {
		return some(g, 3, func() ReadSpec { return ReadSpec{g.object(), some(g, 3, g.ref)} })
	}),
	kindOf(DecodeReadPropertyMultipleAck, func(g generator) ReadPropertyMultipleAck {
		return some(g, 3, func() ObjectResult { return ObjectResult{g.object(), some(g, 3, g.result)} })
	}),
	kindOf(DecodeSubscribeCOV, func(g generator) SubscribeCOV {
		return oneOf(g, SubscribeCOV{g.number(), g.object(), true, false, 0}, SubscribeCOV{g.number(), g.object(), false, g.bool(), g.number()})
	}),
	kindOf(DecodeCOVNotification, func(g generator) COVNotification {
		values := some(g, 3, func() PropertyValue { return PropertyValue{g.ref(), g.values(), g.byte() % 17} })
		return COVNotification{g.number(), g.instance(), g.object(), g.number(), values}
	}),
	kindOf(DecodeAcknowledgeAlarm, func(g generator) AcknowledgeAlarm {
		return AcknowledgeAlarm{g.number(), g.object(), EventState(g.number()), g.stamp(), g.text(), g.stamp()}
	}),
	kindOf(DecodeGetEventInformation, func(g generator) GetEventInformation { return GetEventInformation{maybe(g, g.object)} }),
	kindOf(DecodeGetEventInformationAck, func(g generator) GetEventInformationAck {
		return GetEventInformationAck{some(g, 3, g.summary), g.bool()}
	}),
}

func TestWhatIsEncodedComesBack(t *testing.T) {
	g := newGenerator(1)
	for _, k := range kinds {
		for range 500 {
			want := k.generate(g)
			data := want.Encode()
			got, err := k.decode(data)
			require.NoError(t, err, "%#v", want)
			clear(data) // What is decoded must not share it.
			require.Equal(t, want, got)
		}
	}
}

func TestRecipientListsComeBack(t *testing.T) {
	g := newGenerator(2)
	for range 200 {
		var list []Value
		want := some(g, 3, func() Destination {
			d := Destination{From: g.time(), To: g.time(), Process: g.number(), Confirmed: g.bool(), Transitions: g.flags()}
			if d.Device = maybe(g, g.instance); d.Device == nil {
				d.Address = g.address()
			}
			d.Days[g.IntN(7)] = true
			list = append(list, d.Values()...)
			return d
		})
		values, err := DecodeValues(EncodeValues(list...))
		require.NoError(t, err)
		got, err := DestinationsOf(values)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestEveryTruncatedDatagramIsRefused(t *testing.T) {
	g := newGenerator(3)
	for range 100 {
		datagram := g.frame().Encode()
		for n := range datagram {
			_, err := Decode(datagram[:n])
			require.ErrorIs(t, err, ErrMalformed)
		}
	}
}

func TestDamagedDataIsRefusedOrStable(t *testing.T) {
	g := newGenerator(4)
	for _, k := range kinds {
		for range 200 {
			data := append(k.generate(g).Encode(), some(g, 1, g.byte)...)
			if len(data) > 0 {
				data[g.IntN(len(data))] = g.byte()
				data = oneOf(g, data, data[:g.IntN(len(data))], slices.Insert(slices.Clone(data), g.IntN(len(data)), g.byte()))
			}
			refusedOrStable(t, data)
		}
	}
}

func FuzzDecode(f *testing.F) {
	g := newGenerator(5)
	for _, k := range kinds {
		for range 5 {
			f.Add(k.generate(g).Encode())
		}
	}
	f.Fuzz(refusedOrStable)
}

// refusedOrStable gives data to every decoder. What one accepts must encode to bytes that it accepts
// as the same. Bytes are compared, since NaN equals nothing.
func refusedOrStable(t *testing.T, data []byte) {
	for _, k := range kinds {
		first, err := k.decode(data)
		if err != nil {
			require.ErrorIs(t, err, ErrMalformed)
			continue
		}
		encoded := first.Encode()
		if len(encoded) > MaxServiceData {
			continue // Latin-1 grows as UTF-8.
		}
		second, err := k.decode(encoded)
		require.NoError(t, err, "%T from % x", first, data)
		require.Equal(t, encoded, second.Encode(), "%T from % x", first, data)
	}
	if values, err := DecodeValues(data); err == nil {
		if _, err := DestinationsOf(values); err != nil {
			require.ErrorIs(t, err, ErrMalformed)
		}
	}
}

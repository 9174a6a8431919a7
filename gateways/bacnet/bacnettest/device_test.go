package bacnettest_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

var (
	sensor = codec.ObjectID{Type: codec.AnalogInput, Instance: 1}
	fan    = codec.ObjectID{Type: codec.BinaryOutput, Instance: 1}
	mode   = codec.ObjectID{Type: codec.MultiStateValue, Instance: 1}
	itself = codec.ObjectID{Type: codec.Device, Instance: codec.MaxInstance}
	whoIs  = codec.APDU{Type: codec.UnconfirmedRequest, Service: codec.ServiceWhoIs}

	objects = []bacnettest.Object{{ID: sensor, Value: codec.Real(21.5)}, {ID: fan}, {ID: mode, StateTexts: []string{"Off", "Heat"}}}
)

// clock stands still until a test moves it.
type clock struct{ seconds atomic.Int64 }

func (c *clock) now() time.Time { return time.Unix(1.8e9+c.seconds.Load(), 0) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func start(t *testing.T, config bacnettest.Config) (*bacnettest.Device, *bacnettest.Client) {
	config.Instance, config.Objects = 77, objects
	d := bacnettest.Start(t, config)
	return d, bacnettest.Dial(t, d.Addr())
}

func TestTheHighestPriorityWinsUntilItIsReleased(t *testing.T) {
	d, c := start(t, bacnettest.Config{})
	require.NoError(t, c.Write(fan, codec.Enumerated(1), 0))
	require.NoError(t, c.Write(fan, codec.Enumerated(0), 8))
	assert.Equal(t, codec.Enumerated(0), d.Value(fan))
	require.NoError(t, c.Write(fan, codec.Null{}, 8))
	assert.Equal(t, codec.Null{}, d.PriorityArray(fan)[7])
	assert.Equal(t, []codec.Value{codec.Enumerated(1)}, must(c.Read(fan, codec.PropPresentValue)))

	assert.EqualError(t, c.Write(fan, codec.Boolean(true), 8), "property: invalid-data-type")
	assert.EqualError(t, c.Write(mode, codec.Unsigned(3), 8), "property: value-out-of-range")
	assert.EqualError(t, c.Write(sensor, codec.Real(1), 8), "property: write-access-denied")
	assert.Len(t, d.Requests(codec.ServiceWriteProperty), 6)
	assert.Len(t, d.Datagrams(), 7)
}

func TestSubscriptionsEndWithTheirLifetimeOrAReboot(t *testing.T) {
	var clock clock
	d, c := start(t, bacnettest.Config{Now: clock.now})
	next := func() codec.Value {
		return must(codec.DecodeCOVNotification(c.Next().NPDU.APDU.Data)).Values[0].Values[0]
	}
	for i, end := range []func(){d.Reboot, func() { clock.seconds.Add(60) }} {
		require.NoError(t, c.Call(codec.ServiceSubscribeCOV, codec.SubscribeCOV{Object: sensor, Lifetime: 60}).Err())
		assert.Equal(t, d.Value(sensor), next())
		d.Set(sensor, codec.Real(i))
		assert.Equal(t, codec.Real(i), next())
		assert.Equal(t, 1, d.Subscriptions())
		end()
		assert.Zero(t, d.Subscriptions())
	}
}

func TestAnEventIsAcknowledgedOnlyWithItsStamp(t *testing.T) {
	d, c := start(t, bacnettest.Config{Now: new(clock).now})
	old := d.Raise(sensor, codec.StateLowLimit, "")
	d.Raise(fan, codec.StateOffnormal, "")
	d.Raise(mode, codec.StateFault, "")
	information := func(after *codec.ObjectID) codec.GetEventInformationAck {
		return must(codec.DecodeGetEventInformationAck(c.Call(codec.ServiceGetEventInformation, codec.GetEventInformation{After: after}).Data))
	}
	assert.True(t, information(nil).More)
	assert.Equal(t, mode, information(&fan).Events[0].Object)

	require.NoError(t, c.Call(codec.ServiceAddListElement, codec.ListElements{
		Object: bacnettest.NotificationClass, PropertyRef: codec.PropertyRef{Property: codec.PropRecipientList},
		Values: codec.AlwaysTo(codec.Address{MAC: codec.MACOf(c.Addr())}, 9, true).Values(),
	}).Err())
	d.Raise(sensor, codec.StateHighLimit, "Too warm")
	event := must(codec.DecodeEventNotification(c.Next().NPDU.APDU.Data))
	assert.Equal(t, "Too warm", event.Message)

	ack := codec.AcknowledgeAlarm{Object: sensor, State: event.To, TimeStamp: old}
	assert.EqualError(t, c.Call(codec.ServiceAcknowledgeAlarm, ack).Err(), "services: invalid-time-stamp")
	ack.TimeStamp = event.TimeStamp
	require.NoError(t, c.Call(codec.ServiceAcknowledgeAlarm, ack).Err())
	assert.Equal(t, codec.NotifyAck, must(codec.DecodeEventNotification(c.Next().NPDU.APDU.Data)).NotifyType)
	assert.Equal(t, []codec.AcknowledgeAlarm{ack}, d.Acknowledgements())
}

func TestALongAnswerComesInSegmentsThoughOneIsLost(t *testing.T) {
	for lost := range 7 {
		d, c := start(t, bacnettest.Config{MaxAPDU: codec.MinAPDU, Segments: true})
		for i := range uint32(3000) { // Over 256 segments, so that their numbers wrap.
			d.AddObject(bacnettest.Object{ID: codec.ObjectID{Type: codec.AnalogValue, Instance: i}})
		}
		d.Misbehave(bacnettest.Faults{DropSegment: lost})
		c.Request(codec.ServiceReadProperty, codec.ReadProperty{Object: itself, PropertyRef: codec.PropertyRef{Property: codec.PropObjectList}})
		var data []byte
		for next, more := 0, true; more; {
			segment := c.Next().NPDU.APDU
			require.LessOrEqual(t, len(segment.Encode()), codec.MinAPDU)
			if segment.Sequence != uint8(next) {
				continue
			}
			if next%4 == 0 || !segment.MoreFollows {
				c.Send(codec.APDU{Type: codec.SegmentAck, InvokeID: segment.InvokeID, Sequence: segment.Sequence, Window: 4})
			}
			data, next, more = append(data, segment.Data...), next+1, segment.MoreFollows
		}
		assert.Len(t, must(codec.DecodeReadPropertyAck(data)).Values, 3005)
	}
}

func TestMisbehaviour(t *testing.T) {
	d, c := start(t, bacnettest.Config{})
	read := codec.ReadPropertyMultiple{{Object: sensor, Properties: []codec.PropertyRef{{Property: codec.PropAll}}}}
	for faults, want := range map[bacnettest.Faults]error{
		{}: nil, {Abort: true}: codec.AbortOutOfResources, {Reject: true}: codec.RejectOther, {NoRPM: true}: codec.RejectUnrecognizedService,
	} {
		d.Misbehave(faults)
		assert.Equal(t, want, c.Call(codec.ServiceReadPropertyMultiple, read).Err())
	}

	d.Misbehave(bacnettest.Faults{Garbage: true})
	c.Request(codec.ServiceReadPropertyMultiple, read)
	_, err := codec.Decode(c.NextDatagram())
	assert.ErrorIs(t, err, codec.ErrMalformed)
	_, err = codec.DecodeReadPropertyMultipleAck(c.Next().NPDU.APDU.Data)
	assert.ErrorIs(t, err, codec.ErrMalformed)

	d.Misbehave(bacnettest.Faults{Silent: true})
	d.Announce(c.Addr())
	d.Misbehave(bacnettest.Faults{ClaimedAPDU: 9000, EndlessSegments: true})
	d.Announce(c.Addr())
	assert.EqualValues(t, 9000, must(codec.DecodeIAm(c.Next().NPDU.APDU.Data)).MaxAPDU)
	assert.True(t, c.Call(codec.ServiceReadPropertyMultiple, read).MoreFollows)
}

func TestEachStationEnforcesItsOwnSize(t *testing.T) {
	router := bacnettest.StartRouter(t)
	small := router.Station(1002, 11, bacnettest.Config{Instance: 1, MaxAPDU: codec.MinAPDU, Objects: objects})
	large := router.Station(1002, 12, bacnettest.Config{Instance: 2, MaxAPDU: 480, Objects: objects})
	c := bacnettest.Dial(t, router.Addr())
	c.Route = codec.Address{Network: codec.GlobalNetwork}
	c.Send(whoIs)
	assert.Equal(t, small.Route(), c.Next().NPDU.Source)
	assert.Equal(t, large.Route(), c.Next().NPDU.Source)

	long := codec.ReadPropertyMultiple{{Object: sensor, Properties: make([]codec.PropertyRef, 30)}}
	short := codec.ReadPropertyMultiple{{Object: sensor, Properties: []codec.PropertyRef{{Property: codec.PropAll}}}}
	c.Route = large.Route()
	assert.NoError(t, c.Call(codec.ServiceReadPropertyMultiple, long).Err())
	c.Route = small.Route()
	assert.Equal(t, codec.AbortBufferOverflow, c.Call(codec.ServiceReadPropertyMultiple, long).Err())
	assert.Equal(t, codec.AbortSegmentationNotSupported, c.Call(codec.ServiceReadPropertyMultiple, short).Err())
	assert.Equal(t, 1, small.Oversized())

	c.Route.Network = 7
	c.Send(whoIs)
	assert.Equal(t, codec.NetworkUnreachable, c.Next().NPDU.Message.Reason)
	c.SendFrame(codec.Frame{Function: codec.Unicast, NPDU: codec.NPDU{Message: &codec.NetworkMessage{Type: codec.WhoIsRouter}}})
	assert.Equal(t, []uint16{1002}, c.Next().NPDU.Message.Networks)
}

func TestABBMDServesAForeignDeviceUntilItsRegistrationExpires(t *testing.T) {
	var clock clock
	bbmd, d := bacnettest.StartBBMD(t, clock.now), bacnettest.Start(t, bacnettest.Config{Instance: 77})
	bbmd.Attach(d)
	c := bacnettest.Dial(t, bbmd.Addr())
	exchange := func(frame codec.Frame) codec.Frame {
		c.SendFrame(frame)
		return c.Next()
	}
	register := codec.Frame{Function: codec.RegisterForeignDevice, TTL: 60}
	search := codec.Frame{Function: codec.DistributeBroadcast, NPDU: codec.NPDU{APDU: whoIs}}

	assert.Equal(t, codec.Frame{Function: codec.BVLCResult}, exchange(register))
	clock.seconds.Add(89)
	assert.Equal(t, d.Addr(), exchange(search).Origin)
	clock.seconds.Add(1)
	assert.Equal(t, codec.ResultDistributeRefused, exchange(search).Result)
	bbmd.Refuse(true)
	assert.Equal(t, codec.ResultRegisterRefused, exchange(register).Result)
	assert.Zero(t, bbmd.Registered())
}

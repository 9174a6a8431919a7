package bacnetpeer_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/bacnetpeer"
)

var (
	sensor = codec.ObjectID{Type: codec.AnalogInput, Instance: 1}
	fan    = codec.ObjectID{Type: codec.BinaryValue, Instance: 1}
	whoIs  = codec.APDU{Type: codec.UnconfirmedRequest, Service: codec.ServiceWhoIs}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTheCodecTalksToBacnetJS(t *testing.T) {
	t.Parallel()
	d := bacnetpeer.StartDevice(t)
	c := bacnettest.Dial(t, d.Addr())
	next := func() []byte { return c.Next().NPDU.APDU.Data }

	c.Send(whoIs)
	assert.EqualValues(t, bacnetpeer.DeviceInstance, must(codec.DecodeIAm(next())).Device)
	itself := codec.ObjectID{Type: codec.Device, Instance: codec.MaxInstance}
	assert.Len(t, must(c.Read(itself, codec.PropObjectList)), 6)
	assert.EqualValues(t, bacnetpeer.DeviceInstance, must(c.Read(itself, codec.PropObjectIdentifier))[0].(codec.ObjectID).Instance)
	assert.Equal(t, codec.BitString{0: true, 5: true, 8: true, 12: true, 14: true, 15: true, 34: true, 39: false},
		must(c.Read(itself, codec.PropProtocolServicesSupported))[0])
	results := must(codec.DecodeReadPropertyMultipleAck(c.Call(codec.ServiceReadPropertyMultiple, codec.ReadPropertyMultiple{
		{Object: sensor, Properties: []codec.PropertyRef{{Property: codec.PropUnits}, {Property: codec.PropStateText}}},
	}).Data))[0].Results
	assert.Equal(t, "°C", codec.Unit(results[0].Values[0].(codec.Enumerated)).Symbol())
	assert.EqualError(t, results[1].Error, "property: unknown-property")

	assert.EqualError(t, c.Write(fan, codec.Boolean(true), 8), "property: invalid-data-type")
	require.NoError(t, c.Write(fan, codec.Enumerated(1), 8))
	assert.Equal(t, new(1.0), d.State().Priorities[fan.String()][7])
	assert.Equal(t, codec.Enumerated(1), must(c.Read(fan, codec.PropPriorityArray))[7])
	require.NoError(t, c.Write(fan, codec.Null{}, 8))
	assert.Nil(t, d.State().Priorities[fan.String()][7])
	require.NoError(t, c.Write(fan, codec.Enumerated(1), 0))
	assert.Equal(t, new(1.0), d.State().Priorities[fan.String()][15])

	for _, confirmed := range []bool{false, true} {
		require.NoError(t, c.Call(codec.ServiceSubscribeCOV, codec.SubscribeCOV{Object: sensor, Confirmed: confirmed, Lifetime: 600}).Err())
		assert.Equal(t, confirmed, c.Next().NPDU.APDU.Type == codec.ConfirmedRequest)
		d.Set(sensor, 31)
		assert.Equal(t, []codec.Value{codec.Real(31)}, must(codec.DecodeCOVNotification(next())).Values[0].Values)
	}
	d.Reboot()
	assert.Zero(t, d.State().Subscriptions)

	require.NoError(t, c.Call(codec.ServiceAddListElement, codec.ListElements{
		Object: bacnettest.NotificationClass, PropertyRef: codec.PropertyRef{Property: codec.PropRecipientList},
		Values: codec.AlwaysTo(codec.Address{MAC: codec.MACOf(c.Addr())}, 9, true).Values(),
	}).Err())
	d.Raise(sensor, codec.StateHighLimit, "Kühlraum")
	event := must(codec.DecodeEventNotification(next()))
	assert.Equal(t, "Kühlraum", event.Message)
	assert.EqualValues(t, 9, event.Process)
	ack := codec.AcknowledgeAlarm{Object: sensor, State: event.To, Source: "operator", At: event.TimeStamp}
	assert.EqualError(t, c.Call(codec.ServiceAcknowledgeAlarm, ack).Err(), "services: invalid-time-stamp")
	ack.TimeStamp = event.TimeStamp
	require.NoError(t, c.Call(codec.ServiceAcknowledgeAlarm, ack).Err())
	assert.Equal(t, []bacnetpeer.Acknowledgement{{Object: "analog-input:1", State: 3, Source: "operator"}}, d.State().Acknowledgements)
	assert.Error(t, c.Call(codec.ServiceGetEventInformation, codec.GetEventInformation{}).Err())

	d.Reboot()
	d.AddRecipient(c.Addr(), false)
	d.Raise(fan, codec.StateOffnormal, "")
	assert.Equal(t, codec.EventChangeOfState, must(codec.DecodeEventNotification(next())).EventType)
}

func TestTheCodecTalksToEdge(t *testing.T) {
	t.Parallel()
	e := bacnetpeer.StartEdge(t)
	c := bacnettest.DialFrom(t, e.Client, e.Addr())
	c.Send(whoIs)
	assert.EqualValues(t, bacnetpeer.EdgeInstance, must(codec.DecodeIAm(c.Next().NPDU.APDU.Data)).Device)

	list := must(c.Read(codec.ObjectID{Type: codec.Device, Instance: bacnetpeer.EdgeInstance}, codec.PropObjectList))
	temp := codec.ObjectID{Type: codec.AnalogValue}
	assert.Contains(t, list, temp)
	assert.Equal(t, []codec.Value{codec.CharacterString("temp")}, must(c.Read(temp, codec.PropObjectName)))
	assert.Equal(t, []codec.Value{codec.Real(21.5)}, must(c.Read(temp, codec.PropPresentValue)))
	require.NoError(t, c.Write(temp, codec.Real(4), 8))
	results := must(codec.DecodeReadPropertyMultipleAck(c.Call(codec.ServiceReadPropertyMultiple, codec.ReadPropertyMultiple{
		{Object: temp, Properties: []codec.PropertyRef{{Property: codec.PropPresentValue}}},
	}).Data))
	assert.Equal(t, []codec.Value{codec.Real(4)}, results[0].Results[0].Values)
}

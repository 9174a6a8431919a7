package codec_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/testkit/bacnetpeer"
)

var (
	sensor  = codec.ObjectID{Type: codec.AnalogInput, Instance: 3}
	class   = codec.ObjectID{Type: codec.NotificationClass, Instance: 1}
	present = codec.PropertyRef{Property: codec.PropPresentValue}
	origin  = netip.MustParseAddrPort("127.0.0.9:47808")
	stamps  = [3]codec.TimeStamp{
		{Kind: codec.StampTime, Time: codec.Time{Hour: 12}},
		{Kind: codec.StampSequence, Sequence: 300},
		codec.TimeStampAt(time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)),
	}
	everyValue = []codec.Value{
		codec.Null{}, codec.Boolean(true), codec.Unsigned(70000), codec.Signed(-200), codec.Real(21.5), codec.Double(1e100),
		codec.OctetString{1, 2}, codec.CharacterString("Kühlraum"), codec.BitString{true, false, true}, codec.Enumerated(1),
		stamps[2].Date, stamps[2].Time, sensor,
	}
)

// example is a frame, with a pattern for tshark's summary of it.
type example struct {
	summary string
	frame   codec.Frame
}

func unicast(apdu codec.APDU) codec.Frame {
	return codec.Frame{Function: codec.Unicast, NPDU: codec.NPDU{APDU: apdu}}
}

func carrying(pdu codec.PDUType) func(codec.ServiceChoice, codec.Service) codec.Frame {
	return func(choice codec.ServiceChoice, s codec.Service) codec.Frame {
		return unicast(codec.APDU{
			Type: pdu, InvokeID: 1, Service: choice, Data: s.Encode(), AcceptsSegments: true, MaxSegments: 64, MaxAPDU: codec.MaxAPDU,
		})
	}
}

var confirmed, unconfirmed, ack = carrying(codec.ConfirmedRequest), carrying(codec.UnconfirmedRequest), carrying(codec.ComplexAck)

func linkAndNetworkExamples() []example {
	whoIs := codec.NPDU{
		Destination: codec.Address{Network: codec.GlobalNetwork}, HopCount: codec.MaxHops,
		APDU: codec.APDU{Type: codec.UnconfirmedRequest, Service: codec.ServiceWhoIs},
	}
	routed := confirmed(codec.ServiceReadProperty, codec.ReadProperty{Object: sensor, PropertyRef: present})
	routed.NPDU.Destination, routed.NPDU.Source = codec.Address{Network: 1002, MAC: "\x0b"}, codec.Address{Network: 1, MAC: codec.MACOf(origin)}
	routed.NPDU.HopCount, routed.NPDU.ExpectsReply = codec.MaxHops, true
	message := func(kind codec.MessageType, networks ...uint16) codec.Frame {
		return codec.Frame{Function: codec.Broadcast, NPDU: codec.NPDU{Message: &codec.NetworkMessage{Type: kind, Networks: networks}}}
	}
	return []example{
		{"BVLC-Result", codec.Frame{Function: codec.BVLCResult, Result: codec.ResultRegisterRefused}},
		{"Register-Foreign-Device", codec.Frame{Function: codec.RegisterForeignDevice, TTL: 300}},
		{"Unconfirmed-REQ who-Is", codec.Frame{Function: codec.Broadcast, NPDU: whoIs}},
		{"Unconfirmed-REQ who-Is", codec.Frame{Function: codec.DistributeBroadcast, NPDU: whoIs}},
		{"Unconfirmed-REQ who-Is", codec.Frame{Function: codec.Forwarded, Origin: origin, NPDU: whoIs}},
		{"Confirmed-REQ readProperty.* analog-input,3 present-value", routed},
		{"Who-Is-Router-To-Network", message(codec.WhoIsRouter)},
		{"Who-Is-Router-To-Network", message(codec.WhoIsRouter, 1002)},
		{"I-Am-Router-To-Network", message(codec.IAmRouter, 1002, 1003)},
		{"Reject-Message-To-Network", message(codec.RejectMessage, 1002)},
		{"Router-Busy-To-Network", message(codec.RouterBusy, 1002)},
		{"Router-Available-To-Network", message(codec.RouterAvailable, 1002)},
	}
}

func transactionExamples() []example {
	denied := codec.Error{Class: codec.ClassProperty, Code: codec.CodeWriteAccessDenied}
	long := codec.ReadPropertyAck{Object: sensor, PropertyRef: present, Values: everyValue}.Encode()
	segment := func(sequence uint8, data []byte) codec.Frame {
		return unicast(codec.APDU{
			Type: codec.ComplexAck, InvokeID: 9, Service: codec.ServiceReadProperty, Data: data,
			Segmented: true, MoreFollows: sequence == 0, Sequence: sequence, Window: 4,
		})
	}
	return []example{
		{"Simple-ACK writeProperty", unicast(codec.APDU{Type: codec.SimpleAck, Service: codec.ServiceWriteProperty})},
		{"Complex-ACK readProperty.*fragment 0", segment(0, long[:20])},
		{"Complex-ACK readProperty.*Reassembled.*analog-input,3 present-value", segment(1, long[20:])},
		{"Segment-ACK", unicast(codec.APDU{Type: codec.SegmentAck, InvokeID: 9, Sequence: 1, Window: 4})},
		{"Segment-ACK", unicast(codec.APDU{Type: codec.SegmentAck, Negative: true, FromServer: true, Window: 1})},
		{"Error writeProperty", carrying(codec.ErrorPDU)(codec.ServiceWriteProperty, denied)},
		{"Error addListElement", unicast(codec.APDU{Type: codec.ErrorPDU, Service: codec.ServiceAddListElement, Data: denied.EncodeForList(1)})},
		{"Reject unrecognized-service", unicast(codec.APDU{Type: codec.RejectPDU, Reason: uint8(codec.RejectUnrecognizedService)})},
		{"Abort buffer-overflow", unicast(codec.APDU{Type: codec.AbortPDU, Reason: uint8(codec.AbortBufferOverflow)})},
	}
}

func propertyExamples() []example {
	entry := codec.PropertyRef{Property: codec.PropObjectList, Index: new(uint32(0))}
	device := codec.ObjectID{Type: codec.Device, Instance: 77}
	byDevice := codec.AlwaysTo(codec.Address{}, 1, false)
	byDevice.Device = new(uint32(5))
	recipients := codec.ListElements{
		Object: class, PropertyRef: codec.PropertyRef{Property: codec.PropRecipientList},
		Values: slices.Concat(codec.AlwaysTo(codec.Address{MAC: codec.MACOf(origin)}, 1, true).Values(), byDevice.Values()),
	}
	examples := []example{
		{"who-Is 5 4194303", unconfirmed(codec.ServiceWhoIs, codec.WhoIs{Range: &codec.InstanceRange{Low: 5, High: codec.MaxInstance}})},
		{"i-Am device,77", unconfirmed(codec.ServiceIAm, codec.IAm{Device: 77, MaxAPDU: 480, Vendor: 555})},
		{"REQ readProperty.* device,77 object-list", confirmed(codec.ServiceReadProperty, codec.ReadProperty{Object: device, PropertyRef: entry})},
		{"ACK readProperty.* analog-input,3 present-value", ack(codec.ServiceReadProperty,
			codec.ReadPropertyAck{Object: sensor, PropertyRef: present, Values: everyValue})},
		{"REQ readPropertyMultiple", confirmed(codec.ServiceReadPropertyMultiple, codec.ReadPropertyMultiple{
			{Object: sensor, Properties: []codec.PropertyRef{present, {Property: codec.PropUnits}}},
			{Object: device, Properties: []codec.PropertyRef{entry}},
		})},
		{"ACK readPropertyMultiple", ack(codec.ServiceReadPropertyMultiple, codec.ReadPropertyMultipleAck{
			{Object: sensor, Results: []codec.PropertyResult{{PropertyRef: present, Values: []codec.Value{codec.Real(1)}}}},
			{Object: device, Results: []codec.PropertyResult{{PropertyRef: entry, Error: &codec.Error{Code: codec.CodeDeviceBusy}}}},
		})},
		{"REQ addListElement", confirmed(codec.ServiceAddListElement, recipients)},
		{"REQ removeListElement", confirmed(codec.ServiceRemoveListElement, recipients)},
	}
	for priority, value := range everyValue {
		write := codec.WriteProperty{Object: sensor, PropertyRef: present, Values: []codec.Value{value}, Priority: uint8(priority)}
		examples = append(examples, example{"REQ writeProperty.* analog-input,3 present-value", confirmed(codec.ServiceWriteProperty, write)})
	}
	return examples
}

func notificationExamples() []example {
	flags := codec.StatusFlags{InAlarm: true}.Bits()
	change := codec.COVNotification{Process: 1, Device: 77, Object: sensor, TimeRemaining: 60, Values: []codec.PropertyValue{
		{PropertyRef: present, Values: []codec.Value{codec.Real(1)}},
		{PropertyRef: codec.PropertyRef{Property: codec.PropStatusFlags}, Values: []codec.Value{flags}},
	}}
	summary := codec.EventSummary{Object: sensor, State: codec.StateHighLimit, TimeStamps: stamps}
	examples := []example{
		{"REQ subscribeCOV.* analog-input,3", confirmed(codec.ServiceSubscribeCOV, codec.SubscribeCOV{Object: sensor, Confirmed: true, Lifetime: 300})},
		{"REQ subscribeCOV.* analog-input,3", confirmed(codec.ServiceSubscribeCOV, codec.SubscribeCOV{Object: sensor, Cancel: true})},
		{"REQ confirmedCOVNotification.* device,77 analog-input,3 present-value status-flags", confirmed(codec.ServiceConfirmedCOVNotification, change)},
		{"REQ unconfirmedCOVNotification device,77 analog-input,3", unconfirmed(codec.ServiceUnconfirmedCOVNotification, change)},
		{"REQ getEventInformation", confirmed(codec.ServiceGetEventInformation, codec.GetEventInformation{})},
		{"REQ getEventInformation.* analog-input,3", confirmed(codec.ServiceGetEventInformation, codec.GetEventInformation{After: &sensor})},
		{"ACK getEventInformation.* analog-input,3", ack(codec.ServiceGetEventInformation,
			codec.GetEventInformationAck{Events: []codec.EventSummary{summary, summary}, More: true})},
	}
	for _, stamp := range stamps {
		seen := codec.EventNotification{
			Device: 77, Object: sensor, TimeStamp: stamp, EventType: codec.EventOutOfRange, NotifyType: codec.NotifyAck, To: codec.StateHighLimit,
		}
		alarm := seen
		alarm.NotifyType, alarm.AckRequired, alarm.Message = codec.NotifyAlarm, true, "Too warm"
		alarm.Values = []codec.Value{codec.Constructed{Tag: 5, Values: []codec.Value{
			codec.Tagged(0, codec.Real(9)), codec.Tagged(1, flags), codec.Tagged(2, codec.Real(1)), codec.Tagged(3, codec.Real(8)),
		}}}
		examples = append(examples,
			example{"REQ confirmedEventNotification.* device,77 analog-input,3", confirmed(codec.ServiceConfirmedEventNotification, alarm)},
			example{"REQ unconfirmedEventNotification device,77 analog-input,3", unconfirmed(codec.ServiceUnconfirmedEventNotification, seen)},
			example{"REQ acknowledgeAlarm.* analog-input,3", confirmed(codec.ServiceAcknowledgeAlarm,
				codec.AcknowledgeAlarm{Object: sensor, State: codec.StateHighLimit, TimeStamp: stamp, Source: "operator", At: stamp})})
	}
	return examples
}

func TestTsharkReadsEveryKindOfFrameAsItIsMeant(t *testing.T) {
	t.Parallel()
	examples := slices.Concat(linkAndNetworkExamples(), transactionExamples(), propertyExamples(), notificationExamples())
	var datagrams [][]byte
	for _, e := range examples {
		datagrams = append(datagrams, e.frame.Encode())
	}
	for i, summary := range bacnetpeer.Dissect(t, datagrams) {
		assert.Regexp(t, examples[i].summary, summary)
	}
}

func TestTsharkNoticesADamagedFrame(t *testing.T) {
	t.Parallel()
	whole := confirmed(codec.ServiceWriteProperty,
		codec.WriteProperty{Object: sensor, PropertyRef: present, Values: []codec.Value{codec.Real(1)}})
	cut := whole
	cut.NPDU.APDU.Data = cut.NPDU.APDU.Data[:10]

	got := bacnetpeer.Inspect(t, [][]byte{whole.Encode(), cut.Encode(), []byte("not BACnet")})
	assert.Empty(t, got[0].Problem)
	assert.Contains(t, got[1].Problem, "Malformed")
	assert.NotEmpty(t, got[2].Problem)
}

package bacnettest

import (
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// NotificationClass is the object through which every device reports its events.
var NotificationClass = codec.ObjectID{Type: codec.NotificationClass, Instance: 1}

// eventsPerAnswer is small, so that a client soon has to ask for more.
const eventsPerAnswer = 2

// events is a device's part in reporting events.
type events struct {
	// configured recipients outlast a reboot, and added ones do not.
	configured, added []codec.Destination
	acknowledgements  []codec.AcknowledgeAlarm
	count             uint32
	last              time.Time
}

func (e *events) recipients() []codec.Destination { return slices.Concat(e.configured, e.added) }

func (e *events) describe(p properties) {
	var list []codec.Value
	for _, recipient := range e.recipients() {
		list = append(list, recipient.Values()...)
	}
	p.set(codec.PropRecipientList, list...)
	p.set(codec.PropObjectName, codec.CharacterString("Alarms"))
	p.set(codec.PropNotificationClass, codec.Unsigned(NotificationClass.Instance))
}

func quietEvent(id codec.ObjectID) codec.EventSummary {
	const x = codec.Unspecified
	never := codec.TimeStamp{
		Kind: codec.StampDateTime,
		Date: codec.Date{Year: x, Month: x, Day: x, Weekday: x}, Time: codec.Time{Hour: x, Minute: x, Second: x, Hundredths: x},
	}
	all := [3]bool{true, true, true}
	return codec.EventSummary{
		Object: id, Acknowledged: all, Enabled: all,
		TimeStamps: [3]codec.TimeStamp{never, never, never}, Priorities: [3]uint32{100, 100, 200},
	}
}

// AddRecipient configures a recipient of events, as an engineer would with the vendor's tool.
func (d *Device) AddRecipient(to netip.AddrPort, confirmed bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.events.configured = append(d.events.configured, codec.AlwaysTo(codec.Address{MAC: codec.MACOf(to)}, 1, confirmed))
}

// Recipients returns the recipient list. Only those with an IP address as their MAC are sent to.
func (d *Device) Recipients() []codec.Destination {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.events.recipients()
}

// Acknowledgements returns the AcknowledgeAlarm requests that were accepted.
func (d *Device) Acknowledgements() []codec.AcknowledgeAlarm {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.events.acknowledgements)
}

// Raise moves an object to a state and tells the recipients. Any state but normal awaits an
// acknowledgement. No two transitions get the same stamp, even under a still clock.
func (d *Device) Raise(id codec.ObjectID, state codec.EventState, message string) (stamp codec.TimeStamp) {
	d.with(id, func(o *object) {
		from, transition := o.event.State, state.Transition()
		stamp = d.nextStamp()
		o.event.State, o.event.TimeStamps[transition] = state, stamp
		o.event.Acknowledged[transition] = state == codec.StateNormal
		o.flags.InAlarm, o.flags.Fault = state != codec.StateNormal, state == codec.StateFault
		eventType, parameters := o.algorithm()
		d.distribute(o, codec.EventNotification{
			TimeStamp: stamp, EventType: eventType, Message: message, NotifyType: codec.NotifyAlarm,
			AckRequired: state != codec.StateNormal, From: from, To: state, Values: []codec.Value{parameters},
		})
		d.changed(o)
	})
	return stamp
}

// AcknowledgeLocally acknowledges the transition to a state, as someone at the device's panel would.
func (d *Device) AcknowledgeLocally(id codec.ObjectID, state codec.EventState) {
	d.with(id, func(o *object) { d.acknowledge(o, state) })
}

func (d *Device) acknowledge(o *object, state codec.EventState) {
	o.event.Acknowledged[state.Transition()] = true
	eventType, _ := o.algorithm()
	// The standard stamps this with the time of the acknowledgement, not of the transition.
	d.distribute(o, codec.EventNotification{TimeStamp: d.nextStamp(), EventType: eventType, NotifyType: codec.NotifyAck, To: state})
}

func (d *Device) nextStamp() codec.TimeStamp {
	e := &d.events
	if e.count++; d.config.SequenceStamps {
		return codec.TimeStamp{Kind: codec.StampSequence, Sequence: e.count}
	}
	e.last = e.last.Add(10 * time.Millisecond)
	if now := d.config.Now(); now.After(e.last) {
		e.last = now
	}
	return codec.TimeStampAt(e.last)
}

// algorithm returns an event's type and parameters. Objects have no limits, so those are sent as 0.
func (o *object) algorithm() (codec.EventType, codec.Value) {
	value, flags := o.presentValue(), codec.Tagged(1, o.flags.Bits())
	newState := func(choice codec.Value) codec.Value {
		return codec.Constructed{Tag: 1, Values: []codec.Value{codec.Constructed{Values: []codec.Value{choice}}, flags}}
	}
	switch value := value.(type) {
	case codec.Enumerated:
		return codec.EventChangeOfState, newState(codec.Tagged(1, value))
	case codec.Unsigned:
		return codec.EventChangeOfState, newState(codec.Tagged(11, value))
	}
	exceeding, _ := value.(codec.Real)
	return codec.EventOutOfRange, codec.Constructed{Tag: 5, Values: []codec.Value{
		codec.Tagged(0, exceeding), flags, codec.Tagged(2, codec.Real(0)), codec.Tagged(3, codec.Real(0)),
	}}
}

func (d *Device) distribute(o *object, n codec.EventNotification) {
	transition := n.To.Transition()
	n.Device, n.Object, n.Class = d.config.Instance, o.ID, NotificationClass.Instance
	n.Priority = uint8(o.event.Priorities[transition])
	for _, recipient := range d.events.recipients() {
		if addr, ok := recipient.Address.AddrPort(); ok && recipient.Transitions[transition] {
			n.Process = recipient.Process
			d.notify(client{addr: addr}, recipient.Confirmed, n)
		}
	}
}

func (d *Device) acknowledgeAlarm(s codec.AcknowledgeAlarm) (reply, error) {
	o := d.objects[s.Object]
	if o == nil {
		return reply{}, errUnknownObject
	}
	if s.TimeStamp != o.event.TimeStamps[s.State.Transition()] {
		return reply{}, codec.Error{Class: codec.ClassServices, Code: codec.CodeInvalidTimeStamp}
	}
	d.events.acknowledgements = append(d.events.acknowledgements, s)
	return reply{then: func() { d.acknowledge(o, s.State) }}, nil
}

func (d *Device) getEventInformation(s codec.GetEventInformation) (reply, error) {
	rest := d.objectList
	if s.After != nil {
		if d.objects[*s.After] == nil {
			return reply{}, errUnknownObject
		}
		rest = rest[slices.Index(rest, codec.Value(*s.After))+1:]
	}
	var ack codec.GetEventInformationAck
	for _, id := range rest {
		o := d.objects[id.(codec.ObjectID)]
		if o == nil || o.event.State == codec.StateNormal && !slices.Contains(o.event.Acknowledged[:], false) {
			continue
		}
		if ack.More = len(ack.Events) == eventsPerAnswer; ack.More {
			break
		}
		ack.Events = append(ack.Events, o.event)
	}
	return reply{data: ack}, nil
}

func (d *Device) addRecipients(s codec.ListElements) (reply, error) {
	destinations, err := d.destinations(s)
	for _, destination := range destinations {
		if !slices.ContainsFunc(d.events.recipients(), sameAs(destination)) {
			d.events.added = append(d.events.added, destination)
		}
	}
	return reply{}, err
}

func (d *Device) removeRecipients(s codec.ListElements) (reply, error) {
	destinations, err := d.destinations(s)
	for _, destination := range destinations {
		if !slices.ContainsFunc(d.events.added, sameAs(destination)) {
			return reply{}, codec.Error{Class: codec.ClassServices, Code: codec.CodeListElementNotFound}
		}
		d.events.added = slices.DeleteFunc(d.events.added, sameAs(destination))
	}
	return reply{}, err
}

func (d *Device) destinations(s codec.ListElements) ([]codec.Destination, error) {
	if _, err := d.read(s.Object, s.PropertyRef); err != nil {
		return nil, *err
	}
	if s.Property != codec.PropRecipientList {
		return nil, codec.Error{Class: codec.ClassServices, Code: codec.CodePropertyIsNotAList}
	}
	return codec.DestinationsOf(s.Values)
}

func sameAs(a codec.Destination) func(codec.Destination) bool {
	return func(b codec.Destination) bool { return reflect.DeepEqual(a, b) }
}

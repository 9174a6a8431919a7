package bacnettest

import (
	"maps"
	"slices"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

var errUnknownObject = codec.Error{Class: codec.ClassObject, Code: codec.CodeUnknownObject}

func propertyError(code codec.ErrorCode) codec.Error {
	return codec.Error{Class: codec.ClassProperty, Code: code}
}

// arrays are the properties that can be read by index.
var arrays = []codec.Property{codec.PropObjectList, codec.PropStateText, codec.PropPriorityArray, codec.PropEventTimeStamps}

// servicesSupported is what a device claims, whatever its faults. The bits have a numbering of their own.
var servicesSupported = codec.BitString{
	0:  true, // AcknowledgeAlarm
	5:  true, // SubscribeCOV
	8:  true, // AddListElement
	9:  true, // RemoveListElement
	12: true, // ReadProperty
	14: true, // ReadPropertyMultiple
	15: true, // WriteProperty
	34: true, // Who-Is
	39: true, // GetEventInformation
}

type properties map[codec.Property][]codec.Value

func (p properties) set(property codec.Property, values ...codec.Value) { p[property] = values }

func (d *Device) readProperty(s codec.ReadProperty) (reply, error) {
	id := d.resolve(s.Object)
	values, err := d.read(id, s.PropertyRef)
	if err != nil {
		return reply{}, *err
	}
	return reply{data: codec.ReadPropertyAck{Object: id, PropertyRef: s.PropertyRef, Values: values}}, nil
}

func (d *Device) readPropertyMultiple(specs codec.ReadPropertyMultiple) (reply, error) {
	if len(specs) == 0 {
		return reply{}, codec.RejectInvalidTag
	}
	var ack codec.ReadPropertyMultipleAck
	for _, spec := range specs {
		answer := codec.ObjectResult{Object: d.resolve(spec.Object)}
		for _, ref := range d.expand(answer.Object, spec.Properties) {
			values, err := d.read(answer.Object, ref)
			answer.Results = append(answer.Results, codec.PropertyResult{PropertyRef: ref, Values: values, Error: err})
		}
		ack = append(ack, answer)
	}
	return reply{data: ack}, nil
}

// resolve replaces the instance that means "this device".
func (d *Device) resolve(id codec.ObjectID) codec.ObjectID {
	if id.Type == codec.Device && id.Instance == codec.MaxInstance {
		id.Instance = d.config.Instance
	}
	return id
}

// expand replaces the property "all".
func (d *Device) expand(id codec.ObjectID, refs []codec.PropertyRef) (expanded []codec.PropertyRef) {
	for _, ref := range refs {
		if ref.Property != codec.PropAll || d.properties(id) == nil {
			expanded = append(expanded, ref)
			continue
		}
		for _, property := range slices.Sorted(maps.Keys(d.properties(id))) {
			expanded = append(expanded, codec.PropertyRef{Property: property})
		}
	}
	return expanded
}

func (d *Device) read(id codec.ObjectID, ref codec.PropertyRef) ([]codec.Value, *codec.Error) {
	all := d.properties(id)
	values, known := all[ref.Property]
	switch {
	case all == nil:
		return nil, new(errUnknownObject)
	case !known:
		return nil, new(propertyError(codec.CodeUnknownProperty))
	case ref.Index == nil:
		return values, nil
	case !slices.Contains(arrays, ref.Property):
		return nil, new(propertyError(codec.CodePropertyIsNotAnArray))
	case *ref.Index == 0 && ref.Property == codec.PropObjectList && d.faults.ClaimedObjects != 0:
		return []codec.Value{codec.Unsigned(d.faults.ClaimedObjects)}, nil
	case *ref.Index == 0:
		return []codec.Value{codec.Unsigned(len(values))}, nil
	case *ref.Index > uint32(len(values)):
		return nil, new(propertyError(codec.CodeInvalidArrayIndex))
	}
	return values[*ref.Index-1 : *ref.Index], nil
}

// properties returns all that an object has, or nil if there is no such object.
func (d *Device) properties(id codec.ObjectID) properties {
	p := properties{}
	p.set(codec.PropObjectIdentifier, id)
	p.set(codec.PropObjectType, codec.Enumerated(id.Type))
	switch {
	case d.objects[id] != nil:
		d.objects[id].describe(p)
	case id == codec.ObjectID{Type: codec.Device, Instance: d.config.Instance}:
		d.describe(p)
	case id == NotificationClass:
		d.events.describe(p)
	default:
		return nil
	}
	return p
}

func (d *Device) describe(p properties) {
	p.set(codec.PropObjectName, codec.CharacterString(d.config.Name))
	p.set(codec.PropVendorName, codec.CharacterString(d.config.Vendor))
	p.set(codec.PropVendorIdentifier, codec.Unsigned(vendorID))
	p.set(codec.PropModelName, codec.CharacterString(d.config.Model))
	p.set(codec.PropFirmwareRevision, codec.CharacterString("1.0"))
	p.set(codec.PropApplicationSoftwareVersion, codec.CharacterString("1.0"))
	p.set(codec.PropSystemStatus, codec.Enumerated(0))
	p.set(codec.PropMaxAPDULengthAccepted, codec.Unsigned(d.claimedAPDU()))
	p.set(codec.PropSegmentationSupported, codec.Enumerated(d.segmentation()))
	p.set(codec.PropObjectList, d.objectList...)
	p.set(codec.PropProtocolServicesSupported, servicesSupported)
}

func (o *object) describe(p properties) {
	p.set(codec.PropObjectName, codec.CharacterString(o.Name))
	p.set(codec.PropPresentValue, o.presentValue())
	p.set(codec.PropStatusFlags, o.flags.Bits())
	p.set(codec.PropOutOfService, codec.Boolean(o.flags.OutOfService))
	p.set(codec.PropEventState, codec.Enumerated(o.event.State))
	p.set(codec.PropAckedTransitions, codec.BitString(o.event.Acknowledged[:]))
	p.set(codec.PropNotificationClass, codec.Unsigned(NotificationClass.Instance))
	for _, stamp := range o.event.TimeStamps {
		p[codec.PropEventTimeStamps] = append(p[codec.PropEventTimeStamps], stamp.Value())
	}
	if o.Description != "" {
		p.set(codec.PropDescription, codec.CharacterString(o.Description))
	}
	if o.Commandable {
		array := o.priorityArray()
		p.set(codec.PropPriorityArray, array[:]...)
		p.set(codec.PropRelinquishDefault, o.Value)
	}
	switch {
	case o.isMultiState():
		p.set(codec.PropNumberOfStates, o.states())
		for _, text := range o.StateTexts {
			p[codec.PropStateText] = append(p[codec.PropStateText], codec.CharacterString(text))
		}
	case !o.isBinary():
		p.set(codec.PropUnits, codec.Enumerated(o.Units))
	case len(o.StateTexts) == 2:
		p.set(codec.PropInactiveText, codec.CharacterString(o.StateTexts[0]))
		p.set(codec.PropActiveText, codec.CharacterString(o.StateTexts[1]))
	}
}

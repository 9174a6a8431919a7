package bacnettest

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// Object describes an object. Only ID is needed.
type Object struct {
	ID                codec.ObjectID
	Name, Description string
	// Value is the present value or, if the object is commandable, the one that it falls back to.
	// A write must be of the same type.
	Value codec.Value
	// Units belongs to objects that are neither binary nor multi-state. 0 stands for codec.NoUnits.
	Units codec.Unit
	// StateTexts names the states of a multi-state object, or inactive and active of a binary one.
	StateTexts []string
	// Commandable gives the object a priority array. Outputs always have one.
	Commandable bool
}

type object struct {
	Object
	flags codec.StatusFlags
	// commands is the priority array, with nil where it is free.
	commands [codec.LowestPriority]codec.Value
	event    codec.EventSummary
}

func (o *object) is(types ...codec.ObjectType) bool { return slices.Contains(types, o.ID.Type) }

func (o *object) isBinary() bool {
	return o.is(codec.BinaryInput, codec.BinaryOutput, codec.BinaryValue)
}

func (o *object) isMultiState() bool {
	return o.is(codec.MultiStateInput, codec.MultiStateOutput, codec.MultiStateValue)
}

func (o *object) presentValue() codec.Value {
	for _, command := range o.commands {
		if command != nil {
			return command
		}
	}
	return o.Value
}

func (o *object) priorityArray() (array [codec.LowestPriority]codec.Value) {
	for i, command := range o.commands {
		if array[i] = command; command == nil {
			array[i] = codec.Null{}
		}
	}
	return array
}

// AddObject adds an object, or replaces the one with its ID.
func (d *Device) AddObject(description Object) {
	o := &object{Object: description, event: quietEvent(description.ID)}
	o.Name, o.Units = cmp.Or(o.Name, o.ID.String()), cmp.Or(o.Units, codec.NoUnits)
	o.Commandable = o.Commandable || o.is(codec.AnalogOutput, codec.BinaryOutput, codec.MultiStateOutput)
	switch {
	case o.Value != nil:
	case o.isBinary():
		o.Value = codec.Enumerated(0)
	case o.isMultiState():
		o.Value = codec.Unsigned(1)
	default:
		o.Value = codec.Real(0)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.objects[o.ID] == nil {
		d.objectList = append(d.objectList, o.ID)
	}
	d.objects[o.ID] = o
}

// RemoveObject deletes an object with its subscriptions.
func (d *Device) RemoveObject(id codec.ObjectID) {
	d.with(id, func(*object) {
		delete(d.objects, id)
		d.objectList = slices.DeleteFunc(d.objectList, func(listed codec.Value) bool { return listed == id })
	})
}

// Set replaces Object.Value, and notifies the object's subscribers.
func (d *Device) Set(id codec.ObjectID, value codec.Value) {
	d.with(id, func(o *object) {
		o.Value = value
		d.changed(o)
	})
}

// SetFlags replaces the status flags, and notifies the object's subscribers.
func (d *Device) SetFlags(id codec.ObjectID, flags codec.StatusFlags) {
	d.with(id, func(o *object) {
		o.flags = flags
		d.changed(o)
	})
}

// Value returns the present value.
func (d *Device) Value(id codec.ObjectID) (value codec.Value) {
	d.with(id, func(o *object) { value = o.presentValue() })
	return value
}

// PriorityArray returns the commands, with priority 1 at index 0 and codec.Null where there is none.
func (d *Device) PriorityArray(id codec.ObjectID) (array [codec.LowestPriority]codec.Value) {
	d.with(id, func(o *object) { array = o.priorityArray() })
	return array
}

// with calls use under the lock, or fails the test if there is no such object.
func (d *Device) with(id codec.ObjectID, use func(*object)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if o := d.objects[id]; o != nil {
		use(o)
	} else {
		d.t.Errorf("simulated device %d has no %v", d.config.Instance, id)
	}
}

func (d *Device) writeProperty(s codec.WriteProperty) (reply, error) {
	if _, err := d.read(s.Object, s.PropertyRef); err != nil {
		return reply{}, *err
	}
	o := d.objects[s.Object]
	if o == nil || s.Property != codec.PropPresentValue || o.is(codec.AnalogInput, codec.BinaryInput, codec.MultiStateInput) {
		return reply{}, propertyError(codec.CodeWriteAccessDenied)
	}
	if len(s.Values) != 1 {
		return reply{}, propertyError(codec.CodeInvalidDataType)
	}
	value := s.Values[0]
	if _, releases := value.(codec.Null); releases && o.Commandable {
		value = nil
	} else if err := o.accepts(value); err != nil {
		return reply{}, err
	}
	if o.Commandable {
		o.commands[cmp.Or(s.Priority, codec.LowestPriority)-1] = value
	} else {
		o.Value = value
	}
	return reply{then: func() { d.changed(o) }}, nil
}

func (o *object) accepts(value codec.Value) error {
	if reflect.TypeOf(value) != reflect.TypeOf(o.Value) {
		return propertyError(codec.CodeInvalidDataType)
	}
	active, _ := value.(codec.Enumerated)
	state, _ := value.(codec.Unsigned)
	if o.isBinary() && active > 1 || o.isMultiState() && (state < 1 || state > o.states()) {
		return propertyError(codec.CodeValueOutOfRange)
	}
	return nil
}

// states is the number of states, of which an object without texts has 255.
func (o *object) states() codec.Unsigned { return codec.Unsigned(cmp.Or(len(o.StateTexts), 255)) }

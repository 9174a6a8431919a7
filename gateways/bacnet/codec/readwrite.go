package codec

// LowestPriority is the last entry of a priority array. The highest is 1.
const LowestPriority = 16

// PropertyRef names a property or, with an Index, one entry of an array. Entry 0 is the length.
type PropertyRef struct {
	Property Property
	Index    *uint32
}

// at returns the property under a tag, and its index under the next.
func (p PropertyRef) at(tag uint8) []Value {
	values := []Value{Tagged(tag, Enumerated(p.Property))}
	if p.Index != nil {
		values = append(values, Tagged(tag+1, Unsigned(*p.Index)))
	}
	return values
}

// of returns the parameters with which the services on one property begin.
func (p PropertyRef) of(object ObjectID) []Value {
	return append([]Value{Tagged(0, object)}, p.at(1)...)
}

func (f *fields) propertyRef(tag uint8) PropertyRef {
	p := PropertyRef{Property: number[Property](f, tag)}
	if f.has(tag + 1) {
		p.Index = new(number[uint32](f, tag+1))
	}
	return p
}

func appendPriority(values []Value, tag, priority uint8) []Value {
	if priority == 0 {
		return values
	}
	return append(values, Tagged(tag, Unsigned(priority)))
}

func (f *fields) priority(tag uint8) uint8 {
	if !f.has(tag) {
		return 0
	}
	priority := number[uint8](f, tag)
	if priority < 1 || priority > LowestPriority {
		f.fail("priority %d", priority)
	}
	return priority
}

// ReadProperty asks for one property.
type ReadProperty struct {
	Object ObjectID
	PropertyRef
}

// Encode implements Service.
func (s ReadProperty) Encode() []byte { return EncodeValues(s.of(s.Object)...) }

// DecodeReadProperty is the inverse of Encode.
func DecodeReadProperty(data []byte) (ReadProperty, error) {
	return decode("ReadProperty", data, func(f *fields) ReadProperty {
		return ReadProperty{field[ObjectID](f, 0), f.propertyRef(1)}
	})
}

// ReadPropertyAck answers ReadProperty. An array or a list gives any number of Values.
type ReadPropertyAck struct {
	Object ObjectID
	PropertyRef
	Values []Value
}

// Encode implements Service.
func (s ReadPropertyAck) Encode() []byte {
	return EncodeValues(append(s.of(s.Object), group(3, s.Values...))...)
}

// DecodeReadPropertyAck is the inverse of Encode.
func DecodeReadPropertyAck(data []byte) (ReadPropertyAck, error) {
	return decode("ReadProperty-ACK", data, func(f *fields) ReadPropertyAck {
		return ReadPropertyAck{field[ObjectID](f, 0), f.propertyRef(1), f.group(3)}
	})
}

// WriteProperty sets one property.
type WriteProperty struct {
	Object ObjectID
	PropertyRef
	Values []Value
	// Priority runs from 1 to 16. With 0, none is sent.
	Priority uint8
}

// Encode implements Service.
func (s WriteProperty) Encode() []byte {
	return EncodeValues(appendPriority(append(s.of(s.Object), group(3, s.Values...)), 4, s.Priority)...)
}

// DecodeWriteProperty is the inverse of Encode.
func DecodeWriteProperty(data []byte) (WriteProperty, error) {
	return decode("WriteProperty", data, func(f *fields) WriteProperty {
		return WriteProperty{field[ObjectID](f, 0), f.propertyRef(1), f.group(3), f.priority(4)}
	})
}

// ReadPropertyMultiple asks for properties of several objects.
type ReadPropertyMultiple []ReadSpec

// ReadSpec is what is asked of one object.
type ReadSpec struct {
	Object     ObjectID
	Properties []PropertyRef
}

// Encode implements Service.
func (s ReadPropertyMultiple) Encode() (out []byte) {
	for _, spec := range s {
		var refs []Value
		for _, ref := range spec.Properties {
			refs = append(refs, ref.at(0)...)
		}
		out = appendValues(out, []Value{Tagged(0, spec.Object), group(1, refs...)})
	}
	return out
}

// DecodeReadPropertyMultiple is the inverse of Encode.
func DecodeReadPropertyMultiple(data []byte) (ReadPropertyMultiple, error) {
	readRef := func(f *fields) PropertyRef { return f.propertyRef(0) }
	return decode("ReadPropertyMultiple", data, repeated(func(f *fields) ReadSpec {
		return ReadSpec{field[ObjectID](f, 0), within(f, 1, repeated(readRef))}
	}))
}

// ReadPropertyMultipleAck answers ReadPropertyMultiple.
type ReadPropertyMultipleAck []ObjectResult

// ObjectResult is the answer for one object.
type ObjectResult struct {
	Object  ObjectID
	Results []PropertyResult
}

// PropertyResult has a property's Values, or the Error that kept them from being read.
type PropertyResult struct {
	PropertyRef
	Values []Value
	Error  *Error
}

// Encode implements Service.
func (s ReadPropertyMultipleAck) Encode() (out []byte) {
	for _, object := range s {
		var results []Value
		for _, result := range object.Results {
			outcome := group(4, result.Values...)
			if result.Error != nil {
				outcome = group(5, result.Error.values()...)
			}
			results = append(append(results, result.at(2)...), outcome)
		}
		out = appendValues(out, []Value{Tagged(0, object.Object), group(1, results...)})
	}
	return out
}

// DecodeReadPropertyMultipleAck is the inverse of Encode.
func DecodeReadPropertyMultipleAck(data []byte) (ReadPropertyMultipleAck, error) {
	return decode("ReadPropertyMultiple-ACK", data, repeated(func(f *fields) ObjectResult {
		object := ObjectResult{Object: field[ObjectID](f, 0)}
		if f.has(1) {
			object.Results = within(f, 1, repeated(readPropertyResult))
		}
		return object
	}))
}

func readPropertyResult(f *fields) PropertyResult {
	result := PropertyResult{PropertyRef: f.propertyRef(2)}
	if f.has(5) {
		result.Error = new(within(f, 5, readError))
	} else {
		result.Values = f.group(4)
	}
	return result
}

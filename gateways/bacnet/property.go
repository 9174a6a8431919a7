package bacnet

import (
	"context"
	"errors"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

var errOtherProperty = errors.New("it is about other properties than those asked for")

// ref names a property of an object, or one entry of it.
type ref struct {
	object   codec.ObjectID
	property codec.Property
	index    *uint32
}

func (r ref) at(index uint32) ref {
	r.index = &index
	return r
}

func (r ref) wire() codec.PropertyRef { return codec.PropertyRef{Property: r.property, Index: r.index} }

// isAnsweredBy lets a reply leave out the index, as some devices do.
func (r ref) isAnsweredBy(object codec.ObjectID, property codec.PropertyRef) bool {
	anyDevice := r.object.Instance == codec.MaxInstance && object.Type == codec.Device
	sameIndex := r.index == nil || property.Index == nil || *r.index == *property.Index
	return (object == r.object || anyDevice) && property.Property == r.property && sameIndex
}

// result is what one property holds, or why it could not be read.
type result struct {
	values  []codec.Value
	err     error
	arrival uint64
}

// valueAs returns the value of a result that is one value of the type T.
func valueAs[T codec.Value](r result) (value T, ok bool) {
	if r.err == nil && len(r.values) == 1 {
		value, ok = r.values[0].(T)
	}
	return value, ok
}

// readOne is ReadProperty.
func (c caller) readOne(ctx context.Context, r ref) (read result) {
	read.arrival, read.err = c.call(ctx, request{
		service: codec.ServiceReadProperty,
		body:    codec.ReadProperty{Object: r.object, PropertyRef: r.wire()},
		accept: func(data []byte) error {
			ack, err := codec.DecodeReadPropertyAck(data)
			if err == nil && !r.isAnsweredBy(ack.Object, ack.PropertyRef) {
				return errOtherProperty
			}
			read.values = ack.Values
			return err
		},
	})
	return read
}

// readMany is ReadPropertyMultiple. It returns a result for each ref, in order.
func (c caller) readMany(ctx context.Context, refs []ref) (results []result, err error) {
	var specs codec.ReadPropertyMultiple
	for i, r := range refs {
		if i == 0 || r.object != refs[i-1].object {
			specs = append(specs, codec.ReadSpec{Object: r.object})
		}
		last := &specs[len(specs)-1]
		last.Properties = append(last.Properties, r.wire())
	}
	arrival, err := c.call(ctx, request{service: codec.ServiceReadPropertyMultiple, body: specs, accept: func(data []byte) error {
		ack, err := codec.DecodeReadPropertyMultipleAck(data)
		if err == nil {
			results, err = match(refs, ack)
		}
		return err
	}})
	for i := range results {
		results[i].arrival = arrival
	}
	return results, err
}

func match(refs []ref, ack codec.ReadPropertyMultipleAck) ([]result, error) {
	results := make([]result, 0, len(refs))
	for _, object := range ack {
		for _, property := range object.Results {
			if len(results) == len(refs) || !refs[len(results)].isAnsweredBy(object.Object, property.PropertyRef) {
				return nil, errOtherProperty
			}
			read := result{values: property.Values}
			if property.Error != nil {
				read.err = *property.Error
			}
			results = append(results, read)
		}
	}
	if len(results) < len(refs) {
		return nil, errOtherProperty
	}
	return results, nil
}

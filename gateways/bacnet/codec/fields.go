package codec

import "fmt"

// Tagged returns v under a context tag.
func Tagged(tag uint8, v Primitive) Value { return Context{tag, v.content()} }

// group returns values between an opening and a closing tag.
func group(tag uint8, values ...Value) Value { return Constructed{tag, values} }

// fields takes a service's parameters from the front of its values. Like reader, it is empty and
// returns zeros after the first failure.
type fields struct {
	rest []Value
	err  error
}

// decode has read take all of data.
func decode[T any](what string, data []byte, read func(*fields) T) (T, error) {
	values, err := DecodeValues(data)
	if err != nil {
		return *new(T), fmt.Errorf("%s: %w", what, err)
	}
	return parse(what, values, read)
}

// parse has read take all of values.
func parse[T any](what string, values []Value, read func(*fields) T) (T, error) {
	f := &fields{rest: values}
	result := read(f)
	if f.end(); f.err != nil {
		return *new(T), fmt.Errorf("%s: %w", what, f.err)
	}
	return result, nil
}

func (f *fields) fail(format string, args ...any) {
	if f.err == nil {
		f.err = malformed(format, args...)
	}
	f.rest = nil
}

func (f *fields) more() bool { return len(f.rest) > 0 }

func (f *fields) end() {
	if f.more() {
		f.fail("%d parameters too many", len(f.rest))
	}
}

// next returns the next value, or nil.
func (f *fields) next() (v Value) {
	if f.more() {
		v, f.rest = f.rest[0], f.rest[1:]
	}
	return v
}

// has reports whether the next value has this context tag.
func (f *fields) has(tag uint8) bool {
	if !f.more() {
		return false
	}
	switch v := f.rest[0].(type) {
	case Context:
		return v.Tag == tag
	case Constructed:
		return v.Tag == tag
	}
	return false
}

// group takes the values within a tag, whatever they are.
func (f *fields) group(tag uint8) []Value {
	v, ok := f.next().(Constructed)
	if !ok || v.Tag != tag {
		f.fail("parameter %d is missing or not constructed", tag)
		return nil
	}
	return v.Values
}

// device takes the identifier of a device object.
func (f *fields) device(tag uint8) uint32 { return f.instanceOfDevice(field[ObjectID](f, tag)) }

func (f *fields) instanceOfDevice(id ObjectID) uint32 {
	if id.Type != Device {
		f.fail("%v is not a device", id)
	}
	return id.Instance
}

// plain takes a value with an application tag.
func plain[T Primitive](f *fields) T {
	v, ok := f.next().(T)
	if !ok {
		f.fail("a %T is missing", v)
	}
	return v
}

// field takes a value with a context tag.
func field[T Primitive](f *fields, tag uint8) (v T) {
	raw, ok := f.next().(Context)
	if ok && raw.Tag == tag {
		if v, ok = parsePrimitive(v.tag(), raw.Data).(T); ok {
			return v
		}
	}
	f.fail("parameter %d is missing or not a %T", tag, v)
	return v
}

type smallNumber interface{ ~uint8 | ~uint16 | ~uint32 }

// number takes an Unsigned or Enumerated with a context tag, which look alike there.
func number[N smallNumber](f *fields, tag uint8) N { return narrow[N](f, field[Unsigned](f, tag)) }

func narrow[N smallNumber, Wide Unsigned | Enumerated](f *fields, n Wide) N {
	if uint64(N(n)) != uint64(n) {
		f.fail("%d is out of range", n)
	}
	return N(n)
}

// within has read take all the values within a tag.
func within[T any](f *fields, tag uint8, read func(*fields) T) T {
	inner := &fields{rest: f.group(tag)}
	result := read(inner)
	if inner.end(); inner.err != nil && f.err == nil {
		f.rest, f.err = nil, inner.err
	}
	return result
}

// repeated turns a function that reads one entry into one that reads entries to the end.
func repeated[T any](read func(*fields) T) func(*fields) []T {
	return func(f *fields) (list []T) {
		for f.more() {
			list = append(list, read(f))
		}
		return list
	}
}

// three checks that a list has an entry for each transition of an event.
func three[T any](f *fields, list []T) (entries [3]T) {
	if len(list) < len(entries) {
		f.fail("%d transitions", len(list))
	}
	copy(entries[:], list)
	return entries
}

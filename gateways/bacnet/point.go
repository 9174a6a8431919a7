package bacnet

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// pointTypes is the types of object that can be points.
var pointTypes = map[codec.ObjectType]model.BacnetObjectType{
	codec.AnalogInput:      model.BacnetAnalogInput,
	codec.AnalogOutput:     model.BacnetAnalogOutput,
	codec.AnalogValue:      model.BacnetAnalogValue,
	codec.BinaryInput:      model.BacnetBinaryInput,
	codec.BinaryOutput:     model.BacnetBinaryOutput,
	codec.BinaryValue:      model.BacnetBinaryValue,
	codec.MultiStateInput:  model.BacnetMultiStateInput,
	codec.MultiStateOutput: model.BacnetMultiStateOutput,
	codec.MultiStateValue:  model.BacnetMultiStateValue,
}

// point is a gateway.Point that has been checked. It converts values both ways.
type point struct {
	id          int64
	key         string
	object      codec.ObjectID
	kind        model.BacnetObjectType
	writable    bool
	commandable bool
	// states is 0 if their number is not known.
	states int
}

func newPoint(config gateway.Point) (*point, error) {
	object := config.Bacnet
	if object == nil {
		return nil, invalid("it names no BACnet object")
	}
	if err := cmp.Or(errs.In(model.CheckEnum(object.Type), "type"), checkInstance("instance", object.Instance)); err != nil {
		return nil, err
	}
	if config.Writable && object.Type.IsInput() {
		return nil, invalid("an object of the type %s cannot be writable", object.Type)
	}
	p := &point{
		id: config.ID, key: config.Key, kind: object.Type,
		writable: config.Writable, commandable: object.Commandable, states: len(object.StateTexts),
	}
	for wire, kind := range pointTypes {
		if kind == p.kind {
			p.object = codec.ObjectID{Type: wire, Instance: uint32(object.Instance)}
		}
	}
	return p, nil
}

func (p *point) isAnalog() bool { return !p.kind.IsBinary() && !p.kind.IsMultiState() }

// decode takes any kind of number that makes sense for the object, since devices are not strict.
func (p *point) decode(raw codec.Value) (model.Value, error) {
	if _, null := raw.(codec.Null); null {
		return model.Value{}, nil
	}
	if on, ok := raw.(codec.Boolean); ok && p.kind.IsBinary() {
		return model.Bool(bool(on)), nil
	}
	value, ok := numberOf(raw)
	number, _ := value.AsFloat()
	switch {
	case !ok:
		return model.Value{}, fmt.Errorf("the value of %v is not a number", p.object)
	case value.IsNull() || p.isAnalog():
		return value, nil
	case p.kind.IsBinary() && (number == 0 || number == 1):
		return model.Bool(number == 1), nil
	case p.kind.IsMultiState() && isState(number):
		return value, nil
	default:
		return model.Value{}, fmt.Errorf("%v is not a state of %v", value, p.object)
	}
}

// numberOf gives no value for NaN and the infinities.
func numberOf(raw codec.Value) (value model.Value, ok bool) {
	switch number := raw.(type) {
	case codec.Real:
		// The shortest decimal that names the float32, so that 21.3 does not show as 21.299999237.
		short, _ := strconv.ParseFloat(strconv.FormatFloat(float64(number), 'g', -1, 32), 64)
		return model.Float(short), true
	case codec.Double:
		return model.Float(float64(number)), true
	case codec.Unsigned:
		return model.Uint(uint64(number)), true
	case codec.Signed:
		return model.Int(int64(number)), true
	case codec.Enumerated:
		return model.Uint(uint64(number)), true
	default:
		return model.Value{}, false
	}
}

func isState(number float64) bool {
	return number >= 1 && number <= math.MaxUint32 && number == math.Trunc(number)
}

// encode gives the one type that the standard has for the object. No value is a release.
func (p *point) encode(value model.Value) (codec.Value, error) {
	on, isBool := value.AsBool()
	number, isNumber := value.AsFloat()
	switch {
	case !p.writable:
		return nil, invalid("it is not writable")
	case value.IsNull() && !p.commandable:
		return nil, invalid("%v is not commandable, so there is nothing to release", p.object)
	case value.IsNull():
		return codec.Null{}, nil
	case p.kind.IsBinary() && !isBool:
		return nil, invalid("it takes true or false")
	case p.kind.IsBinary() && on:
		return codec.Enumerated(1), nil
	case p.kind.IsBinary():
		return codec.Enumerated(0), nil
	case !isNumber:
		return nil, invalid("it takes a number")
	case p.isAnalog() && math.Abs(number) > math.MaxFloat32:
		return nil, invalid("%v is too large for a BACnet REAL", value)
	case p.isAnalog():
		return codec.Real(number), nil
	case !isState(number):
		return nil, invalid("%v is not a state: those are whole numbers from 1", value)
	case p.states > 0 && number > float64(p.states):
		return nil, invalid("%v is not a state: the last is %d", value, p.states)
	default:
		return codec.Unsigned(number), nil
	}
}

package bacnet

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	maxTextBytes  = 255
	maxStateTexts = 256
	// objectsAtOnce is how many objects are read between two reports of progress.
	objectsAtOnce = 25
	// Devices say "no limit" with the largest REAL, or one near it.
	noLimit = 1e37
)

// properties is what has been read of one object.
type properties map[codec.Property]result

// Describe implements gateway.BacnetNetwork.
func (d *Driver) Describe(ctx context.Context, settings model.BacnetSettings, progress func(done, total int)) (*gateway.BacnetDescription, error) {
	t, err := newTarget(settings)
	if err != nil {
		return nil, err
	}
	if progress == nil {
		progress = func(int, int) {}
	}
	c, err := d.connect(ctx, t, new(gateway.Meter), false)
	if err != nil {
		return nil, public(ctx, err)
	}
	description, err := c.describe(ctx, progress)
	if err != nil {
		return nil, public(ctx, t.failedAt(c.route, err))
	}
	return description, nil
}

func (c *client) describe(ctx context.Context, progress func(done, total int)) (*gateway.BacnetDescription, error) {
	if err := c.verify(ctx, c.announcement.Device); err != nil {
		return nil, err
	}
	self := identityRef(c.announcement.Device).object
	read, err := c.readObjects(ctx, []codec.ObjectID{self})
	if err != nil {
		return nil, err
	}
	listed, err := c.objectList(ctx)
	if err != nil {
		return nil, err
	}
	objects := slices.DeleteFunc(slices.Clone(listed), func(id codec.ObjectID) bool { return pointTypes[id.Type] == "" })
	own := read[self]
	description := &gateway.BacnetDescription{
		BacnetIdentity: identityOf(c.route, c.announcement),
		Name:           own.text(codec.PropObjectName),
		Description:    own.text(codec.PropDescription),
		Location:       own.text(codec.PropLocation),
		Vendor:         own.text(codec.PropVendorName),
		Model:          own.text(codec.PropModelName),
		Firmware:       own.text(codec.PropFirmwareRevision),
		Skipped:        len(listed) - len(objects),
	}
	progress(0, len(objects))
	for chunk := range slices.Chunk(objects, objectsAtOnce) {
		if read, err = c.readObjects(ctx, chunk); err != nil {
			return nil, err
		}
		for _, id := range chunk {
			description.Objects = append(description.Objects, describeObject(id, read[id]))
		}
		progress(len(description.Objects), len(objects))
	}
	return description, nil
}

func (c *client) readObjects(ctx context.Context, objects []codec.ObjectID) (map[codec.ObjectID]properties, error) {
	var refs []ref
	read := map[codec.ObjectID]properties{}
	for _, id := range objects {
		refs, read[id] = append(refs, describingRefs(id)...), properties{}
	}
	results, err := c.read(ctx, refs)
	if err != nil {
		return nil, err
	}
	for i, r := range refs {
		if _, tooLong := errors.AsType[codec.AbortReason](results[i].err); tooLong && r.property == codec.PropStateText {
			results[i].values, results[i].err = c.readEntries(ctx, r, maxStateTexts)
		}
		read[r.object][r.property] = results[i]
	}
	return read, ctx.Err()
}

func describingRefs(id codec.ObjectID) (refs []ref) {
	add := func(properties ...codec.Property) {
		for _, property := range properties {
			refs = append(refs, ref{object: id, property: property})
		}
	}
	add(codec.PropObjectName, codec.PropDescription)
	switch kind := pointTypes[id.Type]; {
	case id.Type == codec.Device:
		add(codec.PropLocation, codec.PropVendorName, codec.PropModelName, codec.PropFirmwareRevision)
	case kind.IsBinary():
		add(codec.PropInactiveText, codec.PropActiveText)
	case kind.IsMultiState():
		add(codec.PropNumberOfStates, codec.PropStateText)
	default:
		add(codec.PropUnits, codec.PropMinPresValue, codec.PropMaxPresValue)
	}
	if id.Type == codec.AnalogValue || id.Type == codec.BinaryValue || id.Type == codec.MultiStateValue {
		// Either shows that a value is commandable, and neither is long.
		add(codec.PropRelinquishDefault)
		refs = append(refs, ref{object: id, property: codec.PropPriorityArray}.at(lowestPriority))
	}
	return refs
}

func describeObject(id codec.ObjectID, read properties) gateway.BacnetObjectDescription {
	kind := pointTypes[id.Type]
	isOutput := id.Type == codec.AnalogOutput || id.Type == codec.BinaryOutput || id.Type == codec.MultiStateOutput
	commandable := isOutput || read.number(codec.PropRelinquishDefault) != nil || len(read.list(codec.PropPriorityArray)) > 0
	object := gateway.BacnetObjectDescription{
		BacnetObject: model.BacnetObject{Type: kind, Instance: int(id.Instance), Commandable: commandable},
		Name:         read.text(codec.PropObjectName),
		Description:  read.text(codec.PropDescription),
		Writable:     commandable,
	}
	switch {
	case kind.IsBinary():
		if off, on := read.text(codec.PropInactiveText), read.text(codec.PropActiveText); off != "" || on != "" {
			object.StateTexts = []string{off, on}
		}
	case kind.IsMultiState():
		if texts := read.list(codec.PropStateText); len(texts) <= maxStateTexts {
			for _, value := range texts {
				text, _ := value.(codec.CharacterString)
				object.StateTexts = append(object.StateTexts, cleanText(string(text)))
			}
		}
		if last := model.Or(read.number(codec.PropNumberOfStates), float64(len(object.StateTexts))); isState(last) {
			object.Min, object.Max = new(1.0), &last
		}
	default:
		if unit, ok := valueAs[codec.Enumerated](read[codec.PropUnits]); ok {
			object.Unit = codec.Unit(unit).Symbol()
		}
		// Limits that leave no room are those that nobody has set.
		if low, high := read.number(codec.PropMinPresValue), read.number(codec.PropMaxPresValue); low == nil || high == nil || *low < *high {
			object.Min, object.Max = low, high
		}
	}
	return object
}

func (p properties) list(property codec.Property) []codec.Value {
	if p[property].err != nil {
		return nil
	}
	return p[property].values
}

func (p properties) text(property codec.Property) string {
	text, _ := valueAs[codec.CharacterString](p[property])
	return cleanText(string(text))
}

func (p properties) number(property codec.Property) *float64 {
	raw, _ := valueAs[codec.Value](p[property])
	value, _ := numberOf(raw)
	if number, ok := value.AsFloat(); ok && math.Abs(number) < noLimit {
		return &number
	}
	return nil
}

// cleanText makes a device's text fit to be stored and shown. Many pad theirs with zeros.
func cleanText(text string) string {
	text = strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text))
	return strings.ToValidUTF8(text[:min(len(text), maxTextBytes)], "")
}

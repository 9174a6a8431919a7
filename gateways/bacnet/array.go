package bacnet

import (
	"context"
	"errors"
	"fmt"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// entriesAtOnce is how many entries of an array are asked for before looking for its end.
const entriesAtOnce = 100

// objectList returns each object of the device once.
func (c *client) objectList(ctx context.Context) ([]codec.ObjectID, error) {
	list := ref{object: identityRef(c.announcement.Device).object, property: codec.PropObjectList}
	entries, err := c.readArray(ctx, list, gateway.MaxBacnetObjects)
	if err != nil {
		return nil, fmt.Errorf("cannot read the object list: %w", err)
	}
	var objects []codec.ObjectID
	listed := map[codec.ObjectID]bool{}
	for _, entry := range entries {
		id, ok := entry.(codec.ObjectID)
		if !ok {
			return nil, errors.New("the object list has an entry that is not an object")
		}
		if !listed[id] && id.Instance <= gateway.MaxBacnetInstance {
			objects, listed[id] = append(objects, id), true
		}
	}
	return objects, nil
}

// readArray reads an array whole, or entry by entry if the device cannot send that much.
func (c *client) readArray(ctx context.Context, array ref, limit int) ([]codec.Value, error) {
	whole := c.readOne(ctx, array)
	switch {
	case whole.err == nil && len(whole.values) > limit:
		return nil, fmt.Errorf("it has more than %d entries", limit)
	case whole.err == nil:
		return whole.values, nil
	case hasCode(whole.err, codec.CodeUnknownProperty), !isAnswer(whole.err) && !c.isThereDespite(ctx, whole.err):
		return nil, whole.err
	default:
		return c.readEntries(ctx, array, limit)
	}
}

// readEntries reads the length at index 0, and then each entry. The array ends where the device
// says that an index is invalid, so a length that is too high, or not to be had, does no harm.
func (c *client) readEntries(ctx context.Context, array ref, limit int) ([]codec.Value, error) {
	length, known := valueAs[codec.Unsigned](c.readOne(ctx, array.at(0)))
	step := entriesAtOnce
	if !known {
		length, step = codec.Unsigned(limit+1), 1
	} else if length > codec.Unsigned(limit) {
		return nil, fmt.Errorf("it claims %d entries, and the most is %d", length, limit)
	}
	var entries []codec.Value
	for len(entries) < int(length) {
		refs := make([]ref, min(step, int(length)-len(entries)))
		for i := range refs {
			refs[i] = array.at(uint32(len(entries) + i + 1))
		}
		results, err := c.read(ctx, refs)
		if err != nil {
			return nil, err
		}
		for _, entry := range results {
			switch {
			case hasCode(entry.err, codec.CodeInvalidArrayIndex), !known && len(entries) > 0 && errors.Is(entry.err, errSilent):
				return entries, nil
			case entry.err != nil:
				return nil, fmt.Errorf("entry %d: %w", len(entries)+1, entry.err)
			case len(entry.values) != 1:
				return nil, fmt.Errorf("entry %d: %w", len(entries)+1, errNonsense)
			}
			entries = append(entries, entry.values[0])
		}
	}
	if len(entries) > limit {
		return nil, fmt.Errorf("it has more than %d entries", limit)
	}
	return entries, nil
}

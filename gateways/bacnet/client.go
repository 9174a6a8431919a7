package bacnet

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
)

// Sizes in a reply to ReadPropertyMultiple, in bytes. Each is more than it takes in the request.
const (
	headerBytes = 4
	objectBytes = 7
	// numberBytes is a property with a number, flags or an error.
	numberBytes = 10
	indexBytes  = 3
	// Texts can only be guessed at. A wrong guess costs segments, or an abort and a smaller request.
	textBytes = 48
	listBytes = 160
)

// shrinkMemory is how long requests stay small. A device that was short of memory for a moment
// would otherwise be read property by property for ever.
const shrinkMemory = time.Hour

// client is a device that has been found. It reads any number of properties, in requests that fit.
type client struct {
	caller
	announcement codec.IAm
	// services is the list of those that the device supports, once it has been read.
	services atomic.Pointer[result]

	mu sync.Mutex // Guards the fields below.
	// budget is the size of reply that has not yet proved too much. At 0, each read is a single one.
	budget   int
	shrunkAt time.Time
	// ignored has the properties for which a request gets no reply at all, not even an error.
	ignored map[ignoredProperty]bool
}

type ignoredProperty struct {
	of       codec.ObjectType
	property codec.Property
}

func newClient(c caller, announcement codec.IAm) *client {
	return &client{caller: c, announcement: announcement, ignored: map[ignoredProperty]bool{}}
}

// read returns a result for each ref, in order. It fails only if the device is gone.
func (c *client) read(ctx context.Context, refs []ref) ([]result, error) {
	results := make([]result, 0, len(refs))
	for len(results) < len(refs) {
		rest := refs[len(results):]
		part, err := c.readBatch(ctx, rest[:fitting(rest, c.currentBudget())])
		if err != nil {
			return nil, err
		}
		results = append(results, part...)
	}
	return results, nil
}

// readBatch returns no results if the batch proves too large, and has then lowered the budget.
func (c *client) readBatch(ctx context.Context, refs []ref) ([]result, error) {
	if len(refs) == 1 {
		read, err := c.readSingle(ctx, refs[0])
		return []result{read}, err
	}
	results, err := c.readMany(ctx, refs)
	_, isError := errors.AsType[codec.Error](err)
	switch {
	case err == nil:
		return results, nil
	case lacksService(err):
		c.shrink(0)
	case isError:
		// Some devices fail the whole request for one property that they lack.
		first, err := c.read(ctx, refs[:len(refs)/2])
		if err != nil {
			return nil, err
		}
		second, err := c.read(ctx, refs[len(refs)/2:])
		return append(first, second...), err
	case isAnswer(err):
		c.shrink(replySize(refs) / 2)
	case c.isThereDespite(ctx, err):
		// It drops what is too large. Each try costs timeouts, so the steps are bigger.
		c.shrink(replySize(refs) / 4)
	default:
		return nil, err
	}
	return nil, nil
}

func (c *client) readSingle(ctx context.Context, r ref) (result, error) {
	kind := ignoredProperty{r.object.Type, r.property}
	c.mu.Lock()
	ignored := c.ignored[kind]
	c.mu.Unlock()
	if ignored {
		return result{err: errSilent}, nil
	}
	read := c.readOne(ctx, r)
	if read.err == nil || isAnswer(read.err) {
		return read, nil
	}
	if r == identityRef(c.announcement.Device) || !c.isThereDespite(ctx, read.err) {
		return read, read.err
	}
	// The silence may have been a short outage, so the device gets another chance.
	if read = c.once().readOne(ctx, r); errors.Is(read.err, errSilent) && isOptional(r.property) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.ignored[kind] = true
	}
	return read, ctx.Err()
}

// isThereDespite tells a request that the device ignores from a device that has gone.
func (c *client) isThereDespite(ctx context.Context, err error) bool {
	return errors.Is(err, errSilent) && c.once().verify(ctx, c.announcement.Device) == nil
}

func isOptional(property codec.Property) bool {
	switch property {
	case codec.PropDescription, codec.PropMinPresValue, codec.PropMaxPresValue, codec.PropActiveText,
		codec.PropInactiveText, codec.PropStateText, codec.PropRelinquishDefault, codec.PropPriorityArray, codec.PropReliability:
		return true
	default:
		return false
	}
}

func (c *client) currentBudget() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.shrunkAt.IsZero() || c.socket.clock.Since(c.shrunkAt) >= shrinkMemory {
		c.budget, c.shrunkAt = usableAPDU(c.announcement), time.Time{}
	}
	return c.budget
}

func (c *client) shrink(budget int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.budget, c.shrunkAt = min(c.budget, budget), c.socket.clock.Now()
}

// fitting returns how many of the first refs one reply has room for, and at least 1.
func fitting(refs []ref, budget int) int {
	size := headerBytes
	for i := range refs {
		if size += sizeAt(refs, i); size > budget {
			return max(i, 1)
		}
	}
	return len(refs)
}

func replySize(refs []ref) int {
	size := headerBytes
	for i := range refs {
		size += sizeAt(refs, i)
	}
	return size
}

func sizeAt(refs []ref, i int) (size int) {
	if i == 0 || refs[i].object != refs[i-1].object {
		size += objectBytes
	}
	if refs[i].index != nil {
		size += indexBytes
	}
	switch refs[i].property {
	case codec.PropObjectName, codec.PropDescription, codec.PropLocation, codec.PropVendorName, codec.PropModelName,
		codec.PropFirmwareRevision, codec.PropActiveText, codec.PropInactiveText:
		return size + textBytes
	case codec.PropStateText:
		return size + listBytes
	default:
		return size + numberBytes
	}
}

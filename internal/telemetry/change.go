package telemetry

import (
	"encoding/binary"
	"iter"
	"math"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// Definition is what recording and subscriptions must know of a point. It is never changed once it
// is shared. It is stored in the journal, so its JSON tags are part of the stored format.
type Definition struct {
	ID      int64           `json:"id"`
	RealmID int64           `json:"realm"`
	Key     string          `json:"key"`
	Tags    []string        `json:"tags,omitempty"`
	Type    model.ValueType `json:"type,omitempty"`
	Series  model.Series    `json:"series,omitempty"`
	// DeviceID is 0 for a point that belongs to no device.
	DeviceID int64 `json:"device,omitempty"`
	// FromMqtt says that an MQTT source feeds it.
	FromMqtt bool `json:"mqtt,omitempty"`
}

// never is the time of a point that has no sample.
const never = math.MinInt64

// State is model.PointState with its time in microseconds.
type State struct {
	At     int64
	Value  model.Value
	Status model.Status
}

// Time returns the time of the value, and the zero time if there never was a sample.
func (s State) Time() time.Time {
	if s.At == never {
		return time.Time{}
	}
	return time.UnixMicro(s.At).UTC()
}

func (s State) public() model.PointState {
	return model.PointState{Value: s.Value, Time: s.Time(), Status: s.Status}
}

// Class is what a Change does. The numbers are part of the stored format.
type Class uint8

// The classes.
const (
	// Live is a sample that becomes the point's value.
	Live Class = iota
	// Late is a sample older than the point's newest, which goes to history only.
	Late
	// StatusOnly is a new status, or a value that is no sample.
	StatusOnly
	// Removed is the end of a point.
	Removed
)

// Change is one step in the life of a point. Its State is the whole state just after, so it can be
// delivered, or replayed, without knowing what came before.
type Change struct {
	Point *Definition
	State
	Class         Class
	StatusChanged bool
}

// Batch is the changes of one commit in one realm: one journal entry.
type Batch struct {
	// Changes has a nil Point where it was read from the table and the point has since been deleted.
	Changes []Change

	index sync.Once
	byKey map[string][]int
}

// tagRoute sets tags apart from keys, which hold no control characters.
func tagRoute(tag string) string { return "\x00" + tag }

// Routes implements journal.Routed: the keys and tags of the points whose subscribers have news.
func (b *Batch) Routes() iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := range b.Changes {
			change := &b.Changes[i]
			if !change.isEvent() {
				continue
			}
			if !yield(change.Point.Key) {
				return
			}
			for _, tag := range change.Point.Tags {
				if !yield(tagRoute(tag)) {
					return
				}
			}
		}
	}
}

func (c *Change) isEvent() bool { return c.Point != nil && c.Class != Late }

// eventsOf returns the indexes of a point's events. The index is built once for all subscribers.
func (b *Batch) eventsOf(key string) []int {
	b.index.Do(func() {
		b.byKey = map[string][]int{}
		for i := range b.Changes {
			if change := &b.Changes[i]; change.isEvent() {
				b.byKey[change.Point.Key] = append(b.byKey[change.Point.Key], i)
			}
		}
	})
	return b.byKey[key]
}

const (
	classBits        = 0x03
	statusChangedBit = 0x04
)

// encodeBatch writes for each change: class and flags; the point's id, as a varint of its
// difference from the one before; and its state. A removal adds the point's device, key and tags, which
// nothing else will remember.
func encodeBatch(b *Batch) ([]byte, error) {
	data := make([]byte, 0, 16*len(b.Changes))
	var id, at int64
	for i := range b.Changes {
		change := &b.Changes[i]
		flags := byte(change.Class)
		if change.StatusChanged {
			flags |= statusChangedBit
		}
		data = binary.AppendVarint(append(data, flags), change.Point.ID-id)
		data = appendState(data, change.State, at)
		id, at = change.Point.ID, change.At
		if change.Class == Removed {
			data = binary.AppendVarint(data, change.Point.DeviceID)
			data = binary.AppendUvarint(chunk.AppendText(data, change.Point.Key), uint64(len(change.Point.Tags)))
			for _, tag := range change.Point.Tags {
				data = chunk.AppendText(data, tag)
			}
		}
	}
	return data, nil
}

func decodeBatch(data []byte, define func(id int64) *Definition) (*Batch, error) {
	b, r := &Batch{}, chunk.NewReader(data)
	for id, at := int64(0), int64(0); r.More(); {
		flags := r.Byte()
		if flags&^(classBits|statusChangedBit) != 0 {
			r.Fail()
		}
		id += r.Varint()
		change := Change{Class: Class(flags & classBits), StatusChanged: flags&statusChangedBit != 0, State: readState(r, at)}
		at = change.At
		if change.Class == Removed {
			change.Point = &Definition{ID: id, DeviceID: r.Varint(), Key: r.Text()}
			for tags := r.Uvarint(); tags > 0 && r.Err() == nil; tags-- {
				change.Point.Tags = append(change.Point.Tags, r.Text())
			}
		} else {
			change.Point = define(id)
		}
		b.Changes = append(b.Changes, change)
	}
	return b, r.Err()
}

// appendState writes the time as a varint of its difference from base, the status, and the value.
func appendState(data []byte, state State, base int64) []byte {
	return chunk.AppendValue(append(binary.AppendVarint(data, state.At-base), byte(state.Status)), state.Value)
}

func readState(r *chunk.Reader, base int64) State {
	return State{At: base + r.Varint(), Status: model.Status(r.Byte()), Value: r.Value()}
}

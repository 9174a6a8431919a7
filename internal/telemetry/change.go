package telemetry

import (
	"encoding/binary"
	"iter"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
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
	// AssetID is 0 at the top of the tree. Above ends with that asset.
	AssetID int64              `json:"asset,omitempty"`
	Above   []tagexpr.Ancestor `json:"above,omitempty"`
	Refs    map[string]string  `json:"refs,omitempty"`

	// terms are those of its Facts, from when it is in the live index.
	terms []string
}

// Facts returns what a tag expression can ask of the point.
func (d *Definition) Facts() tagexpr.Facts {
	return tagexpr.Facts{Marker: tagexpr.Point, Tags: d.Tags, Refs: d.Refs, Above: d.Above}
}

// never is the time of a point that has no sample.
const never = math.MinInt64

// State is model.PointState with its time in microseconds.
type State struct {
	At     int64
	Value  model.Value
	Status model.Status
}

// removedState is the last that a point shows.
var removedState = State{At: never, Status: model.StatusDisabled}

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

	// filedAt is the entry with the commit's filings, or 0. A batch that has filings may have no changes.
	filedAt int64
	// These two are set when this node observes the batch.
	filed           []filing
	followersByTerm *atomic.Int64

	index sync.Once
	byKey map[string][]int
}

// Routes implements journal.Routed: the keys and terms of the points whose subscribers have news. A
// key that reads like a term only wakes a subscriber for nothing.
func (b *Batch) Routes() iter.Seq[string] {
	return func(yield func(string) bool) {
		byTerm := b.followersByTerm != nil && b.followersByTerm.Load() > 0
		yieldAll := func(key string, terms []string) bool {
			if byTerm && slices.ContainsFunc(terms, func(term string) bool { return !yield(term) }) {
				return false
			}
			return yield(key)
		}
		for i := range b.Changes {
			if change := &b.Changes[i]; change.isEvent() && !yieldAll(change.Point.Key, change.Point.terms) {
				return
			}
		}
		if !byTerm {
			return
		}
		for _, f := range b.filed {
			for _, facts := range [...]*tagexpr.Facts{f.Was, f.Now} {
				if facts != nil && !yieldAll(f.Key, facts.Terms()) {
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
	filedMark        = 0x08
)

// encodeBatch writes for each change: class and flags; the point's id, as a varint of its
// difference from the one before; and its state. A removal adds the point's device, key and tags, which
// nothing else will remember. A batch that has filings begins with filedMark and their entry's number.
func encodeBatch(b *Batch) ([]byte, error) {
	data := make([]byte, 0, 16*len(b.Changes))
	if b.filedAt != 0 {
		data = binary.AppendVarint(append(data, filedMark), b.filedAt)
	}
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
	if len(data) > 0 && data[0] == filedMark {
		r.Byte()
		b.filedAt = r.Varint()
	}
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

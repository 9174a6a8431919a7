package journal

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Entry is one row of the journal: a batch of samples, or the events of one change.
type Entry struct {
	Seq     int64
	RealmID int64
	// Time is when it was written, by the clock of the node that wrote it.
	Time time.Time

	topic   string
	payload []byte

	// The payload is decoded once, however many read it.
	mu   sync.Mutex
	body any
}

// decoded returns the body if someone has decoded it, and else nil.
func (e *Entry) decoded() any {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.body
}

// Routed is a body that knows whom it concerns, so that no other follower is woken for it.
type Routed interface {
	Routes() iter.Seq[string]
}

// Topic is one kind of entry with its codec. Name and coding are part of the stored format.
type Topic[T any] struct {
	Name   string
	Encode func(T) ([]byte, error)
	Decode func([]byte) (T, error)
}

// JSONTopic returns a topic whose entries are stored as JSON.
func JSONTopic[T any](name string) Topic[T] {
	return Topic[T]{
		Name:   name,
		Encode: func(body T) ([]byte, error) { return json.Marshal(body) },
		Decode: func(payload []byte) (body T, err error) {
			err = json.Unmarshal(payload, &body)
			return body, err
		},
	}
}

// Append writes an entry in tx. Readers share body, so it must not be changed afterwards.
func (t Topic[T]) Append(ctx context.Context, j *Journal, tx *store.Tx, realmID int64, body T) error {
	payload, err := t.Encode(body)
	if err != nil {
		return fmt.Errorf("encode %s: %w", t.Name, err)
	}
	return j.append(ctx, tx, &Entry{RealmID: realmID, topic: t.Name, payload: payload, body: body})
}

func (t Topic[T]) body(entry *Entry) (T, error) {
	entry.mu.Lock()
	defer entry.mu.Unlock()
	if body, ok := entry.body.(T); ok {
		return body, nil
	}
	body, err := t.Decode(entry.payload)
	if err != nil {
		return body, fmt.Errorf("journal entry %d (%s) is damaged: %w", entry.Seq, t.Name, err)
	}
	entry.body = body
	return body, nil
}

// Observe calls fn with every later entry of the topic, in order, before the write that made it
// returns. That is how state in memory follows the database. fn must be quick, and must not touch
// the store.
func (t Topic[T]) Observe(j *Journal, fn func(entry *Entry, body T)) {
	j.publishing.Lock()
	defer j.publishing.Unlock()
	j.observers = append(j.observers, func(entry *Entry) {
		if entry.topic != t.Name {
			return
		}
		body, err := t.body(entry)
		if err != nil {
			j.log.Error("cannot apply a journal entry", "error", err)
			return
		}
		fn(entry, body)
	})
}

// Signal returns a channel that has a value whenever Head has passed a new entry of the topic. An
// observer cannot serve for that, since it runs before Head moves.
func (t Topic[T]) Signal(j *Journal) <-chan struct{} {
	j.publishing.Lock()
	defer j.publishing.Unlock()
	signal := make(chan struct{}, 1)
	j.signals[t.Name] = append(j.signals[t.Name], signal)
	return signal
}

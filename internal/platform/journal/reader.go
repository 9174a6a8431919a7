package journal

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	readerTick = time.Second
	// A reader with no news still stores its position this often, so that the journal can be trimmed.
	storePositionEvery = time.Minute
)

// Handler takes the entries of one topic for a Reader.
type Handler struct {
	topic  string
	decode func(*Entry) error
	handle func(context.Context, *store.Tx, *Entry) error
}

// Handle returns a handler that calls fn inside a write, as the system in the entry's realm. If fn
// fails, it gets the same entry again.
func (t Topic[T]) Handle(fn func(ctx context.Context, tx *store.Tx, entry *Entry, body T) error) Handler {
	return Handler{
		topic: t.Name,
		decode: func(entry *Entry) error {
			_, err := t.body(entry)
			return err
		},
		handle: func(ctx context.Context, tx *store.Tx, entry *Entry) error {
			body, _ := t.body(entry) // decode has passed it.
			return fn(ctx, tx, entry, body)
		},
	}
}

// Reader is a durable reader of some topics. It takes each of their entries once and in order, and
// stores its position in the transaction of the effects. Entries of other topics cost it nothing.
type Reader struct {
	// Idle, if set before the first Step, says which realms' entries to pass over with no write.
	Idle func(realmID int64) bool

	journal  *Journal
	name     string
	handlers map[string]Handler
	wake     chan struct{}
	// newest is the last entry that may be of one of its topics.
	newest atomic.Int64

	mu           sync.Mutex
	read, stored int64
	storedAt     time.Time
}

// OpenReader returns the reader with a name, which is part of the stored format. A new one starts at
// the present end. Each topic can have one handler. It must be called before the journal runs.
func OpenReader(ctx context.Context, j *Journal, name string, handlers ...Handler) (*Reader, error) {
	r := &Reader{journal: j, name: name, handlers: map[string]Handler{}, wake: make(chan struct{}, 1)}
	j.publishing.Lock()
	for _, h := range handlers {
		r.handlers[h.topic] = h
		j.signals[h.topic] = append(j.signals[h.topic], r.wake)
	}
	r.newest.Store(j.Head())
	j.observers = append(j.observers, func(entry *Entry) {
		if _, ours := r.handlers[entry.topic]; ours {
			r.newest.Store(entry.Seq)
		}
	})
	j.publishing.Unlock()
	j.readers = append(j.readers, r)
	return r, j.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		position, err := j.Position(ctx, tx, name)
		r.read, r.stored, r.storedAt = position.Seq, position.Seq, tx.Now
		return err
	})
}

// Wake has a value whenever there may be news. It is for an owner who calls Step, and not Run.
func (r *Reader) Wake() <-chan struct{} { return r.wake }

// Run takes entries as they come, until ctx ends.
func (r *Reader) Run(ctx context.Context) {
	ticker := r.journal.clock.NewTicker(readerTick)
	defer ticker.Stop()
	for ctx.Err() == nil {
		wake := r.wake
		if err := r.Step(ctx); err != nil && ctx.Err() == nil {
			r.journal.log.Error("a reader cannot follow the journal; trying again", "reader", r.name, "error", err)
			wake = nil
		}
		select {
		case <-ctx.Done():
		case <-wake:
		case <-ticker.Chan():
		}
	}
}

// Step takes all entries up to the present end.
func (r *Reader) Step(ctx context.Context) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	ctx = store.Aside(access.System(ctx))
	head := r.journal.Head()
	for through := min(head, r.newest.Load()); r.read < through; {
		entries, reached, err := r.next(ctx, through)
		if err == nil && len(entries) > 0 {
			err = r.commit(ctx, entries, reached)
		}
		if err != nil {
			return err
		}
		r.read = max(r.read, reached)
	}
	r.read = max(r.read, head)
	if r.read > r.stored && r.journal.clock.Since(r.storedAt).Abs() >= storePositionEvery {
		return r.commit(ctx, nil, r.read)
	}
	return nil
}

// release stores how far the reader has nothing left to take, so that a trim need not wait for its next Step.
func (r *Reader) release(ctx context.Context) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if head := r.journal.Head(); r.read >= min(head, r.newest.Load()) {
		r.read = max(r.read, head)
	}
	if r.read <= r.stored {
		return nil
	}
	return r.commit(store.Aside(access.System(ctx)), nil, r.read)
}

// next returns the next few entries to handle, and the number up to which there are no others.
func (r *Reader) next(ctx context.Context, through int64) (entries []*Entry, reached int64, err error) {
	reached = through
	for topic := range r.handlers {
		var found []*Entry
		if found, reached, err = r.journal.read(ctx, filter{topic: topic}, r.read, reached); err != nil {
			return nil, 0, err
		}
		entries = append(entries, found...)
	}
	slices.SortFunc(entries, func(a, b *Entry) int { return cmp.Compare(a.Seq, b.Seq) })
	return slices.DeleteFunc(entries, func(entry *Entry) bool {
		if entry.Seq > reached || (r.Idle != nil && r.Idle(entry.RealmID)) {
			return true
		}
		err := r.handlers[entry.topic].decode(entry)
		if err != nil { // Waiting would not mend it, and would hold up all that follows.
			r.journal.log.Error("a reader has passed over a damaged entry", "reader", r.name, "error", err)
		}
		return err != nil
	}), reached, nil
}

func (r *Reader) commit(ctx context.Context, entries []*Entry, reached int64) error {
	return r.journal.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		// Another node may be ahead, or a commit whose answer was lost.
		position, err := r.journal.Position(ctx, tx, r.name)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if entry.Seq <= position.Seq {
				continue
			}
			if err := r.handlers[entry.topic].handle(access.SystemIn(ctx, entry.RealmID), tx, entry); err != nil {
				return err
			}
		}
		position.Seq = max(position.Seq, reached)
		tx.AfterCommit(func() { r.read, r.stored, r.storedAt = position.Seq, position.Seq, tx.Now })
		return r.journal.SetPosition(ctx, tx, r.name, position)
	})
}

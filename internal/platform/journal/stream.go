package journal

import (
	"context"
	"database/sql"
	"errors"
	"iter"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Source says how a topic with bodies T becomes a stream of events E for one subscriber.
type Source[T, E any] struct {
	Topic Topic[T]
	// Routes are those of the entries that may hold events; none means all. See Routed.
	Routes []string
	// Present returns the state with which a stream opens, and the entry as of which it holds.
	// Without it, a stream opens with the next event.
	Present func(ctx context.Context) (events []E, seq int64, err error)
	// Events yields the subscriber's events in a body, in order, each with its index in that body.
	Events func(body T) iter.Seq2[int, E]
}

// Item is an event with the cursor that resumes behind it.
type Item[E any] struct {
	Cursor model.Cursor
	Event  E
}

// Feed is a subscriber's end of a stream. It is for one goroutine, which must close it.
type Feed[E any] interface {
	// Next waits for events, and returns the next few.
	Next(ctx context.Context) ([]Item[E], error)
	Close()
}

// Stream is a Feed that gives every event once and in order, however far its reader lags.
type Stream[E any] struct {
	journal  *Journal
	follower *follower
	events   func(*Entry) (iter.Seq2[int, E], error)

	// resumed is the cursor that the stream started from; events up to it are passed over.
	resumed place
	// Entries behind read and up to known are yet to be looked at. Later ones ring the follower.
	read, known int64
	// present is the part of the opening state that is yet to be sent, once read is at presentAt.
	present   []E
	presentAt place
	// vacate gives back the subscriber's room for that state.
	vacate func()
}

// presentBatch bounds how many cursors of the opening state are made at a time.
const presentBatch = 1000

// Subscribe opens a stream in the caller's realm. Without after, it opens with the present state.
// If after lies within an opening state, it gives the events since, and then the state anew.
func Subscribe[T, E any](ctx context.Context, j *Journal, source Source[T, E], after *model.Cursor) (*Stream[E], error) {
	f, err := filterFor(ctx, source.Topic.Name)
	if err != nil {
		return nil, err
	}
	s := &Stream[E]{journal: j, read: j.Head(), vacate: func() {}, events: func(entry *Entry) (iter.Seq2[int, E], error) {
		body, err := source.Topic.body(entry)
		return source.Events(body), err
	}}
	if after != nil {
		if s.resumed, err = j.resumable(ctx, *after); err != nil {
			return nil, err
		}
		s.read = s.resumed.readFrom()
	}
	if source.Present != nil && (after == nil || s.resumed.opening > 0) {
		if err := s.loadPresent(ctx, source.Present); err != nil {
			return nil, err
		}
		if after == nil {
			s.read = s.presentAt.seq
		}
	}
	// In this order, so that each entry is either known now or rings later.
	s.follower = j.followers.add(f, source.Routes)
	s.known = max(j.Head(), s.presentAt.seq)
	return s, nil
}

func (s *Stream[E]) loadPresent(ctx context.Context, load func(context.Context) ([]E, int64, error)) (err error) {
	s.presentAt = place{epoch: s.journal.epoch, index: wholeEntry}
	if s.present, s.presentAt.seq, err = load(ctx); err != nil || len(s.present) == 0 {
		return err
	}
	if s.presentAt.stamp, err = s.journal.stamp(ctx, s.presentAt.seq); err != nil {
		return err
	}
	s.vacate, err = s.journal.opening.TakeMany(ctx, len(s.present))
	return err
}

// stamp returns 0 for an entry that is gone.
func (j *Journal) stamp(ctx context.Context, seq int64) (stamp int64, err error) {
	if entries, _, ok := j.tail.read(filter{}, seq-1, seq); ok {
		return stampOf(entries[0].Time), nil
	}
	err = j.store.Rows(ctx, `SELECT written_at FROM journal WHERE seq = $1`, []any{seq}, func(row *sql.Rows) error {
		err := row.Scan(&stamp)
		stamp = stampOf(time.UnixMicro(stamp))
		return err
	})
	return stamp, err
}

func (j *Journal) resumable(ctx context.Context, cursor model.Cursor) (place, error) {
	p, err := parseCursor(cursor)
	if err != nil {
		return p, err
	}
	stamp, stampErr := j.stamp(ctx, p.seq)
	stored, err := j.readHead(ctx, "")
	switch {
	case err != nil || stampErr != nil:
		return p, errors.Join(err, stampErr)
	case p.epoch != stored.epoch || p.seq > stored.seq || (stamp != 0 && stamp != p.stamp):
		return p, errs.New(errs.CursorExpired,
			"this cursor is from another installation, or from before a restore; subscribe again without after")
	case p.readFrom() < stored.trimmed:
		return p, errTrimmed
	default:
		return p, j.catchUp(ctx, p.seq)
	}
}

// Close frees what the stream holds.
func (s *Stream[E]) Close() {
	s.journal.followers.remove(s.follower)
	s.vacate()
}

// End returns the present end of the journal, for Reached.
func (s *Stream[E]) End() int64 { return s.journal.Head() }

// Reached reports whether the opening state and all events up to end have been given out.
func (s *Stream[E]) Reached(end int64) bool { return len(s.present) == 0 && s.read >= end }

// Next implements Feed.
func (s *Stream[E]) Next(ctx context.Context) ([]Item[E], error) { return s.NextBefore(ctx, nil) }

// NextBefore is Next, but returns no events once deadline has fired.
func (s *Stream[E]) NextBefore(ctx context.Context, deadline <-chan time.Time) ([]Item[E], error) {
	for {
		select {
		case <-deadline:
			return nil, nil
		default:
		}
		if items, err := s.Poll(ctx); len(items) > 0 || err != nil {
			return items, err
		}
		select {
		case <-s.follower.bell:
		case <-deadline:
			return nil, nil
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// Poll returns the next few events, or none if the stream has caught up.
func (s *Stream[E]) Poll(ctx context.Context) ([]Item[E], error) {
	for ctx.Err() == nil {
		if len(s.present) > 0 && s.read >= s.presentAt.seq {
			return s.nextPresent(), nil
		}
		if s.read >= s.known {
			first, last := s.journal.followers.take(s.follower)
			if last <= s.read {
				return nil, nil
			}
			// Nothing before first concerns us, so a quiet stream never falls behind the journal.
			s.read, s.known = max(s.read, first-1), last
		}
		if items, err := s.nextStored(ctx); len(items) > 0 || err != nil {
			return items, err
		}
	}
	return nil, context.Cause(ctx)
}

func (s *Stream[E]) nextPresent() []Item[E] {
	items := make([]Item[E], min(len(s.present), presentBatch))
	for i := range items {
		s.presentAt.opening++
		at := s.presentAt
		if i == len(s.present)-1 {
			at.opening = 0
		}
		items[i] = Item[E]{Cursor: at.cursor(), Event: s.present[i]}
	}
	if s.present = s.present[len(items):]; len(s.present) == 0 {
		s.present = nil
		s.vacate()
	}
	return items
}

func (s *Stream[E]) nextStored(ctx context.Context) ([]Item[E], error) {
	through, at := s.known, place{epoch: s.journal.epoch}
	if len(s.present) > 0 {
		through, at.opening = s.presentAt.seq, 1
	}
	entries, reached, err := s.journal.read(ctx, s.follower.filter, s.read, through)
	if err != nil {
		return nil, err
	}
	var items []Item[E]
	for _, entry := range entries {
		events, err := s.events(entry)
		if err != nil {
			return nil, err
		}
		at.seq, at.stamp = entry.Seq, stampOf(entry.Time)
		for index, event := range events {
			if at.index = int64(index); at.seq > s.resumed.seq || at.index > s.resumed.index {
				items = append(items, Item[E]{Cursor: at.cursor(), Event: event})
			}
		}
	}
	s.read = reached
	return items, nil
}

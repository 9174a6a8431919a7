package graph

import (
	"context"
	"errors"

	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
)

type failKey struct{}

// WithStream returns the context for subscriptions. A channel cannot carry an error, so when a
// stream fails, this context ends with the failure as its cause, and then the channel closes.
func WithStream(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, fail := context.WithCancelCause(ctx)
	return context.WithValue(ctx, failKey{}, fail), func() { fail(nil) }
}

// StreamFailure returns why a context from WithStream has ended, or nil if it was merely cancelled.
func StreamFailure(ctx context.Context) error {
	if cause := context.Cause(ctx); !errors.Is(cause, context.Canceled) {
		return cause
	}
	return nil
}

// forward passes a feed's events to a channel, one at a time, until ctx ends. A reader that stalls
// leaves the rest in the journal.
func forward[E, Out any](ctx context.Context, feed journal.Feed[E], convert func(*journal.Item[E]) Out) (<-chan Out, error) {
	fail, ok := ctx.Value(failKey{}).(context.CancelCauseFunc)
	if !ok {
		feed.Close()
		return nil, errors.New("graph: a subscription needs a context from WithStream")
	}
	events := make(chan Out)
	go func() {
		defer close(events)
		defer feed.Close()
		for {
			items, err := feed.Next(ctx)
			if err != nil {
				fail(err)
				return
			}
			for i := range items {
				select {
				case events <- convert(&items[i]):
				case <-ctx.Done():
					return
				}
			}
		}
	}()
	return events, nil
}

// Package keylock lets one piece of work at a time run for each id.
package keylock

import (
	"context"
	"sync"
)

// Locks has a lock for every id. The zero value is ready for use.
type Locks struct {
	mu sync.Mutex
	// held has a channel for each locked id, which is closed on unlocking.
	held map[int64]chan struct{}
}

// Lock waits for the lock of an id, or until ctx ends.
func (l *Locks) Lock(ctx context.Context, id int64) (unlock func(), err error) {
	for {
		unlock, busy := l.tryLock(id)
		if unlock != nil {
			return unlock, nil
		}
		select {
		case <-busy:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (l *Locks) tryLock(id int64) (unlock func(), busy <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if released, ok := l.held[id]; ok {
		return nil, released
	}
	if l.held == nil {
		l.held = map[int64]chan struct{}{}
	}
	released := make(chan struct{})
	l.held[id] = released
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.held, id)
		close(released)
	}, nil
}

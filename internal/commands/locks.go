package commands

import (
	"context"
	"sync"
)

// pointLocks lets one change at a time work on each point, so that device and array agree on the order.
type pointLocks struct {
	mu sync.Mutex
	// held has a channel for each locked point, which is closed on unlocking.
	held map[int64]chan struct{}
}

func (l *pointLocks) lock(ctx context.Context, pointID int64) (unlock func(), err error) {
	for {
		unlock, busy := l.tryLock(pointID)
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

func (l *pointLocks) tryLock(pointID int64) (unlock func(), busy <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if released, ok := l.held[pointID]; ok {
		return nil, released
	}
	if l.held == nil {
		l.held = map[int64]chan struct{}{}
	}
	released := make(chan struct{})
	l.held[pointID] = released
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.held, pointID)
		close(released)
	}, nil
}

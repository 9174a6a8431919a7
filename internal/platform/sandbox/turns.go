package sandbox

import (
	"context"
	"slices"
	"sync"
)

// turns shares a number of places between keys. A free place goes to the waiting key that holds
// the fewest, and among equals to each in turn. If there are several places, no key gets them all.
type turns struct {
	perKey int

	mu      sync.Mutex
	free    int
	held    map[string]int
	waiting []*line // The key that was served last is last.
}

// line is the waiters of one key, oldest first. It is never empty.
type line struct {
	key     string
	waiters []chan struct{}
}

func newTurns(places int) *turns {
	return &turns{perKey: max(1, places-1), free: places, held: map[string]int{}}
}

// take waits for a place, which the caller must give back unless there is an error.
func (t *turns) take(ctx context.Context, key string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	granted := t.join(key)
	select {
	case <-granted:
		return nil
	case <-ctx.Done():
		if !t.leave(key, granted) {
			t.give(key)
		}
		return ctx.Err()
	}
}

func (t *turns) give(key string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.free++
	if t.held[key]--; t.held[key] == 0 {
		delete(t.held, key)
	}
	t.grant()
}

// join returns a channel that is closed once the place is granted.
func (t *turns) join(key string) chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	granted := make(chan struct{})
	if at := t.lineOf(key); at >= 0 {
		t.waiting[at].waiters = append(t.waiting[at].waiters, granted)
	} else {
		t.waiting = append(t.waiting, &line{key: key, waiters: []chan struct{}{granted}})
	}
	t.grant()
	return granted
}

// leave reports false if it is too late, as the place has been granted.
func (t *turns) leave(key string, granted chan struct{}) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	select {
	case <-granted:
		return false
	default:
	}
	at := t.lineOf(key)
	own := t.waiting[at]
	if own.waiters = slices.DeleteFunc(own.waiters, func(w chan struct{}) bool { return w == granted }); len(own.waiters) == 0 {
		t.waiting = slices.Delete(t.waiting, at, at+1)
	}
	return true
}

func (t *turns) lineOf(key string) int {
	return slices.IndexFunc(t.waiting, func(l *line) bool { return l.key == key })
}

func (t *turns) grant() {
	for t.free > 0 {
		at, fewest := -1, t.perKey
		for i, l := range t.waiting {
			if held := t.held[l.key]; held < fewest {
				at, fewest = i, held
			}
		}
		if at < 0 {
			return
		}
		next := t.waiting[at]
		t.free--
		t.held[next.key]++
		close(next.waiters[0])
		t.waiting = slices.Delete(t.waiting, at, at+1)
		if next.waiters = next.waiters[1:]; len(next.waiters) > 0 {
			t.waiting = append(t.waiting, next)
		}
	}
}

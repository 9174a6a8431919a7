package limits

import (
	"context"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Nobody knows when a seat will be free, but a client wants to be told something.
const seatRetryAfter = 5 * time.Second

// Seats limits how many of something each user has open on this node. An API key has seats of its own.
type Seats struct {
	// Name says what is counted, such as "open streams".
	Name string
	Max  int

	mu    sync.Mutex
	taken map[int64]int
}

// Take returns a seat for the caller, to be given back with release.
func (s *Seats) Take(ctx context.Context) (release func(), err error) { return s.TakeMany(ctx, 1) }

// TakeMany is Take for several seats. A caller who has none may take any number.
func (s *Seats) TakeMany(ctx context.Context, count int) (release func(), err error) {
	caller, err := access.Caller(ctx)
	if err != nil {
		return nil, err
	}
	holder := caller.KeyID // Ids are unique across all types.
	if holder == 0 {
		holder = caller.UserID
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if taken := s.taken[holder]; taken > 0 && taken+count > s.Max {
		refusal := errs.New(errs.RateLimited, "too many %s (the limit is %d a user)", s.Name, s.Max)
		refusal.RetryAfter = seatRetryAfter
		return nil, refusal
	}
	if s.taken == nil {
		s.taken = map[int64]int{}
	}
	s.taken[holder] += count
	return sync.OnceFunc(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.taken[holder] -= count; s.taken[holder] == 0 {
			delete(s.taken, holder)
		}
	}), nil
}

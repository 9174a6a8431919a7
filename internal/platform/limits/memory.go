package limits

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/jonboulle/clockwork"
)

// The keys that were used longest ago are forgotten first.
const maxKeys = 100_000

// Memory counts in this process. It uses the same algorithm as Redis does (GCRA), so both behave alike.
type Memory struct {
	clock clockwork.Clock

	mu sync.Mutex
	// fullAt holds, for each key, when all of its uses will be available again.
	fullAt *simplelru.LRU[string, time.Time]
}

// NewMemory returns an empty Memory.
func NewMemory(clock clockwork.Clock) *Memory {
	fullAt, _ := simplelru.NewLRU[string, time.Time](maxKeys, nil) // Fails only for a size below 1.
	return &Memory{clock: clock, fullAt: fullAt}
}

// Take implements Counter.
func (m *Memory) Take(_ context.Context, key string, rate Rate, n int) Usage {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.clock.Now()
	fullAt, _ := m.fullAt.Get(key)
	if fullAt.Before(now) {
		fullAt = now
	}
	perUse := rate.Period / time.Duration(rate.Count)
	fullIn := fullAt.Sub(now) + time.Duration(n)*perUse
	if wait := fullIn - rate.Period; wait > 0 {
		return Usage{Wait: wait, FullIn: fullAt.Sub(now)}
	}
	m.fullAt.Add(key, now.Add(fullIn))
	fullIn = max(fullIn, 0)
	return Usage{Remaining: int((rate.Period - fullIn) / perUse), FullIn: fullIn}
}

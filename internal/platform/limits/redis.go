package limits

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/go-redis/redis_rate/v10"
	"github.com/jonboulle/clockwork"
	"github.com/redis/go-redis/v9"
)

const (
	redisTimeout = 500 * time.Millisecond
	// After a failure Redis is left alone this long, so that requests do not each wait for it.
	redisRest = 5 * time.Second
)

// Redis counts across all nodes, and in this process alone while Redis does not answer.
type Redis struct {
	client   *redis.Client
	limiter  *redis_rate.Limiter
	prefix   string
	fallback *Memory
	clock    clockwork.Clock
	log      *slog.Logger
	failedAt atomic.Pointer[time.Time]
}

// OpenRedis connects to url. The installation's id keeps its keys apart from those of others.
func OpenRedis(ctx context.Context, url, installation string, clock clockwork.Clock, log *slog.Logger) (*Redis, error) {
	options, err := redis.ParseURL(url)
	if err != nil { // Its text may quote a password.
		return nil, errors.New("the Redis URL must look like redis://host:6379/0")
	}
	options.ContextTimeoutEnabled, options.MaxRetries = true, -1
	client := redis.NewClient(options)
	r := &Redis{
		client: client, limiter: redis_rate.NewLimiter(client), prefix: "fieldgraph:" + installation + ":",
		fallback: NewMemory(clock), clock: clock, log: log,
	}
	if err := r.Ping(ctx); err != nil {
		r.fail(fmt.Errorf("at %s: %w", options.Addr, err))
	}
	return r, nil
}

// Ping reports whether Redis answers.
func (r *Redis) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, redisTimeout)
	defer cancel()
	return r.client.Ping(ctx).Err()
}

// Take implements Counter.
func (r *Redis) Take(ctx context.Context, key string, rate Rate, n int) Usage {
	if failedAt := r.failedAt.Load(); failedAt != nil && r.clock.Since(*failedAt) < redisRest {
		return r.fallback.Take(ctx, key, rate, n)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), redisTimeout)
	defer cancel()
	result, err := r.limiter.AllowN(ctx, r.prefix+key, redis_rate.Limit{Rate: rate.Count, Burst: rate.Count, Period: rate.Period}, n)
	// redis_rate stores nothing when a refund leaves no use counted.
	if err == nil && n < 0 && result.ResetAfter <= 0 {
		err = r.limiter.Reset(ctx, r.prefix+key)
	}
	if err != nil {
		r.fail(err)
		return r.fallback.Take(ctx, key, rate, n)
	}
	r.failedAt.Store(nil)
	return Usage{Wait: max(result.RetryAfter, 0), Remaining: result.Remaining, FullIn: max(result.ResetAfter, 0)}
}

func (r *Redis) fail(err error) {
	now := r.clock.Now()
	if r.failedAt.Swap(&now) == nil {
		r.log.Warn("Redis does not answer; until it does, rate limits count on this node alone", "error", err)
	}
}

// Close disconnects.
func (r *Redis) Close() error { return r.client.Close() }

package limits_test

import (
	"crypto/rand"
	"log/slog"
	"net"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

func openRedis(t *testing.T, url, installation string) limits.Counter {
	t.Helper()
	counter, err := limits.OpenRedis(t.Context(), url, installation, clockwork.NewFakeClock(), slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, counter.Close()) })
	return counter
}

func twoAnHour(counter limits.Counter) limits.Limit {
	return limits.Limit{Name: "tries", Rate: limits.Rate{Count: 2, Period: time.Hour}, Counter: counter}
}

func TestEveryCounterAllowsItsCountAndTakesRefunds(t *testing.T) {
	for name, open := range map[string]func(t *testing.T) limits.Counter{
		"memory": func(*testing.T) limits.Counter { return limits.NewMemory(clockwork.NewFakeClock()) },
		"redis":  func(t *testing.T) limits.Counter { return openRedis(t, peer.RedisURL(t), rand.Text()) },
		"redis that is down": func(t *testing.T) limits.Counter {
			listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
			require.NoError(t, err)
			require.NoError(t, listener.Close())
			return openRedis(t, "redis://"+listener.Addr().String(), "any")
		},
	} {
		t.Run(name, func(t *testing.T) {
			limit, ctx := twoAnHour(open(t)), t.Context()
			for range 3 {
				require.NoError(t, limit.Allow(ctx, "a"))
				limit.Refund(ctx, "a")
			}
			require.NoError(t, limit.Allow(ctx, "a"))
			require.NoError(t, limit.Allow(ctx, "a"))
			refusal := errs.Public(limit.Allow(ctx, "a"))
			assert.Equal(t, errs.RateLimited, refusal.Code)
			assert.Contains(t, refusal.Message, "too many tries (the limit is 2 in 1h)")
			assert.Positive(t, refusal.RetryAfter)
			assert.NoError(t, limit.Allow(ctx, "b"))
		})
	}
}

func TestNodesOfOneInstallationShareTheirCountsInRedis(t *testing.T) {
	url, installation := peer.RedisURL(t), rand.Text()
	require.NoError(t, twoAnHour(openRedis(t, url, installation)).Allow(t.Context(), "a"))
	require.NoError(t, twoAnHour(openRedis(t, url, installation)).Allow(t.Context(), "a"))
	assert.Error(t, twoAnHour(openRedis(t, url, installation)).Allow(t.Context(), "a"))
	assert.NoError(t, twoAnHour(openRedis(t, url, rand.Text())).Allow(t.Context(), "a"))
}

func FuzzRate(f *testing.F) {
	for _, text := range []string{"10/15m", "0/1s", "5", "5/0s", "2/1ns", "-1/1s"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var rate limits.Rate
		if rate.UnmarshalText([]byte(text)) == nil { // Then it allows its count, and no more than about that.
			counter := limits.NewMemory(clockwork.NewFakeClock())
			require.Zero(t, counter.Take(t.Context(), "key", rate, rate.Count).Wait)
			require.Positive(t, counter.Take(t.Context(), "key", rate, rate.Count).Wait)
		}
	})
}

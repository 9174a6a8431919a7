package jobs

import (
	"context"
	"database/sql"
	"log/slog"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/riverqueue/river"
)

// crew is a lane's River client, and those before it that are still ending.
type crew struct {
	lane   *lane
	client *river.Client[*sql.Tx]
	ending sync.WaitGroup
}

func (c *crew) working() bool { return c.client != nil }

// start starts a client, which cuts its jobs short when ctx ends.
func (c *crew) start(ctx context.Context) error {
	if c.working() {
		return nil
	}
	cfg := c.lane.queue.riverConfig()
	cfg.Queues = map[string]river.QueueConfig{c.lane.spec.Name: {MaxWorkers: c.lane.spec.Workers}}
	cfg.Workers = river.NewWorkers()
	river.AddWorker(cfg.Workers, c.lane)
	client, err := river.NewClient(c.lane.queue.table.Driver, cfg)
	if err != nil {
		return err
	}
	if err := client.Start(ctx); err != nil {
		return err
	}
	c.client = client
	return nil
}

// stop does not wait: the client may just have taken a slow job, which it finishes.
func (c *crew) stop(ctx context.Context) {
	if client := c.client; client != nil {
		c.client = nil
		c.ending.Go(func() {
			_ = client.Stop(context.WithoutCancel(ctx)) // It fails only when its context ends.
			c.lane.wake()
		})
	}
}

func (c *crew) disband() {
	c.stop(context.Background())
	c.ending.Wait()
}

func (q *Queue) riverConfig() *river.Config {
	return &river.Config{
		FetchCooldown: time.Millisecond, FetchPollInterval: 2 * busyPoll, PollOnly: true,
		JobTimeout:             -1, // The lane has its own, to tell it from a shutdown.
		LeaderElectionDisabled: true,
		Logger:                 slog.New(errorsOnly{q.log.Handler()}),
		Test:                   river.TestConfig{Time: riverClock{q.clock}},
	}
}

type riverClock struct{ clock clockwork.Clock }

func (c riverClock) Now() time.Time       { return c.clock.Now().UTC() }
func (c riverClock) NowOrNil() *time.Time { return new(c.Now()) }

// errorsOnly drops River's lines about starts, stops and failed attempts, which each kind logs in its own way.
type errorsOnly struct{ slog.Handler }

func (errorsOnly) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelError }

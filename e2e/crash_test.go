package e2e

import (
	"fmt"
	"net/http"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

// marker is a point of its own. Its alarm stands from the start, which gives the alarm stream a
// first cursor, and clears at the end, which shows that a stream has nothing more to come.
const marker = "marker"

func TestSIGKILLLosesAndRepeatsNothing(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		c := prepareCrashes(t, process.Serve(t, db))
		// The short rounds end while the server may still be recovering from the one before.
		for round, calls := range []int{150, 1, 60, 7, 250, 30} {
			c.killUnderLoad(calls)
			if round%2 == 1 {
				// As when a client dies with events in its buffer: it resumes from within a call.
				c.points.forget(3)
				c.alarms.forget(1)
			}
			c.server.Restart()
		}
		found := c.gatherEvidence()
		require.NoError(t, found.check())
		t.Logf("%d point events, %d alarm events, %d acknowledgements", len(found.Points.Resumed), len(found.Alarms.Resumed), len(found.Notes))
		requireCheckCatchesDamage(t, found)
	})
}

// crashes is a server with the clients that outlive its runs.
type crashes struct {
	t              *testing.T
	server         *process.Server
	writers        []*writer
	operator       *operator
	points, alarms *follower
}

func prepareCrashes(t *testing.T, server *process.Server) *crashes {
	c := &crashes{t: t, server: server, operator: &operator{notes: map[string]string{}}}
	record(server.Admin, marker, 1)
	watchHighLimit(server.Admin, marker, 1)
	for i := range writerCount {
		w := newWriter(i)
		for _, key := range w.Keys {
			server.Admin.Must(`mutation($key: String!) { createPoint(input: {key: $key}) { id } }`, client.Vars{"key": key})
		}
		watchHighLimit(server.Admin, w.Keys[0], 0)
		c.writers = append(c.writers, w)
	}
	c.points = newFollower(server.Admin, 1+writerCount*pointsPerWriter,
		`subscription($after: Cursor) { pointChanged(after: $after) { cursor key value time status sampled opening } }`)
	c.alarms = newFollower(server.Admin, 1,
		`subscription($after: Cursor) { alarmChanged(after: $after) { cursor transition time alarm { id pointKey triggerValue note } } }`)
	return c
}

// killUnderLoad kills the server once it has answered so many calls, while more are under way.
func (c *crashes) killUnderLoad(calls int) {
	t, admin := c.t, c.server.Admin
	via := &http.Client{Timeout: client.Patience, Transport: &http.Transport{MaxIdleConnsPerHost: writerCount + 1}}
	answered, killing := make(chan struct{}), make(chan struct{})
	ended := make(chan error, writerCount+3)
	var clients sync.WaitGroup
	run := func(work func() error) { clients.Go(func() { ended <- work() }) }

	for _, f := range []*follower{c.points, c.alarms} {
		socket := f.resume(admin)
		run(func() error { return f.follow(t.Context(), socket) })
	}
	run(func() error { return c.operator.acknowledgeAlarms(t.Context(), via, admin) })
	for _, w := range c.writers {
		run(func() error {
			return w.write(t.Context(), via, admin, func() {
				select {
				case answered <- struct{}{}:
				case <-killing:
				}
			})
		})
	}

	var early error
	patience := patiently(t)
	for n := 0; early == nil && (n < calls || !c.operator.hasAcknowledged.Load()); n++ {
		select {
		case <-answered:
		case early = <-ended:
		case <-patience.Done():
			early = fmt.Errorf("gave up after %d calls; an alarm was acknowledged: %v", n, c.operator.hasAcknowledged.Load())
		}
	}
	close(killing)
	c.server.Kill()
	clients.Wait()
	close(ended)
	require.NoError(t, early, "a client failed before the kill")
	for err := range ended {
		require.ErrorIs(t, err, errCutOff)
	}
}

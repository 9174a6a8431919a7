package telemetry_test

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

var now = time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC)

func open(t *testing.T, s *store.Store) (*telemetry.Service, *journal.Journal) {
	t.Helper()
	clock, log, metrics := clockwork.NewFakeClockAt(now), slog.New(slog.DiscardHandler), prometheus.NewRegistry()
	j, err := journal.Open(t.Context(), journal.Config{MaxAge: time.Hour, MaxBytes: 1 << 30}, s, clock, log, metrics)
	require.NoError(t, err)
	points, err := telemetry.Open(t.Context(), telemetry.Config{MaxSamples: 100, MaxPoints: 100}, s, j, clock, log, metrics)
	require.NoError(t, err)
	return points, j
}

func record(ctx context.Context, t *testing.T, points *telemetry.Service, secondsAgo int, value float64) {
	t.Helper()
	_, err := points.Record(ctx, []*model.SampleInput{{Key: "p", Value: model.Float(value), Time: new(now.Add(-time.Duration(secondsAgo) * time.Second))}})
	assert.NoError(t, err)
}

func TestCallsThatWaitTogetherShareOneCommit(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		s := testdb.Open(t, db, clockwork.NewFakeClockAt(now))
		ctx, _ := testdb.Realm(t, s, "realm")
		points, j := open(t, s)
		record(ctx, t, points, 0, 0)
		before := j.Head()

		var calls sync.WaitGroup
		require.NoError(t, points.Commit(ctx, telemetry.Job{Apply: func(context.Context, *telemetry.Edit) error {
			for i := range 20 {
				calls.Go(func() { record(ctx, t, points, 1+i, 1) })
			}
			assert.True(t, client.Until(func() bool { return points.Waiting() == 20 }))
			return nil
		}}))
		calls.Wait()
		assert.Equal(t, before+1, j.Head())
	})
}

// A crash between storing chunks and moving the reader's position makes the next start replay them.
func TestReplayingWhatIsSealedAlreadyChangesNothing(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		s := testdb.Open(t, db, clockwork.NewFakeClockAt(now))
		ctx, _ := testdb.Realm(t, s, "realm")
		points, j := open(t, s)
		for value, secondsAgo := range []int{3, 1, 3, 2, 1} {
			record(ctx, t, points, secondsAgo, float64(value))
		}
		require.NoError(t, points.Seal(ctx))
		require.NoError(t, s.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			return j.SetPosition(ctx, tx, "history", journal.Position{})
		}))

		id := s.Point.Query().OnlyIDX(ctx)
		for range 2 {
			points, _ = open(t, s)
			pages, err := points.History(ctx, []int64{id}, telemetry.HistoryQuery{From: now.Add(-time.Hour), To: now, First: 100})
			require.NoError(t, err)
			var values []model.Value
			for _, sample := range pages[id].Samples {
				values = append(values, sample.Value)
			}
			assert.Equal(t, "[2 3 4]", fmt.Sprint(values))
			state, err := points.State(ctx, id)
			require.NoError(t, err)
			assert.Equal(t, model.PointState{Value: model.Float(4), Time: now.Add(-time.Second)}, state)
			require.NoError(t, points.Seal(ctx))
		}
	})
}

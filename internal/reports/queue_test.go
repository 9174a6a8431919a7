package reports_test

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/reports"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// composeFunc lets a test say what becomes of each attempt.
type composeFunc func(ctx context.Context, title string) error

func (composeFunc) Check(context.Context, model.ReportSpec) error { return nil }

func (f composeFunc) Compose(ctx context.Context, spec model.ReportSpec) (*document.Document, error) {
	return &document.Document{Title: spec.Title}, f(ctx, spec.Title)
}

func TestQueuedRunsOutliveAStopAndAreRetried(t *testing.T) {
	t.Parallel()
	clock, log := clockwork.NewFakeClockAt(testserver.Epoch), slog.New(slog.DiscardHandler)
	db := testdb.Open(t, testdb.SQLite(t), clock)
	ctx, _ := testdb.Realm(t, db, "acme")
	var announced atomic.Int32
	open := func(compose composeFunc) (*reports.Service, *jobs.Queue) {
		queue, err := jobs.New(db, clock, log)
		require.NoError(t, err)
		announce := func(context.Context, *store.Tx, int64, string, *int64) error { announced.Add(1); return nil }
		return reports.New(db, queue, compose, nil, announce, clock, log), queue
	}
	run := func(queue *jobs.Queue) (stop func()) {
		running, cancel := context.WithCancel(context.Background())
		var done sync.WaitGroup
		done.Go(func() { queue.Run(running) })
		return func() { cancel(); done.Wait() }
	}
	order := func(s *reports.Service, name string) (*ent.ReportRun, error) {
		return s.Order(ctx, reports.Order{Input: model.ReportInput{Name: &name, Template: new(model.ReportCustom)}})
	}

	begun := make(chan struct{})
	service, queue := open(func(ctx context.Context, _ string) error {
		close(begun)
		<-ctx.Done()
		return ctx.Err()
	})
	good, err := order(service, "good")
	require.NoError(t, err)
	stop := run(queue)
	<-begun
	_, err = service.File(ctx, good.ID, model.ReportPDF)
	assert.Equal(t, errs.ReportNotReady, errs.Public(err).Reason)
	stop()
	assert.Equal(t, model.ReportRendering, db.ReportRun.GetX(ctx, good.ID).State)

	bad, err := order(service, "bad")
	require.NoError(t, err)
	var spares []int64
	for range 48 {
		spare, err := order(service, "spare")
		require.NoError(t, err)
		spares = append(spares, spare.ID)
	}
	_, err = order(service, "one too many")
	assert.Equal(t, errs.LimitExceeded, errs.CodeOf(err))
	for _, id := range spares {
		require.NoError(t, service.DeleteRun(ctx, id))
	}

	_, queue = open(func(_ context.Context, title string) error {
		if title == "bad" {
			return errors.New("a detail for the log alone")
		}
		return nil
	})
	defer run(queue)()
	for _, want := range []model.ReportRunState{model.ReportRendering, model.ReportRendering, model.ReportFailed} {
		require.NoError(t, queue.Settle(ctx))
		assert.Equal(t, want, db.ReportRun.GetX(ctx, bad.ID).State)
		clock.Advance(10 * time.Minute)
	}
	assert.NotContains(t, *db.ReportRun.GetX(ctx, bad.ID).Error, "detail")
	assert.Equal(t, model.ReportReady, db.ReportRun.GetX(ctx, good.ID).State)
	assert.EqualValues(t, 1, announced.Load())
}

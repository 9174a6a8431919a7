package exports

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/exporttarget"
	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	// The pause after a failure doubles from the first to the longest. A server may ask for more.
	firstPause, longestPause, longestAskedPause = time.Second, 5 * time.Minute, time.Hour
	// What a target has taken is stored at most this often. A crash repeats that much, which does no harm.
	saveEvery = time.Second
	// An idle worker stores its position, and looks whether its realm is still there, this often.
	idleEvery = time.Minute
)

// worker is the only one who writes to its target, so an older value never overtakes a newer.
type worker struct {
	*Service
	targetID, realmID int64
	news              bell
	// position is the last journal entry that it has dealt with.
	position atomic.Int64
	// stale says that its row or backfills have changed, and reset that its settings have.
	stale, reset atomic.Bool
	// interrupt ends the turn that is under way.
	interrupt atomic.Pointer[context.CancelFunc]

	// turning guards all that follows.
	turning sync.Mutex
	// target is nil once it is deleted.
	target   *ent.ExportTarget
	out      *outlet
	backfill *backfill
	// nulls has the time of the latest null of each point that has had one.
	nulls map[int64]int64

	unsaved          tally
	savedAt, retryAt time.Time
	pause            time.Duration
}

// tally is what a target has taken and refused.
type tally struct {
	sent     int
	rejected sink.Rejections
}

func newWorker(s *Service, target *ent.ExportTarget) *worker {
	w := &worker{Service: s, targetID: target.ID, realmID: target.RealmID, news: make(bell, 1), target: target, nulls: map[int64]int64{}}
	w.position.Store(target.Position)
	w.stale.Store(true)
	return w
}

// refresh has the worker read its row and backfills again.
func (w *worker) refresh() {
	w.stale.Store(true)
	w.news.ring()
}

// restart also ends what the worker does under the old settings, and its back-off.
func (w *worker) restart() {
	w.reset.Store(true)
	if interrupt := w.interrupt.Load(); interrupt != nil {
		(*interrupt)()
	}
	w.news.ring()
}

func (w *worker) run(ctx context.Context) {
	ctx = access.SystemIn(ctx, w.realmID)
	defer w.stop(context.WithoutCancel(ctx))
	for ctx.Err() == nil {
		w.turning.Lock()
		wait, err := w.turn(ctx)
		deleted := w.target == nil
		w.turning.Unlock()
		if err != nil && ctx.Err() == nil {
			w.log.Error("cannot export", "target", w.targetID, "error", err)
		}
		if deleted {
			return
		}
		if wait > 0 {
			w.sleep(ctx, wait)
		}
	}
}

func (w *worker) sleep(ctx context.Context, wait time.Duration) {
	timer := w.clock.NewTimer(wait)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-w.news:
	case <-timer.Chan():
	}
}

func (w *worker) stop(ctx context.Context) {
	w.removeWorker(w)
	w.turning.Lock()
	defer w.turning.Unlock()
	w.closeOutlet()
	if w.target != nil {
		if err := w.saveIfChanged(ctx); err != nil {
			w.log.Error("cannot store how far an export has come", "target", w.targetID, "error", err)
		}
	}
}

// settle takes turns until there is nothing to do at once.
func (w *worker) settle(ctx context.Context) error {
	ctx = access.SystemIn(ctx, w.realmID)
	w.turning.Lock()
	defer w.turning.Unlock()
	w.retryAt = time.Time{}
	for ctx.Err() == nil {
		wait, err := w.turn(ctx)
		if err != nil || w.target == nil {
			return err
		}
		if wait > 0 {
			return w.saveIfChanged(ctx)
		}
	}
	return ctx.Err()
}

// turn does a little work, and returns how long it can wait unless there is news. Its errors are our own:
// those of the target go to the target's row.
func (w *worker) turn(ctx context.Context) (wait time.Duration, err error) {
	turn, interrupt := context.WithCancel(ctx)
	defer interrupt()
	w.interrupt.Store(&interrupt)
	if w.reset.Swap(false) {
		w.closeOutlet()
		w.backfill, w.pause, w.retryAt = nil, 0, time.Time{}
		w.stale.Store(true)
	}
	if wait := w.retryAt.Sub(w.clock.Now()); wait > 0 && wait <= longestAskedPause { // Longer, and the clock was set back.
		return wait, nil
	}
	more, err := w.work(turn)
	failed, targetFailed := errors.AsType[*failure](err)
	switch {
	case err != nil && turn.Err() != nil:
		return 0, nil
	case targetFailed:
		return w.backOff(failed.pause), w.save(ctx, func(_ context.Context, tx *store.Tx, row *ent.ExportTargetUpdate) error {
			w.target.Failing = true
			row.SetFailing(true).SetLastError(failed.reason).SetLastErrorAt(tx.Now)
			return nil
		})
	case err != nil:
		w.stale.Store(true)
		return w.backOff(0), err
	}
	w.pause = 0
	switch {
	case more:
		return 0, nil
	case w.unsaved != tally{}:
		return saveEvery, nil
	default:
		return idleEvery, nil
	}
}

func (w *worker) backOff(asked time.Duration) time.Duration {
	w.pause = min(max(2*w.pause, firstPause), longestPause)
	wait := max(w.pause, min(asked, longestAskedPause))
	w.retryAt = w.clock.Now().Add(wait)
	return wait
}

// work sends a little of the journal and a little of a backfill, and reports whether there is more.
func (w *worker) work(ctx context.Context) (more bool, err error) {
	sinceSave := w.clock.Since(w.savedAt).Abs()
	if w.stale.Swap(false) || sinceSave >= idleEvery {
		if err := w.load(ctx); err != nil {
			w.stale.Store(true)
			return false, err
		}
	}
	if w.target == nil {
		return false, nil
	}
	if w.target.Enabled {
		if err := w.send(ctx); err != nil {
			return false, err
		}
		more = w.position.Load() < w.journal.Head() || w.backfill != nil || w.stale.Load()
	}
	switch {
	case w.target.Failing: // It has sent what failed before, or no longer needs to.
		err = w.save(ctx, func(_ context.Context, _ *store.Tx, row *ent.ExportTargetUpdate) error {
			row.SetFailing(false)
			return nil
		})
		w.target.Failing = err != nil
	case sinceSave >= idleEvery, sinceSave >= saveEvery && w.unsaved != tally{}:
		err = w.saveIfChanged(ctx)
	}
	return more, err
}

func (w *worker) send(ctx context.Context) (err error) {
	if w.out == nil {
		if w.out, err = w.openOutlet(w.target); err != nil {
			return &failure{reason: err.Error()}
		}
	}
	if err := w.followJournal(ctx); err != nil {
		return err
	}
	if err := w.startCatchUp(ctx); err != nil {
		return err
	}
	return w.continueBackfill(ctx)
}

func (w *worker) load(ctx context.Context) error {
	target, err := w.store.ExportTarget.Get(ctx, w.targetID)
	if ent.IsNotFound(err) {
		w.target = nil
		return nil
	} else if err != nil {
		return err
	}
	w.target = target
	w.position.Store(max(w.position.Load(), target.Position))
	return w.loadBackfill(ctx)
}

func (w *worker) closeOutlet() {
	if w.out != nil {
		w.out.sink.Close()
		w.out = nil
	}
}

func (w *worker) saveIfChanged(ctx context.Context) error {
	if w.unsaved == (tally{}) && w.position.Load() == w.target.Position {
		w.savedAt = w.clock.Now()
		return nil
	}
	return w.save(ctx, func(context.Context, *store.Tx, *ent.ExportTargetUpdate) error { return nil })
}

// save stores the position and the tally, along with whatever also adds to the transaction.
func (w *worker) save(ctx context.Context, also func(context.Context, *store.Tx, *ent.ExportTargetUpdate) error) error {
	position := w.position.Load()
	err := w.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		// A trim may have moved it further.
		err := tx.ExportTarget.Update().Where(exporttarget.ID(w.targetID), exporttarget.PositionLT(position)).SetPosition(position).Exec(ctx)
		if err != nil {
			return err
		}
		row := tx.ExportTarget.Update().Where(exporttarget.ID(w.targetID)).AddSentCount(float64(w.unsaved.sent))
		if w.unsaved.sent > 0 {
			row.SetLastSentAt(tx.Now)
		}
		if rejected := w.unsaved.rejected; rejected.Count > 0 {
			row.AddRejectedCount(float64(rejected.Count)).SetLastRejection(rejected.Reason).SetLastRejectionAt(tx.Now)
		}
		if err := also(ctx, tx, row); err != nil {
			return err
		}
		return row.Exec(ctx)
	})
	if err == nil {
		w.target.Position, w.unsaved, w.savedAt = position, tally{}, w.clock.Now()
	}
	return err
}

package faults

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/faultbinding"
	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	// A memory that has changed is stored this often. That of a stuck value always has, and can wait.
	saveEvery      = 10 * time.Second
	saveStuckEvery = 5 * time.Minute
	// rowsPerWrite keeps a flood from holding up other writes.
	rowsPerWrite = 200
)

// watch is a binding at work.
type watch struct {
	id        int64
	rule      *ent.FaultRule
	equipment *equipment
	plan      *detect.Plan
	// monitor is nil while the plan is incomplete.
	monitor *detect.Monitor
	// saved is the memory that its row has.
	saved   detect.Memory
	savedAt time.Time
}

// consume gives the monitors the changes of their inputs. Any other point costs one map look-up.
func (s *Service) consume(ctx context.Context) error {
	head := s.journal.Head()
	s.suspendEdited()
	if len(s.byPoint) == 0 {
		s.read = head
		return nil
	}
	err := s.points.Changes.Replay(ctx, s.journal, s.read, head, func(entry *journal.Entry, batch *telemetry.Batch) bool {
		s.take(entry.Time, batch.Changes)
		s.read = entry.Seq
		return true
	})
	if errs.CodeOf(err) == errs.CursorExpired {
		s.log.Warn("fault detection has fallen behind the journal, and goes on from the present values")
		s.skipToPresent(ctx)
	} else if err != nil {
		return err
	}
	s.read = head
	return nil
}

func (s *Service) take(written time.Time, changes []telemetry.Change) {
	var touched []*watch
	news := map[*watch][]detect.Change{}
	for i := range changes {
		change := &changes[i]
		if change.Point == nil || change.Class == telemetry.Late {
			continue
		}
		for _, w := range s.byPoint[change.Point.ID] {
			if news[w] == nil {
				touched = append(touched, w)
			}
			state := model.PointState{Value: change.Value, Time: change.Time(), Status: change.Status}
			news[w] = append(news[w], detect.Change{PointID: change.Point.ID, State: state})
		}
	}
	for _, w := range touched {
		w.monitor.Take(written, news[w])
		s.follow(w)
	}
}

func (s *Service) skipToPresent(ctx context.Context) {
	for realmID, watches := range s.watches {
		for _, w := range watches {
			if m := w.monitor; m != nil {
				m.Skip(s.now(), s.present(ctx, realmID))
			}
		}
	}
	s.suspendEdited()
}

// advance makes the checks that are due.
func (s *Service) advance(now time.Time, pause bool) {
	for _, watches := range s.watches {
		for _, w := range watches {
			if w.monitor == nil {
				continue
			}
			if w.monitor.Advance(now); pause {
				w.monitor.Pause(now)
			}
			s.follow(w)
		}
	}
}

// follow takes up what a monitor's checks have left to do.
func (s *Service) follow(w *watch) {
	for _, f := range w.monitor.Flips() {
		s.unstored = append(s.unstored, flip{Flip: f, realmID: w.rule.RealmID, bindingID: w.id, watch: w})
	}
	if w.monitor.Asking() {
		s.queueScript(w)
	}
}

// saveMemories stores the memories that have changed: all of them, or those that are due.
func (s *Service) saveMemories(ctx context.Context, now time.Time, all bool) error {
	var changed []*watch
	for _, watches := range s.watches {
		for _, w := range watches {
			due := all || w.rule.Condition.Kind != model.FaultStuckValue || now.Sub(w.savedAt).Abs() >= saveStuckEvery
			if due && w.unsaved() {
				changed = append(changed, w)
			}
		}
	}
	for some := range slices.Chunk(changed, rowsPerWrite) {
		if err := s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return save(ctx, tx, some) }); err != nil {
			return err
		}
	}
	s.savedAt = now
	return nil
}

func (w *watch) unsaved() bool { return w.monitor != nil && !w.monitor.Memory().Equal(w.saved) }

func save(ctx context.Context, tx *store.Tx, watches []*watch) error {
	for _, w := range watches {
		memory := w.monitor.Memory()
		encoded, err := json.Marshal(memory)
		if err != nil {
			return err
		}
		if err := tx.FaultBinding.Update().Where(faultbinding.ID(w.id)).SetMemory(encoded).Exec(ctx); err != nil {
			return err
		}
		tx.AfterCommit(func() { w.saved, w.savedAt = memory, tx.Now })
	}
	return nil
}

package notifications

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/notificationwatch"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/notifications/escalation"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	watchesPerWrite = 200
	// Few enough rows a statement that their arguments stay cheap to bind.
	createBatch = 20
)

// takeEvents opens a watch for each new alarm that a route takes, and reviews those of the others.
func (s *Service) takeEvents(ctx context.Context, tx *store.Tx, entry *journal.Entry, events []alarms.Event) error {
	var raised []*ent.Alarm
	var changed []int64
	for _, e := range events {
		switch {
		case e.Alarm.Recomputed:
		case e.Transition == model.Raised:
			raised = append(raised, e.Alarm)
		default:
			changed = append(changed, e.Alarm.ID)
		}
	}
	if len(raised) > 0 {
		if err := s.openWatches(ctx, tx, entry.Seq, raised); err != nil {
			return err
		}
	}
	if len(changed) == 0 {
		return nil
	}
	return s.review(ctx, tx, notificationwatch.AlarmIDIn(changed...), nil)
}

// openWatches takes the alarms as they were when raised, so that one which is over by now is still told.
func (s *Service) openWatches(ctx context.Context, tx *store.Tx, seq int64, raised []*ent.Alarm) error {
	r, err := s.beginRound(ctx, tx, raised)
	if err != nil {
		return err
	}
	var creates []*ent.NotificationWatchCreate
	for _, a := range raised {
		var progress model.NotificationProgress
		for _, route := range r.routes {
			if route.Position < seq && route.takes(a, r.places[a.ID]) {
				progress.Routes = append(progress.Routes, model.RouteProgress{RouteID: route.ID})
			}
		}
		due, keep, err := r.advance(ctx, a, &progress)
		if err != nil {
			return err
		}
		if keep {
			creates = append(creates, tx.NotificationWatch.Create().SetAlarmID(a.ID).SetProgress(progress).SetNillableDueAt(orNil(due)))
		}
	}
	for some := range slices.Chunk(creates, createBatch) {
		if err := tx.NotificationWatch.CreateBulk(some...).Exec(ctx); err != nil {
			return err
		}
	}
	return r.finish(ctx)
}

// takeSilenceEnd has the alarms of a point told anew, as after a shelving.
func (s *Service) takeSilenceEnd(ctx context.Context, tx *store.Tx, end alarms.SilenceEnd) error {
	ids, err := tx.Alarm.Query().Where(alarm.PointID(end.PointID), alarm.Active(true)).IDs(ctx)
	if err != nil {
		return err
	}
	err = s.review(ctx, tx, notificationwatch.AlarmIDIn(ids...), func(progress *model.NotificationProgress) {
		if escalation.BegunBefore(*progress, end.Time) { // Else it has been told since.
			escalation.Restart(progress)
		}
	})
	if err != nil {
		return err
	}
	p, err := tx.Point.Get(ctx, end.PointID)
	if err != nil || p.DeviceID == nil {
		return ent.MaskNotFound(err)
	}
	if ids, err = tx.Alarm.Query().Where(alarm.DeviceID(*p.DeviceID), alarm.KindEQ(model.DeviceDown), alarm.ClearedAtIsNil()).IDs(ctx); err != nil {
		return err
	}
	return s.review(ctx, tx, notificationwatch.AlarmIDIn(ids...), nil)
}

// reconsider has all watches of a realm reviewed, since its routes, recipients or schedules have changed.
func (s *Service) reconsider(ctx context.Context, tx *store.Tx, _ *journal.Entry, _ int64) error {
	s.replanAfter(tx)
	return tx.NotificationWatch.Update().SetDueAt(tx.Now).Exec(ctx)
}

// reviewDue reviews some of the watches that are due, in any realm.
func (s *Service) reviewDue(ctx context.Context, tx *store.Tx) error {
	due, err := tx.NotificationWatch.Query().Where(notificationwatch.DueAtLTE(tx.Now)).Select(notificationwatch.FieldRealmID).
		Order(notificationwatch.ByDueAt()).Limit(watchesPerWrite).All(ctx)
	byRealm := map[int64][]int64{}
	for _, w := range due {
		byRealm[w.RealmID] = append(byRealm[w.RealmID], w.ID)
	}
	for realmID, ids := range byRealm {
		if err := s.review(access.SystemIn(ctx, realmID), tx, notificationwatch.IDIn(ids...), nil); err != nil {
			return err
		}
	}
	return err
}

// review brings watches up to the present state of their alarms, after first, unless that is nil.
func (s *Service) review(ctx context.Context, tx *store.Tx, which predicate.NotificationWatch, first func(*model.NotificationProgress)) error {
	watches, err := tx.NotificationWatch.Query().Where(which).All(ctx)
	if err != nil || len(watches) == 0 {
		return err
	}
	left := map[int64]*ent.NotificationWatch{}
	for _, w := range watches {
		left[w.AlarmID] = w
	}
	found, err := tx.Alarm.Query().Where(alarm.IDIn(slices.Collect(maps.Keys(left))...)).Order(alarm.ByID()).All(ctx)
	if err != nil {
		return err
	}
	r, err := s.beginRound(ctx, tx, found)
	if err != nil {
		return err
	}
	moved := watchMoves{}
	for _, a := range found {
		w := left[a.ID]
		if first != nil {
			first(&w.Progress)
		}
		due, keep, err := r.advance(ctx, a, &w.Progress)
		if err != nil {
			return err
		}
		if keep {
			delete(left, a.ID)
			moved.add(w, due)
		}
	}
	if _, err := tx.NotificationWatch.Delete().Where(notificationwatch.AlarmIDIn(slices.Collect(maps.Keys(left))...)).Exec(ctx); err != nil {
		return err
	}
	if err := moved.save(ctx, tx); err != nil {
		return err
	}
	return r.finish(ctx)
}

// watchMoves groups the watches that have come to the same state, as most of a flood do.
type watchMoves map[watchState][]*ent.NotificationWatch

type watchState struct {
	progress string
	due      time.Time
}

func (m watchMoves) add(w *ent.NotificationWatch, due time.Time) {
	progress, _ := json.Marshal(w.Progress) // It holds only numbers and times.
	state := watchState{string(progress), due}
	m[state] = append(m[state], w)
}

func (m watchMoves) save(ctx context.Context, tx *store.Tx) error {
	for state, alike := range m {
		var ids []int64
		for _, w := range alike {
			ids = append(ids, w.ID)
		}
		update := tx.NotificationWatch.Update().Where(notificationwatch.IDIn(ids...)).SetProgress(alike[0].Progress)
		if state.due.IsZero() {
			update.ClearDueAt()
		} else {
			update.SetDueAt(state.due.UTC())
		}
		if err := update.Exec(ctx); err != nil {
			return err
		}
	}
	return nil
}

func orNil(when time.Time) *time.Time {
	if when.IsZero() {
		return nil
	}
	return new(when.UTC())
}

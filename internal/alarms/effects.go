package alarms

import (
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// storeEffects writes what the engine has done: alarms, their events, point statuses, delays and memory.
func (s *Service) storeEffects(ctx context.Context, tx *store.Tx) error {
	if !s.engine.effects.any() {
		return nil
	}
	s.stale = true // Until the commit.
	done := s.engine.takeEffects()
	s.storeFreshness(tx, done.freshness)
	byRealm, happened := map[int64][]transition{}, outbox{}
	for _, t := range done.transitions {
		byRealm[t.monitor.rule.RealmID] = append(byRealm[t.monitor.rule.RealmID], t)
	}
	for realmID, transitions := range byRealm {
		if err := s.storeTransitions(access.SystemIn(ctx, realmID), tx, transitions, happened); err != nil {
			return err
		}
	}
	ctx = access.System(ctx)
	if done.orphans {
		if err := clearOrphans(ctx, tx, happened); err != nil {
			return err
		}
	}
	for m := range done.changed {
		if err := storeProgress(ctx, tx, m); err != nil {
			return err
		}
	}
	for some := range slices.Chunk(done.retired, idBatch) {
		if err := tx.AlarmRule.Update().Where(alarmrule.IDIn(some...)).SetEnabled(false).Exec(ctx); err != nil {
			return err
		}
	}
	return happened.send(ctx, s.journal, tx)
}

// storeFreshness flags the points that are overdue, unless a sample has come that the engine has yet to read.
func (s *Service) storeFreshness(tx *store.Tx, pointIDs map[int64]struct{}) {
	for _, id := range slices.Sorted(maps.Keys(pointIDs)) {
		edit := s.points.Edit(tx)
		state, _ := edit.State(id)
		if m := s.engine.overdue(id); m != nil && m.Own.At == state.At {
			edit.SetStatus(id, model.StatusStale, 0)
		} else {
			edit.SetStatus(id, 0, model.StatusStale)
		}
	}
}

// Few enough rows a statement that their arguments stay cheap to bind.
const createBatch = 20

// storeTransitions writes each alarm once, as it stands after all of them, and an event for each.
func (s *Service) storeTransitions(ctx context.Context, tx *store.Tx, transitions []transition, happened outbox) error {
	muted, err := silencesOver(ctx, tx, transitions)
	if err != nil {
		return err
	}
	edit := s.points.Edit(tx)
	var builders []*ent.AlarmCreate
	// raisedAs has the builder of each monitor's newest alarm; alarmOf that of each transition, or -1.
	raisedAs, alarmOf := map[*monitor]int{}, make([]int, len(transitions))
	for i, t := range transitions {
		pointID := t.monitor.rule.PointID
		if t.pointInAlarm {
			edit.SetStatus(pointID, model.StatusAlarm, 0)
		} else {
			edit.SetStatus(pointID, 0, model.StatusAlarm)
		}
		builder, isNew := raisedAs[t.monitor]
		switch {
		case t.raised:
			_, pointExists := edit.State(pointID)
			builder, builders = len(builders), append(builders, newAlarm(tx, t, pointExists, muted))
			raisedAs[t.monitor] = builder
		case isNew:
			builders[builder].SetActive(false).SetClearedAt(t.at).SetEndedAt(t.sampleAt)
		default:
			builder = -1
		}
		alarmOf[i] = builder
	}

	cleared, err := clearOlder(ctx, tx, transitions, alarmOf)
	if err != nil {
		return err
	}
	created, err := saveAlarms(ctx, tx, builders)
	if err != nil {
		return err
	}
	for i, t := range transitions {
		switch {
		case t.raised:
			happened.add(model.Raised, t.at, asRaised(created[alarmOf[i]]))
		case alarmOf[i] >= 0:
			happened.add(model.Cleared, t.at, created[alarmOf[i]])
		case cleared[i] != nil:
			happened.add(model.Cleared, t.at, cleared[i])
		}
	}
	return nil
}

func saveAlarms(ctx context.Context, tx *store.Tx, builders []*ent.AlarmCreate) (created []*ent.Alarm, err error) {
	for batch := range slices.Chunk(builders, createBatch) {
		saved, err := tx.Alarm.CreateBulk(batch...).Save(ctx)
		if err != nil {
			return nil, err
		}
		created = append(created, saved...)
	}
	return created, nil
}

// asRaised returns a new alarm as it stood before it cleared.
func asRaised(a *ent.Alarm) *ent.Alarm {
	then := *a
	then.Active, then.ClearedAt, then.EndedAt = true, nil, nil
	return &then
}

// newAlarm leaves out a point that has been deleted since. The alarm is then cleared as an orphan.
func newAlarm(tx *store.Tx, t transition, pointExists bool, muted silences) *ent.AlarmCreate {
	rule := t.monitor.rule
	builder := tx.Alarm.Create().SetPointKey(t.monitor.pointKey).
		SetKind(rule.Kind).SetSeverity(rule.Severity).SetMessage(t.monitor.message(t.flip)).SetNillableTriggerValue(t.value.OrNil()).
		SetThresholds(t.thresholds).SetSilenced(muted.cover(rule.PointID, t.at)).SetRecomputed(false).SetBeganAt(t.sampleAt).
		SetActive(true).SetAcknowledged(false).SetStanding(true).SetRaisedAt(t.at)
	if pointExists {
		builder.SetRuleID(rule.ID).SetPointID(rule.PointID)
	}
	return builder
}

// clearOlder clears the alarms that earlier transactions raised, and returns them by transition.
func clearOlder(ctx context.Context, tx *store.Tx, transitions []transition, alarmOf []int) (map[int]*ent.Alarm, error) {
	byRule := map[int64]int{}
	for i, t := range transitions {
		if alarmOf[i] < 0 {
			byRule[t.monitor.rule.ID] = i
		}
	}
	if len(byRule) == 0 {
		return nil, nil
	}
	active, err := tx.Alarm.Query().Where(alarm.Active(true), alarm.RuleIDIn(slices.Collect(maps.Keys(byRule))...)).All(ctx)
	cleared := make(map[int]*ent.Alarm, len(active))
	for _, a := range active {
		i := byRule[*a.RuleID]
		if cleared[i], err = clearAlarm(ctx, a, transitions[i].flip); err != nil {
			break
		}
	}
	return cleared, err
}

func clearOrphans(ctx context.Context, tx *store.Tx, happened outbox) error {
	orphans, err := tx.Alarm.Query().Where(alarm.Active(true), alarm.RuleIDIsNil()).All(ctx)
	if err != nil {
		return err
	}
	for _, a := range orphans {
		cleared, err := clearAlarm(ctx, a, flip{at: tx.Now, sampleAt: tx.Now})
		if err != nil {
			return err
		}
		happened.add(model.Cleared, tx.Now, cleared)
	}
	return nil
}

func clearAlarm(ctx context.Context, a *ent.Alarm, cleared flip) (*ent.Alarm, error) {
	return a.Update().SetActive(false).SetStanding(!a.Acknowledged).SetClearedAt(cleared.at).SetEndedAt(cleared.sampleAt).Save(ctx)
}

func storeProgress(ctx context.Context, tx *store.Tx, m *monitor) error {
	update := tx.AlarmRule.Update().Where(alarmrule.ID(m.rule.ID))
	if m.remembers() {
		encoded, err := json.Marshal(m.memory)
		if err != nil {
			return err
		}
		update.SetMemory(encoded)
	}
	if m.pending == nil {
		return update.ClearPendingSince().ClearPendingSampleAt().ClearPendingValue().Exec(ctx)
	}
	return update.SetPendingSince(m.pending.since).SetPendingSampleAt(m.pending.sampleAt).SetPendingValue(m.pending.value).Exec(ctx)
}

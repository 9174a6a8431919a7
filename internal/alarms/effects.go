package alarms

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// The engine pauses when it has this much to store, so that no flood makes one transaction long.
const maxEffects = 1000

// effects is what the engine has done since it was last stored.
type effects struct {
	transitions []transition
	// delayed is the monitors whose delay has started or ended.
	delayed map[*monitor]struct{}
	// remembered is those whose memory differs from what is stored.
	remembered []*monitor
	// freshness is the pushed points that have become overdue, or no longer are.
	freshness map[int64]struct{}
	// retired is the rules whose other point was deleted.
	retired []*ent.AlarmRule
}

// transition is a monitor's condition beginning or ending.
type transition struct {
	flip
	monitor *monitor
	raised  bool
	// stopped says that the rule is no longer in force.
	stopped bool
}

func (e *effects) full() bool { return len(e.transitions)+len(e.delayed) >= maxEffects }

// urgent leaves out mere memory, which the journal can give again, and so may wait.
func (e *effects) urgent() bool {
	return len(e.transitions)+len(e.delayed)+len(e.freshness)+len(e.retired) > 0
}

func (e *effects) any() bool { return e.urgent() || len(e.remembered) > 0 }

func (e *effects) remember(m *monitor) {
	if m.remembers && !m.unsaved {
		m.unsaved, e.remembered = true, append(e.remembered, m)
	}
}

// storeEffects writes what the engine has done: alarms, their events, point statuses, delays and memory.
func (s *Service) storeEffects(ctx context.Context, tx *store.Tx) error {
	if !s.engine.effects.any() {
		return nil
	}
	s.stale = true // Until the commit.
	ctx, done := access.System(ctx), s.engine.takeEffects()
	s.storeFreshness(tx, done.freshness)
	if err := s.storeTransitions(ctx, tx, done.transitions); err != nil {
		return err
	}
	for m := range done.delayed {
		if err := storeDelay(ctx, tx, m); err != nil {
			return err
		}
	}
	for _, rule := range done.retired {
		if rule.TemplateID != nil { // Its template finds it another point, or deletes it.
			s.backlog.add(rule.RealmID, rule.PointID)
		} else if err := tx.AlarmRule.Update().Where(alarmrule.ID(rule.ID)).SetEnabled(false).Exec(ctx); err != nil {
			return err
		}
	}
	return s.storeMemory(ctx, tx, done.remembered)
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

// storeTransitions turns conditions that have begun and ended into the steps of alarms.
func (s *Service) storeTransitions(ctx context.Context, tx *store.Tx, transitions []transition) error {
	if len(transitions) == 0 {
		return nil
	}
	l, ruleIDs, drafts := s.ledger(tx), make([]int64, len(transitions)), make([]*ent.Alarm, len(transitions))
	for i, t := range transitions {
		if ruleIDs[i] = t.monitor.rule.ID; t.raised {
			_, pointExists := s.points.Edit(tx).State(t.monitor.rule.PointID)
			drafts[i] = alarmOf(t, pointExists)
		}
	}
	active, err := l.find(ctx, isActive, alarm.RuleIDIn(distinct(ruleIDs)...))
	if err != nil {
		return err
	}
	held, err := l.holdsOver(ctx, drafts...)
	if err != nil {
		return err
	}
	open := map[int64]*ent.Alarm{}
	for _, a := range active {
		open[*a.RuleID] = a
	}
	for i, t := range transitions {
		rule := t.monitor.rule
		a := open[rule.ID]
		if a != nil {
			l.expire(a, t.at)
		}
		switch {
		case a == nil && t.raised:
			held.rule = rule
			l.raise(drafts[i], held)
			open[rule.ID] = drafts[i]
		case a == nil:
		case t.raised:
			l.recur(a, t.at)
		case rule.Latching && !t.stopped && canLatch(a):
			l.latch(a, t.flip)
		default:
			l.clear(a, t.flip)
			delete(open, rule.ID)
		}
	}
	return l.save(ctx)
}

// alarmOf leaves out a point that has been deleted since. The alarm is then cleared as an orphan.
func alarmOf(t transition, pointExists bool) *ent.Alarm {
	m, rule := t.monitor, t.monitor.rule
	a := &ent.Alarm{
		RealmID: rule.RealmID, PointKey: m.pointKey, Kind: rule.Kind, Severity: rule.Severity, Message: m.message(t.flip),
		TriggerValue: t.value.OrNil(), Thresholds: t.thresholds, BeganAt: t.sampleAt, RaisedAt: t.at,
	}
	if pointExists {
		a.RuleID, a.PointID, a.DeviceID = &rule.ID, &rule.PointID, m.deviceID
	}
	return a
}

func storeDelay(ctx context.Context, tx *store.Tx, m *monitor) error {
	update := tx.AlarmRule.Update().Where(alarmrule.ID(m.rule.ID))
	if m.pending == nil {
		return update.ClearPendingSince().ClearPendingSampleAt().ClearPendingValue().Exec(ctx)
	}
	return update.SetPendingSince(m.pending.since).SetPendingSampleAt(m.pending.sampleAt).SetPendingValue(m.pending.value).Exec(ctx)
}

const memoriesPerStatement = 100

// storeMemory passes ent by, since there can be one to store for every point, every few seconds.
func (s *Service) storeMemory(ctx context.Context, tx *store.Tx, monitors []*monitor) error {
	row := "(%d, ?%d)"
	if s.store.Shared() {
		row = "(%d, $%d::bytea)"
	}
	for some := range slices.Chunk(monitors, memoriesPerStatement) {
		var rows []string
		var memories []any
		for _, m := range some {
			if !m.unsaved { // It has been replaced.
				continue
			}
			encoded, err := json.Marshal(&m.memory)
			if err != nil {
				return err
			}
			m.unsaved, memories = false, append(memories, encoded)
			rows = append(rows, fmt.Sprintf(row, m.rule.ID, len(memories)))
		}
		if len(rows) == 0 {
			continue
		}
		//nolint:gosec // The text holds only numbers of ours.
		statement := `UPDATE alarm_rules SET memory = v.column2 FROM (VALUES ` + strings.Join(rows, ",") + `) AS v WHERE id = v.column1`
		if _, err := tx.SQL.ExecContext(ctx, statement, memories...); err != nil {
			return fmt.Errorf("store the state of alarm rules: %w", err)
		}
	}
	return nil
}

func distinct(ids []int64) []int64 { return slices.Compact(slices.Sorted(slices.Values(ids))) }

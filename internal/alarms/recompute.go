package alarms

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	replaySpan = 24 * time.Hour
	// A replay starts this much earlier, so that a rate is known from its first moment.
	replayLeadIn        = time.Hour
	maxReplaySamples    = 500_000
	maxReplayExcursions = 10_000
	excursionsPerWrite  = 250
)

// excursion is an alarm that a replay has raised and cleared.
type excursion struct{ raised, cleared transition }

// Recompute replays a point's rules over its last day, adds the excursions that no alarm tells of,
// and returns how many events it added. One that has not ended is left to the engine.
func (s *Service) Recompute(ctx context.Context, pointKey string) (added int, err error) {
	ctx, _, err = access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return 0, err
	}
	select {
	case s.replaying <- struct{}{}:
		defer func() { <-s.replaying }()
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	point, err := telemetry.FindPoint(ctx, s.store.Client, pointKey)
	if err != nil {
		return 0, err
	}
	found, err := s.replay(ctx, point.ID, s.clock.Now().UTC())
	if err != nil {
		return 0, err
	}
	if err := s.Step(ctx); err != nil { // The engine must have seen all that the replay has.
		return 0, err
	}
	err = s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return audit.Record(ctx, tx, audit.Action{Verb: "recompute", Type: "alarm", Resource: pointKey})
	})
	if err != nil {
		return 0, err
	}
	for _, ruleID := range slices.Sorted(maps.Keys(found)) {
		for some := range slices.Chunk(found[ruleID], excursionsPerWrite) {
			count, err := store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int, error) {
				return s.addMissed(ctx, tx, ruleID, some)
			})
			if err != nil {
				return added, err
			}
			added += count
		}
	}
	return added, nil
}

// replay runs an engine of its own as if each sample had come on time, and returns its excursions by rule.
func (s *Service) replay(ctx context.Context, pointID int64, now time.Time) (map[int64][]excursion, error) {
	rules, err := withPoints(s.store.AlarmRule.Query()).
		Where(alarmrule.PointID(pointID), alarmrule.Enabled(true), alarmrule.OutOfServiceSinceIsNil()).All(ctx)
	if err != nil {
		return nil, err
	}
	var e engine
	e.reset()
	from, none := now.Add(-replaySpan-replayLeadIn), reading{At: math.MinInt64}
	for _, rule := range rules {
		rule.PendingSince = nil
		m := newMonitor(rule, false, memory{Own: none, Other: none, WindowsAt: from})
		if rule.Kind != model.Stale || !m.polled { // History does not tell which polls succeeded.
			e.add(m)
		}
	}
	changes, err := s.history(ctx, slices.Sorted(maps.Keys(e.byPoint)), from, now)
	if err != nil {
		return nil, err
	}

	found, open, count := map[int64][]excursion{}, map[*monitor]transition{}, 0
	collect := func() {
		for _, t := range e.takeEffects().transitions {
			if t.raised {
				open[t.monitor] = t
			} else if !t.at.Before(now.Add(-replaySpan)) {
				found[t.monitor.rule.ID] = append(found[t.monitor.rule.ID], excursion{open[t.monitor], t})
				count++
			}
		}
	}
	advance := func(to time.Time) {
		for e.advance(to); e.effects.full(); e.advance(to) {
			collect()
		}
	}
	for len(changes) > 0 && count <= maxReplayExcursions && ctx.Err() == nil {
		at, size := changes[0].Time(), 1
		for size < len(changes) && changes[size].At == changes[0].At {
			size++
		}
		advance(at)
		for done := 0; done < size; {
			if done = e.consume(at, changes[:size], done); len(e.effects.transitions) > 0 {
				collect()
			}
		}
		changes = changes[size:]
	}
	advance(now)
	if collect(); count > maxReplayExcursions {
		return nil, errs.New(errs.LimitExceeded, "the last 24 hours hold more than %d excursions", maxReplayExcursions)
	}
	return found, ctx.Err()
}

// history returns the samples of some points from one time through another, oldest first.
func (s *Service) history(ctx context.Context, pointIDs []int64, from, through time.Time) (changes []telemetry.Change, err error) {
	for _, id := range pointIDs {
		point := &telemetry.Definition{ID: id}
		query := telemetry.HistoryQuery{From: from, To: through.Add(time.Microsecond), First: s.points.PageLimit()}
		for more := true; more; more = query.After != nil {
			pages, err := s.points.History(ctx, []int64{id}, query)
			if err != nil {
				return nil, err
			}
			for _, sample := range pages[id].Samples {
				changes = append(changes, telemetry.Change{Point: point, State: telemetry.State{At: sample.Time.UnixMicro(), Value: sample.Value}})
			}
			if query.After = pages[id].Next; len(changes) > maxReplaySamples {
				return nil, errs.New(errs.LimitExceeded, "the last 24 hours hold more than %d samples to replay", maxReplaySamples)
			}
		}
	}
	slices.SortStableFunc(changes, func(a, b telemetry.Change) int { return cmp.Compare(a.At, b.At) })
	return changes, nil
}

// addMissed stores those of a rule's excursions that overlap none of its alarms, and counts their events.
func (s *Service) addMissed(ctx context.Context, tx *store.Tx, ruleID int64, found []excursion) (int, error) {
	if exists, err := tx.AlarmRule.Query().Where(alarmrule.ID(ruleID)).Exist(ctx); err != nil || !exists {
		return 0, err
	}
	first, last := found[0].raised.sampleAt, found[len(found)-1].cleared.sampleAt
	known, err := tx.Alarm.Query().Where(alarm.RuleID(ruleID),
		alarm.Or(alarm.Active(true), alarm.EndedAtGTE(first), alarm.BeganAtGTE(first)),
		alarm.Or(alarm.BeganAtLTE(last), alarm.EndedAtLTE(last)),
	).Select(alarm.FieldBeganAt, alarm.FieldEndedAt).All(ctx)
	if err != nil {
		return 0, err
	}
	muted, err := silencesOver(ctx, tx, []int64{found[0].raised.monitor.rule.PointID}, found[0].raised.at)
	if err != nil {
		return 0, err
	}
	l := s.ledger(tx)
	for _, x := range found {
		if slices.ContainsFunc(known, x.overlaps) {
			continue
		}
		a := alarmOf(x.raised, true)
		a.Recomputed = true
		l.raise(a, &holds{silences: muted})
		l.clear(a, x.cleared.flip)
	}
	return len(l.steps), l.save(ctx)
}

func (x excursion) overlaps(a *ent.Alarm) bool {
	if a.EndedAt == nil {
		return !x.cleared.sampleAt.Before(a.BeganAt)
	}
	// An alarm that the clock began may have been ended by a sample that was older.
	began, ended := earliest(a.BeganAt, *a.EndedAt), latest(a.BeganAt, *a.EndedAt)
	return !x.cleared.sampleAt.Before(began) && !ended.Before(x.raised.sampleAt)
}

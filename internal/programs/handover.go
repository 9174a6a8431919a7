package programs

import (
	"context"
	"maps"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// This file says what a new version of a program takes over from the old one.

// sameLogic reports whether two versions differ at most in where their blocks are drawn.
func sameLogic(old, p *ent.Program) bool {
	return reflect.DeepEqual(old.Script, p.Script) && reflect.DeepEqual(old.Wires, p.Wires) &&
		slices.EqualFunc(old.Blocks, p.Blocks, func(a, b *model.ProgramBlock) bool {
			return a.Key == b.Key && a.Type == b.Type && a.Enabled == b.Enabled && reflect.DeepEqual(a.ProgramBlockParams, b.ProgramBlockParams)
		})
}

// remains reports whether a block is still what it was, though its parameters may have changed.
func remains(before, after *model.ProgramBlock) bool {
	return before != nil && after != nil && before.Type == after.Type &&
		model.Or(before.Op, "") == model.Or(after.Op, "") && model.Or(before.PointKey, "") == model.Or(after.PointKey, "")
}

// rememberedState has the state of the blocks that remain. Timers start afresh when a program is
// enabled, as nothing has watched their inputs.
func rememberedState(old, p *ent.Program) model.ProgramMemory {
	before, after, state := partsByKey(old), partsByKey(p), maps.Clone(old.Memory.State)
	maps.DeleteFunc(state, func(key, _ string) bool {
		return !remains(before[key], after[key]) || (p.Enabled && !old.Enabled && after[key].Type == model.BlockTiming)
	})
	return model.ProgramMemory{State: state}
}

// keptHolds has the levels that the new version wants, and those of the scripts that are unchanged.
func keptHolds(old, p *ent.Program, wanted []model.ProgramHold) []model.ProgramHold {
	if !p.Enabled {
		return nil
	}
	before, after := partsByKey(old), partsByKey(p)
	for _, hold := range old.Memory.Holds {
		if was, is := before[hold.Block], after[hold.Block]; remains(was, is) && is.Code != nil && *is.Code == *was.Code {
			wanted = withHold(wanted, hold)
		}
	}
	return wanted
}

func keptAlarms(old, p *ent.Program) []model.ProgramAlarm {
	before, after := partsByKey(old), partsByKey(p)
	return slices.DeleteFunc(slices.Clone(old.Memory.Alarms), func(alarm model.ProgramAlarm) bool {
		return !p.Enabled || !remains(before[alarm.Block], after[alarm.Block])
	})
}

// firstDue is one interval from now, for a periodic program.
func firstDue(p *ent.Program, now time.Time) time.Time {
	if p.Trigger.Kind == model.ProgramPeriodic {
		return now.Add(p.Trigger.Interval.Length())
	}
	return time.Time{}
}

// nextRun returns DueAt and Seen for a new version. An on-change program whose results are out of
// date is taken to have seen nothing, so that it runs at once.
func (s *Service) nextRun(old, p *ent.Program, now time.Time) (dueAt time.Time, seen string) {
	undisturbed := old.Enabled && reflect.DeepEqual(old.Trigger, p.Trigger)
	switch {
	case undisturbed && (p.Trigger.Kind == model.ProgramPeriodic || sameLogic(old, p)):
		return old.Memory.DueAt, old.Memory.Seen
	case old.RunCount == 0:
		return firstDue(p, now), s.triggers.digest(p)
	default:
		return firstDue(p, now), ""
	}
}

// handOver gives up what the old version has and the new one does not keep.
func (s *Service) handOver(ctx context.Context, tx *store.Tx, old, p *ent.Program) error {
	var keep []commands.Level
	for _, hold := range p.Memory.Holds {
		keep = append(keep, levelOf(hold))
	}
	if err := s.deps.Commands.ReleaseAll(ctx, tx, holderOf(p), keep...); err != nil {
		return err
	}
	var computed []string
	if p.Enabled {
		computed = virtualKeys(p)
	}
	if err := s.markStale(ctx, tx, old, computed); err != nil {
		return err
	}
	return s.deps.Alarms.Report(ctx, tx, clearings(old, p.Memory.Alarms)...)
}

// clearings ends a program's alarms, but for those to keep.
func clearings(p *ent.Program, keep []model.ProgramAlarm) (reports []alarms.Report) {
	for _, alarm := range p.Memory.Alarms {
		if !slices.Contains(keep, alarm) {
			reports = append(reports, alarms.Report{PointID: alarm.PointID, Source: alarmSource(p, alarm.Block)})
		}
	}
	return reports
}

// dropNow releases at once what handOver has given up, so that the caller sees it done. What fails
// here is left to the priority arrays, which try until the device is back.
func (s *Service) dropNow(ctx context.Context, old, p *ent.Program) {
	var dropping sync.WaitGroup
	for _, hold := range old.Memory.Holds {
		if !slices.ContainsFunc(p.Memory.Holds, func(kept model.ProgramHold) bool { return levelOf(kept) == levelOf(hold) }) {
			dropping.Go(func() { _ = s.deps.Commands.ReleaseExpired(store.Aside(ctx), hold.PointID) })
		}
	}
	dropping.Wait()
}

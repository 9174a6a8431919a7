package commands

import (
	"context"
	"slices"
	"sync"

	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
)

type lostCommand struct {
	realmID, pointID int64
	had              model.Value
}

// lostCommands waits for Run, since a gateway cannot be written to while it reports.
type lostCommands struct {
	mu      sync.Mutex
	waiting []lostCommand
}

func (l *lostCommands) add(realmID, pointID int64, had model.Value) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting = append(l.waiting, lostCommand{realmID, pointID, had})
}

func (l *lostCommands) take() []lostCommand {
	l.mu.Lock()
	defer l.mu.Unlock()
	taken := l.waiting
	l.waiting = nil
	return taken
}

// commanded keeps one report for each point that holds a command.
func (s *Service) commanded(ctx context.Context, reports []lostCommand) (kept []lostCommand) {
	const idsAtOnce = 1000
	seen := map[int64]bool{}
	for some := range slices.Chunk(reports, idsAtOnce) {
		ids := make([]int64, len(some))
		for i, lost := range some {
			ids[i] = lost.pointID
		}
		var held []int64
		err := s.store.Command.Query().Where(command.PointIDIn(ids...)).Select(command.FieldPointID).Scan(ctx, &held)
		for _, lost := range some {
			if !seen[lost.pointID] && (err != nil || slices.Contains(held, lost.pointID)) { // In doubt, resend looks for itself.
				kept, seen[lost.pointID] = append(kept, lost), true
			}
		}
	}
	return kept
}

// resend writes a command again that a device has forgotten, as many do when they restart. It does so
// only if the command was in force before the outage, so a register that resets itself is not fired twice.
func (s *Service) resend(ctx context.Context, lost lostCommand) {
	ctx = access.SystemIn(ctx, lost.realmID)
	s.refresh(ctx, lost.pointID)
	point, err := s.store.Point.Get(ctx, lost.pointID)
	if err != nil {
		return // It is deleted, or the database is away and has said so.
	}
	if hasOwnArray(point) {
		s.restoreLevels(ctx, point)
		return
	}
	c := change{again: lost.had, action: audit.Action{Verb: "resend", Type: "point", Resource: point.Key, Details: audit.Fields{"value": lost.had}}}
	if _, c.action.Err = s.apply(ctx, point.ID, c); c.action.Err != nil && ctx.Err() == nil {
		s.log.Warn("cannot send a command again", "point", point.Key, "error", audit.Failed(ctx, s.store, c.action))
	}
}

package commands

import (
	"context"
	"sync"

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

// resend writes a command again that a device has forgotten, as many do when they restart. It does so
// only if the command was in force before the outage, so a register that resets itself is not fired twice.
func (s *Service) resend(ctx context.Context, lost lostCommand) {
	ctx = access.SystemIn(ctx, lost.realmID)
	if array, err := s.arrayOf(ctx, lost.pointID); err != nil || len(array) == 0 {
		return
	}
	s.refresh(ctx, lost.pointID)
	point, err := s.store.Point.Get(ctx, lost.pointID)
	if err != nil {
		return // It is deleted, or the database is away and has said so.
	}
	c := change{again: lost.had, action: audit.Action{Verb: "resend", Type: "point", Resource: point.Key, Details: audit.Fields{"value": lost.had}}}
	if _, c.action.Err = s.apply(ctx, point.ID, c); c.action.Err != nil && ctx.Err() == nil {
		s.log.Warn("cannot send a command again", "point", point.Key, "error", audit.Failed(ctx, s.store, c.action))
	}
}

package commands

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/command"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
)

const (
	// The time is checked at this interval. Unlike a timer, that stays right when the clock jumps.
	tickEvery = 100 * time.Millisecond
	// The table is read at least this often, which also retries a release that a device did not take.
	scanEvery = 5 * time.Second
)

// expiry is the state of Run.
type expiry struct {
	changed atomic.Bool
	// releasing has the commands that are being released, and failing those where that has failed.
	releasing, failing sync.Map
}

func (e *expiry) rescan() { e.changed.Store(true) }

// Run releases commands as they expire, until ctx ends. A command stays in the array until
// the device has taken the value that follows.
func (s *Service) Run(ctx context.Context) {
	ctx = access.System(ctx)
	var releases sync.WaitGroup
	defer releases.Wait()
	ticker := s.clock.NewTicker(tickEvery)
	defer ticker.Stop()
	var scanned, next time.Time
	for {
		if now := s.clock.Now(); s.expiry.changed.Swap(false) || !now.Before(next) || now.Before(scanned) {
			scanned, next = now, now.Add(scanEvery)
			coming, err := s.store.Command.Query().Where(command.ExpiresAtLTE(next)).All(ctx)
			if err != nil && ctx.Err() == nil {
				s.log.Error("cannot look for expired commands", "error", err)
			}
			for _, level := range coming {
				if !level.ExpiresAt.After(now) {
					s.startRelease(ctx, &releases, level)
				} else if level.ExpiresAt.Before(next) {
					next = *level.ExpiresAt
				}
			}
		}
		for _, lost := range s.commanded(ctx, s.lost.take()) {
			releases.Go(func() { s.resend(ctx, lost) })
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
		}
	}
}

// startRelease works beside the others, so that a dead device delays only its own points.
func (s *Service) startRelease(ctx context.Context, releases *sync.WaitGroup, level *ent.Command) {
	if _, busy := s.expiry.releasing.LoadOrStore(level.ID, true); busy {
		return
	}
	releases.Go(func() {
		defer s.expiry.releasing.Delete(level.ID)
		ctx := access.SystemIn(ctx, level.RealmID)
		s.refresh(ctx, level.PointID)
		_, err := s.apply(ctx, level.PointID, change{})
		if err == nil || ctx.Err() != nil {
			s.expiry.failing.Delete(level.ID)
		} else if _, again := s.expiry.failing.LoadOrStore(level.ID, true); !again {
			s.reportFailure(ctx, level, err)
		}
	})
}

func (s *Service) reportFailure(ctx context.Context, level *ent.Command, failure error) {
	point, err := s.store.Point.Get(ctx, level.PointID)
	if err != nil {
		return // It is deleted, or the database is away and has said so.
	}
	err = audit.Failed(ctx, s.store, audit.Action{
		Verb: "release", Type: "point", Resource: point.Key, Details: audit.Fields{"priority": level.Priority}, Err: failure,
	})
	s.log.Warn("cannot release an expired command; trying until it works", "point", point.Key, "error", err)
}

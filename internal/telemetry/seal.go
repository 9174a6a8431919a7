package telemetry

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	sealReader = "history"
	// Sealing starts at this interval, or when a start would have this many bytes to replay.
	sealEvery   = 5 * time.Minute
	sealBacklog = 16 << 20
	// Each of its transactions takes this many points, so that other writes get their turn.
	sealPoints = 200
)

// Run seals until ctx ends.
func (s *Service) Run(ctx context.Context) {
	ticker := s.clock.NewTicker(sealEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
		case <-s.sealNow:
		}
		if err := s.Seal(ctx); err != nil && ctx.Err() == nil {
			s.log.Error("cannot seal history; the journal keeps the samples", "error", err)
		}
	}
}

// Seal moves what only the journal has into the tables, and then lets the journal forget it. It
// may be cut short anywhere: what it has stored by then is merely replayed once more.
func (s *Service) Seal(ctx context.Context) error {
	s.sealing.Lock()
	defer s.sealing.Unlock()
	through := s.journal.Head()
	for ids := range slices.Chunk(s.live.startSeal(), sealPoints) {
		err := s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			for _, id := range ids {
				if err := s.sealPoint(ctx, tx, id); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		sealed, err := s.journal.Position(ctx, tx, sealReader)
		if err != nil || sealed.Seq >= through {
			return err
		}
		return s.journal.SetPosition(ctx, tx, sealReader, journal.Position{Seq: through})
	})
}

func (s *Service) sealPoint(ctx context.Context, tx *store.Tx, id int64) error {
	point, ok := s.live.get(id)
	if !ok {
		return nil
	}
	if err := storeSamples(ctx, tx, point.Definition, point.unsealed.Samples()); err != nil {
		return err
	}
	_, err := tx.SQL.ExecContext(ctx,
		`INSERT INTO point_states (point_id, state) VALUES ($1, $2) ON CONFLICT (point_id) DO UPDATE SET state = excluded.state`,
		id, appendState(nil, point.state, 0))
	tx.AfterCommit(func() { s.live.forgetSealed(point) })
	return err
}

// startSeal returns the points that have something to seal.
func (l *live) startSeal() []int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.backlog = 0
	return slices.Sorted(maps.Keys(l.changed))
}

// forgetSealed drops the samples that a copy of the series had, and keeps any that came since.
func (l *live) forgetSealed(sealed series) {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.byID[sealed.ID]
	if s == nil {
		return
	}
	s.unsealed = append([]byte(nil), s.unsealed[len(sealed.unsealed):]...)
	if s.changedAt == sealed.changedAt {
		s.changedAt = 0
		delete(l.changed, s.ID)
	}
}

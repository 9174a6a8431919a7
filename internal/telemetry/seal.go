package telemetry

import (
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	sealReader = "history"
	// All points are sealed at this interval, or when a start would have this many bytes to replay.
	sealEvery   = 5 * time.Minute
	sealBacklog = 16 << 20
	// One point is sealed when it has this much, since each read of its history decodes it all.
	sealPointBytes = 64 << 10
	// A transaction takes this many points, or about this many bytes, so that other writes get their turn.
	sealPoints           = 200
	sealTransactionBytes = 512 << 10
)

// Run seals, and applies the retention policies, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	seals, retentions := s.clock.NewTicker(sealEvery), s.clock.NewTicker(retainEvery)
	defer seals.Stop()
	defer retentions.Stop()
	for err := s.retainAll(ctx); ctx.Err() == nil; {
		if err != nil {
			s.log.Error("cannot maintain history; the journal keeps the samples", "error", err)
		}
		select {
		case <-ctx.Done():
		case <-seals.Chan():
			err = s.Seal(ctx)
		case <-s.sealNow:
			err = s.sealWhatIsDue(ctx)
		case <-retentions.Chan():
			err = s.retainAll(ctx)
		case <-s.retainNow:
			err = s.retainAll(ctx)
		}
	}
}

func (s *Service) sealWhatIsDue(ctx context.Context) error {
	if s.live.backlogged() {
		return s.Seal(ctx)
	}
	s.sealing.Lock()
	defer s.sealing.Unlock()
	return s.sealPoints(ctx, s.live.toSeal(func(point *series) bool { return point.unsealed.Size() >= sealPointBytes }))
}

// Seal moves what only the journal has into the tables, and then lets the journal forget it. It
// may be cut short anywhere: what it has stored by then is merely replayed once more.
func (s *Service) Seal(ctx context.Context) error {
	s.sealing.Lock()
	defer s.sealing.Unlock()
	through := s.journal.Head()
	s.live.resetBacklog()
	if err := s.sealPoints(ctx, s.live.toSeal(func(*series) bool { return true })); err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		sealed, err := s.journal.Position(ctx, tx, sealReader)
		if err != nil || sealed.Seq >= through {
			return err
		}
		return s.journal.SetPosition(ctx, tx, sealReader, journal.Position{Seq: through})
	})
}

// sealPoints needs the lock sealing.
func (s *Service) sealPoints(ctx context.Context, ids []int64) error {
	for len(ids) > 0 {
		sealed, err := store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (int, error) {
			return s.sealSome(ctx, tx, ids[:min(len(ids), sealPoints)])
		})
		if err != nil {
			return err
		}
		ids = ids[sealed:]
	}
	return nil
}

// sealSome returns how many of the points it has taken.
func (s *Service) sealSome(ctx context.Context, tx *store.Tx, ids []int64) (taken int, err error) {
	lasts, err := s.lastChunks(ctx, ids)
	if err != nil {
		return 0, err
	}
	writer := chunkWriter{tx: tx}
	var states [][]any
	for bytes := 0; taken < len(ids) && bytes < sealTransactionBytes; taken++ {
		point, ok := s.live.get(ids[taken])
		if !ok {
			continue
		}
		last, hasChunks := lasts[point.ID]
		if err := writer.merge(ctx, point.Definition, last, hasChunks, point.unsealed.Samples()); err != nil {
			return 0, err
		}
		states, bytes = append(states, []any{point.ID, appendState(nil, point.state, 0)}), bytes+point.unsealed.Size()
		tx.AfterCommit(func() { s.live.forgetSealed(point) })
	}
	if err := writer.flush(ctx); err != nil {
		return 0, err
	}
	return taken, tx.Insert(ctx, `point_states (point_id, state)`, states, `ON CONFLICT (point_id) DO UPDATE SET state = excluded.state`)
}

func (l *live) backlogged() bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.backlog >= sealBacklog
}

func (l *live) resetBacklog() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.backlog = 0
}

// toSeal returns the wanted ones among the points that have something to seal.
func (l *live) toSeal(wanted func(*series) bool) (ids []int64) {
	l.mu.RLock()
	for id := range l.changed {
		if wanted(l.byID[id]) {
			ids = append(ids, id)
		}
	}
	l.mu.RUnlock()
	slices.Sort(ids)
	return ids
}

// forgetSealed drops the samples that a copy of the series had, and keeps any that came since.
func (l *live) forgetSealed(sealed series) {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.byID[sealed.ID]
	if s == nil {
		return
	}
	s.unsealed = s.unsealed.Without(sealed.unsealed)
	if s.changedAt == sealed.changedAt {
		s.changedAt = 0
		delete(l.changed, s.ID)
	}
}

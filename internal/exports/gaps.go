package exports

import (
	"context"
	"math"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/exporttarget"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	// A sample that was this much older than its arrival gets a range for its point alone, so that one
	// import does not have years of every point sent again. So many points can have one.
	lateAfter     = time.Hour
	maxLatePoints = 2000
)

// allTime holds every time that can be stored.
var allTime = model.ExportRange{From: math.MinInt64 / 2, To: math.MaxInt64 / 2}

// noteGaps runs before the journal forgets entries. It moves the targets that have yet to send them
// past them, and keeps in their place the times that they were about. It holds no lock while it reads.
func (s *Service) noteGaps(ctx context.Context, through int64) error {
	behind, err := s.store.ExportTarget.Query().Where(exporttarget.PositionLT(through)).All(access.System(ctx))
	for _, target := range behind {
		if err := s.noteGap(access.SystemIn(ctx, target.RealmID), target, through); err != nil {
			return err
		}
	}
	return err
}

func (s *Service) noteGap(ctx context.Context, target *ent.ExportTarget, through int64) error {
	missed, err := s.survey(ctx, target, through)
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		s.log.Error("cannot tell what an export target lacks, so it will be sent all history", "target", target.ID, "error", err)
		missed = gap{Samples: &allTime, Alarms: &allTime, Faults: &allTime, Since: s.clock.Now()}
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		row, err := tx.ExportTarget.Get(ctx, target.ID)
		if err != nil || row.Position >= through {
			return ent.MaskNotFound(err)
		}
		update := row.Update().SetPosition(through)
		if !missed.Since.IsZero() {
			missed.merge(row.Gap)
			update.SetGap((*model.ExportScope)(&missed))
		}
		tx.AfterCommit(func() { s.tell(target.ID, (*worker).refresh) })
		return update.Exec(ctx)
	})
}

func (s *Service) survey(ctx context.Context, target *ent.ExportTarget, through int64) (missed gap, err error) {
	selection, err := selectionOf(target)
	if err != nil {
		return missed, err
	}
	_, err = s.read(ctx, target, selection, s.positionOf(target), through, reader{
		sample: func(entry *journal.Entry, c *telemetry.Change) { missed.addSample(entry.Time, c.Point.ID, c.At) },
		alarm: func(entry *journal.Entry, a *ent.Alarm) {
			missed.changedAt(entry.Time)
			widen(&missed.Alarms, instant(a.RaisedAt.UnixMicro()))
		},
		fault: func(entry *journal.Entry, f *ent.Fault) {
			missed.changedAt(entry.Time)
			widen(&missed.Faults, instant(f.RaisedAt.UnixMicro()))
		},
		wantsMore: func() bool { return true },
	})
	return missed, err
}

// gap covers at least what a target has missed, in bounded room.
type gap model.ExportScope

func (g *gap) changedAt(at time.Time) {
	if g.Since.IsZero() || at.Before(g.Since) {
		g.Since = at
	}
}

func (g *gap) addSample(arrived time.Time, pointID, at int64) {
	g.changedAt(arrived)
	if at >= arrived.UnixMicro()-lateAfter.Microseconds() {
		widen(&g.Samples, instant(at))
	} else {
		g.addLate(pointID, instant(at))
	}
}

func (g *gap) addLate(pointID int64, r model.ExportRange) {
	switch own, has := g.Points[pointID]; {
	case has:
		g.Points[pointID] = hull(own, r)
	case len(g.Points) >= maxLatePoints:
		widen(&g.Samples, r)
	case g.Points == nil:
		g.Points = map[int64]model.ExportRange{pointID: r}
	default:
		g.Points[pointID] = r
	}
}

func (g *gap) merge(other *model.ExportScope) {
	if other == nil {
		return
	}
	g.changedAt(other.Since)
	for own, more := range map[**model.ExportRange]*model.ExportRange{&g.Samples: other.Samples, &g.Alarms: other.Alarms, &g.Faults: other.Faults} {
		if more != nil {
			widen(own, *more)
		}
	}
	for pointID, r := range other.Points {
		g.addLate(pointID, r)
	}
}

func instant(at int64) model.ExportRange { return model.ExportRange{From: at, To: at + 1} }

func hull(a, b model.ExportRange) model.ExportRange {
	return model.ExportRange{From: min(a.From, b.From), To: max(a.To, b.To)}
}

// widen makes a range, which may be nil, hold another.
func widen(r **model.ExportRange, more model.ExportRange) {
	if *r == nil {
		*r = new(more)
	} else if wider := hull(**r, more); wider != **r {
		*r = new(wider)
	}
}

// startCatchUp turns the target's gap into a backfill. While one is under way, a new gap waits on the row.
func (w *worker) startCatchUp(ctx context.Context) error {
	if w.target.Gap == nil || (w.backfill != nil && w.backfill.CatchUp) {
		return nil
	}
	err := w.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		row, err := tx.ExportTarget.Get(ctx, w.targetID)
		if err != nil || row.Gap == nil {
			return ent.MaskNotFound(err)
		}
		if _, err := queueBackfill(ctx, tx, row.ID, tx.ExportBackfill.Create().SetCatchUp(true).SetScope(row.Gap)); err != nil {
			return err
		}
		return row.Update().ClearGap().Exec(ctx)
	})
	if err != nil {
		return err
	}
	w.target.Gap = nil
	return w.loadBackfill(ctx)
}

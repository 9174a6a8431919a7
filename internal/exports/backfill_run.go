package exports

import (
	"cmp"
	"context"
	"slices"
	"time"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/exportbackfill"
	"github.com/fieldgraph/fieldgraph/ent/fault"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// One turn reads at most this many alarms or faults, and this many stretches of history.
const turnRows, turnStretches = 1000, 500

// backfill is the one that a worker is at.
type backfill struct {
	*ent.ExportBackfill
	// points is in the order of their ids. Those that come later have all their samples in the journal.
	points []*telemetry.Definition
	listed bool
}

// loadBackfill picks a catch-up if there is one, and else the oldest.
func (w *worker) loadBackfill(ctx context.Context) error {
	row, err := w.store.ExportBackfill.Query().Where(exportbackfill.TargetID(w.targetID), unfinished).
		Order(exportbackfill.ByCatchUp(sql.OrderDesc()), exportbackfill.ByID()).First(ctx)
	switch {
	case err != nil:
		w.backfill = nil
	case w.backfill == nil || w.backfill.ID != row.ID:
		w.backfill = &backfill{ExportBackfill: row}
	}
	return ent.MaskNotFound(err)
}

// continueBackfill sends about one batch, and stores the place behind it.
func (w *worker) continueBackfill(ctx context.Context) (err error) {
	b := w.backfill
	if b == nil {
		return nil
	}
	if !b.listed && w.target.OnValues {
		if b.points, err = w.points.Select(ctx, w.out.selection); err != nil {
			return err
		}
		b.points = slices.DeleteFunc(b.points, func(p *telemetry.Definition) bool { return len(rangesOf(b.Scope, p.ID)) == 0 })
		b.listed = true
	}
	place, load := b.Place, &shipment{out: w.out}
	switch {
	case !place.AlarmsDone && w.target.OnAlarms && b.Scope.Alarms != nil:
		err = w.nextAlarms(ctx, *b.Scope.Alarms, &place, load)
	case !place.FaultsDone && w.target.OnFaults && b.Scope.Faults != nil:
		err = w.nextFaults(ctx, *b.Scope.Faults, &place, load)
	default:
		place.AlarmsDone, place.FaultsDone = true, true
		err = w.nextSamples(ctx, &place, load)
	}
	if err != nil {
		return err
	}
	if err := load.finish(ctx); err != nil {
		return err
	}
	return w.saveBackfill(ctx, place, load.tally)
}

func (w *worker) saveBackfill(ctx context.Context, place model.ExportPlace, taken tally) error {
	b := w.backfill
	pointsDone := b.pointsDone(place)
	done := place.AlarmsDone && place.FaultsDone && pointsDone == len(b.points)
	w.unsaved.add(taken)
	err := w.save(ctx, func(ctx context.Context, tx *store.Tx, _ *ent.ExportTargetUpdate) error {
		// It may have been cancelled meanwhile.
		update := tx.ExportBackfill.Update().Where(exportbackfill.ID(b.ID), unfinished).
			SetState(model.ExportBackfillRunning).SetPlace(place).SetPointsDone(pointsDone).SetPointsTotal(len(b.points)).
			AddSentCount(float64(taken.sent)).AddRejectedCount(float64(taken.rejected.Count))
		if done {
			update.SetState(model.ExportBackfillDone).SetEndedAt(tx.Now)
		}
		return update.Exec(ctx)
	})
	if err != nil {
		return err
	}
	if b.Place = place; done {
		w.backfill = nil
		w.stale.Store(true)
	}
	return nil
}

// pointsDone is also the index of the point to go on with.
func (b *backfill) pointsDone(place model.ExportPlace) int {
	i, found := slices.BinarySearchFunc(b.points, place.PointID, func(p *telemetry.Definition, id int64) int { return cmp.Compare(p.ID, id) })
	if found && place.At == nil {
		return i + 1
	}
	return i
}

// raisedIn selects alarms or faults, whose columns have the same name.
func raisedIn(r model.ExportRange) func(*sql.Selector) {
	return func(s *sql.Selector) {
		if r.From > allTime.From {
			s.Where(sql.GTE(s.C(alarm.FieldRaisedAt), time.UnixMicro(r.From).UTC()))
		}
		if r.To < allTime.To {
			s.Where(sql.LT(s.C(alarm.FieldRaisedAt), time.UnixMicro(r.To).UTC()))
		}
	}
}

func (w *worker) nextAlarms(ctx context.Context, r model.ExportRange, place *model.ExportPlace, load *shipment) error {
	rows, err := w.store.Alarm.Query().Where(alarm.IDGT(place.AlarmID), predicate.Alarm(raisedIn(r))).
		Order(alarm.ByID()).Limit(turnRows).All(ctx)
	for _, row := range rows {
		load.addAlarm(ctx, row)
		place.AlarmID = row.ID
	}
	place.AlarmsDone = len(rows) < turnRows
	return err
}

func (w *worker) nextFaults(ctx context.Context, r model.ExportRange, place *model.ExportPlace, load *shipment) error {
	rows, err := w.store.Fault.Query().Where(fault.IDGT(place.FaultID), predicate.Fault(raisedIn(r))).
		Order(fault.ByID()).Limit(turnRows).All(ctx)
	for _, row := range rows {
		load.addFault(ctx, row)
		place.FaultID = row.ID
	}
	place.FaultsDone = len(rows) < turnRows
	return err
}

func (w *worker) nextSamples(ctx context.Context, place *model.ExportPlace, load *shipment) error {
	b := w.backfill
	for range turnStretches {
		i := b.pointsDone(*place)
		if i == len(b.points) || !load.wantsMore() {
			break
		}
		point, at := b.points[i], allTime.From
		if point.ID == place.PointID {
			at = *place.At
		}
		place.PointID, place.At = point.ID, nil
		ranges := rangesOf(b.Scope, point.ID)
		next := slices.IndexFunc(ranges, func(r model.ExportRange) bool { return r.To > at })
		if next < 0 {
			continue
		}
		samples, reached, err := w.points.Stretch(ctx, point.ID, max(at, ranges[next].From), ranges[next].To)
		if err != nil {
			return err
		}
		for _, sample := range samples {
			load.addSample(ctx, sink.Sample{Key: point.Key, At: sample.At, Value: sample.Value, MayReplace: b.CatchUp})
		}
		place.At = &reached
	}
	return nil
}

// rangesOf returns what a scope has for a point, in the order of their starts.
func rangesOf(scope *model.ExportScope, pointID int64) (ranges []model.ExportRange) {
	if own, has := scope.Points[pointID]; has {
		ranges = append(ranges, own)
	}
	if scope.Samples != nil {
		ranges = append(ranges, *scope.Samples)
	}
	slices.SortFunc(ranges, func(a, b model.ExportRange) int { return cmp.Compare(a.From, b.From) })
	return ranges
}

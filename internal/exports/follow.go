package exports

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/faults"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// turnEntries is how much of the journal one turn looks at.
const turnEntries = 2000

// reader is given what a target takes from a stretch of the journal.
type reader struct {
	sample func(*journal.Entry, *telemetry.Change)
	alarm  func(*journal.Entry, *ent.Alarm)
	fault  func(*journal.Entry, *ent.Fault)
	// wantsMore can end the stretch early, behind an entry of samples.
	wantsMore func() bool
}

// read returns the entry up to which it has read.
func (s *Service) read(ctx context.Context, target *ent.ExportTarget, selection tagexpr.Expr, after, through int64, r reader) (int64, error) {
	var err error
	if target.OnValues {
		err = s.points.Changes.Replay(ctx, s.journal, after, through, func(entry *journal.Entry, batch *telemetry.Batch) bool {
			for change := range batch.Samples() {
				if selection == nil || selection.Matches(change.Point.Facts()) {
					r.sample(entry, change)
				}
			}
			if !r.wantsMore() {
				through = entry.Seq
			}
			return entry.Seq < through
		})
	}
	if target.OnAlarms && err == nil {
		err = alarms.Transitions.Replay(ctx, s.journal, after, through, func(entry *journal.Entry, events []alarms.Event) bool {
			for _, event := range events {
				r.alarm(entry, event.Alarm)
			}
			return true
		})
	}
	if target.OnFaults && err == nil {
		err = faults.Events.Replay(ctx, s.journal, after, through, func(entry *journal.Entry, events []faults.Event) bool {
			for _, event := range events {
				r.fault(entry, event.Fault)
			}
			return true
		})
	}
	return through, err
}

// topicsOf names the topics that read looks at.
func (s *Service) topicsOf(target *ent.ExportTarget) (topics []string) {
	for topic, taken := range map[string]bool{
		s.points.Changes.Name: target.OnValues, alarms.Transitions.Name: target.OnAlarms, faults.Events.Name: target.OnFaults,
	} {
		if taken {
			topics = append(topics, topic)
		}
	}
	return topics
}

// followJournal sends the next few entries.
func (w *worker) followJournal(ctx context.Context) error {
	after, load := w.position.Load(), &shipment{out: w.out}
	reached, err := w.read(ctx, w.target, w.out.selection, after, min(w.journal.Head(), after+turnEntries), reader{
		sample: func(_ *journal.Entry, c *telemetry.Change) {
			load.addSample(ctx, sink.Sample{Key: c.Point.Key, At: c.At, Value: c.Value, MayReplace: w.mayReplace(c)})
		},
		alarm:     func(_ *journal.Entry, a *ent.Alarm) { load.addAlarm(ctx, a) },
		fault:     func(_ *journal.Entry, f *ent.Fault) { load.addFault(ctx, f) },
		wantsMore: load.wantsMore,
	})
	if errs.CodeOf(err) == errs.CursorExpired {
		return w.skipTrimmed(ctx, after, err)
	} else if err != nil {
		return err
	}
	if err := load.finish(ctx); err != nil {
		return err
	}
	w.unsaved.add(load.tally)
	w.position.Store(max(after, reached))
	return nil
}

// skipTrimmed goes on from the position on the row, which the trim has moved when it noted the gap.
func (w *worker) skipTrimmed(ctx context.Context, after int64, expired error) error {
	target, err := w.store.ExportTarget.Get(ctx, w.targetID)
	switch {
	case ent.IsNotFound(err):
	case err != nil:
		return err
	case target.Position <= after:
		return expired
	default:
		w.position.Store(target.Position)
	}
	w.stale.Store(true)
	return nil
}

// mayReplace reports whether a sample is late, or takes the place of a null that was its point's newest.
func (w *worker) mayReplace(c *telemetry.Change) bool {
	if c.Class == telemetry.Late {
		return true
	}
	if c.Value.IsNull() {
		w.nulls[c.Point.ID] = c.At
	}
	nullAt, wasNull := w.nulls[c.Point.ID]
	return wasNull && nullAt == c.At
}

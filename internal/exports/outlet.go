package exports

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/exports/influx"
	"github.com/fieldgraph/fieldgraph/internal/exports/postgres"
	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

const (
	// A batch is written once it has this many records, or this much text.
	batchRecords, batchTextBytes = 5000, 1 << 20
	maxReasonBytes               = 500
)

// outlet is a target's settings, ready for use.
type outlet struct {
	sink   sink.Sink
	secret string
	// selection is nil for all points.
	selection tagexpr.Expr
}

// failure is an attempt that the target, or the way to it, has spoilt.
type failure struct {
	reason string
	// pause is what the target has asked for.
	pause time.Duration
}

func (f *failure) Error() string { return f.reason }

func (s *Service) openOutlet(target *ent.ExportTarget) (*outlet, error) {
	secret, err := s.unseal(target)
	if err != nil {
		return nil, err
	}
	out := &outlet{secret: secret}
	if out.selection, err = selectionOf(target); err != nil {
		return nil, err
	}
	if target.Kind == model.ExportPostgreSQL {
		out.sink = postgres.New(s.outbound, *target.Postgres, secret)
	} else {
		out.sink = influx.New(s.outbound, s.clock, *target.Influx, secret)
	}
	return out, nil
}

// scrub makes what a server has said fit to store, even if it repeats the secret.
func (o *outlet) scrub(said string) string {
	if o.secret != "" {
		said = strings.ReplaceAll(said, o.secret, "[secret]")
	}
	return model.Clip(said, maxReasonBytes)
}

// shipment gathers records, and writes them in batches. After a failure it takes no more.
type shipment struct {
	out       *outlet
	batch     sink.Batch
	textBytes int
	// records counts all that it was given.
	records int
	tally   tally
	err     error
}

func (s *shipment) addSample(ctx context.Context, sample sink.Sample) {
	text, _ := sample.Value.AsText()
	s.batch.Samples = append(s.batch.Samples, sample)
	s.added(ctx, len(sample.Key)+len(text))
}

func (s *shipment) addAlarm(ctx context.Context, a *ent.Alarm) {
	s.batch.Alarms = append(s.batch.Alarms, sink.Alarm{
		Occurrence: sink.Occurrence{
			ID: a.ID, Severity: string(a.Severity), RaisedAt: a.RaisedAt, ClearedAt: a.ClearedAt,
			AcknowledgedAt: a.AcknowledgedAt, AcknowledgedBy: a.AcknowledgedBy, Note: a.Note,
		},
		PointKey: a.PointKey, Kind: string(a.Kind), Message: a.Message, Value: model.Or(a.TriggerValue, model.Value{}),
		Silenced: a.Silenced, Withheld: a.Withheld,
	})
	s.added(ctx, len(a.PointKey)+len(a.Message)+len(model.Or(a.Note, "")))
}

func (s *shipment) addFault(ctx context.Context, f *ent.Fault) {
	s.batch.Faults = append(s.batch.Faults, sink.Fault{
		Occurrence: sink.Occurrence{
			ID: f.ID, Severity: string(f.Severity), RaisedAt: f.RaisedAt, ClearedAt: f.ClearedAt,
			AcknowledgedAt: f.AcknowledgedAt, AcknowledgedBy: f.AcknowledgedBy, Note: f.Note,
		},
		EquipmentKey: f.EquipmentKey, RuleName: f.RuleName, Guidance: f.Guidance, Readings: f.Readings,
	})
	s.added(ctx, len(f.EquipmentKey)+len(f.RuleName)+len(f.Guidance)+len(model.Or(f.Note, "")))
}

func (s *shipment) added(ctx context.Context, textBytes int) {
	s.records, s.textBytes = s.records+1, s.textBytes+textBytes
	if s.batch.Len() >= batchRecords || s.textBytes >= batchTextBytes {
		s.flush(ctx)
	}
}

// wantsMore is false once the shipment has had enough for one turn.
func (s *shipment) wantsMore() bool { return s.err == nil && s.records < batchRecords }

func (s *shipment) flush(ctx context.Context) {
	batch := s.batch
	s.batch, s.textBytes = sink.Batch{Samples: batch.Samples[:0]}, 0
	if s.err != nil || batch.Len() == 0 {
		return
	}
	rejected, err := s.out.sink.Write(ctx, batch)
	if err != nil {
		failed := &failure{reason: s.out.scrub(err.Error())}
		if busy, ok := errors.AsType[*sink.Busy](err); ok {
			failed.pause = busy.Pause
		}
		s.err = failed
		return
	}
	rejected.Reason = s.out.scrub(rejected.Reason)
	s.tally.add(tally{sent: batch.Len() - rejected.Count, rejected: rejected})
}

// finish writes the rest, and returns the first failure.
func (s *shipment) finish(ctx context.Context) error {
	s.flush(ctx)
	return s.err
}

func (t *tally) add(more tally) {
	t.sent += more.sent
	t.rejected.Add(more.rejected)
}

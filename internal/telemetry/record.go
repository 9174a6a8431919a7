package telemetry

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

var oldestSample = time.Date(1900, time.January, 1, 0, 0, 0, 0, time.UTC)

// Record stores samples, all or none, and returns once they are on disk. An unknown key creates
// its point.
func (s *Service) Record(ctx context.Context, samples []*model.SampleInput) (*model.RecordResult, error) {
	permission := access.SamplesWrite
	if caller, err := access.Caller(ctx); err == nil && caller.Can(access.PointsWrite) {
		permission = access.PointsWrite // Whoever may command a point may also report one.
	}
	ctx, caller, err := access.Authorize(ctx, permission)
	if err != nil {
		return nil, err
	}
	if len(samples) > s.cfg.MaxSamples {
		return nil, errs.New(errs.LimitExceeded, "%d samples are given, and the limit is %d a call", len(samples), s.cfg.MaxSamples)
	}
	call := &recording{service: s, realmID: caller.RealmID, samples: samples}
	if err := s.Commit(ctx, Job{Samples: len(samples), Check: call.check, Apply: call.apply}); err != nil {
		return nil, err
	}
	return &call.result, nil
}

// recording is one call of Record.
type recording struct {
	service *Service
	realmID int64
	samples []*model.SampleInput

	// points has each sample's point, or nil if that is among newKeys.
	points  []*editedPoint
	newKeys []string
	// newTypes has the type that the call gives to each point that has none, by key.
	newTypes map[string]model.ValueType
	result   model.RecordResult
}

func (r *recording) check(e *Edit) error {
	r.points, r.newTypes = make([]*editedPoint, len(r.samples)), map[string]model.ValueType{}
	for i, sample := range r.samples {
		r.points[i] = e.find(r.realmID, sample.Key)
		if err := r.checkSample(e.Tx.Now, sample, r.points[i]); err != nil {
			return errs.In(err, "samples[%d]", i)
		}
	}
	return e.checkRoom(r.realmID, len(r.newKeys))
}

func (r *recording) checkSample(now time.Time, sample *model.SampleInput, p *editedPoint) error {
	if t := sample.Time; t != nil {
		if t.After(now.Add(r.service.cfg.MaxAhead)) {
			return errs.New(errs.Invalid, "the time %s is more than %s ahead of the server's clock (%s)",
				model.FormatTime(*t), model.Span(r.service.cfg.MaxAhead), model.FormatTime(now))
		}
		if t.Before(oldestSample) {
			return errs.New(errs.Invalid, "the time %s is before the year %d", model.FormatTime(*t), oldestSample.Year())
		}
	}
	if p != nil && p.DeviceID != 0 && (sample.Time == nil || sample.Time.UnixMicro() >= p.state.At) {
		return errs.New(errs.Invalid,
			"the point %q takes its value from a device; only samples older than its newest can be added", p.Key)
	}
	if p != nil && p.Type != "" {
		return CheckValue(p.Key, p.Type, sample.Value)
	}
	valueType, seen := r.newTypes[sample.Key]
	if !seen && p == nil {
		if err := checkKey(sample.Key); err != nil {
			return err
		}
		r.newKeys = append(r.newKeys, sample.Key)
	}
	if valueType == "" {
		r.newTypes[sample.Key] = sample.Value.Type()
	}
	return CheckValue(sample.Key, valueType, sample.Value)
}

func (r *recording) apply(ctx context.Context, e *Edit) error {
	if err := r.createPoints(ctx, e); err != nil {
		return err
	}
	if err := r.lookUpLate(ctx, e); err != nil {
		return err
	}
	for i, sample := range r.samples {
		p := r.points[i]
		if p == nil {
			p = e.find(r.realmID, sample.Key)
		}
		if p.Type == "" {
			if err := e.Declare(ctx, p.ID, sample.Value.Type()); err != nil {
				return err
			}
		}
		if e.record(p, sample) {
			r.result.Accepted++
		} else {
			r.result.Duplicates++
		}
	}
	return nil
}

// lookUpLate covers the samples that are not newer than what their points had before the call.
func (r *recording) lookUpLate(ctx context.Context, e *Edit) error {
	late := map[*editedPoint][]int64{}
	for i, sample := range r.samples {
		if p := r.points[i]; p != nil && sample.Time != nil && sample.Time.UnixMicro() <= p.state.At {
			late[p] = append(late[p], sample.Time.UnixMicro())
		}
	}
	for p, times := range late {
		if err := e.lookUp(ctx, p, times); err != nil {
			return err
		}
	}
	return nil
}

func (r *recording) createPoints(ctx context.Context, e *Edit) error {
	if len(r.newKeys) == 0 {
		return nil
	}
	builders := make([]*ent.PointCreate, len(r.newKeys))
	for i, key := range r.newKeys {
		builders[i] = e.Tx.Point.Create().SetKey(key).SetDeadband(0)
		Settings{Name: key}.Apply(builders[i].Mutation())
		if valueType := r.newTypes[key]; valueType != "" {
			builders[i].SetValueType(valueType)
		}
	}
	if _, err := e.Create(ctx, r.realmID, builders); err != nil {
		return err
	}
	return audit.Record(ctx, e.Tx, audit.Action{
		Verb: "create", Type: "point", Resource: r.newKeys[0], Details: audit.Fields{"keys": r.newKeys},
	})
}

// record classes a sample as live, late or a duplicate, and reports whether it was stored.
func (e *Edit) record(p *editedPoint, sample *model.SampleInput) bool {
	state := State{At: e.stamp(p), Value: sample.Value, Status: p.state.Status}
	if sample.Time != nil {
		state.At = sample.Time.UnixMicro()
	}
	if state == p.state {
		return false
	}
	if state.At >= p.state.At {
		p.add(Live, state)
		return true
	}
	if stored, found := p.valueAt(state.At); found && stored == sample.Value {
		return false
	}
	p.add(Late, state)
	return true
}

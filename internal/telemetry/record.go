package telemetry

import (
	"context"
	"fmt"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Record stores samples, all or none, and returns once they are on disk. An unknown key creates
// its point.
func (s *Service) Record(ctx context.Context, samples []*model.SampleInput) (*model.RecordResult, error) {
	ctx, caller, err := authorizeRecording(ctx)
	if err != nil {
		return nil, err
	}
	if len(samples) > s.cfg.MaxSamples {
		return nil, errs.New(errs.LimitExceeded, "%d samples are given, and the limit is %d a call", len(samples), s.cfg.MaxSamples)
	}
	return s.commitRecording(ctx, &recording{
		realmID: caller.RealmID, samples: samples, locate: func(i int) string { return fmt.Sprintf("samples[%d]", i) },
	})
}

func authorizeRecording(ctx context.Context) (context.Context, *access.Principal, error) {
	if caller, err := access.Caller(ctx); err == nil && caller.Can(access.PointsWrite) {
		return access.Authorize(ctx, access.PointsWrite) // Whoever may command a point may also report one.
	}
	return access.Authorize(ctx, access.SamplesWrite)
}

func (s *Service) commitRecording(ctx context.Context, call *recording) (*model.RecordResult, error) {
	if err := s.Commit(ctx, Job{Samples: len(call.samples), Check: call.check, Apply: call.apply}); err != nil {
		return nil, err
	}
	return &call.result, nil
}

// recording is one call of Record.
type recording struct {
	realmID int64
	samples []*model.SampleInput
	// locate says where in the input a sample stands.
	locate func(i int) string

	// points has each sample's point, or nil if that is among newKeys.
	points  []*editedPoint
	newKeys []string
	// newTypes has the type that the call gives to each point that has none, by key.
	newTypes map[string]model.ValueType
	// newSeries likewise has the series that it gives to each point that has none.
	newSeries map[string]model.Series
	result    model.RecordResult
}

func (r *recording) check(e *Edit) error {
	r.points, r.newTypes = make([]*editedPoint, len(r.samples)), map[string]model.ValueType{}
	r.newSeries = map[string]model.Series{}
	e.expect(r.realmID, len(r.samples))
	for i, sample := range r.samples {
		r.points[i] = e.find(r.realmID, sample.Key)
		if err := r.checkSample(e, sample, r.points[i]); err != nil {
			return errs.In(err, "%s", r.locate(i))
		}
	}
	return e.checkRoom(r.realmID, len(r.newKeys))
}

func (r *recording) checkSample(e *Edit, sample *model.SampleInput, p *editedPoint) error {
	if err := e.CheckTime(sample.Time); err != nil {
		return err
	}
	if err := r.checkSeries(sample, p); err != nil {
		return err
	}
	if p != nil && (p.DeviceID != 0 || p.FromMqtt) && (sample.Time == nil || sample.Time.UnixMicro() >= p.state.At) {
		return errs.New(errs.Invalid,
			"the point %q takes its value from a device or a broker; only samples older than its newest can be added", p.Key)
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

func (r *recording) apply(ctx context.Context, e *Edit) (err error) {
	if err := r.createPoints(ctx, e); err != nil {
		return err
	}
	if err := r.claimPoints(ctx, e); err != nil {
		return err
	}
	for i, p := range r.points {
		if p == nil {
			r.points[i] = e.find(r.realmID, r.samples[i].Key)
		}
	}
	sample := func(i int) (model.Value, *time.Time) { return r.samples[i].Value, r.samples[i].Time }
	r.result, err = e.record(ctx, r.points, sample, RecordOptions{})
	return err
}

func (r *recording) createPoints(ctx context.Context, e *Edit) error {
	if len(r.newKeys) == 0 {
		return nil
	}
	builders := make([]*ent.PointCreate, len(r.newKeys))
	for i, key := range r.newKeys {
		builders[i] = e.Tx.Point.Create().SetKey(key).SetDeadband(0).SetSeries(string(r.newSeries[key]))
		Settings{Name: key, Tags: r.newSeries[key].Tags()}.Apply(builders[i].Mutation())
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

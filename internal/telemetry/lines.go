package telemetry

import (
	"context"
	"fmt"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// LineParser reads line protocol into at most maxSamples samples, and gives the line of each.
type LineParser func(text string, precision time.Duration, maxSamples int) (samples []*model.SampleInput, lines []int32, err error)

// RecordLines is Record for InfluxDB line protocol, whose timestamps count units of precision.
func (s *Service) RecordLines(ctx context.Context, text string, precision time.Duration) (*model.RecordResult, error) {
	ctx, caller, err := authorizeRecording(ctx)
	if err != nil {
		return nil, err
	}
	if precision <= 0 {
		return nil, errs.New(errs.Invalid, "precision must be above 0")
	}
	samples, lines, err := s.cfg.ParseLines(text, precision, s.cfg.MaxLineSamples)
	if err != nil {
		return nil, err
	}
	return s.commitRecording(ctx, &recording{
		realmID: caller.RealmID, samples: samples, locate: func(i int) string { return fmt.Sprint("line ", lines[i]) },
	})
}

// checkSeries keeps two series whose keys come out the same from sharing a point.
func (r *recording) checkSeries(sample *model.SampleInput, p *editedPoint) error {
	if sample.Series == "" || (p != nil && p.Series == sample.Series) {
		return nil
	}
	owner, claimed := r.newSeries[sample.Key]
	if p != nil && p.Series != "" {
		owner, claimed = p.Series, true
	}
	if !claimed {
		r.newSeries[sample.Key] = sample.Series
		return CheckTags(append(sample.Series.Tags(), tagsOf(p)...))
	}
	if owner != sample.Series {
		return errs.New(errs.Conflict, "the series %q would share the point %q with the series %q; rename a tag value or a field",
			sample.Series.Readable(), sample.Key, owner.Readable())
	}
	return nil
}

func tagsOf(p *editedPoint) []string {
	if p == nil {
		return nil
	}
	return p.Tags
}

// claimPoints gives their series, and its tags, to the points that were there before it.
func (r *recording) claimPoints(ctx context.Context, e *Edit) error {
	for key, series := range r.newSeries {
		p := e.find(r.realmID, key)
		if p.Series != "" {
			continue
		}
		old, err := e.Tx.Point.Get(ctx, p.ID)
		if err != nil {
			return err
		}
		tags := Settings{}.With(model.PointDetails{Tags: append(series.Tags(), p.Tags...)}).Tags
		claimed, err := old.Update().SetSeries(string(series)).SetTags(append([]string{}, tags...)).
			SetChangedAt(tree.NextUpdate(e.Tx.Now, tree.PointUpdatedAt, old)).Save(ctx)
		if err != nil {
			return err
		}
		e.Define(claimed)
	}
	return nil
}

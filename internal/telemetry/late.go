package telemetry

import (
	"context"
	"math"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

type sampleKey struct{ pointID, at int64 }

// lookUp finds what a point had stored at some times before the transaction, to tell late samples
// from duplicates. It goes through them in order, so that each chunk is read once.
func (e *Edit) lookUp(ctx context.Context, p *editedPoint, times []int64) (err error) {
	if p.before == nil {
		p.before = map[int64]model.Value{}
	}
	slices.Sort(times)
	unsealed := p.unsealed.Samples()
	var sealed []chunk.Sample
	through := int64(math.MinInt64)
	for _, at := range times {
		if i, ok := chunk.Search(unsealed, at); ok { // It replaces any that is sealed.
			p.before[at] = unsealed[i].Value
			continue
		}
		if at > through {
			if sealed, err = chunkReaching(ctx, e.Tx, p.ID, at); err != nil {
				return err
			}
			if through = math.MaxInt64; len(sealed) > 0 {
				through = sealed[len(sealed)-1].At
			}
		}
		if i, ok := chunk.Search(sealed, at); ok {
			p.before[at] = sealed[i].Value
		}
	}
	return nil
}

// valueAt returns a point's sample at a time that has been looked up, or that the transaction wrote.
func (p *editedPoint) valueAt(at int64) (value model.Value, found bool) {
	if value, found = p.realm.indexedSamples()[sampleKey{p.ID, at}]; !found {
		value, found = p.before[at]
	}
	return value, found
}

func (r *editedRealm) indexedSamples() map[sampleKey]model.Value {
	if r.samples == nil {
		r.samples = map[sampleKey]model.Value{}
		for i := range r.batch.Changes {
			if change := &r.batch.Changes[i]; isSample(change.Class) {
				r.samples[sampleKey{change.Point.ID, change.At}] = change.Value
			}
		}
	}
	return r.samples
}

package telemetry

import (
	"context"
	"math"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

type sampleKey struct{ pointID, at int64 }

// pastSamples is what an Edit has looked up of one point, to tell late samples from duplicates.
type pastSamples struct {
	unsealed []chunk.Sample
	// sealed is all that the chunks have from one time through another.
	sealed        []chunk.Sample
	from, through int64
}

// valueAt finds a point's sample at a time. The transaction's own samples replace unsealed ones,
// and those replace sealed ones.
func (e *Edit) valueAt(ctx context.Context, p *editedPoint, at int64) (value model.Value, found bool, err error) {
	if value, ok := p.realm.indexedSamples()[sampleKey{p.ID, at}]; ok {
		return value, true, nil
	}
	if p.past == nil {
		p.past = &pastSamples{unsealed: p.unsealed.Samples(), from: math.MaxInt64}
	}
	past := p.past
	if i, ok := chunk.Search(past.unsealed, at); ok {
		return past.unsealed[i].Value, true, nil
	}
	if at < past.from || at > past.through {
		if past.sealed, err = chunkReaching(ctx, e.Tx, p.ID, at); err != nil {
			return model.Value{}, false, err
		}
		past.from, past.through = at, math.MaxInt64
		if len(past.sealed) > 0 {
			past.from, past.through = min(at, past.sealed[0].At), past.sealed[len(past.sealed)-1].At
		}
	}
	if i, ok := chunk.Search(past.sealed, at); ok {
		return past.sealed[i].Value, true, nil
	}
	return model.Value{}, false, nil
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

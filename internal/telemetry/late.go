package telemetry

import (
	"context"
	"database/sql"
	"math"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/rollup"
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
			if sealed, _, err = chunkReaching(ctx, e.Tx, p.ID, at); err != nil {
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
	return e.markDownsampled(ctx, p, times)
}

// markDownsampled notes those of some sorted times whose spans are downsampled. A sample for one
// cannot be told from those that are in the mean already, and would only spoil it.
func (e *Edit) markDownsampled(ctx context.Context, p *editedPoint, times []int64) error {
	if times[0] > e.Tx.Now.Add(-minKeep).UnixMicro() {
		return nil
	}
	p.downsampled = map[int64]bool{}
	reach := maxDownsampleTo.Microseconds()
	return e.service.store.Rows(ctx,
		`SELECT downsampled, data FROM chunks WHERE point_id = $1 AND last_at > $2 AND first_at < $3 AND downsampled > 0`,
		[]any{p.ID, times[0] - reach, times[len(times)-1] + reach},
		func(row *sql.Rows) error {
			var span int64
			var data sql.RawBytes
			if err := row.Scan(&span, &data); err != nil {
				return err
			}
			calendar, err := rollup.NewCalendar(model.Span(time.Duration(span)*time.Microsecond), time.UTC)
			if err != nil {
				return err
			}
			samples, err := chunk.Decode(nil, data)
			for rest := samples; len(rest) > 0; {
				start, end := calendar.Bucket(rest[0].At)
				rest = chunk.Between(rest, end, math.MaxInt64)
				for i, _ := slices.BinarySearch(times, start); i < len(times) && times[i] < end; i++ {
					p.downsampled[times[i]] = true
				}
			}
			return err
		})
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

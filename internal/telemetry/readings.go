package telemetry

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

var oldestSample = time.Date(1900, time.January, 1, 0, 0, 0, 0, time.UTC)

// Reading is a sample for a point that exists.
type Reading struct {
	PointID int64
	Value   model.Value
	// Time is nil for now.
	Time *time.Time
}

// RecordOptions say how readings meet what their points hold.
type RecordOptions struct {
	// KeepFirst counts another value for an instant as a duplicate, where it would replace the first.
	KeepFirst bool
	// Clear is the flags that a reading takes away when it becomes its point's value.
	Clear model.Status
}

// PageLimit returns the most samples that one call or page may hold.
func (s *Service) PageLimit() int { return s.cfg.MaxSamples }

// Find returns the point with a key, as the transaction has left it so far, or nil.
func (e *Edit) Find(realmID int64, key string) *Definition {
	if p := e.find(realmID, key); p != nil {
		return p.Definition
	}
	return nil
}

// CheckTime refuses a time that no sample may have.
func (e *Edit) CheckTime(t *time.Time) error {
	switch now, ahead := e.Tx.Now, e.service.cfg.MaxAhead; {
	case t == nil:
		return nil
	case t.After(now.Add(ahead)):
		return errs.New(errs.Invalid, "the time %s is more than %s ahead of the server's clock (%s)",
			model.FormatTime(*t), model.Span(ahead), model.FormatTime(now))
	case t.Before(oldestSample):
		return errs.New(errs.Invalid, "the time %s is before the year %d", model.FormatTime(*t), oldestSample.Year())
	default:
		return nil
	}
}

// Record is the one path by which pushed samples are stored. The readings must have passed
// CheckTime and CheckValue; those for points that are gone are dropped.
func (e *Edit) Record(ctx context.Context, readings []Reading, options RecordOptions) (model.RecordResult, error) {
	points := make([]*editedPoint, len(readings))
	for i := range readings {
		points[i] = e.point(readings[i].PointID)
	}
	return e.record(ctx, points, func(i int) (model.Value, *time.Time) { return readings[i].Value, readings[i].Time }, options)
}

func (e *Edit) record(
	ctx context.Context, points []*editedPoint, sample func(i int) (model.Value, *time.Time), options RecordOptions,
) (result model.RecordResult, err error) {
	late := map[*editedPoint][]int64{}
	for i, p := range points {
		if _, t := sample(i); p != nil && t != nil && t.UnixMicro() <= p.state.At {
			late[p] = append(late[p], t.UnixMicro())
		}
	}
	for p, times := range late {
		if err := e.lookUp(ctx, p, times); err != nil {
			return result, err
		}
	}
	for i, p := range points {
		if p == nil {
			continue
		}
		value, t := sample(i)
		if p.Type == "" {
			if err := e.Declare(ctx, p.ID, value.Type()); err != nil {
				return result, err
			}
		}
		if e.recordOne(p, value, t, options) {
			result.Accepted++
		} else {
			result.Duplicates++
		}
	}
	return result, nil
}

// recordOne classes a sample as live, late or a duplicate, and reports whether it was stored.
func (e *Edit) recordOne(p *editedPoint, value model.Value, t *time.Time, options RecordOptions) bool {
	at := e.stamp(p)
	if t != nil {
		at = t.UnixMicro()
	}
	if at <= p.state.At {
		if stored, found := p.valueAt(at); p.downsampled[at] || (found && (stored == value || options.KeepFirst)) {
			return false
		}
	}
	if at > p.state.At {
		options.Clear |= model.StatusStale // A correction of the newest sample is no news of the sensor.
	}
	if at >= p.state.At {
		p.add(Live, State{At: at, Value: value, Status: p.state.Status &^ (options.Clear | model.StatusRetained)})
	} else {
		p.add(Late, State{At: at, Value: value, Status: p.state.Status})
	}
	return true
}

// Show gives a point a value that is no sample: it enters no history, and the point's time stays.
func (e *Edit) Show(pointID int64, value model.Value, set, unset model.Status) {
	p := e.point(pointID)
	if p == nil {
		return
	}
	if state := (State{At: p.state.At, Value: value, Status: p.state.Status&^unset | set}); state != p.state {
		p.add(StatusOnly, state)
	}
}

package energy

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/energy/metering"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// The bounds of one call.
const (
	maxYears        = 10
	maxMeterBuckets = 10_000
	maxBuckets      = 100_000
	maxTime         = time.Minute
)

// Range asks for figures from one time up to, but not including, another.
type Range struct {
	From, To time.Time
	Period   model.EnergyPeriod
	// Zone is nil for that of each meter's site.
	Zone *time.Location
}

// checked widens the range to whole minutes, by which demand is measured.
func (r Range) checked() (Range, error) {
	if !r.From.Before(r.To) {
		return r, errs.New(errs.Invalid, "the range must start before it ends")
	}
	r.From, r.To = r.From.Truncate(time.Minute), r.To.Add(time.Minute-1).Truncate(time.Minute)
	return r, errs.In(model.CheckEnum(r.Period), "period")
}

// authorizeFigures needs points:read too, since figures tell what the points' history does.
func authorizeFigures(ctx context.Context) (context.Context, error) {
	if _, err := access.Require(ctx, access.PointsRead); err != nil {
		return nil, err
	}
	ctx, _, err := access.Authorize(ctx, access.EnergyRead)
	return ctx, err
}

// inquire authorises a call for figures, and bounds its time.
func inquire[T any](ctx context.Context, r Range, answer func(context.Context, Range) (*T, error)) (*T, error) {
	ctx, err := authorizeFigures(ctx)
	if err != nil {
		return nil, err
	}
	if r, err = r.checked(); err != nil {
		return nil, err
	}
	late := errs.New(errs.LimitExceeded, "the figures take more than %v to work out; ask for a shorter range or fewer meters", maxTime)
	ctx, cancel := context.WithTimeoutCause(ctx, maxTime, late)
	defer cancel()
	result, err := answer(ctx, r)
	if err != nil && errors.Is(context.Cause(ctx), late) {
		return nil, late
	}
	return result, err
}

// Usage is MeterUsage or PointUsage, by which of the two is given.
func (s *Service) Usage(ctx context.Context, meterID *int64, pointKey *string, tariffID *int64, r Range) (*model.EnergyUsage, error) {
	switch {
	case meterID != nil && pointKey == nil:
		return s.MeterUsage(ctx, *meterID, tariffID, r)
	case meterID == nil && pointKey != nil:
		return s.PointUsage(ctx, *pointKey, tariffID, r)
	}
	_, err := authorizeFigures(ctx)
	return nil, cmp.Or[error](err, errs.New(errs.Invalid, "give either meterId or pointKey"))
}

// MeterUsage returns a meter's figures, priced by a tariff or, for nil, by its own.
func (s *Service) MeterUsage(ctx context.Context, meterID int64, tariffID *int64, r Range) (*model.EnergyUsage, error) {
	return inquire(ctx, r, func(ctx context.Context, r Range) (*model.EnergyUsage, error) {
		meter, err := s.findMeter(ctx, meterID)
		if err != nil {
			return nil, err
		}
		meter.TariffID = cmp.Or(tariffID, meter.TariffID)
		return s.usageOf(ctx, meter, r)
	})
}

// PointUsage returns the figures of a power point or a counter, as a meter with no settings would.
func (s *Service) PointUsage(ctx context.Context, pointKey string, tariffID *int64, r Range) (*model.EnergyUsage, error) {
	return inquire(ctx, r, func(ctx context.Context, r Range) (*model.EnergyUsage, error) {
		p, err := telemetry.FindPoint(ctx, s.store.Client, pointKey)
		if err != nil {
			return nil, err
		}
		unit, known := metering.UnitNamed(model.Or(p.Unit, ""))
		if !known {
			return nil, errs.New(errs.Invalid, "the point %q has no unit of power, energy, flow or volume; give it one, or a meter", p.Key)
		}
		meter := defaultMeter()
		if meter.Name, meter.PointKey, meter.TariffID = p.Name, p.Key, tariffID; unit.Volume {
			meter.Kind = model.MeterOther
		}
		return s.usageOf(ctx, &meter, r)
	})
}

func (s *Service) usageOf(ctx context.Context, meter *ent.EnergyMeter, r Range) (*model.EnergyUsage, error) {
	w, err := s.wire(ctx, meter)
	if err != nil {
		return nil, err
	}
	return s.measure(ctx, meter, w, r, nil)
}

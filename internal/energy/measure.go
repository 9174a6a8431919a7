package energy

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/energy/metering"
	"github.com/fieldgraph/fieldgraph/internal/energy/tariff"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

const (
	// Weather services report as seldom as this, and the temperature moves slowly.
	outdoorMaxGap = 3 * metering.Hour
	// counterMargin is read beyond both ends, so that a reading there is judged as it would be mid-range.
	counterMargin = metering.Day
	// A value beyond maxReading is no measurement, and could take sums beyond what a float holds.
	maxReading = 1e20
)

// history is a source that has samples.
type history struct {
	*source
	telemetry.Extent
	spacing metering.Spacing
}

// historyOf returns nil if there is no source, or it has no samples.
func (s *Service) historyOf(ctx context.Context, from *source, maxGap int64) (*history, error) {
	if from == nil {
		return nil, nil
	}
	extent, err := s.points.Extent(ctx, from.ID)
	if err != nil || extent.Empty() {
		return nil, err
	}
	return &history{from, extent, metering.Spacing{MaxGap: maxGap, CoarseUntil: extent.CoarseUntil, CoarseSpan: extent.CoarseSpan}}, nil
}

// measurement is the working out of one meter's figures.
type measurement struct {
	*Service
	meter  *ent.EnergyMeter
	wiring *wiring
	tariff *ent.EnergyTariff
	// Consumption comes from the counter and demand from the power point, but either can give both.
	consumption, demand, outdoor *history
	ledger                       *metering.Ledger
}

// measure gives onWindow, if that is not nil, each window of demand.
func (s *Service) measure(
	ctx context.Context, meter *ent.EnergyMeter, w *wiring, r Range, onWindow func(metering.Peak),
) (*model.EnergyUsage, error) {
	m := &measurement{Service: s, meter: meter, wiring: w}
	if err := m.load(ctx); err != nil {
		return nil, err
	}
	plan, err := m.plan(ctx, r)
	if err != nil {
		return nil, err
	}
	m.ledger = metering.NewLedger(plan)
	m.ledger.OnWindow = onWindow
	if err := m.fill(ctx); err != nil {
		return nil, err
	}
	usage := m.usage()
	if len(usage.Buckets) > maxMeterBuckets {
		return nil, errs.New(errs.LimitExceeded, "the range has %d buckets, and the limit is %d", len(usage.Buckets), maxMeterBuckets)
	}
	return usage, nil
}

func (m *measurement) load(ctx context.Context) (err error) {
	if m.meter.TariffID != nil {
		if m.tariff, err = m.findTariff(ctx, *m.meter.TariffID); err != nil {
			return err
		}
	}
	maxGap := m.meter.MaxGap.Length().Microseconds()
	power, powerErr := m.historyOf(ctx, m.wiring.power, maxGap)
	counter, counterErr := m.historyOf(ctx, m.wiring.counter, maxGap)
	m.consumption, m.demand = cmp.Or(counter, power), cmp.Or(power, counter)
	m.outdoor, err = m.historyOf(ctx, m.wiring.outdoor, max(maxGap, outdoorMaxGap))
	return cmp.Or(powerErr, counterErr, err)
}

func (m *measurement) plan(ctx context.Context, r Range) (metering.Plan, error) {
	plan := metering.Plan{
		Zone: cmp.Or(r.Zone, time.UTC), Period: r.Period, From: r.From.UnixMicro(), To: r.To.UnixMicro(),
		Since: r.From.UnixMicro(), First: math.MaxInt64, Now: m.clock.Now().UnixMicro(),
	}
	if placed := cmp.Or(m.wiring.power, m.wiring.counter); r.Zone == nil && placed != nil {
		name, err := tree.PointZone(ctx, m.store.Client, placed.Point)
		if err != nil {
			return plan, err
		}
		if plan.Zone, err = model.LoadZone(name); err != nil {
			return plan, err
		}
	}
	if m.consumption == nil {
		return plan, nil
	}
	plan.First = min(m.consumption.First, m.demand.First)
	start := max(plan.From, plan.First)
	if time.UnixMicro(start).UTC().AddDate(maxYears, 0, 1).UnixMicro() < min(plan.To, plan.Now) {
		return plan, errs.New(errs.LimitExceeded, "the range spans more than %d years of the history of %q", maxYears, m.meter.Name)
	}
	if m.tariff != nil {
		plan.Since = metering.MonthStart(start, tariff.MonthsBack(m.tariff.Rates), plan.Zone)
	}
	return plan, nil
}

// fill streams the points' history into the ledger.
func (m *measurement) fill(ctx context.Context) error {
	l := m.ledger
	if len(l.Cells) == 0 {
		return nil
	}
	if last := m.consumption.Last; l.Now-last <= m.consumption.spacing.MaxGap {
		l.Await(last)
	}
	if m.outdoor != nil {
		gauge := &metering.Gauge{Spacing: m.outdoor.spacing, Step: m.outdoor.polled(), Scale: 1, Emit: l.AddOutdoor}
		if err := m.stream(ctx, m.outdoor, gauge, metering.Span{Start: max(l.Span().Start, l.From-2*metering.Day), End: l.Span().End}); err != nil {
			return err
		}
		l.CountDegreeDays(m.wiring.baseTemperature)
	}
	if m.consumption == m.demand {
		return m.read(ctx, m.consumption, func(s metering.Segment) {
			l.AddConsumption(s)
			l.AddDemand(s)
		})
	}
	return cmp.Or(m.read(ctx, m.consumption, l.AddConsumption), m.read(ctx, m.demand, l.AddDemand))
}

func (m *measurement) read(ctx context.Context, h *history, emit func(metering.Segment)) error {
	span := m.ledger.Span()
	if h.counts {
		counter := &metering.Counter{Spacing: h.spacing, Modulus: model.Or(m.meter.Modulus, 0), Scale: h.scale, Emit: emit, Report: m.ledger.AddEvent}
		return m.stream(ctx, h, counter, metering.Span{Start: span.Start - counterMargin, End: span.End + counterMargin})
	}
	step := m.meter.Interpolation == model.EnergyStep || (m.meter.Interpolation == model.EnergyAutomatic && h.polled())
	return m.stream(ctx, h, &metering.Gauge{Spacing: h.spacing, Step: step, Scale: h.scale, Emit: emit}, span)
}

func (m *measurement) stream(ctx context.Context, h *history, to metering.Reader, span metering.Span) error {
	defer to.Close()
	return m.points.Course(ctx, h.ID, span.Start, span.End, func(samples []chunk.Sample) error {
		for _, sample := range samples {
			value, ok := sample.Value.AsFloat()
			to.Add(sample.At, value, ok && math.Abs(value) <= maxReading)
		}
		return ctx.Err()
	})
}

func (m *measurement) usage() *model.EnergyUsage {
	bill := m.price()
	usage := m.ledger.Usage(bill != nil)
	usage.Name, usage.Kind, usage.TimeZone = m.meter.Name, m.meter.Kind, m.ledger.Zone.String()
	usage.Unit, usage.DemandUnit = m.wiring.units()
	if m.meter.ID != 0 {
		usage.MeterID = &m.meter.ID
	}
	if m.wiring.outdoor != nil {
		usage.DegreeDayUnit = &m.wiring.degreeScale
	}
	if m.wiring.problem != nil {
		usage.Problem = new(m.wiring.problem.Error())
	}
	if bill != nil {
		usage.Bill, usage.Currency, bill.Total = bill, &bill.Currency, *usage.Total.Cost
	}
	return usage
}

// price gives each cell its cost, and returns the lines that those make. With no tariff, it returns nil.
func (m *measurement) price() *model.EnergyBill {
	if m.tariff == nil {
		return nil
	}
	unit, demandUnit := m.wiring.units()
	l, account := m.ledger, tariff.NewAccount(m.tariff.Rates, unit, demandUnit)
	for i := range l.Cells {
		c := &l.Cells[i]
		metered := max(0, c.End-max(c.Start, l.First))
		c.Cost = account.Post(tariff.Interval{
			Start: time.UnixMicro(c.Start).In(l.Zone), Consumption: c.Consumption, Peak: c.MonthPeak.Rate,
			MonthShare: float64(metered) / float64(c.Month.End-c.Month.Start), Billed: l.InRange(c),
		})
	}
	bill := &model.EnergyBill{TariffName: m.tariff.Name, Currency: m.tariff.Currency, Lines: account.Lines()}
	for _, line := range bill.Lines {
		line.Quantity, line.Amount = metering.Tidy(line.Quantity), metering.Tidy(line.Amount)
	}
	return bill
}

package energy

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/energymeter"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/energy/metering"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Selection picks meters. A nil field leaves none out.
type Selection struct {
	MeterIDs []int64
	// AssetKey picks those whose point lies under an asset.
	AssetKey *string
	// PointKeys picks those whose point or counter is one of these.
	PointKeys []string
}

// Meters returns the selected meters, oldest first.
func (s *Service) Meters(ctx context.Context, selection Selection) ([]*ent.EnergyMeter, error) {
	ctx, err := authorizeFigures(ctx)
	if err != nil {
		return nil, err
	}
	meters, err := s.store.EnergyMeter.Query().Order(energymeter.ByID()).All(ctx)
	if err != nil {
		return nil, err
	}
	for _, id := range selection.MeterIDs {
		if !slices.ContainsFunc(meters, func(m *ent.EnergyMeter) bool { return m.ID == id }) {
			return nil, errs.New(errs.NotFound, "there is no meter with the id %d", id)
		}
	}
	if selection.AssetKey != nil {
		if _, err := tree.Find(ctx, s.store.Client, *selection.AssetKey); err != nil {
			return nil, err
		}
	}
	return slices.DeleteFunc(meters, func(m *ent.EnergyMeter) bool { return !s.selects(selection, m) }), nil
}

func (s *Service) selects(selection Selection, m *ent.EnergyMeter) bool {
	onPoint := func(key string) bool { return key == m.PointKey || key == model.Or(m.CounterKey, m.PointKey) }
	switch {
	case selection.MeterIDs != nil && !slices.Contains(selection.MeterIDs, m.ID):
		return false
	case selection.PointKeys != nil && !slices.ContainsFunc(selection.PointKeys, onPoint):
		return false
	case selection.AssetKey == nil:
		return true
	}
	p, _ := s.points.StateByKey(m.RealmID, m.PointKey)
	return p != nil && slices.ContainsFunc(p.Above, func(a tagexpr.Ancestor) bool { return a.Key == *selection.AssetKey })
}

// Summary returns the figures of the selected meters, and their totals.
func (s *Service) Summary(ctx context.Context, selection Selection, r Range) (*model.EnergySummary, error) {
	return inquire(ctx, r, func(ctx context.Context, r Range) (*model.EnergySummary, error) {
		meters, err := s.Meters(ctx, selection)
		if err != nil {
			return nil, err
		}
		var sum summing
		for _, meter := range meters {
			w, err := s.wire(ctx, meter)
			if err != nil {
				return nil, err
			}
			var total *runningTotal
			var onWindow func(metering.Peak)
			var windows int
			if !countedElsewhere(meter, meters) {
				total = sum.totalFor(meter.Kind, w)
				onWindow = func(p metering.Peak) {
					total.demand.Add(p)
					windows++
				}
			}
			usage, err := s.measure(ctx, meter, w, r, onWindow)
			if err != nil {
				return nil, err
			}
			if sum.add(usage, total, windows); sum.buckets > maxBuckets {
				return nil, errs.New(errs.LimitExceeded, "the meters have more than %d buckets; ask for fewer, or a longer period", maxBuckets)
			}
		}
		return sum.result(), nil
	})
}

// countedElsewhere reports whether a meter is a submeter, and a main meter of its kind is selected too.
func countedElsewhere(m *ent.EnergyMeter, selected []*ent.EnergyMeter) bool {
	return m.Submeter && slices.ContainsFunc(selected, func(other *ent.EnergyMeter) bool { return other.Kind == m.Kind && !other.Submeter })
}

// summing adds meters up, but never across kinds, units or currencies.
type summing struct {
	summary model.EnergySummary
	totals  []*runningTotal
	buckets int
}

type runningTotal struct {
	model.EnergyTotal
	demand metering.Coincidence
	// weighted sums each meter's average demand times its windows, as meters may cover different times.
	weighted float64
}

func (s *summing) totalFor(kind model.EnergyMeterKind, w *wiring) *runningTotal {
	unit, demandUnit := w.units()
	for _, total := range s.totals {
		if total.Kind == kind && total.Unit == unit {
			return total
		}
	}
	total := &runningTotal{EnergyTotal: model.EnergyTotal{Kind: kind, Unit: unit, DemandUnit: demandUnit}, demand: metering.Coincidence{}}
	s.totals = append(s.totals, total)
	return total
}

func (s *summing) costIn(currency string) *model.EnergyCost {
	for _, cost := range s.summary.Costs {
		if cost.Currency == currency {
			return cost
		}
	}
	cost := &model.EnergyCost{Currency: currency}
	s.summary.Costs = append(s.summary.Costs, cost)
	return cost
}

// add lists a meter, and counts it unless total is nil. windows is how many windows of demand it had.
func (s *summing) add(usage *model.EnergyUsage, total *runningTotal, windows int) {
	s.summary.Meters, s.buckets = append(s.summary.Meters, usage), s.buckets+len(usage.Buckets)
	if total == nil {
		return
	}
	total.Meters++
	total.Consumption = metering.Tidy(total.Consumption + usage.Total.Consumption)
	total.weighted += model.Or(usage.Total.AverageDemand, 0) * float64(windows)
	if usage.Bill != nil {
		cost := s.costIn(usage.Bill.Currency)
		cost.Amount = metering.Tidy(cost.Amount + usage.Bill.Total)
	}
}

func (s *summing) result() *model.EnergySummary {
	for _, running := range s.totals {
		total := running.EnergyTotal
		peak, windows := running.demand.Peak()
		total.PeakDemand, total.PeakAt, total.LoadFactor = peak.Against(running.weighted / float64(max(windows, 1)))
		s.summary.Totals = append(s.summary.Totals, &total)
	}
	summary := s.summary
	return &summary
}

package compose

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/energy"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

// metered is a meter, or a point of power or energy that has none, during one stay.
type metered struct {
	name   string
	sensor *sensor
	// meter is nil for a bare point.
	meter *ent.EnergyMeter
	span  measure.Span
	// usage is by the day.
	usage *model.EnergyUsage
	// counted says that it is in the totals.
	counted bool
}

// powerTag is what the energy template selects by.
const powerTag = "power"

// meterPoints returns the ids of the points that meters read.
func (r *report) meterPoints(ctx context.Context) ([]int64, error) {
	meters, err := r.energy.Meters(ctx, energy.Selection{})
	if err != nil {
		return nil, err
	}
	return r.db.Point.Query().Where(point.KeyIn(keysOf(meters)...)).IDs(ctx)
}

func keysOf(meters []*ent.EnergyMeter) (keys []string) {
	for _, m := range meters {
		keys = append(keys, m.PointKey, model.Or(m.CounterKey, m.PointKey))
	}
	return keys
}

// metersOf returns the meters on the chosen points, and after them the bare points.
func (r *report) metersOf(ctx context.Context, chosen selection, listed []*model.ReportPoint) (all []*metered, err error) {
	meters, err := r.energy.Meters(ctx, energy.Selection{})
	if err != nil {
		return nil, err
	}
	keys := keysOf(meters)
	points, err := chosen.during(r.period).query(r.db).Where(point.Or(point.UnitNotNil(), point.KeyIn(keys...))).All(ctx)
	if err != nil {
		return nil, err
	}
	points = slices.DeleteFunc(points, func(p *ent.Point) bool {
		return !slices.Contains(keys, p.Key) && (!energy.Measurable(p) || isTarget(p))
	})
	sensors, err := r.load(ctx, points, chosen)
	relabel(sensors, listed)
	add := func(name string, s *sensor, meter *ent.EnergyMeter) {
		for _, span := range s.stays.within(r.period) {
			m := &metered{name: name, sensor: s, meter: meter, span: span}
			if all = append(all, m); span != r.period {
				m.name += " (" + r.span(span) + ")"
			}
		}
	}
	for _, m := range meters {
		if i := slices.IndexFunc(sensors, func(s *sensor) bool { return s.Key == m.PointKey || s.Key == model.Or(m.CounterKey, "") }); i >= 0 {
			add(cmp.Or(labelIn(listed, sensors[i].Key), m.Name), sensors[i], m)
		}
	}
	for _, s := range sensors {
		if !slices.Contains(keys, s.Key) {
			add(s.name, s, nil)
		}
	}
	return all, err
}

// noteLostMeters counts those of the whole realm: with its point, a meter has lost its site and tags.
func (r *report) noteLostMeters(ctx context.Context) error {
	meters, err := r.energy.Meters(ctx, energy.Selection{})
	if err != nil {
		return err
	}
	present, err := r.db.Point.Query().Where(point.KeyIn(keysOf(meters)...)).Select(point.FieldKey).Strings(ctx)
	if err != nil {
		return err
	}
	lost := 0
	for _, m := range meters {
		lost += oneIf(!slices.Contains(present, m.PointKey) && !slices.Contains(present, model.Or(m.CounterKey, "")))
	}
	if lost > 0 {
		r.note(document.Warning, wLostMeters, r.count(lost))
	}
	return nil
}

func labelIn(listed []*model.ReportPoint, key string) string {
	if i := slices.IndexFunc(listed, func(p *model.ReportPoint) bool { return p.Key == key }); i >= 0 {
		return model.Or(listed[i].Label, "")
	}
	return ""
}

// energySensors returns the points that a site's energy report reads.
func (r *report) energySensors(ctx context.Context) (sensors []*sensor, err error) {
	chosen, err := r.beneath(ctx, r.site)
	if err != nil {
		return nil, err
	}
	all, err := r.metersOf(ctx, chosen, nil)
	var counters []string
	for _, m := range all {
		if sensors = append(sensors, m.sensor); m.meter != nil {
			counters = append(counters, m.meter.PointKey, model.Or(m.meter.CounterKey, m.meter.PointKey))
		}
	}
	if err != nil {
		return nil, err
	}
	points, err := chosen.query(r.db).Where(point.KeyIn(counters...)).All(ctx)
	for _, p := range points {
		sensors = append(sensors, &sensor{Point: p, stays: chosen[p.ID]})
	}
	return sensors, err
}

func (r *report) energyRange(span measure.Span, period model.EnergyPeriod) energy.Range {
	// The period may end a microsecond after now, which would be rounded up to a minute.
	return energy.Range{From: utc(span.From), To: utc(max(span.To-1, span.From+1)), Period: period, Zone: r.zone}
}

func (r *report) usageOf(ctx context.Context, m *metered, period model.EnergyPeriod) (*model.EnergyUsage, error) {
	if m.meter != nil {
		return r.energy.MeterUsage(ctx, m.meter.ID, nil, r.energyRange(m.span, period))
	}
	return r.energy.PointUsage(ctx, m.sensor.Key, nil, r.energyRange(m.span, period))
}

// readMeters gives each its usage, and returns their totals. Bare points count only where there is
// no meter, which might count them too. Only meters that stood through the period have a common peak.
func (r *report) readMeters(ctx context.Context, all []*metered) (*model.EnergySummary, error) {
	var ids []int64
	for _, m := range all {
		m.counted = !slices.ContainsFunc(all, func(other *metered) bool {
			return other.meter != nil && (m.meter == nil || m.meter.Submeter && !other.meter.Submeter && other.meter.Kind == m.meter.Kind)
		})
		if m.meter != nil && m.counted && m.span == r.period {
			ids = append(ids, m.meter.ID)
		}
	}
	summary, err := &model.EnergySummary{}, error(nil)
	if len(ids) > 0 {
		if summary, err = r.energy.Summary(ctx, energy.Selection{MeterIDs: ids}, r.energyRange(r.period, model.EnergyDay)); err != nil {
			return nil, err
		}
	}
	for _, m := range all {
		if i := slices.IndexFunc(summary.Meters, func(u *model.EnergyUsage) bool { return m.meter != nil && *u.MeterID == m.meter.ID }); i >= 0 {
			m.usage = summary.Meters[i]
			continue
		}
		if m.usage, err = r.usageOf(ctx, m, model.EnergyDay); err != nil {
			return nil, err
		}
		if m.counted && hasData(m.usage.Total) {
			addUsage(summary, m.usage)
		}
	}
	return summary, nil
}

func hasData(figures *model.EnergyFigures) bool {
	return figures != nil && (figures.Coverage > 0 || figures.Consumption != 0)
}

func addUsage(summary *model.EnergySummary, u *model.EnergyUsage) {
	if i := slices.IndexFunc(summary.Totals, func(t *model.EnergyTotal) bool { return t.Kind == u.Kind && t.Unit == u.Unit }); i >= 0 {
		total := summary.Totals[i]
		total.Consumption, total.Meters = total.Consumption+u.Total.Consumption, total.Meters+1
		total.PeakDemand, total.PeakAt, total.LoadFactor = nil, nil, nil
	} else {
		summary.Totals = append(summary.Totals, &model.EnergyTotal{
			Kind: u.Kind, Unit: u.Unit, DemandUnit: u.DemandUnit, Meters: 1, Consumption: u.Total.Consumption,
			PeakDemand: u.Total.PeakDemand, PeakAt: u.Total.PeakAt, LoadFactor: u.Total.LoadFactor,
		})
	}
	if u.Bill == nil {
		return
	}
	if i := slices.IndexFunc(summary.Costs, func(c *model.EnergyCost) bool { return c.Currency == u.Bill.Currency }); i >= 0 {
		summary.Costs[i].Amount += u.Bill.Total
	} else {
		summary.Costs = append(summary.Costs, &model.EnergyCost{Currency: u.Bill.Currency, Amount: u.Bill.Total})
	}
}

// spread puts buckets in their places between edges. Where there is none, or one without data, it has nil.
func spread(buckets []*model.EnergyFigures, edges []int64) []*model.EnergyFigures {
	placed := make([]*model.EnergyFigures, len(edges)-1)
	for _, bucket := range buckets {
		if next, _ := slices.BinarySearch(edges, bucket.Start.UnixMicro()+1); hasData(bucket) {
			placed[min(max(next, 1), len(placed))-1] = bucket
		}
	}
	return placed
}

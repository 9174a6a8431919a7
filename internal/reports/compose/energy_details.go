package compose

import (
	"context"
	"math"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
)

// A meter's gaps and counter events are listed up to this many each.
const maxMeterFaults = 20

// quantity is the consumption or the peak demand of a bucket, which may be nil.
func quantity(bucket *model.EnergyFigures, demand bool) *float64 {
	switch {
	case bucket == nil:
		return nil
	case demand:
		return bucket.PeakDemand
	default:
		return &bucket.Consumption
	}
}

func (r *report) quantityTitle(u *model.EnergyUsage, demand bool) string {
	if demand {
		return titled(r.say(wPeakDemand), u.DemandUnit)
	}
	return titled(r.say(wConsumption), u.Unit)
}

func (r *report) energyChart(ctx context.Context, m *metered, demand bool) (err error) {
	g, usage := r.chartGrain(), m.usage
	if g != byDay {
		if usage, err = r.usageOf(ctx, m, map[grain]model.EnergyPeriod{byHour: model.EnergyHour, byMonth: model.EnergyMonth}[g]); err != nil {
			return err
		}
	}
	edges := r.edges(g)
	buckets := spread(usage.Buckets, edges)
	r.doc.Add(r.bars(r.quantityTitle(usage, demand), g, edges, func(i int) document.Bar {
		value := quantity(buckets[i], demand)
		return document.Bar{Known: value != nil, Value: model.Or(value, 0), Tone: toneIf(value != nil && buckets[i].Coverage < 1, document.Warning)}
	}))
	return nil
}

func (r *report) energyHours(ctx context.Context, m *metered, demand bool) error {
	usage, err := r.usageOf(ctx, m, model.EnergyHour)
	if err != nil {
		return err
	}
	edges := r.edges(byHour)
	buckets := spread(usage.Buckets, edges)
	r.doc.Add(document.Paragraph{Text: r.say(wByHour, r.quantityTitle(usage, demand)), Tone: document.Muted})
	r.doc.Add(r.hourTable(edges, func(i int) document.Cell {
		return flagged(r.amount(quantity(buckets[i], demand), ""), buckets[i] == nil || buckets[i].Coverage < 1, document.Warning)
	}))
	return nil
}

func (r *report) energyDays(u *model.EnergyUsage) {
	table := document.Table{Columns: r.columns(wDay)}
	var values []func(*model.EnergyFigures) string
	add := func(shown bool, title string, value func(*model.EnergyFigures) string) {
		if shown {
			table.Columns, values = append(table.Columns, document.Column{Title: title, Numeric: true}), append(values, value)
		}
	}
	// A column has the decimals of its largest value, so that its digits line up.
	column := func(largest float64) func(*float64) string {
		decimals := 1 + oneIf(largest < 10) + oneIf(largest < 1)
		return func(value *float64) string { return r.number(model.Or(value, math.NaN()), decimals) }
	}
	energy, demand, degrees := column(u.Total.Consumption/float64(max(len(u.Buckets), 1))), column(model.Or(u.Total.PeakDemand, 0)), column(10)
	add(true, r.quantityTitle(u, false), func(f *model.EnergyFigures) string { return energy(&f.Consumption) })
	add(true, r.quantityTitle(u, true), func(f *model.EnergyFigures) string { return demand(f.PeakDemand) })
	add(true, titled(r.say(wMeanDemand), u.DemandUnit), func(f *model.EnergyFigures) string { return demand(f.AverageDemand) })
	add(u.Currency != nil, titled(r.say(wCost), model.Or(u.Currency, "")), func(f *model.EnergyFigures) string { return r.money(f.Cost, "") })
	add(u.DegreeDayUnit != nil, r.say(wHeatingDegreeDays), func(f *model.EnergyFigures) string { return degrees(f.HeatingDegreeDays) })
	add(u.DegreeDayUnit != nil, r.say(wCoolingDegreeDays), func(f *model.EnergyFigures) string { return degrees(f.CoolingDegreeDays) })
	table.Columns = append(table.Columns, r.numbers(wRecorded)...)
	cells := func(label string, figures *model.EnergyFigures) row {
		cells := row{plain(label)}
		for _, value := range values {
			if hasData(figures) {
				cells = append(cells, plain(value(figures)))
			} else {
				cells = append(cells, muted(nothing))
			}
		}
		return append(cells, r.coverage(figures))
	}
	for _, bucket := range u.Buckets {
		table.Rows = append(table.Rows, cells(r.weekday(bucket.Start.UnixMicro()), bucket))
	}
	table.Total = cells(r.say(wWholePeriod), u.Total)
	if r.doc.Add(table); u.Currency != nil {
		r.remark(wDailyCost)
	}
}

func (r *report) bill(m *metered) {
	bill := m.usage.Bill
	if bill == nil {
		return
	}
	table := document.Table{Columns: append(r.columns(wMonth, wCharge), r.numbers(wQuantity, wRate, wAmount)...)}
	for _, line := range bill.Lines {
		name, unit := join(": ", r.say(chargeName(line.Kind)), line.Name), line.Unit
		if line.Ratcheted {
			name += " (" + r.say(wRatcheted) + ")"
		}
		if line.Kind == model.ChargeFixed {
			unit = ""
		}
		table.Rows = append(table.Rows, row{
			plain(line.Month), plain(name), plain(r.amount(&line.Quantity, unit)),
			plain(withUnit(r.exact(line.Rate), join("/", bill.Currency, unit))), plain(r.money(&line.Amount, bill.Currency)),
		})
	}
	table.Total = row{plain(r.say(wTotal)), {}, {}, {}, plain(r.money(&bill.Total, bill.Currency))}
	r.subheading(r.say(wTariff, m.name, bill.TariffName))
	r.doc.Add(table)
}

func (r *report) meterFaults(u *model.EnergyUsage) {
	if u.GapCount > 0 {
		table := document.Table{Columns: append(r.columns(wFrom, wTo), r.numbers(wDuration)...)}
		for _, gap := range u.Gaps[:min(len(u.Gaps), maxMeterFaults)] {
			table.Rows = append(table.Rows, row{
				plain(r.optionalInstant(&gap.Start)), plain(r.optionalInstant(&gap.End)), plain(r.length(gap.End.Sub(gap.Start).Microseconds())),
			})
		}
		r.subheading(r.say(wGaps))
		r.cut(wCutFirst, len(table.Rows), u.GapCount)
		r.doc.Add(table)
	}
	if u.CounterEventCount > 0 {
		table := document.Table{Columns: slices.Concat(r.columns(wTime, wKind), r.numbers(wReadingBefore, wValue))}
		for _, event := range u.CounterEvents[:min(len(u.CounterEvents), maxMeterFaults)] {
			table.Rows = append(table.Rows, row{
				plain(r.optionalInstant(&event.Time)), plain(r.say(counterEventName(event.Kind))), plain(r.exact(event.Before)), plain(r.exact(event.Reading)),
			})
		}
		r.subheading(r.say(wCounterEvents))
		r.cut(wCutFirst, len(table.Rows), u.CounterEventCount)
		r.doc.Add(table)
	}
}

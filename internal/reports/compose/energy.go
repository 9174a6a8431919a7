package compose

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
)

// amount writes energy or demand with about four digits.
func (l locale) amount(value *float64, unit string) string {
	if value == nil {
		return nothing
	}
	decimals := 1
	if size := math.Abs(*value); size > 0 && size < 1 {
		decimals = 3
	} else if size > 0 && size < 10 {
		decimals = 2
	}
	return withUnit(l.number(*value, decimals), unit)
}

func (l locale) money(value *float64, currency string) string {
	return withUnit(l.number(model.Or(value, math.NaN()), 2), currency)
}

func (l locale) optionalInstant(t *time.Time) string {
	if t == nil {
		return nothing
	}
	return l.instant(t.UnixMicro())
}

func (l locale) coverage(figures *model.EnergyFigures) document.Cell {
	return flagged(l.percent(figures.Coverage), figures.Coverage < 1, document.Warning)
}

// energyOf reads the first of the chosen meters, and says so if there are more, or none.
func (r *report) energyOf(ctx context.Context, chosen selection, listed []*model.ReportPoint) ([]*metered, *model.EnergySummary, error) {
	all, err := r.metersOf(ctx, chosen, listed)
	if err != nil {
		return nil, nil, err
	}
	shown := all[:min(len(all), maxDetails)]
	if r.cut(wCutMeters, len(shown), len(all)); len(all) == 0 {
		r.note(document.Warning, wNoMeters)
	}
	if err := r.noteLostMeters(ctx); err != nil {
		return nil, nil, err
	}
	summary, err := r.readMeters(ctx, shown)
	return shown, summary, err
}

func (r *report) energySection(ctx context.Context, section *model.ReportSection, chosen selection) error {
	all, summary, err := r.energyOf(ctx, chosen, section.Selector.Points)
	if err != nil || len(all) == 0 {
		return err
	}
	demand := section.Type == model.SectionDemandSummary
	if r.totals(summary, !demand, demand); demand {
		r.demandTable(all)
	} else {
		r.consumptionTable(all)
	}
	r.energyCaveats(all)
	rows := map[model.ReportAggregation]int{model.ReportDaily: 1, model.ReportHourly: 3}[section.Aggregation] * len(r.edges(byDay))
	return r.eachMetered(all, rows, func(m *metered) error {
		r.subheading(m.name)
		if err := r.energyChart(ctx, m, demand); err != nil {
			return err
		}
		switch section.Aggregation {
		case model.ReportDaily:
			r.energyDays(m.usage)
		case model.ReportHourly:
			if err := r.energyHours(ctx, m, demand); err != nil {
				return err
			}
		}
		if !demand {
			r.bill(m)
		}
		return nil
	})
}

func (r *report) siteEnergy(ctx context.Context) error {
	chosen, err := r.beneath(ctx, r.site)
	if err != nil {
		return err
	}
	all, summary, err := r.energyOf(ctx, chosen, nil)
	if err != nil || len(all) == 0 {
		return err
	}
	r.totals(summary, true, true)
	r.heading(wConsumption)
	r.consumptionTable(all)
	r.energyCaveats(all)
	r.heading(wDemand)
	r.demandTable(all)
	if len(summary.Costs) > 0 {
		r.heading(wCost)
	}
	for _, m := range all {
		r.bill(m)
	}
	r.signOff()
	return r.eachMetered(all, len(r.edges(byDay)), func(m *metered) error {
		r.doc.Add(document.Heading{Text: m.name, NewPage: true})
		if err := r.energyChart(ctx, m, false); err != nil {
			return err
		}
		r.energyDays(m.usage)
		r.meterFaults(m.usage)
		return nil
	})
}

func (r *report) eachMetered(all []*metered, rows int, visit func(*metered) error) error {
	all = slices.DeleteFunc(slices.Clone(all), func(m *metered) bool { return !hasData(m.usage.Total) })
	shown := all[:r.allot(len(all), rows)]
	for _, m := range shown {
		if err := visit(m); err != nil {
			return err
		}
	}
	r.cut(wCutDetails, len(shown), len(all))
	return nil
}

func (r *report) totals(summary *model.EnergySummary, consumption, demand bool) {
	var figures document.Figures
	add := func(label, value string) { figures = append(figures, document.Figure{Label: label, Value: value}) }
	for _, total := range summary.Totals {
		kind := r.say(meterKindName(total.Kind))
		if consumption && (total.Consumption != 0 || total.PeakDemand != nil) {
			add(kind+": "+r.say(wConsumption), r.amount(&total.Consumption, total.Unit))
		}
		if demand && total.PeakDemand != nil {
			add(kind+": "+r.say(wPeakDemand), r.amount(total.PeakDemand, total.DemandUnit))
		}
		if demand && !consumption && total.LoadFactor != nil {
			add(kind+": "+r.say(wLoadFactor), r.percent(*total.LoadFactor))
		}
	}
	for _, cost := range summary.Costs {
		if consumption {
			add(r.say(wCost), r.money(&cost.Amount, cost.Currency))
		}
	}
	for some := range slices.Chunk(figures, 5) {
		r.doc.Add(some)
	}
}

func markedName(m *metered) document.Cell {
	if m.counted {
		return plain(m.name)
	}
	return plain(m.name + glue + "†")
}

func (r *report) consumptionTable(all []*metered) {
	table := document.Table{Columns: append(r.columns(wMeter, wKind), r.numbers(wConsumption, wCost, wRecorded, wGaps)...)}
	for _, m := range all {
		u := m.usage
		cells := row{markedName(m), plain(r.say(meterKindName(u.Kind))), muted(nothing), muted(nothing), r.coverage(&model.EnergyFigures{}), muted(nothing)}
		if hasData(u.Total) {
			cells[2], cells[3] = plain(r.amount(&u.Total.Consumption, u.Unit)), plain(r.money(u.Total.Cost, model.Or(u.Currency, "")))
			cells[4], cells[5] = r.coverage(u.Total), plain(r.count(u.GapCount))
		}
		table.Rows = append(table.Rows, cells)
	}
	r.doc.Add(table)
}

func (r *report) demandTable(all []*metered) {
	table := document.Table{Columns: append(r.columns(wMeter), r.numbers(wPeakDemand, wPeakAt, wMeanDemand, wLoadFactor, wRecorded)...)}
	for _, m := range all {
		total, unit := model.Or(m.usage.Total, model.EnergyFigures{}), m.usage.DemandUnit
		table.Rows = append(table.Rows, row{
			markedName(m), plain(r.amount(total.PeakDemand, unit)), plain(r.optionalInstant(total.PeakAt)), plain(r.amount(total.AverageDemand, unit)),
			plain(r.percent(model.Or(total.LoadFactor, math.NaN()))), r.coverage(&total),
		})
	}
	r.doc.Add(table)
	r.remark(wDemandExplained)
}

func (r *report) energyCaveats(all []*metered) {
	var uncounted, bare, incomplete int
	for _, m := range all {
		uncounted, bare = uncounted+oneIf(!m.counted), bare+oneIf(m.counted && m.meter == nil)
		u, total := m.usage, model.Or(m.usage.Total, model.EnergyFigures{})
		if incomplete += oneIf(total.Coverage < 1); u.Problem != nil {
			r.doc.Add(document.Note{Text: m.name + ": " + *u.Problem, Tone: document.Warning})
		}
		if total.Estimated > 0 {
			r.remark(wEstimated, m.name, r.amount(&total.Estimated, u.Unit))
		}
		if total.Exported > 0 {
			r.remark(wExported, m.name, r.amount(&total.Exported, u.Unit))
		}
	}
	if uncounted > 0 {
		r.remark(wUncounted)
	}
	if bare > 1 {
		r.remark(wBareAdded)
	}
	if incomplete > 0 {
		r.note(document.Warning, wEnergyGaps, r.count(incomplete))
	}
}

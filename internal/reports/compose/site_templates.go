package compose

import (
	"math"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

// siteTemplate is what sets one of a site's reports apart from the others.
type siteTemplate struct {
	kinds []model.SensorKind
	// rows is the grain of each sensor's table. With everyDay, the days follow in a compact form.
	rows     grain
	everyDay bool
	// classes has the cuts of each kind whose time is broken down by value, in its default unit.
	classes map[model.SensorKind][]float64
	// own writes the section that only this template has. It may be nil.
	own         func(r *report, t siteTemplate, sensors []*sensor)
	calibration bool
}

// over is the cut of a class that begins just above a value.
func over(value float64) float64 { return math.Nextafter(value, math.Inf(1)) }

func siteTemplateOf(template model.ReportTemplate) siteTemplate {
	const temperature, humidity, co2 = model.SensorTemperature, model.SensorHumidity, model.SensorCO2
	t := siteTemplate{kinds: []model.SensorKind{temperature}, rows: byDay, calibration: true}
	switch template {
	case model.ReportHACCPAnnual:
		t.rows, t.everyDay, t.own = byMonth, true, (*report).yearInReview
	case model.ReportLegionellaQuarterly:
		t.rows, t.own = byWeek, (*report).growthRange
		t.classes = map[model.SensorKind][]float64{temperature: {20, over(45), 50, 60}}
	case model.ReportServerRoomUptime:
		t.kinds, t.own, t.calibration = []model.SensorKind{temperature, humidity, model.SensorLeak}, (*report).availability, false
	case model.ReportClimateMonthly:
		t.kinds, t.own, t.calibration = []model.SensorKind{temperature, humidity, co2}, (*report).indoorClimate, false
		t.classes = map[model.SensorKind][]float64{temperature: {20, over(26)}, humidity: {30, over(60)}, co2: {over(1000), over(2000)}}
	}
	return t
}

func defaultUnit(kind model.SensorKind) string {
	return map[model.SensorKind]string{model.SensorTemperature: "°C", model.SensorHumidity: "%", model.SensorCO2: "ppm"}[kind]
}

// cutsFor returns the cuts in a sensor's own unit, or none if that cannot be converted.
func (t siteTemplate) cutsFor(s *sensor) []float64 {
	cuts := slices.Clone(t.classes[s.kind])
	normal := func(unit string) string {
		return strings.TrimSuffix(strings.TrimPrefix(strings.ToUpper(unit), "°"), "RH")
	}
	switch unit := normal(s.unit); {
	case unit == normal(defaultUnit(s.kind)):
		return cuts
	case unit == "F" && s.kind == model.SensorTemperature:
		for i, cut := range cuts {
			if cuts[i] = math.Round(cut*18+320) / 10; cut != math.Round(cut) {
				cuts[i] = over(cuts[i])
			}
		}
		return cuts
	default:
		return nil
	}
}

// classTable shows what share of its time each sensor of a kind spent in each class of values. It
// marks the time in one class, unless that is -1, and returns the sensors that have a row.
func (r *report) classTable(t siteTemplate, kind model.SensorKind, sensors []*sensor, marked int) (document.Table, []*sensor) {
	table := document.Table{Columns: r.columns(kindName(kind))}
	bounds := slices.Concat([]float64{math.Inf(-1)}, t.classes[kind], []float64{math.Inf(1)})
	for i, low := range bounds[:len(bounds)-1] {
		band := measure.Band{Low: low, High: bounds[i+1]}
		if !math.IsInf(band.High, 1) {
			band.High = math.Nextafter(band.High, math.Inf(-1))
		}
		table.Columns = append(table.Columns, document.Column{Title: r.limits(band, defaultUnit(kind)), Numeric: true})
	}
	table.Columns = append(table.Columns, r.numbers(wNoData)...)
	classed := slices.DeleteFunc(slices.Clone(sensors), func(s *sensor) bool { return s.kind != kind || s.cuts == nil })
	for _, s := range classed {
		cells := row{plain(s.name)}
		for i, class := range s.Classes {
			cells = append(cells, flagged(r.share(class.Time, s.Total.Expected()), i == marked && class.Time > 0, document.Bad))
		}
		table.Rows = append(table.Rows, append(cells, flagged(r.share(s.Total.Missing, s.Total.Expected()), s.Total.Missing > 0, document.Warning)))
	}
	return table, classed
}

func (r *report) unclassed(sensors []*sensor) {
	var names []string
	for _, s := range sensors {
		if s.cuts == nil {
			names = append(names, s.name)
		}
	}
	if len(names) > 0 {
		r.note(document.Warning, wUnknownUnit, join(", ", names...))
	}
}

func (r *report) growthRange(t siteTemplate, sensors []*sensor) {
	const growth = 1
	r.heading(wWaterTemperatures)
	r.remark(wGrowthExplained)
	table, classed := r.classTable(t, model.SensorTemperature, sensors, growth)
	table.Columns = append(table.Columns, r.numbers(wLongestInGrowth)...)
	for i, s := range classed {
		table.Rows[i] = append(table.Rows[i], r.trouble(s.Classes[growth].Longest, document.Bad))
	}
	r.doc.Add(table)
	r.unclassed(sensors)
}

func (r *report) indoorClimate(t siteTemplate, sensors []*sensor) {
	r.heading(wDistribution)
	r.remark(wClassesExplained)
	for _, kind := range t.kinds {
		if table, classed := r.classTable(t, kind, sensors, -1); len(classed) > 0 {
			r.doc.Add(table)
		}
	}
	r.unclassed(sensors)
}

// together adds up the days of the sensors that have limits.
func together(sensors []*sensor, days, edges []int64) []measure.Stats {
	all := make([]measure.Stats, len(edges)-1)
	for _, s := range sensors {
		if s.limited() {
			for i, stats := range regroup(s.Buckets, days, edges) {
				all[i].Merge(&stats)
			}
		}
	}
	return all
}

func hours(micros int64) float64 { return float64(micros) / float64(hour) }

func (r *report) yearInReview(_ siteTemplate, sensors []*sensor) {
	if !slices.ContainsFunc(sensors, (*sensor).limited) {
		return
	}
	months := r.edges(byMonth)
	all := together(sensors, r.edges(byDay), months)
	table := document.Table{Columns: append(r.columns(wMonth), r.numbers(wInRange, wRecorded, wOutOfRange, wNoData)...)}
	for i := range all {
		stats := &all[i]
		table.Rows = append(table.Rows, row{
			plain(r.month(months[i])), plain(r.share(stats.Inside(), stats.Expected())), plain(r.share(stats.Recorded, stats.Expected())),
			r.trouble(stats.Outside, document.Bad), r.trouble(stats.Missing, document.Warning),
		})
	}
	r.heading(wByMonth)
	r.doc.Add(r.bars(r.say(wHoursOutside), byMonth, months, func(i int) document.Bar {
		return document.Bar{Known: all[i].Known(), Value: hours(all[i].Outside), Tone: document.Bad}
	}), table)
}

func (r *report) availability(_ siteTemplate, sensors []*sensor) {
	table := document.Table{Columns: append(r.columns(wSensor), r.numbers(wAvailability, wOutOfRange, wLongestExcursion, wNoData)...)}
	for _, s := range sensors {
		if !s.limited() {
			continue
		}
		longest := muted(nothing)
		if listed := s.Excursions.Items(); len(listed) > 0 {
			longest = plain(r.length(listed[0].Length()))
		} else if s.Brief > 0 {
			longest = plain("<" + glue + r.length(s.grace()))
		}
		table.Rows = append(table.Rows, row{
			plain(s.name), plain(r.nines(s.Total.Inside(), s.Total.Expected())), r.trouble(s.Total.Outside, document.Bad), longest,
			r.trouble(s.Total.Missing, document.Warning),
		})
	}
	if len(table.Rows) == 0 {
		return
	}
	g := max(byDay, r.chartGrain())
	edges := r.edges(g)
	all := together(sensors, r.edges(byDay), edges)
	r.heading(wAvailability)
	r.remark(wAvailabilityExplained)
	r.doc.Add(table, r.bars(r.say(wHoursUnavailable), g, edges, func(i int) document.Bar {
		tone := max(document.Warning, toneIf(all[i].Outside > 0, document.Bad))
		return document.Bar{Known: all[i].Expected() > 0, Value: hours(all[i].Outside + all[i].Missing), Tone: tone}
	}))
}

// nines rounds down, to the three decimals in which availability is agreed.
func (r *report) nines(part, whole int64) string {
	return withUnit(r.number(math.Floor(float64(part)/float64(whole)*1e5)/1e3, 3), "%")
}

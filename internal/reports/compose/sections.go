package compose

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

func (r *report) sections(ctx context.Context) error {
	if len(r.spec.Sections) == 0 {
		r.note(document.Plain, wNoSections)
	}
	for _, section := range r.spec.Sections {
		r.doc.Add(document.Heading{Text: cmp.Or(section.Title, r.say(sectionName(section.Type)))})
		if err := r.section(ctx, section); err != nil {
			return errs.In(err, "the section %.60q", section.Title)
		}
	}
	return nil
}

func (r *report) section(ctx context.Context, section *model.ReportSection) error {
	chosen, err := r.choose(ctx, section)
	if err != nil {
		return err
	}
	switch section.Type {
	case model.SectionHistorySummary:
		return r.historySummary(ctx, section, chosen)
	case model.SectionRuntimeSummary:
		return r.runtimeSummary(ctx, section, chosen)
	case model.SectionCurrentValues:
		return r.currentValues(ctx, section, chosen)
	case model.SectionAlarmSummary:
		return r.alarmSummary(ctx, chosen, section.Aggregation)
	case model.SectionAlarmList:
		return r.alarmList(ctx, chosen)
	case model.SectionEnergyConsumption, model.SectionDemandSummary:
		return r.energySection(ctx, section, chosen)
	default:
		return errs.New(errs.Invalid, "%.40q is not a type of section", section.Type)
	}
}

// sensorsOf loads the first of a section's points, and says so if there are more, or none.
func (r *report) sensorsOf(ctx context.Context, section *model.ReportSection, chosen selection, where ...predicate.Point) ([]*sensor, error) {
	query := chosen.query(r.db).Where(where...)
	count, err := query.Clone().Count(ctx)
	if err != nil {
		return nil, err
	}
	points, err := query.Order(point.ByKey()).Limit(maxPoints).All(ctx)
	if err != nil {
		return nil, err
	}
	sensors, err := r.load(ctx, points, chosen)
	if r.cut(wCutFirst, len(points), count); len(sensors) == 0 {
		r.note(document.Warning, wNoPoints)
	}
	relabel(sensors, section.Selector.Points)
	return sensors, err
}

// measured returns a section's points that are not texts, with their history in buckets between edges.
func (r *report) measured(ctx context.Context, section *model.ReportSection, chosen selection, edges []int64) ([]*sensor, error) {
	sensors, err := r.sensorsOf(ctx, section, chosen.during(r.period), point.Or(point.ValueTypeIsNil(), point.ValueTypeNEQ(model.TypeText)))
	if err != nil {
		return nil, err
	}
	rows := 0
	switch section.Aggregation {
	case model.ReportHourly:
		rows = 3 * len(r.edges(byDay)) // Each has three times the cells.
	case model.ReportDaily:
		rows = len(edges)
	}
	for _, s := range sensors[:r.allot(len(sensors), rows)] {
		s.detailed = true
	}
	if err := r.loadRules(ctx, sensors); err != nil {
		return nil, err
	}
	return sensors, r.measure(ctx, sensors, edges, []int64{r.period.From, r.period.To})
}

// eachDetailed visits the sensors that are shown by themselves, and says so if that is not all that have data.
func (r *report) eachDetailed(sensors []*sensor, visit func(*sensor)) {
	shown, known := 0, 0
	for _, s := range sensors {
		if known += oneIf(s.Total.Known()); s.detailed && s.Total.Known() {
			shown++
			visit(s)
		}
	}
	r.cut(wCutDetails, shown, known)
}

func (r *report) historySummary(ctx context.Context, section *model.ReportSection, chosen selection) error {
	edges := r.edges(grainOf(section.Aggregation, byDay))
	sensors, err := r.measured(ctx, section, chosen, edges)
	if err != nil || len(sensors) == 0 {
		return err
	}
	limited := slices.ContainsFunc(sensors, (*sensor).limited)
	table := document.Table{Columns: append(r.columns(wPoint), r.numbers(wMin, wMean, wMax, wSum, wReadings, wRecorded)...)}
	if limited {
		table.Columns = append(table.Columns, r.numbers(wLimits, wInRange)...)
	}
	for _, s := range sensors {
		sum := muted(nothing)
		if s.Total.Readings > 0 {
			sum = plain(r.number(s.Total.Sum, s.decimals))
		}
		cells := slices.Concat(row{plain(s.name)}, r.extremes(s, &s.Total, s.unit), row{sum, plain(r.count(s.Total.Readings)), r.recorded(&s.Total)})
		if limited {
			cells = append(cells, r.limitsOf(s), r.inRange(s, &s.Total))
		}
		table.Rows = append(table.Rows, cells)
	}
	r.doc.Add(table)
	r.remark(wMethodReadings)
	r.caveats(sensors)
	ticks := r.ticks()
	r.eachDetailed(sensors, func(s *sensor) {
		r.subheading(s.name)
		r.doc.Add(r.trend(s, s.Key, ticks))
		switch section.Aggregation {
		case model.ReportDaily:
			r.doc.Add(r.bucketTable(s, byDay, edges, s.Buckets))
		case model.ReportHourly:
			r.doc.Add(document.Paragraph{Text: titled(r.say(wHourlyMeans), s.unit) + ". " + r.say(wMarksExplained), Tone: document.Muted})
			r.doc.Add(r.hourTable(edges, func(i int) document.Cell { return marked(r.number(s.Buckets[i].Mean(), s.decimals), &s.Buckets[i]) }))
		}
	})
	return nil
}

func (r *report) runtimeCells(label string, stats *measure.Stats) row {
	if !stats.Known() {
		return row{plain(label), muted(nothing), muted(nothing), muted(nothing), r.recorded(stats)}
	}
	return row{plain(label), plain(r.length(stats.On)), plain(r.share(stats.On, stats.Recorded)), plain(r.count(stats.Starts)), r.recorded(stats)}
}

func (r *report) runtimeSummary(ctx context.Context, section *model.ReportSection, chosen selection) error {
	g := grainOf(section.Aggregation, r.chartGrain())
	edges := r.edges(g)
	sensors, err := r.measured(ctx, section, chosen, edges)
	if err != nil || len(sensors) == 0 {
		return err
	}
	figures := r.numbers(wRuntime, wShareOn, wStarts, wRecorded)
	table := document.Table{Columns: append(r.columns(wPoint), figures...)}
	for _, s := range sensors {
		s.rules = nil // Limits have no bearing here, and so need no caveat.
		table.Rows = append(table.Rows, r.runtimeCells(s.name, &s.Total))
	}
	r.doc.Add(table)
	r.remark(wRuntimeExplained)
	r.caveats(sensors)
	shown := max(g, r.chartGrain())
	bars := r.edges(shown)
	r.eachDetailed(sensors, func(s *sensor) {
		groups := regroup(s.Buckets, edges, bars)
		r.doc.Add(r.bars(titled(s.name+": "+r.say(wRuntime), "h"), shown, bars, func(i int) document.Bar {
			return document.Bar{Known: groups[i].Known(), Value: hours(groups[i].On), Tone: toneIf(groups[i].Missing > 0, document.Warning)}
		}))
		switch section.Aggregation {
		case model.ReportDaily:
			days := document.Table{Columns: append(r.columns(wDay), figures...), Total: r.runtimeCells(r.say(wWholePeriod), &s.Total)}
			for i := range s.Buckets {
				days.Rows = append(days.Rows, r.runtimeCells(r.weekday(edges[i]), &s.Buckets[i]))
			}
			r.doc.Add(days)
		case model.ReportHourly:
			r.remark(wHourlyRuntime)
			r.doc.Add(r.hourTable(edges, func(i int) document.Cell {
				stats := &s.Buckets[i]
				if !stats.Known() {
					return flagged(nothing, stats.Missing > 0, document.Warning)
				}
				return flagged(r.number(hours(stats.On)*60, 0), stats.Missing > 0, document.Warning)
			}))
		}
	})
	return nil
}

func (r *report) currentValues(ctx context.Context, section *model.ReportSection, chosen selection) error {
	sensors, err := r.sensorsOf(ctx, section, chosen.during(measure.Span{From: r.now.UnixMicro(), To: r.horizon()}))
	if err != nil || len(sensors) == 0 {
		return err
	}
	table := document.Table{Columns: r.columns(wPoint, wValue, wStatus, wTime)}
	for _, s := range sensors {
		state, err := r.points.State(ctx, s.ID)
		if errs.CodeOf(err) == errs.NotFound { // It has been deleted meanwhile.
			continue
		} else if err != nil {
			return err
		}
		at := nothing
		if !state.Time.IsZero() {
			at = r.instant(state.Time.UnixMicro())
		}
		table.Rows = append(table.Rows, row{plain(s.name), plain(r.value(state.Value, s.unit)), r.status(state), plain(at)})
	}
	r.remark(wAsOf, r.instant(r.now.UnixMicro()))
	r.doc.Add(table)
	return nil
}

func (r *report) status(state model.PointState) document.Cell {
	var flags []string
	for _, flag := range state.Status.Names() {
		flags = append(flags, r.say(statusName(flag)))
	}
	switch {
	case state.Status.HasAny(model.StatusDown | model.StatusFault | model.StatusAlarm):
		return document.Cell{Text: join(", ", flags...), Tone: document.Bad}
	case len(flags) > 0:
		return document.Cell{Text: join(", ", flags...), Tone: document.Warning}
	case state.Value.IsNull():
		return muted(r.say(wNoData))
	default:
		return document.Cell{Text: r.say(wOK), Tone: document.Good}
	}
}

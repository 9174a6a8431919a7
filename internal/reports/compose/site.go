package compose

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

// siteSensors returns the sensors of a template's kinds that stood at the site in the period.
func (r *report) siteSensors(ctx context.Context, t siteTemplate) ([]*sensor, error) {
	chosen, err := r.beneath(ctx, r.site)
	if err != nil {
		return nil, err
	}
	points, err := chosen.during(r.period).query(r.db).All(ctx)
	if err != nil {
		return nil, err
	}
	points = slices.DeleteFunc(points, func(p *ent.Point) bool { return !slices.Contains(t.kinds, kindOf(p)) })
	if len(points) > maxPoints {
		return nil, errs.New(errs.LimitExceeded, "the site has %d sensors for this template, and the limit is %d", len(points), maxPoints)
	}
	return r.load(ctx, points, chosen)
}

func (r *report) siteReport(ctx context.Context, t siteTemplate) error {
	sensors, err := r.siteSensors(ctx, t)
	if err != nil {
		return err
	}
	days := r.edges(byDay)
	rows := len(r.edges(t.rows))
	if t.everyDay {
		rows += len(days) / 6
	}
	detailed := r.allot(len(sensors), rows)
	for i, s := range sensors {
		s.detailed, s.cuts = i < detailed, t.cutsFor(s)
	}
	if err := r.loadRules(ctx, sensors); err != nil {
		return err
	}
	if err := r.measure(ctx, sensors, days, days); err != nil {
		return err
	}
	// One that came after the period has nothing to do with it.
	sensors = slices.DeleteFunc(sensors, func(s *sensor) bool { return !s.Total.Known() && s.Total.Missing == 0 })
	if len(sensors) == 0 {
		r.note(document.Warning, wNoMeasurements)
		return nil
	}
	log, err := r.excursionLog(ctx, sensors)
	if err != nil {
		return err
	}
	if err := r.overview(ctx, sensors, log); err != nil {
		return err
	}
	if t.own != nil {
		t.own(r, t, sensors)
	}
	r.excursions(log)
	if err := r.uptime(ctx, sensors); err != nil {
		return err
	}
	if t.calibration {
		if err := r.calibration(ctx, sensors); err != nil {
			return err
		}
	}
	r.heading(wMethod)
	r.remark(wMethodReadings)
	r.remark(wMethodLimits)
	r.signOff()
	r.sensorPages(t, sensors)
	return nil
}

// overview is the rest of the cover: what an inspector wants to know first.
func (r *report) overview(ctx context.Context, sensors []*sensor, log *excursionLog) error {
	var all, limited measure.Stats
	var gaps, unlimited int
	table := document.Table{Columns: append(r.columns(wSensor, wLimits), r.numbers(wMin, wMean, wMax, wInRange, wRecorded, wExcursions)...)}
	for _, s := range sensors {
		all.Merge(&s.Total)
		excursions := flagged(r.count(log.counts[s.ID]), log.counts[s.ID] > 0, document.Bad)
		if gaps += s.Gaps.Count; s.limited() {
			limited.Merge(&s.Total)
		} else if unlimited++; log.counts[s.ID] == 0 {
			excursions = muted(nothing)
		}
		table.Rows = append(table.Rows, slices.Concat(
			row{plain(s.name), r.limitsOf(s)}, r.extremes(s, &s.Total, s.unit), row{r.inRange(s, &s.Total), r.recorded(&s.Total), excursions}))
	}
	r.doc.Add(document.Figures{
		r.figure(wSensors, r.count(len(sensors)), document.Plain),
		r.figure(wTimeInRange, r.share(limited.Inside(), limited.Expected()), document.Plain),
		r.figure(wTimeRecorded, r.share(all.Recorded, all.Expected()), toneIf(all.Missing > 0, document.Warning)),
		r.figure(wExcursions, r.count(log.total), toneIf(log.total > 0, document.Bad)),
		r.figure(wUnacknowledged, r.count(log.unacknowledged), toneIf(log.unacknowledged > 0, document.Bad)),
	})
	switch {
	case log.total > 0:
		r.note(document.Bad, wFoundExcursions, r.count(log.total), r.count(log.unacknowledged), r.count(log.open))
	case log.brief > 0:
		r.note(document.Plain, wFoundOnlyBrief, r.count(log.brief))
	case limited.Known():
		r.note(document.Good, wFoundInRange)
	}
	if gaps > 0 {
		r.note(document.Warning, wFoundGaps, r.count(gaps), r.length(all.Missing))
	}
	if unlimited > 0 {
		r.note(toneIf(r.spec.Template != model.ReportClimateMonthly, document.Warning), wFoundUnlimited, r.count(unlimited))
	}
	silent, err := r.db.Device.Query().Where(device.SiteID(r.site.ID), device.Not(device.HasPoints()), device.RetiredAtIsNil(),
		device.CreatedAtLT(utc(r.period.To))).Order(device.ByName()).Limit(maxListed).Select(device.FieldName).Strings(ctx)
	if len(silent) > 0 {
		r.note(document.Warning, wNeverReported, join(", ", silent...))
	}
	r.heading(wOverview)
	r.doc.Add(table)
	r.caveats(sensors)
	return err
}

func (r *report) sensorPages(t siteTemplate, sensors []*sensor) {
	days, edges, ticks, shown := r.edges(byDay), r.edges(t.rows), r.ticks(), 0
	for _, s := range sensors {
		if !s.detailed {
			continue
		}
		if shown++; s.kind == model.SensorLeak { // The lists above say all that there is to say of it.
			continue
		}
		r.doc.Add(document.Heading{Text: s.name, NewPage: true}, r.factsOf(s), r.trend(s, r.say(kindName(s.kind)), ticks),
			r.bucketTable(s, t.rows, edges, regroup(s.Buckets, days, edges)))
		if t.everyDay {
			r.subheading(titled(r.say(wDailyExtremes), s.unit))
			r.remark(wMarksExplained)
			r.doc.Add(r.dayTables(s, days, edges)...)
		}
	}
	r.cut(wCutDetails, shown, len(sensors))
}

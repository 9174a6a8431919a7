package compose

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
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
	r.uptime(sensors)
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

func (r *report) uptime(sensors []*sensor) {
	type gap struct {
		measure.Span
		sensor *sensor
	}
	longest, count := measure.NewShortlist(maxListed, func(a, b gap) int { return cmp.Compare(b.Length(), a.Length()) }), 0
	table := document.Table{Columns: append(r.columns(wSensor), r.numbers(wGapAfter, wReadings, wRecorded, wGaps, wNoData)...)}
	for _, s := range sensors {
		allowed := nothing
		if s.maxGap < measure.Forever {
			allowed = r.length(s.maxGap)
		}
		table.Rows = append(table.Rows, row{
			plain(s.name), plain(allowed), plain(r.count(s.Total.Readings)), plain(r.share(s.Total.Recorded, s.Total.Expected())),
			plain(r.count(s.Gaps.Count)), r.trouble(s.Total.Missing, document.Warning),
		})
		for _, span := range s.Gaps.Items() {
			longest.Add(gap{span, s})
		}
		count += s.Gaps.Count
	}
	r.heading(wUptime)
	r.doc.Add(table)
	if count == 0 {
		return
	}
	gaps := longest.Items()
	slices.SortStableFunc(gaps, func(a, b gap) int { return cmp.Compare(a.From, b.From) })
	list := document.Table{Columns: append(r.columns(wSensor, wFrom, wTo), r.numbers(wDuration)...)}
	for _, g := range gaps {
		list.Rows = append(list.Rows, row{plain(g.sensor.name), plain(r.instant(g.From)), plain(r.instant(g.To)), plain(r.length(g.Length()))})
	}
	r.subheading(r.say(wGaps))
	r.cut(wCutLongest, len(gaps), count)
	r.doc.Add(list)
}

// The properties, of a point or of the asset that holds it, from which its calibration is shown.
const (
	calibratedOn           = "calibratedOn"
	calibrationDue         = "calibrationDue"
	calibrationCertificate = "calibrationCertificate"
)

func (r *report) calibration(ctx context.Context, sensors []*sensor) error {
	var ids []int64
	for _, s := range sensors {
		ids = append(ids, model.Or(s.AssetID, 0))
	}
	assets, err := r.db.Asset.Query().Where(tree.Among(ids...)).All(ctx)
	inherited := make(map[int64]map[string]string, len(assets))
	for _, a := range assets {
		inherited[a.ID] = a.Properties
	}
	table := document.Table{Columns: r.columns(wSensor, wModel, wCalibratedOn, wCalibrationDue, wCertificate, wDeviceNotes)}
	for _, s := range sensors {
		property := func(name string) string { return cmp.Or(s.Properties[name], inherited[model.Or(s.AssetID, 0)][name]) }
		done, _ := r.day(property(calibratedOn))
		due, dueEnds := r.day(property(calibrationDue))
		cells := row{plain(s.name), plain(""), plain(done), plain(due), plain(property(calibrationCertificate)), plain("")}
		if done == "" {
			cells[2] = muted(r.say(wNotRecorded))
		}
		if dueEnds < s.Watched.To {
			cells[3] = document.Cell{Text: due + "\n" + r.say(wOverdue), Tone: document.Bad}
		}
		if s.device != nil {
			cells[1], cells[5] = plain(model.Or(s.device.Model, "")), plain(model.Or(s.device.Notes, ""))
		}
		table.Rows = append(table.Rows, cells)
	}
	r.heading(wCalibration)
	r.doc.Add(table)
	return err
}

// day reads a date such as 2026-03-01, and returns it with its end. Any other text stays as it is, and never ends.
func (r *report) day(text string) (shown string, end int64) {
	date, err := time.ParseInLocation(time.DateOnly, text, r.zone)
	if err != nil {
		return text, measure.Forever
	}
	return r.date(date.UnixMicro() + 12*hour), date.AddDate(0, 0, 1).UnixMicro()
}

func (r *report) sensorPages(t siteTemplate, sensors []*sensor) {
	days, edges, ticks, shown := r.edges(byDay), r.edges(t.rows), r.ticks(), 0
	for _, s := range sensors {
		if !s.detailed {
			continue
		}
		shown++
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

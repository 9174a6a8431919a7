package compose

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

// gap is a time without readings. outage is the acknowledged alarm of its device's being down, if there is one.
type gap struct {
	measure.Span
	sensor *sensor
	outage *ent.Alarm
}

func (r *report) uptime(ctx context.Context, sensors []*sensor) error {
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
			longest.Add(gap{Span: span, sensor: s})
		}
		count += s.Gaps.Count
	}
	r.heading(wUptime)
	r.doc.Add(table)
	if count == 0 {
		return nil
	}
	gaps := longest.Items()
	slices.SortStableFunc(gaps, func(a, b gap) int { return cmp.Compare(a.From, b.From) })
	if err := r.findOutages(ctx, gaps); err != nil {
		return err
	}
	list := document.Table{Columns: slices.Concat(r.columns(wSensor, wFrom, wTo), r.numbers(wDuration), r.columns(wAction))}
	for _, g := range gaps {
		action := muted(nothing)
		if g.outage != nil {
			action = r.acknowledgement(g.outage)
		}
		list.Rows = append(list.Rows, row{plain(g.sensor.name), plain(r.instant(g.From)), plain(r.instant(g.To)), plain(r.length(g.Length())), action})
	}
	r.subheading(r.say(wGaps))
	r.cut(wCutLongest, len(gaps), count)
	r.doc.Add(list)
	return nil
}

func (r *report) findOutages(ctx context.Context, gaps []gap) error {
	return r.eachAlarm(ctx, func(a *ent.Alarm) {
		for i, g := range gaps {
			if g.outage == nil && model.Or(g.sensor.DeviceID, 0) == *a.DeviceID && g.Within(lifeOf(a)).Length() > 0 {
				gaps[i].outage = a
			}
		}
	}, alarm.KindEQ(model.DeviceDown), alarm.DeviceIDNotNil(), alarm.Acknowledged(true))
}

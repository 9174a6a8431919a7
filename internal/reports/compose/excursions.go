package compose

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

// excursion is a time out of range: an alarm, or else one that only the readings show.
type excursion struct {
	measure.Excursion
	sensor *sensor
	// alarm may be nil, and peaked says that Peak is known.
	alarm  *ent.Alarm
	peaked bool
}

// excursionLog is what went wrong with a site's sensors.
type excursionLog struct {
	listed measure.Shortlist[excursion]
	// others are the alarms that are not about a limit.
	others measure.Shortlist[*ent.Alarm]
	// counts is by the point's id.
	counts                             map[int64]int
	total, unacknowledged, open, brief int
}

func (r *report) excursionLog(ctx context.Context, sensors []*sensor) (*excursionLog, error) {
	log := &excursionLog{
		listed: measure.NewShortlist(maxListed, func(a, b excursion) int { return cmp.Compare(a.From, b.From) }),
		others: measure.NewShortlist(maxListed, byRaising), counts: map[int64]int{},
	}
	byID, measured, alarmed := map[int64]*sensor{}, map[int64][]measure.Excursion{}, map[*measure.Excursion]bool{}
	for _, s := range sensors {
		byID[s.ID], measured[s.ID] = s, s.Excursions.Items()
	}
	err := r.eachAlarm(ctx, func(a *ent.Alarm) {
		s := byID[*a.PointID]
		switch {
		case !r.concerns(a, s.stays):
			return
		case !alarms.LimitsValue(a.Kind) && (s.kind != model.SensorLeak || a.Kind == model.Stale):
			log.others.Add(a)
			return
		}
		x := excursionOf(a, s)
		for i := range measured[s.ID] {
			if run := &measured[s.ID][i]; run.Touches(x.Span) {
				if alarmed[run] = true; !x.peaked || x.Limits.Excess(run.Peak) > x.Limits.Excess(x.Peak) {
					x.Peak, x.peaked = run.Peak, true
				}
			}
		}
		log.add(x, r.period)
	}, alarm.HasPointWith(tree.Among(idsOf(sensors)...)))
	for _, s := range sensors {
		for i := range measured[s.ID] {
			if run := &measured[s.ID][i]; !alarmed[run] {
				log.add(excursion{Excursion: *run, sensor: s, peaked: true}, r.period)
			}
		}
		// Of more than it keeps, a sensor's own count says best how many there were.
		if s.Excursions.Count > len(measured[s.ID]) {
			log.counts[s.ID] = max(s.Excursions.Count, log.counts[s.ID]-len(measured[s.ID]))
		}
		log.total, log.brief = log.total+log.counts[s.ID], log.brief+s.Brief
	}
	return log, err
}

func excursionOf(a *ent.Alarm, s *sensor) excursion {
	x := excursion{sensor: s, alarm: a}
	x.Span, x.Limits = lifeOf(a), s.limits()
	if alarms.LimitsValue(a.Kind) && a.Thresholds != nil {
		x.Limits.Low, x.Limits.High = alarms.OkRange(a.Kind, a.Thresholds.AlarmBounds)
	}
	if a.TriggerValue != nil {
		x.Peak, x.peaked = a.TriggerValue.Level()
	}
	return x
}

func (log *excursionLog) add(x excursion, period measure.Span) {
	log.listed.Add(x)
	log.counts[x.sensor.ID]++
	log.unacknowledged += oneIf(x.alarm == nil || !x.alarm.Acknowledged)
	log.open += oneIf(x.To > period.To || x.Ending == measure.Ongoing)
}

func (r *report) excursions(log *excursionLog) {
	r.heading(wExcursions)
	table := document.Table{Columns: slices.Concat(r.columns(wSensor, wFrom, wTo), r.numbers(wDuration, wPeak), r.columns(wAction))}
	for _, x := range log.listed.Items() {
		table.Rows = append(table.Rows, r.excursionRow(x))
	}
	if r.cut(wCutFirst, len(table.Rows), log.total); len(table.Rows) > 0 {
		r.doc.Add(table)
	} else {
		r.doc.Add(document.Paragraph{Text: r.say(wNoExcursions)})
	}
	if log.brief > 0 {
		r.remark(wBrief, r.count(log.brief))
	}
	if log.others.Count > 0 {
		r.subheading(r.say(wOtherAlarms))
		r.alarmTable(&log.others)
	}
}

func (r *report) excursionRow(x excursion) row {
	from, to := plain(r.instant(x.From)), plain(r.instant(x.To))
	length := r.length(min(x.To, r.horizon()) - x.From)
	if x.Earlier || x.From < r.period.From {
		from.Text += "\n" + r.say(wBeganEarlier)
	}
	switch {
	case x.To == measure.Forever:
		to = document.Cell{Text: r.say(wStillOpen), Tone: document.Bad}
	case x.To > r.period.To:
		to.Text += "\n" + r.say(wEndedLater)
	case x.Ending == measure.Ongoing:
		to = document.Cell{Text: r.say(wOpenAtEnd), Tone: document.Bad}
	case x.Ending == measure.Lost:
		to.Text += "\n" + r.say(wThenNoData)
	}
	switch unknownEnd := x.To == measure.Forever || x.Ending != measure.Returned || x.Earlier; {
	case unknownEnd && x.Length() == 0:
		length = nothing
	case unknownEnd:
		length = "≥" + glue + length
	}
	peak := nothing
	if x.peaked {
		peak = withUnit(r.number(x.Peak, x.sensor.decimals), x.sensor.unit)
	}
	limits := r.limits(x.Limits, x.sensor.unit)
	if x.sensor.kind == model.SensorLeak {
		peak, limits = r.say(wWet), r.say(wDry)
	}
	action := document.Cell{Text: r.say(wNoAlarm), Tone: document.Warning}
	if x.alarm != nil {
		action = r.acknowledgement(x.alarm)
	}
	return row{plain(x.sensor.name), from, to, plain(length), plain(peak + "\n(" + limits + ")"), action}
}

package compose

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

const (
	alarmsPerRead = 2000
	mostFrequent  = 10
)

// lifeOf returns how long an alarm's condition held, by the times of the samples. One that holds still has no end.
func lifeOf(a *ent.Alarm) measure.Span {
	life := measure.Span{From: min(a.BeganAt.UnixMicro(), a.RaisedAt.UnixMicro()), To: measure.Forever}
	if ended := cmp.Or(a.EndedAt, a.ClearedAt); ended != nil {
		life.To = max(life.From, ended.UnixMicro())
	}
	return life
}

// concerns reports whether an alarm's condition held at some time of the period in which its point counts.
func (r *report) concerns(a *ent.Alarm, own stays) bool {
	life := lifeOf(a)
	life.To = max(life.To, life.From+1)
	return len(own.within(r.period).within(life)) > 0
}

func byRaising(a, b *ent.Alarm) int { return a.RaisedAt.Compare(b.RaisedAt) }

// eachAlarm visits the alarms that began before the period's end, and were not over at its start. It holds a page at a time.
func (r *report) eachAlarm(ctx context.Context, visit func(*ent.Alarm), where ...predicate.Alarm) error {
	from, to := utc(r.period.From), utc(r.period.To)
	for last := int64(0); ; {
		page, err := r.db.Alarm.Query().Where(where...).Where(
			alarm.IDGT(last), alarm.Or(alarm.BeganAtLT(to), alarm.RaisedAtLT(to)), alarm.Or(alarm.Active(true), alarm.ClearedAtGTE(from)),
		).Order(alarm.ByID()).Limit(alarmsPerRead).All(ctx)
		for _, a := range page {
			visit(a)
			last = a.ID
		}
		if err != nil || len(page) < alarmsPerRead {
			return err
		}
	}
}

// eachAlarmOf visits the alarms of the chosen points, and those of their devices, that were active in the period.
func (r *report) eachAlarmOf(ctx context.Context, chosen selection, visit func(*ent.Alarm)) error {
	devices := selection{}
	if chosen != nil {
		points, err := chosen.query(r.db).Where(point.DeviceIDNotNil()).Select(point.FieldDeviceID).All(ctx)
		if err != nil {
			return err
		}
		for _, p := range points {
			devices[*p.DeviceID] = chosen[p.ID]
		}
	}
	return r.eachAlarm(ctx, func(a *ent.Alarm) {
		own := chosen.staysOf(model.Or(a.PointID, 0))
		if own == nil && a.Kind == model.DeviceDown {
			own = devices[model.Or(a.DeviceID, 0)]
		}
		active := measure.Span{From: a.RaisedAt.UnixMicro(), To: measure.Forever}
		if a.ClearedAt != nil {
			active.To = max(a.ClearedAt.UnixMicro(), active.From+1)
		}
		if len(own.within(r.period).within(active)) > 0 {
			visit(a)
		}
	})
}

func (r *report) acknowledgement(a *ent.Alarm) document.Cell {
	if !a.Acknowledged || a.AcknowledgedAt == nil {
		return document.Cell{Text: r.say(wUnacknowledged), Tone: document.Warning}
	}
	by := join(", ", model.Or(a.AcknowledgedBy, ""), r.instant(a.AcknowledgedAt.UnixMicro()))
	return plain(cmp.Or(model.Or(a.Note, ""), r.say(wNoNote)) + "\n— " + by)
}

func (r *report) severity(s model.Severity) document.Cell {
	return flagged(r.say(severityName(s)), s.AtLeast(model.SeverityCritical), document.Bad)
}

func (r *report) alarmTable(list *measure.Shortlist[*ent.Alarm]) {
	table := document.Table{Columns: r.columns(wRaised, wCleared, wSeverity, wAlarm, wAction)}
	for _, a := range list.Items() {
		raised, cleared := plain(r.instant(a.RaisedAt.UnixMicro())), document.Cell{Text: r.say(wStillOpen), Tone: document.Bad}
		if a.RaisedAt.UnixMicro() < r.period.From {
			raised.Text += "\n" + r.say(wBeganEarlier)
		}
		if a.ClearedAt != nil {
			cleared = plain(r.instant(a.ClearedAt.UnixMicro()))
		}
		text := a.Message
		if !strings.Contains(text, a.PointKey) {
			text = a.PointKey + ": " + text
		}
		table.Rows = append(table.Rows, row{raised, cleared, r.severity(a.Severity), plain(text), r.acknowledgement(a)})
	}
	r.cut(wCutFirst, len(table.Rows), list.Count)
	r.doc.Add(table)
}

func (r *report) alarmList(ctx context.Context, chosen selection) error {
	list := measure.NewShortlist(maxListed, byRaising)
	if err := r.eachAlarmOf(ctx, chosen, list.Add); err != nil {
		return err
	}
	if list.Count == 0 {
		r.doc.Add(document.Paragraph{Text: r.say(wNoAlarms)})
	} else {
		r.alarmTable(&list)
	}
	return nil
}

// tally counts alarms that were raised in the period.
type tally struct {
	raised, active, acknowledged int
	// waited is the time from raising to acknowledgement, of all together.
	waited int64
}

func (t *tally) add(a *ent.Alarm) {
	t.raised, t.active = t.raised+1, t.active+oneIf(a.Active)
	if a.AcknowledgedAt != nil {
		t.acknowledged, t.waited = t.acknowledged+1, t.waited+max(0, a.AcknowledgedAt.Sub(a.RaisedAt).Microseconds())
	}
}

func (r *report) tallyRow(label document.Cell, t *tally) row {
	wait := nothing
	if t.acknowledged > 0 {
		wait = r.length(t.waited / int64(t.acknowledged))
	}
	return row{label, plain(r.count(t.raised)), plain(r.count(t.active)), plain(r.count(t.raised - t.acknowledged)), plain(wait)}
}

func (r *report) alarmSummary(ctx context.Context, chosen selection, aggregation model.ReportAggregation) error {
	g := grainOf(aggregation, r.chartGrain())
	edges := r.edges(g)
	var all tally
	bySeverity, byPoint, byBucket, earlier := map[model.Severity]*tally{}, map[string]int{}, make([]int, len(edges)-1), 0
	for _, name := range model.SeverityInfo.Values() {
		bySeverity[model.Severity(name)] = &tally{}
	}
	err := r.eachAlarmOf(ctx, chosen, func(a *ent.Alarm) {
		next, _ := slices.BinarySearch(edges, a.RaisedAt.UnixMicro()+1)
		if next == 0 {
			earlier++
			return
		}
		all.add(a)
		bySeverity[a.Severity].add(a)
		byPoint[a.PointKey]++
		byBucket[next-1]++
	})
	if err != nil {
		return err
	}
	unacknowledged := all.raised - all.acknowledged
	r.doc.Add(document.Figures{
		r.figure(wRaisedInPeriod, r.count(all.raised), document.Plain),
		r.figure(wStillActive, r.count(all.active), toneIf(all.active > 0, document.Bad)),
		r.figure(wUnacknowledged, r.count(unacknowledged), toneIf(unacknowledged > 0, document.Warning)),
		r.figure(wCarriedIn, r.count(earlier), document.Plain),
	})
	if all.raised == 0 {
		return nil
	}
	table := document.Table{Columns: append(r.columns(wSeverity), r.numbers(wAlarms, wStillActive, wUnacknowledged, wMeanWait)...)}
	for _, name := range slices.Backward(model.SeverityInfo.Values()) {
		table.Rows = append(table.Rows, r.tallyRow(plain(r.say(severityName(model.Severity(name)))), bySeverity[model.Severity(name)]))
	}
	table.Total = r.tallyRow(plain(r.say(wTotal)), &all)
	r.doc.Add(table)
	r.alarmCounts(g, edges, byBucket, aggregation)

	keys := slices.SortedFunc(maps.Keys(byPoint), func(a, b string) int { return cmp.Or(byPoint[b]-byPoint[a], cmp.Compare(a, b)) })
	frequent := document.Table{Columns: append(r.columns(wPoint), r.numbers(wAlarms)...)}
	for _, key := range keys[:min(len(keys), mostFrequent)] {
		frequent.Rows = append(frequent.Rows, row{plain(key), plain(r.count(byPoint[key]))})
	}
	r.subheading(r.say(wMostFrequent, r.count(len(frequent.Rows)), r.count(len(keys))))
	r.doc.Add(frequent)
	return nil
}

func (r *report) alarmCounts(g grain, edges []int64, counts []int, aggregation model.ReportAggregation) {
	shown := max(g, r.chartGrain())
	bars := r.edges(shown)
	sums := addUp(edges, bars, func(i int) float64 { return float64(counts[i]) })
	chart := r.bars(r.say(wRaisedInPeriod), shown, bars, func(i int) document.Bar { return document.Bar{Known: true, Value: sums[i]} })
	chart.Whole = true
	r.doc.Add(chart)
	switch aggregation {
	case model.ReportHourly:
		r.doc.Add(r.hourTable(edges, func(i int) document.Cell { return flagged(r.count(counts[i]), counts[i] == 0, document.Muted) }))
	case model.ReportDaily:
		table := document.Table{Columns: append(r.columns(wDay), r.numbers(wAlarms)...)}
		for i, count := range counts {
			table.Rows = append(table.Rows, row{plain(r.weekday(edges[i])), plain(r.count(count))})
		}
		r.doc.Add(table)
	}
}

package compose

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/alarms"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

func titled(title, unit string) string {
	if unit == "" {
		return title
	}
	return title + " (" + unit + ")"
}

func (r *report) trend(s *sensor, title string, ticks []document.Tick) document.Trend {
	chart := document.Trend{
		Title: titled(title, s.unit), Ticks: ticks, Slots: make([]document.Slot, len(s.Slots)),
		Legend: document.Legend{
			Mean: r.say(wMean), Extremes: r.say(wMinToMax), Limits: r.say(wLimits), Outside: r.say(wOutOfRange), Gap: r.say(wNoData),
		},
	}
	for i := range s.Slots {
		if slot := &s.Slots[i]; slot.Known() {
			chart.Slots[i] = document.Slot{Known: true, Min: slot.Min, Mean: slot.Mean(), Max: slot.Max, Below: slot.Below, Above: slot.Above}
		}
	}
	if s.limited() {
		chart.Limits = new(document.Band(s.limits()))
	}
	for _, gap := range s.Gaps.Items() {
		chart.Gaps = append(chart.Gaps, document.Stretch{From: r.place(gap.From), To: r.place(gap.To)})
	}
	return chart
}

// bucketTable has a row for each bucket in which the sensor counts, and one for them all.
func (r *report) bucketTable(s *sensor, g grain, edges []int64, buckets []measure.Stats) document.Table {
	table := document.Table{Columns: append(r.columns(g.title()), r.numbers(wMin, wMean, wMax)...)}
	for i := range 3 {
		table.Columns[1+i].Title = titled(table.Columns[1+i].Title, s.unit)
	}
	if s.limited() {
		table.Columns = append(table.Columns, r.numbers(wInRange, wOutOfRange)...)
	}
	table.Columns = append(table.Columns, r.numbers(wNoData, wReadings)...)
	cells := func(label string, stats *measure.Stats) row {
		cells := append(row{plain(label)}, r.extremes(s, stats, "")...)
		if s.limited() {
			cells = append(cells, plain(r.length(stats.Inside())), r.trouble(stats.Outside, document.Bad))
		}
		return append(cells, r.trouble(stats.Missing, document.Warning), plain(r.count(stats.Readings)))
	}
	for i := range buckets {
		if buckets[i].Known() || buckets[i].Missing > 0 {
			table.Rows = append(table.Rows, cells(r.rowLabel(g, measure.Span{From: edges[i], To: edges[i+1]}), &buckets[i]))
		}
	}
	table.Total = cells(r.say(wWholePeriod), &s.Total)
	return table
}

// dayTables has the extremes of each day, with a column for each month and a table for each half year.
func (r *report) dayTables(s *sensor, days, months []int64) (tables []document.Block) {
	const monthsAcross = 6
	for first := 0; first < len(months)-1; first += monthsAcross {
		edges := months[first:min(first+monthsAcross+1, len(months))]
		table, used := document.Table{Columns: r.columns(wDay)}, false
		for _, start := range edges[:len(edges)-1] {
			table.Columns = append(table.Columns, document.Column{Title: r.month(start), Numeric: true})
		}
		for date := range 31 {
			table.Rows = append(table.Rows, append(row{plain(r.count(date + 1))}, make(row, len(edges)-1)...))
		}
		for i := range s.Buckets {
			column, _ := slices.BinarySearch(edges, days[i]+1)
			if stats := &s.Buckets[i]; column > 0 && column < len(edges) && (stats.Known() || stats.Missing > 0) {
				table.Rows[r.local(days[i]).Day()-1][column], used = r.dayCell(s, stats), true
			}
		}
		if used {
			tables = append(tables, table)
		}
	}
	return tables
}

func (r *report) dayCell(s *sensor, stats *measure.Stats) document.Cell {
	if !stats.Known() {
		return document.Cell{Text: r.say(wNoData), Tone: document.Warning}
	}
	parts := r.extremes(s, stats, "")
	return marked(parts[0].Text+" / "+parts[1].Text+" / "+parts[2].Text, stats)
}

// marked gives a cell the tone of the worst that happened in its span.
func marked(text string, stats *measure.Stats) document.Cell {
	return document.Cell{Text: text, Tone: max(toneIf(stats.Below || stats.Above, document.Bad), toneIf(stats.Missing > 0, document.Warning))}
}

func (r *report) limitsOf(s *sensor) document.Cell {
	switch {
	case len(s.rules) > 0 && slices.ContainsFunc(s.rules, func(rule *ent.AlarmRule) bool { return len(rule.Windows) > 0 }):
		return plain(r.limits(s.limits(), s.unit) + glue + "*")
	case len(s.rules) > 0:
		return plain(r.limits(s.limits(), s.unit))
	case s.limited():
		return plain(r.say(wDry))
	default:
		return muted(r.say(wNoLimits))
	}
}

// factsOf says by what a sensor was judged.
func (r *report) factsOf(s *sensor) document.Facts {
	facts := document.Facts{{Label: r.say(wPoint), Value: s.Key}, {Label: r.say(wLimits), Value: r.limitsOf(s).Text}}
	if grace := s.grace(); grace > 0 {
		facts[1].Value += "; " + r.say(wAlarmAfter, r.length(grace))
	}
	var windows []string
	var changed int64
	for _, rule := range s.rules {
		for _, window := range rule.Windows {
			low, high := alarms.OkRangeIn(rule, window)
			limits := r.limits(measure.Band{Low: low, High: high}, s.unit)
			windows = append(windows, r.say(wWindow, limits, r.length(window.Duration.Length().Microseconds()), r.recurrence(window.Rrule, rule.TimeZone)))
		}
		changed = max(changed, lastChange(s, rule))
	}
	if len(windows) > 0 {
		facts = append(facts, document.Fact{Label: "* " + r.say(wWindows), Value: join("\n", windows...)})
	}
	if changed > r.period.From {
		facts = append(facts, document.Fact{Label: r.say(wRuleChanged), Value: r.instant(changed)})
	}
	if r.partial(s) {
		var spans []string
		for _, stay := range s.stays.within(s.Watched) {
			spans = append(spans, r.span(stay))
		}
		facts = append(facts, document.Fact{Label: r.say(wMonitored), Value: cmp.Or(join("\n", spans...), nothing)})
	}
	return facts
}

// lastChange returns 0 for a rule that was there from the first and has stayed as it was, but for its device's retirement.
func lastChange(s *sensor, rule *ent.AlarmRule) int64 {
	switch {
	case rule.EditedAt != nil && rule.Enabled:
		return rule.EditedAt.UnixMicro()
	case rule.CreatedAt.UnixMicro() > s.Watched.From+minute:
		return rule.CreatedAt.UnixMicro()
	default:
		return 0
	}
}

// partial reports whether a sensor counts for only a part of the period.
func (r *report) partial(s *sensor) bool {
	return r.period.Length()-s.Total.Expected() > min(s.maxGap, day)
}

// recurrence puts a plain daily rule into words, and gives any other as it is.
func (r *report) recurrence(rrule, zone string) string {
	text, parts := rrule, map[string]string{}
	for part := range strings.SplitSeq(strings.TrimPrefix(rrule, "RRULE:"), ";") {
		name, value, _ := strings.Cut(part, "=")
		parts[name] = value
	}
	parts["BYMINUTE"] = cmp.Or(parts["BYMINUTE"], "0")
	if len(parts) == 3 && parts["FREQ"] == "DAILY" && parts["BYHOUR"] != "" {
		var times []string
		for hours := range strings.SplitSeq(parts["BYHOUR"], ",") {
			for minutes := range strings.SplitSeq(parts["BYMINUTE"], ",") {
				h, _ := strconv.Atoi(hours) // The rule was checked when it was stored.
				m, _ := strconv.Atoi(minutes)
				times = append(times, fmt.Sprintf("%02d:%02d", h, m))
			}
		}
		text = r.say(wDailyAt, join(", ", times...))
	}
	if zone != r.zone.String() {
		text += " (" + zone + ")"
	}
	return text
}

// caveats says what the figures of some sensors leave out.
func (r *report) caveats(sensors []*sensor) {
	var partial, thinned, holding, changed int
	for _, s := range sensors {
		partial += oneIf(r.partial(s))
		thinned += oneIf(s.thinnedTo > 0)
		holding += oneIf(s.maxGap == measure.Forever)
		changed += oneIf(slices.ContainsFunc(s.rules, func(rule *ent.AlarmRule) bool { return lastChange(s, rule) > r.period.From }))
	}
	if slices.ContainsFunc(sensors, func(s *sensor) bool { return strings.HasSuffix(r.limitsOf(s).Text, "*") }) {
		r.remark(wWindowsMark)
	}
	if thinned > 0 {
		r.note(document.Warning, wThinned, r.count(thinned))
	}
	if partial > 0 {
		r.note(document.Warning, wPartial, r.count(partial))
	}
	if changed > 0 {
		r.remark(wRulesChanged, r.count(changed))
	}
	if holding > 0 {
		r.remark(wHolding, r.count(holding))
	}
}

func oneIf(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

func (r *report) value(v model.Value, unit string) string {
	if number, ok := v.AsFloat(); ok && v.Kind() == model.KindFloat {
		return withUnit(r.exact(number), unit)
	}
	text, isText := v.AsText()
	switch on, isBool := v.AsBool(); {
	case v.IsNull():
		return nothing
	case isText && len(text) > maxValueBytes:
		return model.Clip(text, maxValueBytes) + "…"
	case isText:
		return text
	case isBool && on:
		return r.say(wOn)
	case isBool:
		return r.say(wOff)
	default:
		return withUnit(v.String(), unit)
	}
}

const maxValueBytes = 200

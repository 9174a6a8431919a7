package compose

import (
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

// row is the cells of a table's row.
type row = []document.Cell

func plain(text string) document.Cell { return document.Cell{Text: text} }

func muted(text string) document.Cell { return document.Cell{Text: text, Tone: document.Muted} }

func toneIf(holds bool, tone document.Tone) document.Tone {
	if holds {
		return tone
	}
	return document.Plain
}

func flagged(text string, holds bool, tone document.Tone) document.Cell {
	return document.Cell{Text: text, Tone: toneIf(holds, tone)}
}

func (l locale) columns(titles ...phrase) []document.Column {
	columns := make([]document.Column, len(titles))
	for i, title := range titles {
		columns[i].Title = l.say(title)
	}
	return columns
}

func (l locale) numbers(titles ...phrase) []document.Column {
	columns := l.columns(titles...)
	for i := range columns {
		columns[i].Numeric = true
	}
	return columns
}

func (l locale) figure(label phrase, value string, tone document.Tone) document.Figure {
	return document.Figure{Label: l.say(label), Value: value, Tone: tone}
}

// trouble is a length of time that should be none.
func (l locale) trouble(length int64, tone document.Tone) document.Cell {
	if length == 0 {
		return muted("0")
	}
	return document.Cell{Text: l.length(length), Tone: tone}
}

// extremes is the minimum, the mean and the maximum.
func (l locale) extremes(s *sensor, stats *measure.Stats, unit string) row {
	if !stats.Known() {
		return row{muted(nothing), muted(nothing), muted(nothing)}
	}
	if s.kind == model.SensorLeak && stats.Max != 0 {
		return row{{}, {}, flagged(l.say(wWet), stats.Above, document.Bad)}
	} else if s.kind == model.SensorLeak {
		return row{{}, {}, plain(l.say(wDry))}
	}
	value := func(v float64) string { return withUnit(l.number(v, s.decimals), unit) }
	return row{
		flagged(value(stats.Min), stats.Below, document.Bad), plain(value(stats.Mean())), flagged(value(stats.Max), stats.Above, document.Bad),
	}
}

// inRange is a share of all the time that should have been recorded, so a gap counts against it.
func (l locale) inRange(s *sensor, stats *measure.Stats) document.Cell {
	if !s.limited() {
		return muted(nothing)
	}
	return plain(l.share(stats.Inside(), stats.Expected()))
}

func (l locale) recorded(stats *measure.Stats) document.Cell {
	return flagged(l.share(stats.Recorded, stats.Expected()), stats.Missing > 0, document.Warning)
}

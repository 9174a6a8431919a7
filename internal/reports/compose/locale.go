package compose

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/reports/measure"
)

const (
	// nothing stands where there is no figure.
	nothing = "–"
	// glue is a space at which no line breaks.
	glue = "\u00a0"

	second = int64(time.Second / time.Microsecond)
	minute = 60 * second
	hour   = 60 * minute
	day    = 24 * hour
)

// phrase is one text in each language.
type phrase struct{ en, sk, de, cs string }

// locale writes words, numbers and times in one language and zone.
type locale struct {
	tag                    string
	zone                   *time.Location
	decimalMark, groupMark string
}

func newLocale(language model.ReportLanguage, zone *time.Location) locale {
	switch language {
	case model.ReportSlovak:
		return locale{"sk", zone, ",", glue}
	case model.ReportGerman:
		return locale{"de", zone, ",", "."}
	case model.ReportCzech:
		return locale{"cs", zone, ",", glue}
	default:
		return locale{"en", zone, ".", ","}
	}
}

func (l locale) say(p phrase, args ...any) string {
	text := p.en
	switch l.tag {
	case "sk":
		text = p.sk
	case "de":
		text = p.de
	case "cs":
		text = p.cs
	}
	if len(args) == 0 {
		return text
	}
	return fmt.Sprintf(text, args...)
}

// number writes a value with so many decimals, or with -1 as many as it has.
func (l locale) number(value float64, decimals int) string {
	size := math.Abs(value)
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return nothing
	}
	text := strconv.FormatFloat(size, 'f', decimals, 64)
	if size >= 1e15 {
		text = strconv.FormatFloat(size, 'e', 3, 64)
	}
	whole, fraction, _ := strings.Cut(text, ".")
	for i := len(whole) - 3; i > 0; i -= 3 {
		whole = whole[:i] + l.groupMark + whole[i:]
	}
	if value < 0 && strings.Trim(text, "0.") != "" {
		whole = "−" + whole
	}
	return join(l.decimalMark, whole, fraction)
}

// exact writes a value as it was given, short of the noise of arithmetic.
func (l locale) exact(value float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 7, 64), 64)
	if math.Abs(value) >= 1e5 {
		rounded = math.Round(value*100) / 100
	}
	return l.number(rounded, -1)
}

func (l locale) count(n int) string { return l.number(float64(n), 0) }

func withUnit(number, unit string) string {
	if unit == "" || number == nothing {
		return number
	}
	return number + glue + unit
}

// percent shows 100 and 0 only where they are exact.
func (l locale) percent(share float64) string {
	value := share * 100
	if share > 0 && share < 1 {
		value = min(max(value, 0.1), 99.9)
	}
	return withUnit(l.number(value, 1), "%")
}

func (l locale) share(part, whole int64) string { return l.percent(float64(part) / float64(whole)) }

// length writes microseconds to the nearest minute, or below one minute in seconds.
func (l locale) length(micros int64) string {
	minutes := (micros + minute/2) / minute
	switch {
	case micros == 0:
		return "0"
	case micros < minute:
		return withUnit(l.count(int(max(1, micros/second))), "s")
	case minutes < 60:
		return withUnit(l.count(int(minutes)), "min")
	case minutes%60 == 0:
		return withUnit(l.count(int(minutes/60)), "h")
	default:
		return fmt.Sprintf("%s%s%02d%smin", withUnit(l.count(int(minutes/60)), "h"), glue, minutes%60, glue)
	}
}

// limits writes a range. An end that stops one step short of a rounder number excludes that number.
func (l locale) limits(band measure.Band, unit string) string {
	end := func(value, outwards float64, including, excluding string) string {
		beyond := math.Nextafter(value, outwards)
		switch {
		case math.IsInf(value, 0):
			return ""
		case len(strconv.FormatFloat(beyond, 'g', -1, 64))+3 < len(strconv.FormatFloat(value, 'g', -1, 64)):
			return excluding + glue + l.exact(beyond)
		default:
			return including + glue + l.exact(value)
		}
	}
	low, high := end(band.Low, math.Inf(-1), "≥", ">"), end(band.High, math.Inf(1), "≤", "<")
	switch {
	case low == "" && high == "":
		return nothing
	case strings.HasPrefix(low, "≥") && strings.HasPrefix(high, "≤"):
		return withUnit(l.exact(band.Low)+glue+"…"+glue+l.exact(band.High), unit)
	default:
		return withUnit(join("; ", low, high), unit)
	}
}

func (l locale) local(at int64) time.Time { return time.UnixMicro(at).In(l.zone) }

func (l locale) format(at int64, layout phrase) string {
	return strings.ReplaceAll(l.local(at).Format(l.say(layout)), " ", glue)
}

func (l locale) date(at int64) string { return l.format(at, layoutDate) }

func (l locale) clockTime(at int64) string { return l.local(at).Format("15:04") }

// instant adds the offset from UTC to a time that the clocks showed twice.
func (l locale) instant(at int64) string {
	text := l.date(at) + " " + l.clockTime(at)
	if l.clockTime(at-hour) == l.clockTime(at) || l.clockTime(at+hour) == l.clockTime(at) {
		text += l.local(at).Format(" (-07:00)")
	}
	return text
}

func (l locale) weekday(at int64) string {
	return strings.Fields(l.say(wWeekdays))[l.local(at).Weekday()] + glue + l.date(at)
}

func (l locale) monthName(at int64, names phrase) string {
	return strings.Fields(l.say(names))[l.local(at).Month()-1]
}

func (l locale) month(at int64) string {
	return l.monthName(at, wMonths) + glue + l.local(at).Format("2006")
}

// span writes whole days by their first and last date, and anything else by its instants.
func (l locale) span(s measure.Span) string {
	startsDay := func(at int64) bool { return l.date(at-1) != l.date(at) }
	switch {
	case !startsDay(s.From) || !startsDay(s.To):
		return l.instant(s.From) + " – " + l.instant(s.To)
	case l.date(s.From) == l.date(s.To-1):
		return l.date(s.From)
	default:
		return l.date(s.From) + " – " + l.date(s.To-1)
	}
}

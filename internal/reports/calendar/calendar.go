// Package calendar says which period a report covers, and when a schedule is due. It is pure.
package calendar

import (
	"fmt"
	"regexp"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/schedules/timetable"
)

const (
	maxMonths = 13
	minYear   = 1970
	maxYear   = 2200
)

var offsetName = regexp.MustCompile(`^([-+])(\d\d):([0-5]\d)$`)

// LoadZone reads an IANA name, or a fixed offset such as +05:30.
func LoadZone(name string) (*time.Location, error) {
	if parts := offsetName.FindStringSubmatch(name); parts != nil {
		hours, _ := strconv.Atoi(parts[1] + parts[2]) // The pattern has only digits there.
		minutes, _ := strconv.Atoi(parts[1] + parts[3])
		if offset := 60*hours + minutes; offset >= -12*60 && offset <= 14*60 {
			return time.FixedZone("UTC"+name, 60*offset), nil
		}
	} else if zone, err := model.LoadZone(name); err == nil {
		return zone, nil
	}
	return nil, errs.New(errs.Invalid, "%.64q is not a time zone such as Europe/Berlin, nor an offset from -12:00 to +14:00", name)
}

// OffsetName returns the name that LoadZone knows a fixed offset by.
func OffsetName(minutes int) string {
	if minutes < 0 {
		return fmt.Sprintf("-%02d:%02d", -minutes/60, -minutes%60)
	}
	return fmt.Sprintf("+%02d:%02d", minutes/60, minutes%60)
}

// Moment returns when the clocks of a zone first show what wall shows in UTC, or jump past that.
func Moment(wall time.Time, zone *time.Location) time.Time { return timetable.FirstReached(wall, zone) }

// dateOf returns the local date of a moment as a midnight in UTC, where every day has 24 hours.
func dateOf(moment time.Time, zone *time.Location) time.Time {
	year, month, day := moment.In(zone).Date()
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

// Period returns what a range covers in a run at the given time. Its end is exclusive.
func Period(r model.ReportTimeRange, at time.Time, zone *time.Location) (from, to time.Time, err error) {
	if r.Kind == model.ReportFixedRange {
		return fixedPeriod(r, zone)
	}
	if r.From != nil || r.To != nil {
		return from, to, errs.New(errs.Invalid, "only a CUSTOM time range takes from and to")
	}
	today := dateOf(at, zone)
	month := today.AddDate(0, 0, 1-today.Day())
	before := func(end time.Time, months, days int) (time.Time, time.Time, error) {
		return Moment(end.AddDate(0, -months, -days), zone), Moment(end, zone), nil
	}
	switch r.Kind {
	case model.ReportLast24Hours:
		return at.Add(-24 * time.Hour), at, nil
	case model.ReportLast7Days:
		return at.In(zone).AddDate(0, 0, -7), at, nil
	case model.ReportLast30Days:
		return at.In(zone).AddDate(0, 0, -30), at, nil
	case model.ReportYesterday:
		return before(today, 0, 1)
	case model.ReportLastWeek:
		return before(today.AddDate(0, 0, -daysSinceMonday(today)), 0, 7)
	case model.ReportLastMonth:
		return before(month, 1, 0)
	case model.ReportLastQuarter:
		return before(month.AddDate(0, -int(month.Month()-1)%3, 0), 3, 0)
	case model.ReportLastYear:
		return before(month.AddDate(0, -int(month.Month()-1), 0), 12, 0)
	default:
		return from, to, errs.In(model.CheckEnum(r.Kind), "the time range")
	}
}

func fixedPeriod(r model.ReportTimeRange, zone *time.Location) (from, to time.Time, err error) {
	if r.From == nil || r.To == nil {
		return from, to, errs.New(errs.Invalid, "a CUSTOM time range needs from and to")
	}
	switch from, to = r.From.Truncate(time.Microsecond), r.To.Truncate(time.Microsecond); {
	case !from.Before(to):
		err = errs.New(errs.Invalid, "the period must end after it starts")
	case to.Add(-time.Second).After(from.In(zone).AddDate(0, maxMonths, 0)): // An inclusive end adds a second.
		err = errs.New(errs.Invalid, "the period is longer than %d months", maxMonths).Because(errs.PeriodTooLong)
	case from.Year() < minYear || to.Year() > maxYear:
		err = errs.New(errs.Invalid, "the period must lie in the years %d to %d", minYear, maxYear)
	}
	return from, to, err
}

func daysSinceMonday(date time.Time) int { return int(date.Weekday()+6) % 7 }

// Package calendar says which period a report covers, and when a schedule is due. It is pure.
package calendar

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/zones"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxMonths = 13
	minYear   = 1970
	maxYear   = 2200
)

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
		return zones.FirstReached(end.AddDate(0, -months, -days), zone), zones.FirstReached(end, zone), nil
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

package timetable

import (
	"cmp"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	firstYear, lastYear = 1970, 9999
	// A leap year has every day that any year has.
	leapYear = 2000
)

type date struct {
	year, month, day int
	weekday          time.Weekday
}

func dateOf(wall time.Time) date {
	year, month, day := wall.Date()
	return date{year, int(month), day, wall.Weekday()}
}

func daysIn(year, month int) int {
	return time.Date(year, time.Month(month)+1, 0, 0, 0, 0, 0, time.UTC).Day()
}

func weekdayOf(name model.ScheduleWeekday) (time.Weekday, error) {
	return time.Weekday((slices.Index(name.Values(), string(name)) + 1) % 7), model.CheckEnum(name)
}

// compileDate returns a test for the days that a date names.
func compileDate(d model.ScheduleDate) (func(date) bool, error) {
	if err := checkParts(d); err != nil {
		return nil, err
	}
	if d.Month < 1 || d.Month > 12 {
		return nil, errs.New(errs.Invalid, "month must be from 1 to 12, and is %d", d.Month)
	}
	if d.Kind == model.ScheduleRelative {
		return compileRelative(d.Month, *d.Ordinal, *d.Weekday)
	}
	year, day, everyYear := model.Or(d.Year, leapYear), *d.Day, d.Year == nil
	if year < firstYear || year > lastYear {
		return nil, errs.New(errs.Invalid, "year must be from %d to %d, and is %d", firstYear, lastYear, year)
	}
	if last := daysIn(year, d.Month); day < 1 || day > last {
		return nil, errs.New(errs.Invalid, "day must be from 1 to %d in that %s, and is %d", last, time.Month(d.Month), day)
	}
	return func(today date) bool {
		return today.month == d.Month && today.day == day && (everyYear || today.year == year)
	}, nil
}

// checkParts refuses a date that lacks a field of its kind, or has one that would be ignored.
func checkParts(d model.ScheduleDate) error {
	if err := model.CheckEnum(d.Kind); err != nil {
		return err
	}
	relative := d.Kind == model.ScheduleRelative
	for _, part := range []struct {
		name          string
		given, needed bool
	}{
		{"year", d.Year != nil, d.Kind == model.ScheduleFixedYear},
		{"day", d.Day != nil, !relative},
		{"ordinal", d.Ordinal != nil, relative},
		{"weekday", d.Weekday != nil, relative},
	} {
		if part.needed && !part.given {
			return errs.New(errs.Invalid, "a %s date needs its %s", d.Kind, part.name)
		}
		if part.given && !part.needed {
			return errs.New(errs.Invalid, "a %s date takes no %s", d.Kind, part.name)
		}
	}
	return nil
}

func compileRelative(month int, ordinal model.ScheduleOrdinal, name model.ScheduleWeekday) (func(date) bool, error) {
	weekday, err := weekdayOf(name)
	week := slices.Index(ordinal.Values(), string(ordinal))
	return func(today date) bool {
		switch {
		case today.month != month || today.weekday != weekday:
			return false
		case ordinal == model.ScheduleLast:
			return today.day+7 > daysIn(today.year, month)
		default:
			return (today.day-1)/7 == week
		}
	}, cmp.Or(err, model.CheckEnum(ordinal))
}

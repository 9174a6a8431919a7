package calendar

import (
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/zones"
)

// Recurrence is a time of day on some days. It is due exactly once on each, whatever the clocks do.
type Recurrence struct {
	Frequency model.ReportFrequency
	// Weekday counts from Monday, which is 0. A DayOfMonth that a month lacks means its last day.
	Weekday, DayOfMonth int
	Hour, Minute        int
	Zone                *time.Location
}

// After returns the first time after a moment at which r is due.
func (r Recurrence) After(moment time.Time) time.Time {
	for date := dateOf(moment, r.Zone).AddDate(0, 0, -1); ; date = date.AddDate(0, 0, 1) {
		if due, ok := r.on(date); ok && due.After(moment) {
			return due
		}
	}
}

// Latest returns the last time up to a moment at which r was due.
func (r Recurrence) Latest(moment time.Time) time.Time {
	for date := dateOf(moment, r.Zone).AddDate(0, 0, 1); ; date = date.AddDate(0, 0, -1) {
		if due, ok := r.on(date); ok && !due.After(moment) {
			return due
		}
	}
}

func (r Recurrence) on(date time.Time) (due time.Time, ok bool) {
	lastDay := time.Date(date.Year(), date.Month()+1, 0, 0, 0, 0, 0, time.UTC).Day()
	if r.Frequency == model.ReportEveryWeek && daysSinceMonday(date) != r.Weekday ||
		r.Frequency == model.ReportEveryMonth && date.Day() != min(r.DayOfMonth, lastDay) {
		return due, false
	}
	return zones.FirstReached(date.Add(time.Duration(60*r.Hour+r.Minute)*time.Minute), r.Zone), true
}

package calendar_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/zones"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/reports/calendar"
)

func zone(t *testing.T, name string) *time.Location {
	t.Helper()
	loaded, err := zones.Load(name)
	require.NoError(t, err)
	return loaded
}

func moment(t *testing.T, text string) time.Time {
	t.Helper()
	parsed, err := time.Parse(time.RFC3339, text)
	require.NoError(t, err)
	return parsed
}

func TestPeriodsFollowTheLocalCalendar(t *testing.T) {
	// It is a Wednesday in April in Berlin, and still March in UTC. The clocks went forward on 29 March.
	berlin, at := zone(t, "Europe/Berlin"), moment(t, "2026-04-01T00:30:00+02:00")
	for kind, want := range map[model.ReportRangeKind]string{
		model.ReportLast24Hours: "2026-03-31T00:30:00+02:00 2026-04-01T00:30:00+02:00",
		model.ReportLast7Days:   "2026-03-25T00:30:00+01:00 2026-04-01T00:30:00+02:00",
		model.ReportLast30Days:  "2026-03-02T00:30:00+01:00 2026-04-01T00:30:00+02:00",
		model.ReportYesterday:   "2026-03-31T00:00:00+02:00 2026-04-01T00:00:00+02:00",
		model.ReportLastWeek:    "2026-03-23T00:00:00+01:00 2026-03-30T00:00:00+02:00",
		model.ReportLastMonth:   "2026-03-01T00:00:00+01:00 2026-04-01T00:00:00+02:00",
		model.ReportLastQuarter: "2026-01-01T00:00:00+01:00 2026-04-01T00:00:00+02:00",
		model.ReportLastYear:    "2025-01-01T00:00:00+01:00 2026-01-01T00:00:00+01:00",
	} {
		from, to, err := calendar.Period(model.ReportTimeRange{Kind: kind}, at.UTC(), berlin)
		require.NoError(t, err)
		assert.Equal(t, want, from.In(berlin).Format(time.RFC3339)+" "+to.In(berlin).Format(time.RFC3339), kind)
	}
}

func TestADayWithNoMidnightBeginsWhenTheClocksJump(t *testing.T) {
	from, to, err := calendar.Period(model.ReportTimeRange{Kind: model.ReportYesterday}, moment(t, "2026-09-07T12:00:00Z"), zone(t, "America/Santiago"))
	require.NoError(t, err)
	assert.Equal(t, moment(t, "2026-09-06T04:00:00Z"), from.UTC())
	assert.Equal(t, 23*time.Hour, to.Sub(from))
}

func TestAFixedPeriodIsBounded(t *testing.T) {
	check := func(from, to string) error {
		r := model.ReportTimeRange{Kind: model.ReportFixedRange, From: new(moment(t, from)), To: new(moment(t, to))}
		_, _, err := calendar.Period(r, time.Time{}, time.UTC)
		return err
	}
	assert.NoError(t, check("2025-01-01T00:00:00Z", "2026-02-01T00:00:01Z"))
	assert.Equal(t, errs.PeriodTooLong, errs.Public(check("2025-01-01T00:00:00Z", "2026-02-01T00:00:02Z")).Reason)
	assert.ErrorContains(t, check("2025-01-01T00:00:00Z", "2025-01-01T00:00:00Z"), "end after it starts")
	assert.ErrorContains(t, check("0025-01-01T00:00:00Z", "0025-01-02T00:00:00Z"), "1970")
}

func TestADailyRunInTheHourThatChangesHappensOnce(t *testing.T) {
	daily := calendar.Recurrence{Frequency: model.ReportEveryDay, Hour: 2, Minute: 30, Zone: zone(t, "Europe/Berlin")}
	for _, runs := range [][]string{
		{"2026-03-28T02:30:00+01:00", "2026-03-29T03:00:00+02:00", "2026-03-30T02:30:00+02:00"},
		{"2026-10-24T02:30:00+02:00", "2026-10-25T02:30:00+02:00", "2026-10-26T02:30:00+01:00"},
	} {
		for i, want := range runs[1:] {
			assert.Equal(t, want, daily.After(moment(t, runs[i])).In(daily.Zone).Format(time.RFC3339))
		}
	}
	secondPass := moment(t, "2026-10-25T02:10:00+01:00")
	assert.Equal(t, 26, daily.After(secondPass).In(daily.Zone).Day())
}

func TestWeeklyAndMonthlyRunsKeepTheirDay(t *testing.T) {
	sundays := calendar.Recurrence{Frequency: model.ReportEveryWeek, Weekday: 6, Hour: 1, Zone: zone(t, "+05:30")}
	assert.Equal(t, moment(t, "2026-03-07T19:30:00Z"), sundays.After(moment(t, "2026-03-02T10:00:00Z")).UTC())
	lastDays := calendar.Recurrence{Frequency: model.ReportEveryMonth, DayOfMonth: 31, Zone: time.UTC}
	february := lastDays.After(moment(t, "2028-01-31T00:00:00Z"))
	assert.Equal(t, moment(t, "2028-02-29T00:00:00Z"), february)
	assert.Equal(t, moment(t, "2028-03-31T00:00:00Z"), lastDays.After(february))
}

func TestEveryMomentLiesBetweenTwoNeighbouringRuns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Pacific/Apia", "-12:00", "+14:00"} {
		in := zone(t, name)
		for range 1000 {
			r := calendar.Recurrence{
				Frequency: model.ReportFrequency(model.ReportEveryDay.Values()[random.IntN(3)]),
				Weekday:   random.IntN(7), DayOfMonth: 1 + random.IntN(31), Hour: random.IntN(24), Minute: random.IntN(60), Zone: in,
			}
			now := time.Date(2011, time.January, 1, 0, random.IntN(2*365*24*60), 0, 0, time.UTC)
			last, next := r.Latest(now), r.After(now)
			require.True(t, !last.After(now) && next.After(now), "%+v at %s", r, now)
			require.True(t, r.After(last).Equal(next) && r.Latest(next.Add(-time.Second)).Equal(last), "%+v at %s", r, now)
		}
	}
}

func FuzzOffsetsAreReadAsTheyAreWritten(f *testing.F) {
	for _, minutes := range []int{0, -30, 330, -720, 840, 841, -721, 1 << 40} {
		f.Add(minutes)
	}
	f.Fuzz(func(t *testing.T, minutes int) {
		loaded, err := zones.Load(zones.OffsetName(minutes))
		require.Equal(t, minutes >= -720 && minutes <= 840, err == nil)
		if err == nil {
			_, offset := time.Unix(0, 0).In(loaded).Zone()
			assert.Equal(t, 60*minutes, offset)
		}
	})
}

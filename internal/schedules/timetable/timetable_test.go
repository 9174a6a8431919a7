package timetable_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/schedules/timetable"
)

var (
	weekdays = model.ScheduleWeekday("").Values()
	ordinals = model.ScheduleOrdinal("").Values()
)

// define reads an analog definition whose default is 0, unless the JSON says otherwise.
func define(t *testing.T, text string) timetable.Definition {
	t.Helper()
	d := timetable.Definition{ValueType: model.ScheduleAnalog, Default: model.Int(0)}
	require.NoError(t, json.Unmarshal([]byte(text), &d))
	return d
}

func compile(t *testing.T, d timetable.Definition, zoneName string) *timetable.Timetable {
	t.Helper()
	table, err := timetable.Compile(d)
	require.NoError(t, err)
	zone, err := model.LoadZone(zoneName)
	require.NoError(t, err)
	return table.In(zone)
}

func TestChangesOnKnownDays(t *testing.T) {
	daily := func(slots string) string {
		return `{"weekly": [{"days": ["` + strings.Join(weekdays, `","`) + `"], "slots": [` + slots + `]}]}`
	}
	holiday := func(date string) string {
		return `{"exceptions": [{"date": ` + date + `, "slots": [{"time": "00:00", "value": 1}]}]}`
	}
	const early = `{"time": "02:30", "value": 1}`
	for name, c := range map[string]struct {
		definition, zone, from string
		days                   int
		want                   string
	}{
		"a skipped slot": {daily(early), "Europe/Berlin", "2026-03-29", 1, "2026-03-29 03:00+0200=1 2026-03-30 00:00+0200=0"},
		"a repeated one": {daily(early), "Europe/Berlin", "2026-10-25", 1, "2026-10-25 02:30+0200=1 2026-10-26 00:00+0100=0"},
		"a skipped pair": {daily(early + `, {"time": "02:45", "value": 0}`), "Europe/Berlin", "2026-03-29", 1, ""},
		"the last Monday of May": {
			holiday(`{"kind": "RELATIVE", "ordinal": "LAST", "weekday": "MONDAY", "month": 5}`), "UTC", "2027-01-01", 365,
			"2027-05-31 00:00+0000=1 2027-06-01 00:00+0000=0",
		},
		"29 February": {
			holiday(`{"kind": "FIXED", "month": 2, "day": 29}`), "UTC", "2026-01-01", 1400, "2028-02-29 00:00+0000=1 2028-03-01 00:00+0000=0",
		},
		"one year only": {
			holiday(`{"kind": "FIXED_YEAR", "year": 2027, "month": 1, "day": 2}`), "UTC", "2026-01-01", 1000,
			"2027-01-02 00:00+0000=1 2027-01-03 00:00+0000=0",
		},
	} {
		table := compile(t, define(t, c.definition), c.zone)
		from, err := time.Parse(time.DateOnly, c.from)
		require.NoError(t, err)
		var got []string
		for change := range table.Changes(from, from.AddDate(0, 0, c.days)) {
			got = append(got, change.Time.In(table.Zone()).Format("2006-01-02 15:04-0700=")+change.Value.String())
		}
		assert.Equal(t, c.want, strings.Join(got, " "), name)
	}
}

// oracle reads a definition as plainly as can be, for a local time such as "2026-03-29 02:30".
func oracle(d timetable.Definition, local string) model.Value {
	date, _ := time.Parse(time.DateOnly, local[:10])
	weekday := model.ScheduleWeekday(strings.ToUpper(date.Weekday().String()))
	var slots []model.ScheduleSlot
	for _, group := range d.Weekly {
		if slices.Contains(group.Days, weekday) {
			slots = group.Slots
		}
	}
	for _, e := range d.Exceptions {
		falls := e.Date.Month == int(date.Month())
		if e.Date.Kind == model.ScheduleRelative {
			earlier := 0
			for date.AddDate(0, 0, -7*(earlier+1)).Month() == date.Month() {
				earlier++
			}
			isLast := date.AddDate(0, 0, 7).Month() != date.Month()
			falls = falls && *e.Date.Weekday == weekday && (string(*e.Date.Ordinal) == ordinals[earlier] || (*e.Date.Ordinal == "LAST" && isLast))
		} else {
			falls = falls && *e.Date.Day == date.Day() && model.Or(e.Date.Year, date.Year()) == date.Year()
		}
		if falls && e.UseDefault {
			slots = nil
		} else if falls {
			slots = e.Slots
		}
	}
	latest := model.ScheduleSlot{Value: d.Default}
	for _, s := range slots {
		if s.Time <= local[11:] && s.Time > latest.Time {
			latest = s
		}
	}
	return latest.Value
}

// randomDefinition has most of its slots in the hours in which clocks change, and its exceptions near a day.
func randomDefinition(r *rand.Rand, near time.Time) timetable.Definition {
	slots := func() (slots []model.ScheduleSlot) {
		hours := []int{23, 0, 1, 2, 3, 12}
		for _, i := range r.Perm(4 * len(hours))[:r.IntN(9)] {
			slots = append(slots, model.ScheduleSlot{Time: fmt.Sprintf("%02d:%02d", hours[i/4], []int{0, 29, 30, 59}[i%4]), Value: model.Int(r.Int64N(3))})
		}
		return slots
	}
	d := timetable.Definition{ValueType: model.ScheduleMultistate, Default: model.Int(0)}
	for _, i := range r.Perm(7)[:6] {
		d.Weekly = append(d.Weekly, model.ScheduleDays{Days: []model.ScheduleWeekday{model.ScheduleWeekday(weekdays[i])}, Slots: slots()})
	}
	for range r.IntN(6) {
		day := near.AddDate(0, 0, r.IntN(3)-1)
		date := []model.ScheduleDate{
			{Kind: model.ScheduleFixed, Day: new(day.Day())},
			{Kind: model.ScheduleFixedYear, Day: new(day.Day()), Year: new(day.Year() + r.IntN(2))},
			{
				Kind: model.ScheduleRelative, Ordinal: new(model.ScheduleOrdinal(ordinals[r.IntN(5)])),
				Weekday: new(model.ScheduleWeekday(strings.ToUpper(day.Weekday().String()))),
			},
		}[r.IntN(3)]
		date.Month = int(day.Month())
		d.Exceptions = append(d.Exceptions, model.ScheduleException{Date: date, Slots: slots(), UseDefault: r.IntN(4) == 0})
	}
	return d
}

func TestATimetableAgreesWithAClockReadEveryMinute(t *testing.T) {
	for zone, days := range map[string][]string{
		"Europe/Berlin":       {"2026-03-29", "2026-10-25", "2040-12-30"}, // The last lies past the zone's table, in a leap year.
		"Australia/Lord_Howe": {"2026-04-05", "2026-10-04"},               // By half an hour.
		"America/Sao_Paulo":   {"2018-02-18", "2018-11-04"},               // At midnight.
		"America/St_Johns":    {"2010-11-07"},                             // From 00:01 back into the day before.
		"Pacific/Apia":        {"2011-12-30"},                             // A whole day was skipped.
	} {
		for _, day := range days {
			near, err := time.Parse(time.DateOnly, day)
			require.NoError(t, err)
			for seed := range uint64(8) {
				r := rand.New(rand.NewPCG(seed, uint64(near.Unix())))
				d := randomDefinition(r, near)
				compareWithOracle(t, r, d, compile(t, d, zone), near)
				require.False(t, t.Failed(), "%s, %s, seed %d", zone, day, seed)
			}
		}
	}
}

func compareWithOracle(t *testing.T, r *rand.Rand, d timetable.Definition, table *timetable.Timetable, near time.Time) {
	t.Helper()
	from, to := near.Add(-30*time.Hour), near.Add(42*time.Hour)
	var changes []model.ScheduleChange
	var furthest string
	var value model.Value
	for now := from; !now.After(to); now = now.Add(time.Minute) {
		furthest = max(furthest, now.In(table.Zone()).Format("2006-01-02 15:04"))
		want := oracle(d, furthest)
		if table.At(now) != want || table.At(now.Add(time.Minute-time.Microsecond)) != want {
			t.Errorf("at %s it gives %s, and not %s", now, table.At(now), want)
			return
		}
		if want != value && now.After(from) {
			changes = append(changes, model.ScheduleChange{Time: now, Value: want})
		}
		value = want
	}
	for range 100 { // From any moment, such as one within a repeated hour.
		after := from.Add(time.Duration(r.IntN(72*4)) * 15 * time.Minute)
		var want, got []string
		for _, change := range changes {
			if change.Time.After(after) {
				want = append(want, fmt.Sprint(change.Time, change.Value))
			}
		}
		for change := range table.Changes(after, to) {
			got = append(got, fmt.Sprint(change.Time, change.Value))
		}
		assert.Equal(t, want, got)
	}
}

func TestABadDefinitionIsRefusedByItsPart(t *testing.T) {
	slots := func(list string) string { return `{"weekly": [{"days": ["MONDAY"], "slots": [` + list + `]}]}` }
	date := func(fields string) string { return `{"exceptions": [{"name": "x", "date": {` + fields + `}}]}` }
	const slot = `{"time": "07:00", "value": 1}`
	for _, c := range [][2]string{
		{`{"valueType": "TEXT"}`, `the value type: "TEXT" is not one of`},
		{`{"valueType": "BINARY"}`, "the default value: the schedule is BINARY and needs true or false, not 0"},
		{`{"valueType": "MULTISTATE", "default": 1.5}`, "a whole number"},
		{`{"weekly": [{"days": ["MONDAY", "MONDAY"]}]}`, "MONDAY twice"},
		{`{"weekly": [{"days": []}]}`, "weekly[0] names no day"},
		{slots(`{"time": "24:00", "value": 1}`), `weekly, MONDAY: slots[0]: "24:00" is not a time`},
		{slots(`{"time": "07:00"}`), "needs a number, not null"},
		{slots(slot + "," + slot), "two slots begin at 07:00"},
		{slots(strings.Repeat(slot+",", 96) + slot), "the limit is 96 a day"},
		{`{"exceptions": [` + strings.Repeat("{},", 500) + `{}]}`, "the limit is 500"},
		{date(`"kind": "FIXED", "month": 2, "day": 30`), `exceptions[0] ("x"): day must be from 1 to 29`},
		{date(`"kind": "FIXED_YEAR", "year": 2027, "month": 2, "day": 29`), "from 1 to 28"},
		{date(`"kind": "FIXED", "year": 2027, "month": 2, "day": 1`), "takes no year"},
		{date(`"kind": "FIXED", "month": 13, "day": 1`), "month must be"},
		{date(`"kind": "RELATIVE", "month": 5, "ordinal": "LAST"`), "needs its weekday"},
		{date(`"kind": "RELATIVE", "month": 5, "ordinal": "FIFTH", "weekday": "MONDAY"`), `"FIFTH" is not one of`},
	} {
		_, err := timetable.Compile(define(t, c[0]))
		assert.ErrorContains(t, err, c[1])
	}
}

func FuzzCompile(f *testing.F) {
	f.Add(`{"valueType": "ANALOG", "default": 0, "weekly": [{"days": ["SUNDAY"], "slots": [{"time": "02:30", "value": 1}]}],
		"exceptions": [{"date": {"kind": "RELATIVE", "month": 3, "ordinal": "LAST", "weekday": "SATURDAY"}}]}`, uint32(1774700000))
	zone, err := model.LoadZone("Europe/Berlin")
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, text string, seconds uint32) {
		var d timetable.Definition
		if json.Unmarshal([]byte(text), &d) != nil {
			return
		}
		table, err := timetable.Compile(d)
		if err != nil {
			return
		}
		table = table.In(zone)
		from := time.Unix(int64(seconds), 0)
		for change := range table.Changes(from, from.AddDate(0, 0, 8)) {
			require.Equal(t, change.Value, table.At(change.Time))
			require.NotEqual(t, change.Value, table.At(change.Time.Add(-time.Second)))
		}
	})
}

package recur_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/teambition/rrule-go"

	"github.com/fieldgraph/fieldgraph/internal/alarms/recur"
)

func randomRule(random *rand.Rand, start time.Time) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	return "DTSTART:" + start.Format("20060102T150405") + "\nRRULE:" + pick(
		"FREQ=HOURLY;INTERVAL="+pick("1", "4", "12")+pick("", ";BYDAY=SA,SU"),
		"FREQ=DAILY;INTERVAL="+pick("1", "3", "10")+pick("", ";BYHOUR=23,3", ";BYMONTH=3,4"),
		"FREQ=WEEKLY;INTERVAL="+pick("1", "2", "5")+pick("", ";BYDAY=MO,SU", ";BYDAY=TU,SU;WKST=SU"),
		"FREQ=MONTHLY;INTERVAL="+pick("1", "2", "7")+pick("", ";BYDAY=-1FR", ";BYMONTHDAY=31", ";BYDAY=MO,TU;BYSETPOS=-1"),
		"FREQ=YEARLY;INTERVAL="+pick("1", "2")+pick("", ";BYWEEKNO=10", ";BYYEARDAY=-1,60"),
	) + pick("", ";BYMINUTE=0,30") + pick("", "", ";COUNT=7", ";UNTIL=20260601T000000Z")
}

// The library, walking from DTSTART, is the oracle for the look-up that jumps.
func TestALookUpAgreesWithWalkingFromTheStart(t *testing.T) {
	t.Parallel()
	random, zone := rand.New(rand.NewPCG(3, 4)), time.FixedZone("east", 5*3600+1800)
	for range 200 {
		start := time.Date(2025, 1, 1+random.IntN(400), random.IntN(24), random.IntN(60), 0, 0, zone)
		text, length := randomRule(random, start), time.Duration(1+random.IntN(3000))*time.Minute
		window, err := recur.Parse(text, length, zone)
		require.NoError(t, err, text)
		options, err := rrule.StrToROptionInLocation(text, zone)
		require.NoError(t, err)
		oracle, err := rrule.NewRRule(*options)
		require.NoError(t, err)
		starts := oracle.Between(start, start.AddDate(3, 0, 0), true)
		runs := func(at time.Time) bool {
			return slices.ContainsFunc(starts, func(s time.Time) bool { return !at.Before(s) && at.Before(s.Add(length)) })
		}
		for range 20 {
			at := start.Add(time.Duration(random.IntN(1e6)-1e4) * time.Minute)
			if len(starts) > 0 && random.IntN(2) == 0 {
				at = starts[random.IntN(1+len(starts)/2)].Add(time.Duration(random.IntN(3)-1) * length)
			}
			running, changes := window.At(at)
			require.Equal(t, runs(at), running, "%s for %s at %s", text, length, at)
			if next := slices.IndexFunc(starts, at.Before); running {
				require.True(t, changes.After(at) && runs(changes.Add(-time.Second)), text)
			} else if next >= 0 {
				require.True(t, starts[next].Equal(changes), "%s at %s: %s", text, at, changes)
			}
		}
	}
}

func TestTimesThatTheClocksSkipOrRepeat(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ zone, clock, after, want string }{
		{"Europe/Berlin", "BYHOUR=2;BYMINUTE=30", "2026-03-28T12:00:00Z", "2026-03-29T01:30:00Z"},
		{"Europe/Berlin", "BYHOUR=2;BYMINUTE=30", "2026-10-24T12:00:00Z", "2026-10-25T00:30:00Z"},
		{"Europe/Berlin", "BYHOUR=2;BYMINUTE=30", "2026-10-25T01:00:00Z", "2026-10-26T01:30:00Z"},
		{"America/New_York", "BYHOUR=2;BYMINUTE=30", "2026-03-07T12:00:00Z", "2026-03-08T07:30:00Z"},
		{"America/New_York", "BYHOUR=1;BYMINUTE=30", "2026-10-31T12:00:00Z", "2026-11-01T05:30:00Z"},
	} {
		zone, err := time.LoadLocation(c.zone)
		require.NoError(t, err)
		window, err := recur.Parse("FREQ=DAILY;"+c.clock, 10*time.Minute, zone)
		require.NoError(t, err)
		after, _ := time.Parse(time.RFC3339, c.after)
		_, next := window.At(after)
		assert.Equal(t, c.want, next.Format(time.RFC3339), c)
	}
}

var refused = map[string]string{
	"FREQ=SECONDLY":                   "FREQ must be",
	"FREQ=HOURLY;INTERVAL=2;BYHOUR=3": "never meets",
	"FREQ=HOURLY;INTERVAL=5":          "divide 24",
	"FREQ=HOURLY;BYMINUTE=0,1,2,3,4":  "96 times a day",
	"FREQ=MONTHLY;BYDAY=53MO":         "5 weeks",
	"FREQ=DAILY;COUNT=3":              "needs a DTSTART",
	"FREQ=DAILY;BYHOUR=24":            "between 0 and 23",
	"FREQ=DAILY;BYSETPOS=2":           "BYSETPOS",
	"BYHOUR=3":                        "FREQ is required",
	"DTSTART\nFREQ=DAILY":             "",
}

func TestRulesThatCostTooMuchOrMeanNothingAreRefused(t *testing.T) {
	t.Parallel()
	for text, cause := range refused {
		_, err := recur.Parse(text, time.Hour, time.UTC)
		assert.ErrorContains(t, err, cause, text)
	}
	for day, occurs := range map[int]bool{29: true, 30: false} {
		window, err := recur.Parse(fmt.Sprint("FREQ=DAILY;BYMONTH=2;BYMONTHDAY=", day), time.Hour, time.UTC)
		require.NoError(t, err)
		assert.Equal(t, occurs, window.Occurs())
	}
}

func FuzzParse(f *testing.F) {
	random, now := rand.New(rand.NewPCG(5, 6)), time.Date(2026, time.March, 2, 10, 0, 0, 0, time.UTC)
	for text := range refused {
		f.Add(text)
		f.Add(randomRule(random, now))
	}
	f.Add("FREQ=YEARLY;BYDAY=52MO,-52SU")
	f.Add("FREQ=YEARLY;BYMONTH=1,12;BYDAY=5MO,-5SU;BYWEEKNO=53,-53")
	f.Fuzz(func(t *testing.T, text string) {
		window, err := recur.Parse(text, time.Hour, time.UTC)
		if err != nil || !window.Occurs() {
			return
		}
		for at, steps := now, 0; steps < 5 && !at.IsZero(); steps++ {
			running, changes := window.At(at)
			require.True(t, changes.After(at) || (changes.IsZero() && !running))
			at = changes
		}
	})
}

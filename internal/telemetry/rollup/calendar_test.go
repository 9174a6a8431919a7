package rollup_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/rollup"
)

func calendar(t *testing.T, every, zoneName string) (rollup.Calendar, *time.Location) {
	t.Helper()
	duration, err := model.ParseDuration(every)
	require.NoError(t, err)
	zone, err := model.LoadZone(zoneName)
	require.NoError(t, err)
	c, err := rollup.NewCalendar(duration, zone)
	require.NoError(t, err)
	return c, zone
}

func TestBucketsAroundAChangeOfTheClock(t *testing.T) {
	for _, c := range []struct{ every, zone, at, start, length string }{
		{"1h", "Europe/Berlin", "2025-10-26T02:30:00+02:00", "2025-10-26T02:00:00+02:00", "1h0m0s"},
		{"1h", "Europe/Berlin", "2025-10-26T02:30:00+01:00", "2025-10-26T02:00:00+01:00", "1h0m0s"},
		{"6h", "Europe/Berlin", "2025-10-26T05:00:00+01:00", "2025-10-26T00:00:00+02:00", "7h0m0s"},
		{"2h", "Europe/Berlin", "2025-03-30T03:30:00+02:00", "2025-03-30T03:00:00+02:00", "1h0m0s"},
		{"1h", "Asia/Kathmandu", "2025-01-01T10:10:00+05:45", "2025-01-01T10:00:00+05:45", "1h0m0s"},
		{"1d", "America/Havana", "2025-03-09T12:00:00-04:00", "2025-03-09T01:00:00-04:00", "23h0m0s"},
		{"1d", "America/Havana", "2025-11-02T12:00:00-05:00", "2025-11-02T00:00:00-04:00", "25h0m0s"},
		{"1d", "Australia/Lord_Howe", "2025-10-05T12:00:00+11:00", "2025-10-05T00:00:00+10:30", "23h30m0s"},
		{"1d", "Europe/Berlin", "2040-12-31T12:00:00+01:00", "2040-12-31T00:00:00+01:00", "24h0m0s"},
		{"3mo", "UTC", "1969-11-15T00:00:00Z", "1969-10-01T00:00:00Z", "2208h0m0s"},
	} {
		buckets, zone := calendar(t, c.every, c.zone)
		at, err := model.ParseTime(c.at)
		require.NoError(t, err)
		start, end := buckets.Bucket(at.UnixMicro())
		assert.Equal(t, []string{c.start, c.length},
			[]string{time.UnixMicro(start).In(zone).Format(time.RFC3339), (time.Duration(end-start) * time.Microsecond).String()})
	}
}

func TestBucketsCoverAllTimeWithoutOverlap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, zoneName := range []string{"UTC", "Europe/Berlin", "America/Havana", "America/Sao_Paulo", "America/St_Johns", "Australia/Lord_Howe", "Pacific/Apia"} {
		for _, every := range []string{"7m", "15m", "1h", "6h", "24h", "1d", "1w", "1mo", "12mo"} {
			buckets, zone := calendar(t, every, zoneName)
			for range 200 {
				near := time.Date(1960+random.IntN(100), time.Month(1+random.IntN(12)), 1, 0, 0, 0, 0, zone)
				if change, _ := near.ZoneBounds(); !change.IsZero() {
					near = change
				}
				at := near.Add(time.Duration(random.IntN(193)-96) * 15 * time.Minute).UnixMicro()
				start, end := buckets.Bucket(at)
				require.True(t, start <= at && at < end)
				for _, within := range []int64{start, end - 1} {
					sameStart, sameEnd := buckets.Bucket(within)
					require.Equal(t, [2]int64{start, end}, [2]int64{sameStart, sameEnd}, "%s in %s at %s", every, zoneName, time.UnixMicro(at).In(zone))
				}
			}
		}
	}
}

package model_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

func TestDurationsAreReadStrictly(t *testing.T) {
	for text, want := range map[string]string{
		"250ms": "250ms", "90s": "1m30s", "15m": "15m", "1h": "1h", "1.5h": "1h30m", "1d": "1d", "1w": "7d", "1mo": "1mo", "0s": "0s", "1mo1w1d1h": "1mo8d1h",
	} {
		parsed, err := model.ParseDuration(text)
		require.NoError(t, err)
		assert.Equal(t, want, parsed.String())
	}
	for _, text := range []string{"", "5", "-1s", "1 h", "1y", "1h1d", "1.5d", "1H", "99999d", "9999999h"} {
		_, err := model.ParseDuration(text)
		assert.Error(t, err, text)
	}
}

func TestDaysAndMonthsFollowTheCalendar(t *testing.T) {
	february := time.Date(2026, time.February, 1, 0, 0, 0, 0, time.UTC)
	assert.Equal(t, 28*24*time.Hour, model.Duration{Months: 1}.After(february).Sub(february))
}

func TestTimesAreReadStrictly(t *testing.T) {
	for text, want := range map[string]string{
		"2026-03-02T09:00:00+08:00":      "2026-03-02T01:00:00Z",
		"2026-03-02t09:00:00.123456789z": "2026-03-02T09:00:00.123456Z",
	} {
		parsed, err := model.ParseTime(text)
		require.NoError(t, err)
		assert.Equal(t, want, model.FormatTime(parsed))
	}
	for _, text := range []string{
		"", "2026-03-02", "2026-03-02T09:00:00", "2026-03-02 09:00:00Z", "2026-03-02T9:00:00Z", "2026-02-30T09:00:00Z",
		"2026-03-02T09:00:00,5Z", "2026-03-02T09:00:00+24:00", "9999-12-31T23:00:00-05:00",
	} {
		_, err := model.ParseTime(text)
		assert.Error(t, err, text)
	}
}

func TestEqualNumbersAreEqualValuesAndNaNIsNone(t *testing.T) {
	assert.Equal(t, model.Float(21), model.Int(21))
	assert.Equal(t, model.Int(math.MaxInt64), model.Uint(math.MaxInt64))
	assert.True(t, model.Float(math.NaN()).IsNull() && model.Float(math.Inf(1)).IsNull())
}

func requireRoundTrip[T any](t *testing.T, want T) {
	t.Helper()
	text, err := json.Marshal(want)
	require.NoError(t, err)
	var got T
	require.NoError(t, json.Unmarshal(text, &got), "%s", text)
	require.Equal(t, want, got, "%s", text)
}

func TestScalarsSurviveBeingWrittenAndRead(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		bits := random.Uint64() >> random.IntN(64)
		for _, value := range []model.Value{
			model.Uint(bits), model.Int(-int64(bits)), model.Float(float64(bits)), model.Float(math.Float64frombits(random.Uint64())),
		} {
			requireRoundTrip(t, value)
		}
		requireRoundTrip(t, model.Duration{Months: random.IntN(3), Days: random.IntN(40), Clock: time.Duration(bits >> 3)})

		instant := time.UnixMicro(int64(bits>>8) - 1<<50).UTC()
		parsed, err := model.ParseTime(model.FormatTime(instant))
		require.NoError(t, err)
		require.Equal(t, instant, parsed)
	}
}

func FuzzScalars(f *testing.F) {
	for _, text := range []string{"1mo2d3h", "2026-03-02T09:00:00.5+08:00", "9007199254740993", "1e400", `"text"`, "true"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if duration, err := model.ParseDuration(text); err == nil {
			require.GreaterOrEqual(t, duration.Length(), time.Duration(0))
			requireRoundTrip(t, duration)
		}
		if instant, err := model.ParseTime(text); err == nil {
			again, err := model.ParseTime(model.FormatTime(instant))
			require.NoError(t, err)
			require.Equal(t, instant, again)
		}
		var value model.Value
		if json.Unmarshal([]byte(text), &value) == nil {
			requireRoundTrip(t, value)
		}
	})
}

package main

import (
	"context"
	"fmt"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/tidwall/gjson"
)

// rollup asks for the daily minimum, maximum and mean of one point with a sample each minute.
type rollup struct{ days, queries int }

const minutesPerDay = 24 * 60

func (rollup) name() string { return "rollup" }

func (w rollup) run(ctx context.Context, l *lab) ([]figure, error) {
	s, err := l.startEmpty(ctx)
	if err != nil {
		return nil, err
	}
	values := randomWalks(0, 1, w.days*minutesPerDay)[0].values
	at := firstSampleAt
	for day := range slices.Chunk(values, minutesPerDay) {
		var body []byte
		for _, value := range day {
			body, at = fmt.Appendf(body, "air temperature=%v %d\n", value, at.UnixNano()), at.Add(time.Minute)
		}
		if _, err := s.request(ctx, http.MethodPost, "/write", body); err != nil {
			return nil, err
		}
	}
	query := operation(`query($from: Time!, $to: Time!) {
		point(key: "air/temperature") { rollup(from: $from, to: $to, every: "1d") { count min max mean } } }`,
		vars{"from": firstSampleAt, "to": at})
	var delays []time.Duration
	for range w.queries {
		began := time.Now()
		data, err := s.call(ctx, query)
		if delays = append(delays, time.Since(began)); err != nil {
			return nil, err
		}
		if err := checkDays(data.Get("point.rollup").Array(), values); err != nil {
			return nil, err
		}
	}
	slices.Sort(delays)
	return []figure{{fmt.Sprintf("Rollup by day, %d days of minutes", w.days), milliseconds(percentile(delays, 50)), "ms", under(50)}}, nil
}

func checkDays(buckets []gjson.Result, values []float64) error {
	days := slices.Collect(slices.Chunk(values, minutesPerDay))
	if len(buckets) != len(days) {
		return fmt.Errorf("%d days gave %d buckets", len(days), len(buckets))
	}
	for i, day := range days {
		var mean float64
		for _, value := range day {
			mean += value / minutesPerDay
		}
		got, least, most := buckets[i], slices.Min(day), slices.Max(day)
		if got.Get("count").Int() != minutesPerDay || got.Get("min").Float() != least || got.Get("max").Float() != most ||
			math.Abs(got.Get("mean").Float()-mean) > 1e-6 {
			return fmt.Errorf("day %d is %s, and goes from %v to %v with a mean of %v", i, got.Raw, least, most, mean)
		}
	}
	return nil
}

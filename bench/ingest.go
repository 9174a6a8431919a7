package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/dustin/go-humanize"
)

// ingest sends samples through recordSamples, kills the server, and reads them all back from the
// next one. Each connection has points of its own, and each call has one sample for each of them.
type ingest struct {
	connections, calls, samplesPerCall int
}

// series is the samples of one point, a second apart from firstSampleAt.
type series struct {
	key    string
	values []float64
}

var firstSampleAt = time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC)

func sampleTime(i int) time.Time { return firstSampleAt.Add(time.Duration(i) * time.Second) }

func (ingest) name() string { return "ingest" }

func (w ingest) run(ctx context.Context, l *lab) ([]figure, error) {
	data := make([][]series, w.connections)
	recordings := make([][]recording, w.connections)
	for i := range data {
		data[i] = randomWalks(i, w.samplesPerCall, 1+w.calls)
		recordings[i] = recordingsOf(data[i])
	}
	s, err := l.startEmpty(ctx)
	if err != nil {
		return nil, err
	}
	for _, calls := range recordings { // A first call creates the points, and is not timed.
		if err := s.record(ctx, calls[0]); err != nil {
			return nil, err
		}
	}

	began := time.Now()
	err = together(ctx, w.connections, func(ctx context.Context, i int) error {
		for _, call := range recordings[i][1:] {
			if err := s.record(ctx, call); err != nil {
				return err
			}
		}
		return nil
	})
	elapsed := time.Since(began)
	if err != nil {
		return nil, err
	}

	s.Kill() // It gets no chance to store late what it has confirmed, nor to ease the next start.
	if s, err = l.start(ctx, s.db); err != nil {
		return nil, err
	}
	err = together(ctx, w.connections, func(ctx context.Context, i int) error { return checkStored(ctx, s, data[i]) })
	total := int64(w.connections * w.calls * w.samplesPerCall)
	return []figure{
		{
			fmt.Sprintf("recordSamples, calls of %s, %d connections", humanize.Comma(int64(w.samplesPerCall)), w.connections),
			float64(total) / elapsed.Seconds(), "samples/s", atLeast(100_000),
		},
		{fmt.Sprintf("Start to /readyz, %s samples, after SIGKILL", humanize.Comma(total)), milliseconds(s.startup), "ms", under(2000)},
	}, err
}

// randomWalks returns readings with one decimal, the same ones on every run.
func randomWalks(group, points, length int) []series {
	random := rand.New(rand.NewPCG(1, uint64(group)))
	walks := make([]series, points)
	for i := range walks {
		walks[i].key = fmt.Sprintf("site-%d/sensor-%04d", group, i)
		for tenths := 150 + random.IntN(100); len(walks[i].values) < length; tenths += random.IntN(7) - 3 {
			walks[i].values = append(walks[i].values, float64(tenths)/10)
		}
	}
	return walks
}

func recordingsOf(all []series) []recording {
	recordings := make([]recording, len(all[0].values))
	for call := range recordings {
		samples := make([]sample, len(all))
		for i, s := range all {
			samples[i] = sample{s.key, s.values[call], sampleTime(call)}
		}
		recordings[call] = newRecording(samples)
	}
	return recordings
}

func checkStored(ctx context.Context, s *server, all []series) error {
	const query = `query($key: String!, $from: Time!, $to: Time!, $first: Int) {
		point(key: $key) { value history(from: $from, to: $to, first: $first) { samples { time value } } } }`
	for _, want := range all {
		// One more than was sent, so that a sample too many shows.
		data, err := s.call(ctx, operation(query, vars{"key": want.key, "from": firstSampleAt, "to": time.Now(), "first": len(want.values) + 1}))
		if err != nil {
			return err
		}
		stored := data.Get("point.history.samples").Array()
		if len(stored) != len(want.values) {
			return fmt.Errorf("%s has %d samples, and was sent %d", want.key, len(stored), len(want.values))
		}
		for i, got := range stored {
			if got.Get("value").Float() != want.values[i] || !got.Get("time").Time().Equal(sampleTime(i)) {
				return fmt.Errorf("sample %d of %s is %s, and was sent as %v at %v", i, want.key, got.Raw, want.values[i], sampleTime(i))
			}
		}
		if got, last := data.Get("point.value").Float(), want.values[len(stored)-1]; got != last {
			return fmt.Errorf("%s is %v, and its last sample was %v", want.key, got, last)
		}
	}
	return nil
}

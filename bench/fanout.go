package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
)

// fanOut has every subscriber watch the same points. A round is one call with a sample for each
// point, and the next begins once every subscriber has had them all, in order. A latency runs from
// just before the call is sent until one subscriber has read one event.
type fanOut struct {
	subscribers, points, rounds int
}

func (fanOut) name() string { return "fan-out" }

func (w fanOut) run(ctx context.Context, l *lab) ([]figure, error) {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	s, err := l.startEmpty(ctx)
	if err != nil {
		return nil, err
	}
	subscribers, err := w.connect(ctx, s)
	if err != nil {
		return nil, err
	}
	latencies, elapsed, err := w.publish(ctx, s, subscribers)
	if err != nil {
		return nil, err
	}
	slices.Sort(latencies)
	subject := humanize.Comma(int64(w.subscribers)) + " subscribers, "
	return []figure{
		{subject + "mutation to delivery, p50", milliseconds(percentile(latencies, 50)), "ms", target{}},
		{subject + "mutation to delivery, p99", milliseconds(percentile(latencies, 99)), "ms", under(250)},
		{subject + "throughput", float64(len(latencies)) / elapsed.Seconds(), "events/s", target{}},
	}, nil
}

// samples returns those of a round, in the order of their keys. Round 0 is the opening state.
func (w fanOut) samples(round int) []sample {
	samples := make([]sample, w.points)
	for i := range samples {
		samples[i] = sample{Key: fmt.Sprintf("plant/sensor-%04d", i), Value: float64(round*w.points+i) + 0.5}
	}
	return samples
}

// connect returns once every subscriber has had the opening state.
func (w fanOut) connect(ctx context.Context, s *server) (subscribers []*subscriber, err error) {
	opening := w.samples(0)
	if err := s.record(ctx, newRecording(opening)); err != nil {
		return nil, err
	}
	var keys []string
	for _, point := range opening {
		keys = append(keys, point.Key)
	}
	for range w.subscribers {
		sub, err := s.subscribe(ctx, keys)
		if err != nil {
			return nil, err
		}
		for _, want := range opening {
			if err := sub.expect(want); err != nil {
				return nil, err
			}
		}
		subscribers = append(subscribers, sub)
	}
	return subscribers, nil
}

// publish runs the rounds, and returns the latency of every delivery.
func (w fanOut) publish(ctx context.Context, s *server, subscribers []*subscriber) ([]time.Duration, time.Duration, error) {
	rounds := make([][]sample, w.rounds)
	for i := range rounds {
		rounds[i] = w.samples(1 + i)
	}
	// Both are times since began. arrivals has a list for each subscriber.
	sent, arrivals := make([]time.Duration, w.rounds), make([][]time.Duration, len(subscribers))
	served, began := make(chan error, len(subscribers)*w.rounds), time.Now()
	for i, sub := range subscribers {
		go func() {
			for _, samples := range rounds {
				for _, want := range samples {
					if err := sub.expect(want); err != nil {
						served <- err
						return
					}
					arrivals[i] = append(arrivals[i], time.Since(began))
				}
				served <- nil
			}
		}()
	}
	for round, samples := range rounds {
		call := newRecording(samples)
		sent[round] = time.Since(began)
		if err := s.record(ctx, call); err != nil {
			return nil, 0, err
		}
		for range subscribers {
			if err := <-served; err != nil { // The end of ctx closes the sockets, so this cannot hang.
				return nil, 0, fmt.Errorf("round %d: %w", round+1, err)
			}
		}
	}
	elapsed := time.Since(began)

	var latencies []time.Duration
	for _, times := range arrivals {
		for event, arrived := range times {
			latencies = append(latencies, arrived-sent[event/w.points])
		}
	}
	return latencies, elapsed, nil
}

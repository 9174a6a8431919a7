package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/tidwall/gjson"
)

// rules sends the same lines to two servers, of which one has an alarm rule on every point, and
// looks points up among few and among many.
type rules struct {
	connections, requestsPerRound, seriesPerRequest int
	// A round has one sample for every point. The servers take turns, so that both meet the same machine.
	turns, roundsPerTurn int
	lookups              int
}

// No random walk gets this far.
const ruleLimit = 1e6

func (rules) name() string { return "rules" }

// fed is a server with the senders of all its points.
type fed struct {
	*server
	senders []*lineSender
	spent   time.Duration
}

func (w rules) run(ctx context.Context, l *lab) ([]figure, error) {
	plain, err := w.startFed(ctx, l, w.connections*w.requestsPerRound, w.seriesPerRequest)
	if err != nil {
		return nil, err
	}
	ruled, err := w.startFed(ctx, l, w.connections*w.requestsPerRound, w.seriesPerRequest)
	if err != nil {
		return nil, err
	}
	points := len(ruled.senders) * w.seriesPerRequest
	if err := ruled.ruleAll(ctx, points); err != nil {
		return nil, err
	}
	for turn := range w.turns {
		for _, s := range []*fed{plain, ruled} {
			began := time.Now()
			if err := w.feed(ctx, s, w.roundsPerTurn); err != nil {
				return nil, err
			}
			if s == ruled {
				if err := s.awaitAlarm(ctx, turn); err != nil {
					return nil, err
				}
			}
			s.spent += time.Since(began)
		}
	}
	few, err := w.startFed(ctx, l, w.connections, checkedSeries)
	if err != nil {
		return nil, err
	}
	figures, err := w.compareLookups(ctx, few.server, ruled.server)
	return append([]figure{
		{
			fmt.Sprintf("Line protocol, %s points, each with an alarm rule", humanize.Comma(int64(points))),
			float64(points*w.turns*w.roundsPerTurn) / ruled.spent.Seconds(), "samples/s", target{},
		},
		{"That rate, against the same points with no rule", 100 * plain.spent.Seconds() / ruled.spent.Seconds(), "%", atLeast(50)},
	}, figures...), err
}

func (w rules) startFed(ctx context.Context, l *lab, senders, series int) (*fed, error) {
	started, err := l.startEmpty(ctx)
	if err != nil {
		return nil, err
	}
	s := &fed{server: started}
	for i := range senders {
		s.senders = append(s.senders, newLineSender(i, series))
	}
	return s, w.feed(ctx, s, 1) // It creates the points, and is not timed.
}

func (w rules) feed(ctx context.Context, s *fed, rounds int) error {
	return together(ctx, w.connections, func(ctx context.Context, connection int) error {
		for range rounds {
			for i := connection; i < len(s.senders); i += w.connections {
				if err := s.senders[i].send(ctx, s.server, 1); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func (s *fed) ruleAll(ctx context.Context, points int) error {
	data, err := s.call(ctx, operation(`mutation($limit: Float) {
		createAlarmTemplate(input: {name: "all", kind: HIGH_LIMIT, tags: ["point"], settings: {limit: $limit, deadband: 1}}) { ruleCount }
	}`, vars{"limit": ruleLimit}))
	if err == nil && data.Get("createAlarmTemplate.ruleCount").Int() != int64(points) {
		err = fmt.Errorf("%d points got %s", points, data.Raw)
	}
	return err
}

// awaitAlarm takes one more point over its limit. Its alarm shows that the rules have seen all that came before.
func (s *fed) awaitAlarm(ctx context.Context, earlier int) error {
	over := sample{Key: fmt.Sprintf("air/s%04d/b0/temperature", earlier), Value: ruleLimit, Time: sampleTime(s.senders[0].sent - 1).Add(time.Millisecond)}
	if err := s.record(ctx, newRecording([]sample{over})); err != nil {
		return err
	}
	for {
		data, err := s.call(ctx, operation(`{ alarms { totalCount } }`, nil))
		switch raised := int(data.Get("alarms.totalCount").Int()); {
		case err != nil, raised == earlier+1:
			return err
		case raised > earlier:
			return fmt.Errorf("%d crossings raised %d alarms", earlier+1, raised)
		}
	}
}

// compareLookups shows a scan, if there is one, as a time that grows with the number of points.
func (w rules) compareLookups(ctx context.Context, few, many *server) (figures []figure, err error) {
	const key = "air/s0001/b1/temperature"
	for _, lookup := range []struct{ by, query, path string }{
		{"key", `{ point(key: "` + key + `") { key } }`, "[point.key]"},
		{"tags", `{ points(filter: "sensor == s0001 and site == b1") { edges { node { key } } } }`, "points.edges.#.node.key"},
	} {
		var times [2][]time.Duration
		for i := range 2 * w.lookups {
			var data gjson.Result
			began := time.Now()
			if data, err = []*server{few, many}[i%2].call(ctx, operation(lookup.query, nil)); err != nil {
				return nil, err
			}
			times[i%2] = append(times[i%2], time.Since(began))
			if data.Get(lookup.path).Raw != `["`+key+`"]` {
				return nil, fmt.Errorf("%s gave %.200s", lookup.query, data.Raw)
			}
		}
		amongFew, amongMany := percentile(slices.Sorted(slices.Values(times[0])), 50), percentile(slices.Sorted(slices.Values(times[1])), 50)
		figures = append(figures,
			figure{"Finding one of them by " + lookup.by, milliseconds(amongMany), "ms", target{}},
			figure{fmt.Sprintf("By %s, against one of %d", lookup.by, w.connections*checkedSeries), 100 * amongMany.Seconds() / amongFew.Seconds(), "%", under(200)})
	}
	return figures, nil
}

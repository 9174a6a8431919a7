package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
)

// lines sends one-decimal random walks in line protocol, a second apart. Each connection has series
// of its own, and each request has one sample for each of them.
type lines struct {
	connections, seriesPerRequest int
	// tenth is how many requests each connection sends in each tenth of the run.
	tenth int
}

// checkedSeries is how many of each connection's series are read back whole.
const checkedSeries = 20

func (lines) name() string { return "lines" }

func (w lines) run(ctx context.Context, l *lab) ([]figure, error) {
	s, err := l.startEmpty(ctx)
	if err != nil {
		return nil, err
	}
	senders := make([]*lineSender, w.connections)
	for i := range senders {
		senders[i] = newLineSender(i, w.seriesPerRequest)
	}
	send := func(requests int) (time.Duration, error) {
		began := time.Now()
		err := together(ctx, w.connections, func(ctx context.Context, i int) error { return senders[i].send(ctx, s, requests) })
		return time.Since(began), err
	}
	if _, err := send(1); err != nil { // It creates the points, and is not timed.
		return nil, err
	}
	var tenths [10]time.Duration
	var whole time.Duration
	for i := range tenths {
		if tenths[i], err = send(w.tenth); err != nil {
			return nil, err
		}
		whole += tenths[i]
	}
	peak, err := peakResidentBytes(ctx, s.PID())
	if err != nil {
		return nil, err
	}

	s.Kill()
	if s, err = l.start(ctx, s.db); err != nil {
		return nil, err
	}
	series := w.connections * w.seriesPerRequest
	total := int64(series * 10 * w.tenth)
	bytesPerSample, err := sealedSize(ctx, s, total+int64(series))
	if err != nil {
		return nil, err
	}
	err = together(ctx, w.connections, func(ctx context.Context, i int) error { return checkStored(ctx, s, senders[i].kept) })
	return []figure{
		{
			fmt.Sprintf("Line protocol, %s series, %s samples", humanize.Comma(int64(series)), humanize.Comma(total)),
			float64(total) / whole.Seconds(), "samples/s", atLeast(500_000),
		},
		{"Its rate in the last tenth, against the first", 100 * tenths[0].Seconds() / tenths[9].Seconds(), "%", atLeast(80)},
		{"Its peak resident memory", float64(peak) / 1e6, "MB", under(400)},
		{"Its size once sealed", bytesPerSample, "bytes/sample", under(1.5)},
		{"Start to /readyz after it, and SIGKILL", milliseconds(s.startup), "ms", under(2000)},
	}, err
}

// sealedSize seals everything and returns the bytes a sample.
func sealedSize(ctx context.Context, s *server, samples int64) (float64, error) {
	data, err := s.call(ctx, operation(`mutation { compactHistory { samples bytes } }`, nil))
	if err == nil && data.Get("compactHistory.samples").Int() != samples {
		err = fmt.Errorf("%d samples were sealed as %s", samples, data.Raw)
	}
	return data.Get("compactHistory.bytes").Float() / float64(samples), err
}

// lineSender writes each request as it goes: all of them would not fit in memory.
type lineSender struct {
	random *rand.Rand
	starts []string // what each series' line starts with
	tenths []int
	kept   []series // what the first few were sent
	sent   int
	body   []byte
}

func newLineSender(site, count int) *lineSender {
	l := &lineSender{random: rand.New(rand.NewPCG(2, uint64(site)))}
	for i := range count {
		l.starts = append(l.starts, fmt.Sprintf("air,sensor=s%04d,site=b%d temperature=", i, site))
		l.tenths = append(l.tenths, 150+l.random.IntN(100))
		if i < checkedSeries {
			l.kept = append(l.kept, series{key: fmt.Sprintf("air/s%04d/b%d/temperature", i, site)})
		}
	}
	return l
}

func (l *lineSender) send(ctx context.Context, s *server, requests int) error {
	for range requests {
		if _, err := s.request(ctx, http.MethodPost, "/api/v2/write?precision=s", l.next()); err != nil {
			return err
		}
	}
	return nil
}

func (l *lineSender) next() []byte {
	ending := fmt.Sprintf(" %d\n", sampleTime(l.sent).Unix())
	l.sent, l.body = l.sent+1, l.body[:0]
	for i, start := range l.starts {
		l.tenths[i] += l.random.IntN(7) - 3
		l.body = append(appendTenths(append(l.body, start...), l.tenths[i]), ending...)
	}
	for i := range l.kept {
		l.kept[i].values = append(l.kept[i].values, float64(l.tenths[i])/10)
	}
	return l.body
}

func appendTenths(text []byte, tenths int) []byte {
	if tenths < 0 {
		text, tenths = append(text, '-'), -tenths
	}
	return append(strconv.AppendInt(text, int64(tenths/10), 10), '.', byte('0'+tenths%10))
}

package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize"
)

// export backfills a history to a receiver of line protocol, which only checks what arrives.
type export struct{ series, samplesEach int }

const exportPollEvery = 20 * time.Millisecond

func (export) name() string { return "export" }

func (w export) run(ctx context.Context, l *lab) ([]figure, error) {
	s, sum, err := w.startWithHistory(ctx, l)
	if err != nil {
		return nil, err
	}
	var got arrivals
	receiver := httptest.NewServer(&got)
	defer receiver.Close()
	made, err := s.call(ctx, operation(`mutation($url: String!) {
		createExportTarget(input: {name: "bench", kind: INFLUXDB_V2, influx: {url: $url, bucket: "bench"}}) { key } }`, vars{"url": receiver.URL}))
	if err != nil {
		return nil, err
	}
	before, err := residentBytes(ctx, s.PID())
	if err != nil {
		return nil, err
	}
	began := time.Now()
	if err := backfill(ctx, s, made.Get("createExportTarget.key").Str); err != nil {
		return nil, err
	}
	took, total := time.Since(began), int64(w.series*w.samplesEach)
	if got.lines.Load() != total || got.sum.Load() != sum {
		return nil, fmt.Errorf("%d samples with the sum %d have arrived as %d with the sum %d", total, sum, got.lines.Load(), got.sum.Load())
	}
	peak, err := peakResidentBytes(ctx, s.PID())
	return []figure{
		{fmt.Sprintf("Export of %s samples, by backfill", humanize.Comma(total)), float64(total) / took.Seconds(), "samples/s", target{}},
		{"Its extra memory, at the peak", float64(peak-before) / 1e6, "MB", under(200)},
		// The export may fit into what the login's password hash has left free, so this bounds it from above.
		{"The server's whole peak during it", float64(peak) / 1e6, "MB", target{}},
	}, err
}

// startWithHistory returns a server that was started after the samples were stored, so that its peak
// owes nothing to them, and the sum of their tenths and their seconds.
func (w export) startWithHistory(ctx context.Context, l *lab) (s *server, sum int64, err error) {
	if s, err = l.startEmpty(ctx); err != nil {
		return nil, 0, err
	}
	sender := newLineSender(0, w.series)
	for i := range w.samplesEach {
		if err := sender.send(ctx, s, 1); err != nil {
			return nil, 0, err
		}
		for _, tenths := range sender.tenths {
			sum += int64(tenths) + sampleTime(i).Unix()
		}
	}
	if _, err := sealedSize(ctx, s, int64(w.series*w.samplesEach)); err != nil {
		return nil, 0, err
	}
	s.Kill()
	s, err = l.start(ctx, s.db, "--allow-outbound", "127.0.0.0/8")
	return s, sum, err
}

func backfill(ctx context.Context, s *server, key string) error {
	_, err := s.call(ctx, operation(`mutation($key: String!) { startExportBackfill(input: {targetKey: $key}) { id } }`, vars{"key": key}))
	if err != nil {
		return err
	}
	for progress := operation(`{ exportTargets { lastError backfills { state } } }`, nil); ; time.Sleep(exportPollEvery) {
		data, err := s.call(ctx, progress)
		if failure := data.Get("exportTargets.0.lastError").Str; failure != "" {
			return fmt.Errorf("the export has failed: %s", failure)
		}
		if err != nil || data.Get("exportTargets.0.backfills.0.state").Str == "DONE" {
			return err
		}
	}
}

// arrivals counts lines, and sums their tenths and their seconds.
type arrivals struct{ lines, sum atomic.Int64 }

func (a *arrivals) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	for lines := bufio.NewScanner(r.Body); lines.Scan(); {
		_, rest, _ := bytes.Cut(lines.Bytes(), []byte(" value="))
		number, stamp, _ := bytes.Cut(rest, []byte(" "))
		// What cannot be read shows in the sum.
		value, _ := strconv.ParseFloat(string(number), 64)
		nanoseconds, _ := strconv.ParseInt(string(stamp), 10, 64)
		a.lines.Add(1)
		a.sum.Add(int64(math.Round(10*value)) + nanoseconds/int64(time.Second))
	}
	w.WriteHeader(http.StatusNoContent)
}

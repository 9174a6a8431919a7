package importer_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/importer"
	"github.com/fieldgraph/fieldgraph/internal/remote"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
	"github.com/fieldgraph/fieldgraph/internal/trend"
)

// hurriedClock lets a wait pass at once, on the server's clock too.
type hurriedClock struct{ *clockwork.FakeClock }

func (c hurriedClock) After(d time.Duration) <-chan time.Time {
	defer c.Advance(d)
	return c.FakeClock.After(d)
}

func run(t *testing.T, s *testserver.Server, server, token, content string, adjust ...func(*importer.History)) (messages string, err error) {
	path := filepath.Join(t.TempDir(), "trend.csv")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	var said strings.Builder
	job := importer.History{Path: path, Trend: trend.Options{Prefix: "p"}, Remote: remote.Config{Server: server, Token: token}}
	for _, change := range adjust {
		change(&job)
	}
	err = job.Run(t.Context(), importer.Environment{Clock: hurriedClock{s.Clock}, Messages: &said})
	return said.String(), err
}

func minutes(count int) string {
	content := "time,Temp (°C),Fan\n"
	for i := range count {
		content += fmt.Sprintf("%s,%d.5,true\n", testserver.At(time.Duration(i-count)*time.Minute), i)
	}
	return content
}

func TestAnImportKeepsToTheServersLimitsAndAddsNothingTwice(t *testing.T) {
	args := []string{"--max-samples", "20", "--max-body", "4KiB", "--rate-limit", "on", "--rate-limit-ip", "5/10s"}
	testserver.Each(t, testserver.Options{Args: args}, func(t *testing.T, s *testserver.Server) {
		said, err := run(t, s, s.URL, s.Admin.Secret(), minutes(100))
		require.NoError(t, err, said)
		for _, want := range []string{"waiting", "100%", "samples stored 200, there already 0, points 2"} {
			assert.Contains(t, said, want)
		}
		said, err = run(t, s, s.URL, s.Admin.Secret(), minutes(100))
		require.NoError(t, err, said)
		assert.Contains(t, said, "samples stored 0, there already 200")

		s.Clock.Advance(time.Minute)
		point := s.Admin.Must(`{ point(key: "p/Temp") { unit history(from: "2026-03-02T09:50:00Z", to: "2026-03-03T00:00:00Z", first: 20) { samples { time value } } } }`)
		assert.Equal(t, "°C", point.Get("point.unit").Str)
		samples := point.Get("point.history.samples").Array()
		require.Len(t, samples, 10)
		assert.JSONEq(t, `{"time": "2026-03-02T09:59:00Z", "value": 99.5}`, samples[9].Raw)
	})
}

func TestWhatTheServerRefusesIsReportedByLine(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		s.Record(testserver.Sample("p/Fan", "a text"))
		writer, _ := s.Key("samples:write")
		said, err := run(t, s, s.URL, writer.Secret(), minutes(3)+"2030-01-01 00:00,1,\n2026-03-01 00:00,7,\n")
		require.Equal(t, importer.BadLines(4), err, said)
		assert.Equal(t, 1, strings.Count(said, "holds TEXT"))
		for _, want := range []string{`line 2: the point "p/Fan"`, "line 5: the time 2030", "the units are not set", "samples stored 4,"} {
			assert.Contains(t, said, want)
		}
		_, err = run(t, s, s.URL, "wrong", minutes(1))
		require.Error(t, err)
		assert.NotErrorAs(t, err, new(importer.BadLines))
	})
}

func TestAnotherUnitIsRefusedBeforeAnythingIsSent(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		said, err := run(t, s, s.URL, s.Admin.Secret(), "Time,Q (°C),P (mW)\n2026-03-01 10:00,20,1")
		require.NoError(t, err, said)
		said, err = run(t, s, s.URL, s.Admin.Secret(), "Time,Q (degC)\n2026-03-01 10:01,21")
		require.NoError(t, err, said)

		const other = "Time,New,Q (°F),P (MW)\n2026-03-01 10:02,1,70,2"
		_, err = run(t, s, s.URL, s.Admin.Secret(), other)
		for _, want := range []string{`"p/Q" is in °C, but the file has it in °F`, `"p/P" is in mW`, "--ignore-unit-mismatch"} {
			require.ErrorContains(t, err, want)
		}
		said, err = run(t, s, s.URL, s.Admin.Secret(), other, func(h *importer.History) { h.IgnoreUnitMismatch = true })
		require.NoError(t, err, said)
		assert.Contains(t, said, "no value is converted")
		assert.Contains(t, said, "samples stored 3, there already 0")
		assert.Equal(t, "°C", s.Admin.Must(`{ point(key: "p/Q") { unit } }`).Get("point.unit").Str)
	})
}

func TestAnOutageIsWaitedOut(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	target, err := url.Parse(s.URL)
	require.NoError(t, err)
	var calls atomic.Int32
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch forward := httputil.NewSingleHostReverseProxy(target); calls.Add(1) {
		case 1:
			w.Header().Set("Retry-After", "7")
			w.WriteHeader(http.StatusServiceUnavailable)
		case 2: // Stored, but the reply is lost.
			forward.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		default:
			forward.ServeHTTP(w, r)
		}
	}))
	defer proxy.Close()
	said, err := run(t, s, proxy.URL, s.Admin.Secret(), strings.Replace(minutes(2), " (°C)", "", 1))
	require.NoError(t, err, said)
	assert.Contains(t, said, "waiting 7s")
	assert.Contains(t, said, "samples stored 0, there already 4")
}

func TestTheServersExportImportsAgain(t *testing.T) {
	s := testserver.Start(t, testserver.Options{})
	for key, values := range map[string][]any{
		"=A1/temp": {1.234, nil, -2e-9}, "=A1/door": {true, false}, "=A1/mode": {"on", "off"}, "=A1/note": {"=1+1", "'a", "-", "b,\n\"c\"", " x ", "y ", " ", "\t"},
	} {
		for i, value := range values {
			s.Record(testserver.SampleAt(key, value, time.Duration(i)*time.Microsecond))
		}
	}
	export := s.Admin.Request(http.MethodGet, "/export/history.csv", nil).Text
	said, err := run(t, s, s.URL, s.Admin.Secret(), export)
	require.NoError(t, err, said)
	assert.Contains(t, said, "samples stored 15,")
	assert.Equal(t, strings.ReplaceAll(export, "'=A1/", "p/=A1/"), s.Admin.Request(http.MethodGet, "/export/history.csv?prefix=p/", nil).Text)
}

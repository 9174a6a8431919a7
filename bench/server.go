package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

type vars = map[string]any

// server is a running binary, with the admin logged in.
type server struct {
	*process.Process
	db         store.Config
	url, token string
	// startup is the time from exec until /readyz answered.
	startup time.Duration
}

// startEmpty starts a server on a new database.
func (l *lab) startEmpty(ctx context.Context, args ...string) (*server, error) {
	db, err := l.emptyDatabase(ctx)
	if err != nil {
		return nil, err
	}
	return l.start(ctx, db, args...)
}

// start leaves every setting but the rate limits at its default.
func (l *lab) start(ctx context.Context, db store.Config, args ...string) (*server, error) {
	began := time.Now()
	running, err := process.Launch(l.binary, slices.Concat([]string{"serve", "--rate-limit", "off"}, testdb.Args(db), args),
		[]string{"FIELDGRAPH_ADMIN_PASSWORD=" + process.AdminPassword})
	if err != nil {
		return nil, err
	}
	l.onClear(func() error {
		if running.Kill(); strings.Contains(running.Log(), "level=ERROR") {
			return fmt.Errorf("the server logged an error:\n%s", running.Log())
		}
		return nil
	})
	s := &server{Process: running, db: db}
	if s.url, err = running.AwaitURL(); err != nil {
		return nil, err
	}
	// It listens before it prints its URL, so this waits for it in the port's queue.
	if _, err := s.request(ctx, http.MethodGet, "/readyz", nil); err != nil {
		return nil, err
	}
	s.startup = time.Since(began)
	login, err := s.call(ctx, operation(`mutation($p: String!) { login(username: "admin", password: $p) { token } }`, vars{"p": process.AdminPassword}))
	s.token = login.Get("login.token").Str
	return s, err
}

func (s *server) request(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	if s.token != "" {
		request.Header.Set("Authorization", "Bearer "+s.token)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode/100 != 2 {
		err = fmt.Errorf("%s %s: %s: %.500s", method, path, response.Status, text)
	}
	return text, err
}

// call returns the data of an operation that has to succeed.
func (s *server) call(ctx context.Context, operation []byte) (gjson.Result, error) {
	text, err := s.request(ctx, http.MethodPost, "/graphql", operation)
	if err == nil && gjson.GetBytes(text, "errors").Exists() {
		err = fmt.Errorf("%.100s was answered with %.500s", operation, text)
	}
	return gjson.GetBytes(text, "data"), err
}

// operation encodes a request. Workloads do so before they start the clock.
func operation(query string, variables vars) []byte {
	encoded, _ := json.Marshal(vars{"query": query, "variables": variables}) // They hold only plain, finite values.
	return encoded
}

type sample struct {
	Key   string    `json:"key"`
	Value float64   `json:"value"`
	Time  time.Time `json:"time,omitzero"`
}

// recording is an encoded call of recordSamples.
type recording struct {
	body    []byte
	samples int
}

func newRecording(samples []sample) recording {
	const query = `mutation($samples: [SampleInput!]!) { recordSamples(samples: $samples) { accepted } }`
	return recording{operation(query, vars{"samples": samples}), len(samples)}
}

func (s *server) record(ctx context.Context, r recording) error {
	data, err := s.call(ctx, r.body)
	if err == nil && data.Get("recordSamples.accepted").Int() != int64(r.samples) {
		err = fmt.Errorf("%d new samples were answered with %s", r.samples, data.Raw)
	}
	return err
}

// Package receiver is a web server on loopback that keeps the webhooks that it is sent.
package receiver

import (
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
)

// Allow is the flag that lets a server call a Receiver.
const Allow = "--allow-outbound=127.0.0.0/8"

// Hang is a status with which a path answers nothing, until the caller goes away.
const Hang = -1

// Request is one that has arrived.
type Request struct {
	Header http.Header
	Body   string
}

// Get returns a part of a JSON body.
func (r Request) Get(path string) gjson.Result { return gjson.Get(r.Body, path) }

// DeliveryID returns the id that every format has in a header.
func (r Request) DeliveryID() string { return r.Header.Get("X-Fieldgraph-Delivery-Id") }

type answer struct {
	status int
	header []string
}

// Receiver answers 200 on each path, unless it is told otherwise.
type Receiver struct {
	URL string

	t       testing.TB
	mu      sync.Mutex
	answers map[string]answer
	arrived map[string][]Request
}

// Start runs a receiver until the test ends.
func Start(t testing.TB) *Receiver {
	r := &Receiver{t: t, answers: map[string]answer{}, arrived: map[string][]Request{}}
	server := httptest.NewServer(http.HandlerFunc(r.serve))
	t.Cleanup(server.Close)
	r.URL = server.URL
	return r
}

func (r *Receiver) serve(w http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body) // A test notices a body that is cut short.
	r.mu.Lock()
	r.arrived[request.URL.Path] = append(r.arrived[request.URL.Path], Request{request.Header, string(body)})
	a := r.answers[request.URL.Path]
	r.mu.Unlock()
	for i := 0; i < len(a.header); i += 2 {
		w.Header().Set(a.header[i], a.header[i+1])
	}
	switch a.status {
	case 0:
	case Hang:
		select {
		case <-request.Context().Done():
		case <-r.t.Context().Done():
		}
	default:
		w.WriteHeader(a.status)
	}
}

// Answer sets the status for a path from now on, and the names and values of headers.
func (r *Receiver) Answer(path string, status int, header ...string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.answers[path] = answer{status, header}
}

// Take returns what has arrived at a path since it was last taken.
func (r *Receiver) Take(path string) []Request {
	r.mu.Lock()
	defer r.mu.Unlock()
	taken := r.arrived[path]
	delete(r.arrived, path)
	return taken
}

// Await takes until it has at least so many.
func (r *Receiver) Await(path string, count int) (taken []Request) {
	r.t.Helper()
	require.True(r.t, client.Until(func() bool {
		taken = append(taken, r.Take(path)...)
		return len(taken) >= count
	}), "too few requests have arrived at %s", path)
	return taken
}

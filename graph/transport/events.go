package transport

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	eventStreamType = "text/event-stream"
	nextEvent       = "event: next\ndata: "
	completeEvent   = "event: complete\ndata:\n\n"
)

// serveEvents speaks GraphQL over server-sent events, with a connection for each operation.
func (h *Handler) serveEvents(w http.ResponseWriter, r *http.Request, params *graphql.RawParams) {
	ctx := r.Context()
	op, failures := h.prepare(ctx, params)
	if failures != nil && errs.CodeOf(failures[0]) == errs.Uninitialized {
		WriteError(w, r, errs.Public(failures[0]))
		return
	}
	if failures == nil && op.Operation.Operation == ast.Mutation && r.Method != http.MethodPost {
		refuseMutation(w, r)
		return
	}
	if failures == nil && isKeyed(r, op) {
		h.serveKeyed(w, r, params, op)
		return
	}
	if failures == nil && op.Operation.Operation == ast.Subscription {
		held, release, err := h.hold(ctx, access.CredentialOf(r.Header))
		if errs.CodeOf(err) == errs.RateLimited {
			WriteError(w, r, errs.Public(err))
			return
		}
		if err != nil {
			failures = h.present(ctx, err)
		} else {
			defer release()
			ctx = held
		}
	}
	ctx, cancel := graph.WithStream(ctx)
	defer cancel()
	if failures == nil && op.Operation.Operation == ast.Subscription {
		defer context.AfterFunc(h.closing, cancel)()
	}

	stream := h.openEventStream(w, cancel)
	defer stream.close()
	if failures == nil {
		failures = h.run(ctx, op, stream.ping, stream.next) // A client that has the headers misses nothing later.
	}
	if failures != nil {
		_ = stream.next(&graphql.Response{Errors: failures}) // The stream ends either way.
	}
	if failures != nil || ctx.Err() == nil {
		_ = stream.write([]byte(completeEvent))
	}
}

// eventStream is an open response. A comment at each ping keeps proxies from closing it, and finds
// out when the peer has gone.
type eventStream struct {
	w       http.ResponseWriter
	timeout time.Duration
	failed  func()
	stop    chan struct{}
	pinging sync.WaitGroup
	mu      sync.Mutex
}

func (h *Handler) openEventStream(w http.ResponseWriter, failed func()) *eventStream {
	w.Header().Set("Content-Type", eventStreamType+"; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Accel-Buffering", "no")
	s := &eventStream{w: w, timeout: 2 * h.cfg.PingEvery, failed: failed, stop: make(chan struct{})}
	ticker := h.clock.NewTicker(h.cfg.PingEvery)
	s.pinging.Go(func() {
		defer ticker.Stop()
		for {
			select {
			case <-ticker.Chan():
				s.ping()
			case <-s.stop:
				return
			}
		}
	})
	return s
}

func (s *eventStream) ping() { _ = s.write([]byte(":\n\n")) } // A failure has ended the stream.

func (s *eventStream) next(response *graphql.Response) error {
	return s.write(append(appendResponse([]byte(nextEvent), response), "\n\n"...))
}

func (s *eventStream) write(text []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	control := http.NewResponseController(s.w)
	err := control.SetWriteDeadline(time.Now().Add(s.timeout))
	if err == nil {
		_, err = s.w.Write(text)
	}
	if err == nil {
		err = control.Flush()
	}
	if err != nil {
		s.failed()
	}
	return err
}

func (s *eventStream) close() {
	close(s.stop)
	s.pinging.Wait()
}

// Package transport serves GraphQL at one URL: by GET and POST, as server-sent events, and over
// WebSockets in both subprotocols.
//
// gqlgen's own transports cannot end a stream with an error, close a socket with a code that clients
// retry, or bound a socket's subscriptions, so these are ours.
package transport

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/jonboulle/clockwork"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/idempotency"
	"github.com/fieldgraph/fieldgraph/internal/platform/limits"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/socket"
)

// Config bounds streams.
type Config struct {
	MaxMessageBytes  int64
	MaxQueuedBytes   int
	MaxSubscriptions int
	// MaxStreams counts each user's sockets and event streams together.
	MaxStreams int
	// AuthTimeout is how long a socket may stay open without a credential.
	AuthTimeout time.Duration
	PingEvery   time.Duration
	// Admit applies the rate limits to an operation on a socket, as if it were a request.
	Admit func(ctx context.Context) error
	Keys  *idempotency.Keys
}

// Handler is the /graphql endpoint. A request reaches it with its body bounded, its origin checked,
// and its caller identified from its headers.
type Handler struct {
	cfg      Config
	executor graphql.GraphExecutor
	auth     access.Authenticator
	sockets  *socket.Server
	seats    *limits.Seats
	clock    clockwork.Clock
	log      *slog.Logger

	// closing ends on shutdown, which an event stream would otherwise hold up for ever.
	closing context.Context
	close   context.CancelFunc
}

// New returns a Handler.
func New(
	cfg Config, executor graphql.GraphExecutor, auth access.Authenticator, sockets *socket.Server, clock clockwork.Clock, log *slog.Logger,
) *Handler {
	h := &Handler{
		cfg: cfg, executor: executor, auth: auth, sockets: sockets, clock: clock, log: log,
		seats: &limits.Seats{Name: "open streams", Max: cfg.MaxStreams},
	}
	h.closing, h.close = context.WithCancel(context.Background())
	return h
}

// EndStreams ends the event streams without completing them, so that their clients reconnect.
func (h *Handler) EndStreams() { h.close() }

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if socket.Requested(r) {
		h.serveSocket(w, r)
		return
	}
	params, err := readParams(r)
	switch {
	case err != nil:
		WriteError(w, r, request.Report(r.Context(), h.log, err))
	case strings.Contains(r.Header.Get("Accept"), eventStreamType):
		h.serveEvents(w, r, params)
	default:
		h.serveOne(w, r, params)
	}
}

// prepare parses, validates and admits an operation.
func (h *Handler) prepare(ctx context.Context, params *graphql.RawParams) (*graphql.OperationContext, gqlerror.List) {
	op, refusals := h.executor.CreateOperationContext(graphql.StartOperationTrace(ctx), params)
	if len(refusals) > 0 {
		return nil, h.executor.DispatchError(graphql.WithOperationContext(ctx, op), refusals).Errors
	}
	return op, nil
}

// run starts an operation, and then passes each result to send. It returns the errors that kept a
// subscription from starting or cut it short. ctx must come from graph.WithStream.
func (h *Handler) run(ctx context.Context, op *graphql.OperationContext, started func(), send func(*graphql.Response) error) gqlerror.List {
	next, opCtx := h.executor.DispatchOperation(ctx, op)
	started()
	for response := next(opCtx); response != nil && ctx.Err() == nil; response = next(opCtx) {
		if response.Data == nil {
			return response.Errors
		}
		if send(response) != nil {
			break
		}
	}
	if failure := graph.StreamFailure(ctx); failure != nil {
		return h.present(ctx, failure)
	}
	return nil
}

func (h *Handler) present(ctx context.Context, err error) gqlerror.List {
	return gqlerror.List{graph.Present(ctx, request.Report(ctx, h.log, err))}
}

// hold authenticates a stream, and counts it among its user's.
func (h *Handler) hold(ctx context.Context, credential access.Credential) (context.Context, context.CancelFunc, error) {
	held, release, err := h.auth.Hold(ctx, credential)
	if err != nil {
		return nil, nil, err
	}
	vacate, err := h.seats.Take(held)
	if err != nil {
		release()
		return nil, nil, err
	}
	return held, func() {
		vacate()
		release()
	}, nil
}

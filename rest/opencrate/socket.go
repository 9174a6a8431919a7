package opencrate

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/socket"
	"github.com/fieldgraph/fieldgraph/rest"
)

const (
	maxMessageBytes = 64 << 10
	pingEvery       = 30 * time.Second

	closeTryLater  = 1013
	closeForbidden = 4403
)

type socketInput struct {
	Token string `query:"token" doc:"The token, for clients that cannot set the header Authorization."`
}

// serveSocket subscribes before it upgrades, so that a client misses nothing once its socket is open.
func (a *api) serveSocket(w http.ResponseWriter, r *http.Request, in socketInput) error {
	credential := access.CredentialOf(r.Header)
	credential.Secret = cmp.Or(in.Token, credential.Secret)
	ctx, release, err := a.auth.Hold(context.WithoutCancel(r.Context()), credential)
	if err != nil {
		return err
	}
	defer release()
	if !socket.Requested(r) {
		return errs.New(errs.Malformed, "this path takes only WebSockets")
	}
	vacate, err := a.seats.Take(ctx)
	if err != nil {
		return err
	}
	defer vacate()
	ctx, cancel := graph.WithStream(ctx)
	defer cancel()
	opened, err := a.subscribe(ctx)
	if err != nil {
		return err
	}
	cfg := socket.Config{MaxMessageBytes: maxMessageBytes, MaxQueuedBytes: a.cfg.MaxQueuedBytes, PingEvery: pingEvery}
	a.sockets.Serve(w, r, cfg, func(open context.Context, conn *socket.Conn) {
		defer context.AfterFunc(open, cancel)()
		var wanted atomic.Pointer[filter]
		wanted.Store(&filter{})
		go readFilters(ctx, conn, &wanted)
		var forwarding sync.WaitGroup
		for _, events := range opened {
			forwarding.Go(func() {
				defer cancel() // A socket never goes on with one of its feeds missing.
				forward(ctx, conn, events, &wanted)
			})
		}
		forwarding.Wait()
		if failure := graph.StreamFailure(ctx); errs.CodeOf(failure) == errs.Unauthenticated {
			conn.CloseFor(closeForbidden, errs.Public(failure))
		} else if failure != nil {
			conn.CloseFor(closeTryLater, errs.Public(failure))
		}
	})
	return nil
}

// forward runs until its feed ends, or the socket fails.
func forward(ctx context.Context, conn *socket.Conn, from <-chan []event, wanted *atomic.Pointer[filter]) {
	for events := range from {
		for _, e := range events {
			if wanted.Load().passes(e) && send(ctx, conn, e) != nil {
				return
			}
		}
	}
}

// readFilters runs until the socket closes. A bad message is answered, and leaves the filter as it was.
func readFilters(ctx context.Context, conn *socket.Conn, wanted *atomic.Pointer[filter]) {
	for {
		message, err := conn.Read()
		if err != nil {
			return
		}
		if parsed, err := parseFilter(message); err == nil {
			wanted.Store(parsed)
		} else {
			_ = send(ctx, conn, event{Type: "error", Payload: rest.ProblemOf(errs.Public(err), codes)}) // A failure has closed the socket.
		}
	}
}

func send(ctx context.Context, conn *socket.Conn, e event) error {
	message, err := json.Marshal(e)
	if err != nil {
		return err
	}
	return conn.Send(ctx, message)
}

package opencrate

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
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

// feeds are a caller's streams. One that they may not read is nil.
type feeds struct {
	points <-chan *model.PointEvent
	alarms <-chan *exec.AlarmEvent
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
		a.forward(ctx, conn, opened, &wanted)
		if failure := graph.StreamFailure(ctx); errs.CodeOf(failure) == errs.Unauthenticated {
			conn.CloseFor(closeForbidden, errs.Public(failure))
		} else if failure != nil {
			conn.CloseFor(closeTryLater, errs.Public(failure))
		}
	})
	return nil
}

// subscribe opens the streams that the caller may read, and fails if that is none.
func (a *api) subscribe(ctx context.Context) (feeds, error) {
	points, pointsErr := a.graph.Subscription().PointChanged(ctx, nil, nil, nil, nil, new(false), nil, nil)
	alarms, alarmsErr := a.graph.Subscription().AlarmChanged(ctx, nil, nil, new(false))
	for _, err := range []error{pointsErr, alarmsErr} {
		if err != nil && (errs.CodeOf(err) != errs.Forbidden || (points == nil && alarms == nil)) {
			return feeds{}, err
		}
	}
	return feeds{points, alarms}, nil
}

func (a *api) forward(ctx context.Context, conn *socket.Conn, from feeds, wanted *atomic.Pointer[filter]) {
	for {
		var events []event
		select {
		case e, open := <-from.points:
			if !open {
				return
			}
			events = pointEvents(e, a.clock.Now())
		case e, open := <-from.alarms:
			if !open {
				return
			}
			events = alarmEvents(e)
		}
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
